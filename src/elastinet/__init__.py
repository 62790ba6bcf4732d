"""Generalised elastic nets: a Gaussian mixture under a quadratic tension, trained by annealing."""

from typing import TYPE_CHECKING

from elastinet._base.errors import (
    ConvergenceWarning,
    DivergenceError,
    ElastinetError,
    ElastinetWarning,
    InputError,
    MissingExtraError,
    SawtoothWarning,
    TooLargeError,
)
from elastinet._base.lazy import lazy_exports

if TYPE_CHECKING:
    from elastinet import cortex, files, nets, reports, solvers, stencils, tours
    from elastinet.annealing.critical import first_bifurcation
    from elastinet.annealing.energy import energy, gradient, log_prior
    from elastinet.annealing.history import History, Step
    from elastinet.annealing.loop import Annealer, anneal
    from elastinet.annealing.run import Run, load
    from elastinet.annealing.schedules import constant_schedule, geometric_schedule
    from elastinet.fitness.points import Chunked, ProductSet
    from elastinet.modelling.estimator import GeneralisedElasticNet
    from elastinet.nets import Net
    from elastinet.stencils import Stencil
else:
    __getattr__, __dir__ = lazy_exports(
        __name__,
        {
            "annealing.critical": ["first_bifurcation"],
            "annealing.energy": ["energy", "gradient", "log_prior"],
            "annealing.history": ["History", "Step"],
            "annealing.loop": ["Annealer", "anneal"],
            "annealing.run": ["Run", "load"],
            "annealing.schedules": ["constant_schedule", "geometric_schedule"],
            "fitness.points": ["Chunked", "ProductSet"],
            "modelling.estimator": ["GeneralisedElasticNet"],
            "nets": ["Net"],
            "stencils": ["Stencil"],
        },
        submodules=["cortex", "files", "nets", "reports", "solvers", "stencils", "tours"],
    )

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
    "ProductSet",
    "Run",
    "SawtoothWarning",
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
    "reports",
    "solvers",
    "stencils",
    "tours",
]
