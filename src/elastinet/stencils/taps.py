"""A stencil's two layouts: a centred array, and its taps (the nonzero coefficients by offset)."""

from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from elastinet._base.errors import InputError
from elastinet._base.limits import require_at_most
from elastinet.stencils.base import Number
from elastinet.stencils.exact import as_number, number_text

#: A centred array of coefficients, which may be fractions.
Coefficients: TypeAlias = ArrayLike | Sequence[Number] | Sequence[Sequence[Number]]
#: The nonzero coefficients, by their offsets from the centre.
Taps: TypeAlias = dict[tuple[int, ...], Number]

# Each coefficient is a Python object, so a million of them take seconds to analyse.
_MAX_COEFFICIENTS = 10**6
_ALL_ZERO = "Every coefficient is zero. Give a stencil such as 1,-2,1."
_SEPARATORS = {1: ", ", 2: "; "}


def taps_of(coefficients: Coefficients) -> Taps:
    """Check a centred array, and return its taps: all fractions if they can be, else all floats."""
    array = np.array(coefficients, dtype=object)
    if array.ndim == 0 or array.size == 0:
        raise InputError("A stencil needs a list of coefficients, such as [1, -2, 1].")
    require_at_most(array.size, _MAX_COEFFICIENTS, "coefficients", "Use a shorter stencil.")
    rounding = _rounding_of(coefficients)
    values = {index: as_number(value, rounding) for index, value in np.ndenumerate(array)}
    if any(length % 2 == 0 for length in array.shape):
        raise InputError(
            f"A stencil needs an odd length along each axis, so that it has a centre; this one "
            f"has shape {array.shape}. Pad it with a zero, as in 0,-1,1 for -1,1."
        )
    if not any(values.values()):
        raise InputError(_ALL_ZERO)
    if not all(isinstance(value, Fraction) for value in values.values()):
        values = {index: float(array[index]) for index in values}

    centre = [length // 2 for length in array.shape]
    taps: Taps = {}
    for index, value in values.items():
        if value:
            offset = tuple(at - middle for at, middle in zip(index, centre, strict=True))
            taps[offset] = value
    return taps


def centred_array(taps: Mapping[tuple[int, ...], Number]) -> NDArray[np.object_]:
    """The smallest centred array that holds the taps. It holds objects, so fractions survive."""
    if not taps:
        raise InputError(_ALL_ZERO)
    reach = np.abs(list(taps)).max(axis=0)
    array = np.zeros(2 * reach + 1, dtype=object)
    for offset, value in taps.items():
        array[tuple(reach + offset)] = value
    return array


def array_text(array: NDArray[np.object_]) -> str:
    """Coefficients as they are typed: commas within a row, semicolons between rows."""
    separator = _SEPARATORS.get(array.ndim, " | ")
    if array.ndim == 1:
        return separator.join(map(number_text, array))
    return separator.join(map(array_text, array))


def _rounding_of(coefficients: Coefficients) -> float:
    """The relative rounding in the coefficients, which is coarser in a single-precision array."""
    rounding = float(np.finfo(float).eps)
    if isinstance(coefficients, Sequence):
        return rounding
    dtype = np.asarray(coefficients).dtype
    if dtype.kind == "f":
        return max(rounding, float(np.finfo(dtype).eps))
    return rounding
