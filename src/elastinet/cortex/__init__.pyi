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
from .measures.retinotopy import field_sign, magnification
from .measures.spacing import Spectrum, local_spacing
from .measures.statistics import Statistics, measure
from .measures.time_course import time_course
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
    "field_sign",
    "find_pinwheels",
    "local_spacing",
    "local_tension",
    "magnification",
    "measure",
    "sweep",
    "time_course",
]
