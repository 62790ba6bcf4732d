"""Taylor analysis: which derivative a stencil takes, and how well."""

import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations_with_replacement
from typing import NamedTuple, TypeAlias

from elastinet.stencils.base import Number

#: Coefficients of partial derivatives, each keyed by how often it is taken along each axis.
Terms: TypeAlias = dict[tuple[int, ...], Number]

# A floating-point moment this small, beside the terms that it sums, is a rounded zero.
_CANCELLED = 1e-11


class Degree(NamedTuple):
    """The terms of a Taylor series that multiply one power of the step h."""

    power: int
    terms: Terms


def expansion(taps: Mapping[tuple[int, ...], Number]) -> Iterator[Degree]:
    """Yield each degree that is present in the Taylor series of a stencil, lowest first.

    ``taps`` maps offsets m to coefficients c_m. The term for the derivative with multi-index a
    is sum_m c_m m^a / a!.
    """
    ndim = len(next(iter(taps)))
    # On n distinct offsets, n moments in a row cannot all vanish, so two degrees turn up by 2n.
    for power in range(2 * len(taps) + 1):
        terms: Terms = {}
        for index in multi_indices(ndim, power):
            if moment := _moment(taps, index):
                terms[index] = moment / multi_factorial(index)
        if terms:
            yield Degree(power, terms)


def multi_indices(ndim: int, degree: int) -> list[tuple[int, ...]]:
    """Every way to share ``degree`` differentiations among the axes: (2, 0), (1, 1), (0, 2)."""
    choices = combinations_with_replacement(range(ndim), degree)
    return [tuple(axes.count(axis) for axis in range(ndim)) for axes in choices]


def monomial(offset: Sequence[int], index: Sequence[int]) -> int:
    """m^a: the product of each of the offset's entries raised to the index's."""
    return math.prod(map(pow, offset, index))


def multi_factorial(index: Sequence[int]) -> int:
    """a!: the product of the factorials of the index's entries."""
    return math.prod(map(math.factorial, index))


def _moment(taps: Mapping[tuple[int, ...], Number], index: tuple[int, ...]) -> Number:
    """sum_m c_m m^a, which is exactly zero if floats cancel to within their rounding."""
    parts = [value * monomial(offset, index) for offset, value in taps.items()]
    moment = sum(parts[1:], start=parts[0])
    if isinstance(moment, float) and abs(moment) <= _CANCELLED * math.fsum(
        abs(float(part)) for part in parts
    ):
        return 0.0
    return moment
