from . import cortex, files, nets, paper, reports, solvers, stencils, tours
from ._base.errors import (
    ConvergenceWarning,
    DivergenceError,
    ElastinetError,
    ElastinetWarning,
    InputError,
    MissingExtraError,
    SawtoothWarning,
    TooLargeError,
)
from .annealing.critical import first_bifurcation
from .annealing.energy import energy, gradient
from .annealing.history import History, Step
from .annealing.loop import Annealer, anneal
from .annealing.prior import log_prior
from .annealing.run import Run, load
from .annealing.schedules import Stage, constant_schedule, geometric_schedule
from .modelling.description import RowDescription
from .modelling.diagnosis import PoorMapWarning
from .modelling.estimator import GeneralisedElasticNet
from .nets import Net
from .points.sets import Chunked, ProductSet
from .stencils import Stencil

__all__ = [
    "Annealer",
    "Chunked",
    "ConvergenceWarning",
    "DivergenceError",
    "ElastinetError",
    "ElastinetWarning",
    "GeneralisedElasticNet",
    "History",
    "InputError",
    "MissingExtraError",
    "Net",
    "PoorMapWarning",
    "ProductSet",
    "RowDescription",
    "Run",
    "SawtoothWarning",
    "Stage",
    "Stencil",
    "Step",
    "TooLargeError",
    "anneal",
    "constant_schedule",
    "cortex",
    "energy",
    "files",
    "first_bifurcation",
    "geometric_schedule",
    "gradient",
    "load",
    "log_prior",
    "nets",
    "paper",
    "reports",
    "solvers",
    "stencils",
    "tours",
]
