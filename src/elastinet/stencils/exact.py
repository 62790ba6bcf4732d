"""Keeping coefficients as exact fractions wherever they are rational."""

import math
import sys
from fractions import Fraction
from numbers import Rational, Real
from typing import Any

from elastinet._base.errors import InputError
from elastinet.stencils.base import Number


def as_number(value: Any, rounding: float = sys.float_info.epsilon) -> Number:
    """A fraction if ``value`` is one, or is within a relative ``rounding`` of a simple one."""
    if isinstance(value, Rational):
        return Fraction(int(value.numerator), int(value.denominator))
    if not isinstance(value, Real) or not math.isfinite(value):
        raise InputError(
            f"A stencil takes finite real numbers in rows of equal length, not {value!r}."
        )
    number = float(value)
    # Denominators stay small enough that an irrational number seldom passes by chance.
    fraction = Fraction(number).limit_denominator(round(rounding ** (-1 / 3)))
    return fraction if abs(number - fraction) <= 2 * rounding * abs(number) else number
