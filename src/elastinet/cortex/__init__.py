"""Cortical maps: experiments, the maps that they grow, and statistics for any map."""

from elastinet.cortex.conditions import Border, Deprivation, Overrepresentation, TensionGradient
from elastinet.cortex.development import coverage, critical_sigmas, local_tension
from elastinet.cortex.experiment import Experiment
from elastinet.cortex.features import (
    Direction,
    Feature,
    OcularDominance,
    Orientation,
    SpatialFrequency,
    VisualField,
)
from elastinet.cortex.maps import Maps
from elastinet.cortex.pinwheels import Pinwheels, find_pinwheels
from elastinet.cortex.spacing import Spectrum, local_spacing
from elastinet.cortex.statistics import Statistics, measure
from elastinet.cortex.sweeps import SweepRun, sweep

__all__ = [
    "Border",
    "Deprivation",
    "Direction",
    "Experiment",
    "Feature",
    "Maps",
    "OcularDominance",
    "Orientation",
    "Overrepresentation",
    "Pinwheels",
    "SpatialFrequency",
    "Spectrum",
    "Statistics",
    "SweepRun",
    "TensionGradient",
    "VisualField",
    "coverage",
    "critical_sigmas",
    "find_pinwheels",
    "local_spacing",
    "local_tension",
    "measure",
    "sweep",
]
