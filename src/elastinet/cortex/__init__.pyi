from .experiments.anatomy import Border, FixedPoints, TensionGradient
from .experiments.experiment import Experiment
from .experiments.features import (
    Direction,
    Feature,
    OcularDominance,
    Orientation,
    SpatialFrequency,
    VisualField,
)
from .experiments.rearing import Deprivation, Overrepresentation, Region, Rule
from .measures.development import coverage, critical_sigmas, local_tension
from .measures.maps import Maps
from .measures.pinwheels import Pinwheels, find_pinwheels
from .measures.retinotopy import field_sign, magnification
from .measures.spacing import Spectrum, local_spacing
from .measures.statistics import Statistics, measure
from .measures.time_course import time_course
from .prediction import Prediction, beta_for_spacing, growth_factor, predict
from .sweeps.results import SweepRun
from .sweeps.running import sweep
from .sweeps.summaries import sweep_differences, sweep_results, sweep_summary

__all__ = [
    "Border",
    "Deprivation",
    "Direction",
    "Experiment",
    "Feature",
    "FixedPoints",
    "Maps",
    "OcularDominance",
    "Orientation",
    "Overrepresentation",
    "Pinwheels",
    "Prediction",
    "Region",
    "Rule",
    "SpatialFrequency",
    "Spectrum",
    "Statistics",
    "SweepRun",
    "TensionGradient",
    "VisualField",
    "beta_for_spacing",
    "coverage",
    "critical_sigmas",
    "field_sign",
    "find_pinwheels",
    "growth_factor",
    "local_spacing",
    "local_tension",
    "magnification",
    "measure",
    "predict",
    "sweep",
    "sweep_differences",
    "sweep_results",
    "sweep_summary",
    "time_course",
]
