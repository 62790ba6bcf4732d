from .experiments.conditions import Border, Deprivation, Overrepresentation, TensionGradient
from .experiments.experiment import Experiment
from .experiments.features import (
    Direction,
    Feature,
    OcularDominance,
    Orientation,
    SpatialFrequency,
    VisualField,
)
from .measures.development import coverage, critical_sigmas, local_tension
from .measures.maps import Maps
from .measures.pinwheels import Pinwheels, find_pinwheels
from .measures.spacing import Spectrum, local_spacing
from .measures.statistics import Statistics, measure
from .sweeps import SweepRun, sweep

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
