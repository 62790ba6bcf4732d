"""Keeping coefficients as exact fractions wherever they are rational."""

import math
from fractions import Fraction
from numbers import Rational, Real
from typing import Any

from elastinet._base.errors import InputError
from elastinet.stencils.base import Number

_LARGEST_DENOMINATOR = 10**5


def as_number(value: Any) -> Number:
    """A fraction if ``value`` is one, or is a float within rounding of a simple one."""
    if isinstance(value, Rational):
        return Fraction(int(value.numerator), int(value.denominator))
    if not isinstance(value, Real) or not math.isfinite(value):
        raise InputError(
            f"A stencil takes finite real numbers in rows of equal length, not {value!r}."
        )
    number = float(value)
    fraction = Fraction(number).limit_denominator(_LARGEST_DENOMINATOR)
    return fraction if abs(number - fraction) <= 2 * math.ulp(number) else number
