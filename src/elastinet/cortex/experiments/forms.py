"""The settings of an experiment that may be given in several forms, each brought to one."""

from collections.abc import Callable, Mapping
from typing import Literal, TypeAlias, cast

import numpy as np
from numpy.typing import ArrayLike

from elastinet._base.checks import grid_shape, one_of, positive, real_array
from elastinet._base.errors import InputError
from elastinet._base.types import Floats, Shape
from elastinet.annealing.run import Run
from elastinet.stencils.base import BaseStencil
from elastinet.stencils.parsing import StencilLike, as_stencil

#: One stencil, as an object or as text, or a 1-D stencil (or None) for each axis.
SheetStencil: TypeAlias = str | BaseStencil | tuple[BaseStencil | None, ...]
#: Given every stimulus's value of each feature, and sigma, gives every stimulus's weight.
WeightFunction: TypeAlias = Callable[[Mapping[str, Floats], float], ArrayLike]
#: Where the centroids begin.
Start: TypeAlias = Literal["retinotopic", "random"] | Run | np.ndarray

STARTS = ("retinotopic", "random")


def as_shape(value: object) -> tuple[int, ...]:
    """A cortex's shape, from a length, a length for each axis, or text such as "64x64"."""
    shape = grid_shape(cast(Shape, value))
    if len(shape) > 2 or min(shape) < 2:
        raise InputError(f"A cortex has one or two axes, each of 2 or more; not {shape}.")
    return shape


def as_sheet_stencil(value: object) -> SheetStencil | None:
    """A checked stencil. Text stays text, since a run's settings record it as it was typed."""
    if value is None:
        return None
    if isinstance(value, list | tuple) and any(isinstance(s, str | BaseStencil) for s in value):
        return tuple(None if each is None else as_stencil(each) for each in value)
    stencil = as_stencil(cast(StencilLike, value))
    return value if isinstance(value, str) else stencil


def as_weight_function(value: object) -> WeightFunction | None:
    """A user's function of the stimuli and sigma."""
    if value is not None and not callable(value):
        raise InputError(
            "weights must be a function of (stimuli, sigma). To weigh stimuli without one, as in a "
            "file, use rules."
        )
    return value


def as_start(value: object) -> Start:
    """The name of a start, an earlier run, or a copy of some centroids."""
    if isinstance(value, Run):
        return value
    if isinstance(value, str):
        return cast(Start, one_of(value, STARTS, "init"))
    return real_array(value, "init").copy()


def as_feature_betas(value: object) -> dict[str, float]:
    """A beta for each of some features, by name."""
    if not isinstance(value, Mapping):
        raise InputError(
            f"feature_beta must be a table of betas by feature, such as orientation; not {value!r}."
        )
    return {
        name: positive(beta, f"The beta of {name}", or_zero=True) for name, beta in value.items()
    }
