"""Keeping coefficients as exact fractions wherever they are rational."""

import math
import sys
from fractions import Fraction
from numbers import Rational, Real

from elastinet._base.errors import InputError
from elastinet.stencils.base import Number


def as_number(value: object, rounding: float = sys.float_info.epsilon) -> Number:
    """A fraction if ``value`` is one, or is within a relative ``rounding`` of a simple one."""
    if isinstance(value, Rational):
        return Fraction(int(value.numerator), int(value.denominator))
    if not isinstance(value, Real) or not math.isfinite(value):
        raise InputError(
            f"A stencil takes finite real numbers in rows of equal length, not {value!r}."
        )
    number = float(value)
    # Fractions with denominators up to q lie about 1/q^2 apart. With q at the cube root, that is
    # far coarser than the rounding, so an irrational number seldom passes by chance.
    largest_denominator = round(rounding ** (-1 / 3))
    fraction = Fraction(number).limit_denominator(largest_denominator)
    if abs(number - fraction) <= 2 * rounding * abs(number):
        return fraction
    return number


def number_text(value: object) -> str:
    """A fraction in full, or a float to six digits."""
    if isinstance(value, float):
        return f"{value:.6g}"
    return str(value)
