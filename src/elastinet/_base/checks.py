"""Validation of arguments at the public edge."""

import math
import re
from collections.abc import Collection
from difflib import get_close_matches
from numbers import Integral, Real
from typing import Any

import numpy as np

from elastinet._base.errors import InputError
from elastinet._base.limits import MAX_CENTROIDS, require_at_most
from elastinet._base.types import Floats, Shape


def real_array(value: Any, name: str) -> Floats:
    """Return ``value`` as float64, without a copy where it already is. NaN is let through."""
    try:
        masked = isinstance(value, np.ma.MaskedArray)
        array = np.asarray(value.astype(float).filled(np.nan) if masked else value)
        if array.dtype.kind in "biufO":
            return array.astype(np.float64, copy=False)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be a rectangular array of numbers: {error}") from None
    raise InputError(f"{name} must hold real numbers, not values of type {array.dtype}.")


def finite_array(value: Any, name: str, shape: tuple[int | None, ...] | None = None) -> Floats:
    """Return ``value`` as finite float64, of ``shape`` if given (None stands for any length)."""
    array = real_array(value, name)
    if shape is not None and (
        array.ndim != len(shape)
        or any(want not in (None, got) for want, got in zip(shape, array.shape, strict=True))
    ):
        wanted = ", ".join("any" if length is None else str(length) for length in shape)
        raise InputError(f"{name} must have shape ({wanted}), not {array.shape}.")
    if not np.isfinite(array).all():
        index = np.argwhere(~np.isfinite(array))[0].tolist()
        kind = "NaN" if np.isnan(array[tuple(index)]) else "an infinite value"
        place = f" at index {index}" if index else ""
        raise InputError(f"{name} holds {kind}{place}; every value must be finite.")
    return array


def non_negative_array(
    value: Any, name: str, shape: tuple[int | None, ...] | None = None
) -> Floats:
    """Return ``value`` as finite float64 with no negative entry."""
    array = finite_array(value, name, shape)
    if (array < 0).any():
        raise InputError(f"{name} holds a negative value, {array.min():g}; use zero or more.")
    return array


def positive(value: Any, name: str, *, or_zero: bool = False) -> float:
    """Return ``value`` as a finite float above zero."""
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, Real) and not isinstance(value, bool):
        number = float(value)
        if math.isfinite(number) and (number > 0 or (or_zero and number == 0)):
            return number
    wanted = "zero or a positive" if or_zero else "a positive"
    raise InputError(f"{name} must be {wanted}, finite number, not {value}.")


def whole(value: Any, name: str, least: int = 1) -> int:
    """Return ``value`` as an integer of at least ``least``."""
    if isinstance(value, Integral) and not isinstance(value, bool) and int(value) >= least:
        return int(value)
    raise InputError(f"{name} must be a whole number of at least {least}, not {value!r}.")


def one_of(value: Any, choices: Collection[str], name: str) -> str:
    """Return ``value`` if it is among ``choices``; otherwise suggest the closest."""
    if isinstance(value, str) and value in choices:
        return value
    close = get_close_matches(str(value).lower(), list(choices), n=1)
    hint = f" Did you mean {close[0]!r}?" if close else ""
    raise InputError(f"Unknown {name} {value!r}.{hint} Choose from: {', '.join(choices)}.")


def grid_shape(value: Shape) -> tuple[int, ...]:
    """Return a length, several lengths, or text such as "20x20" as the shape of a grid."""
    if isinstance(value, str):
        value = parse_shape(value)
    lengths = list(value) if np.iterable(value) else [value]
    if not lengths:
        raise InputError("A shape needs at least one axis, as in (20, 20).")
    shape = tuple(whole(length, "Each length in a shape") for length in lengths)
    require_at_most(math.prod(shape), MAX_CENTROIDS, "centroids", "Use a smaller net.")
    return shape


def parse_shape(text: str) -> tuple[int, ...]:
    """Read a net's shape, such as ``128x128`` or ``200``."""
    lengths = re.split(r"\s*[xX×,]\s*", text.strip())
    if not all(length.isdecimal() and int(length) > 0 for length in lengths):
        raise InputError(
            f"Cannot read the shape {text!r}. Type positive whole numbers joined by x, as in 20x20."
        )
    return tuple(map(int, lengths))
