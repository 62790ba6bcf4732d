"""Generalised elastic nets: a Gaussian mixture under a quadratic tension, trained by annealing."""

from typing import TYPE_CHECKING

from elastinet._base.errors import ElastinetError, ElastinetWarning, InputError
from elastinet._base.lazy import lazy_exports

if not TYPE_CHECKING:
    __getattr__, __dir__ = lazy_exports(
        __name__,
        {"stencils": ["Stencil"], "modelling": ["GeneralisedElasticNet"]},
        submodules=["cortex", "files", "reports", "stencils", "tours"],
    )

__all__ = ["ElastinetError", "ElastinetWarning", "InputError"]
