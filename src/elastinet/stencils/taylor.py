"""Taylor analysis: which derivative a stencil takes, and how well."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping
from itertools import combinations_with_replacement
from typing import TypeAlias

from elastinet.stencils.base import Number

#: Coefficients of partial derivatives, each keyed by how often it is taken along each axis.
Terms: TypeAlias = dict[tuple[int, ...], Number]

# A floating-point moment this small, beside the terms that it sums, is a rounded zero.
_CANCELLED = 1e-11


def expansion(taps: Mapping[tuple[int, ...], Number]) -> Iterator[tuple[int, Terms]]:
    """Yield each degree r that is present in the Taylor series of a stencil, with its terms.

    ``taps`` maps offsets to coefficients. The term for the multi-index a is
    sum_m c_m m^a / a!, and it multiplies h^r.
    """
    ndim = len(next(iter(taps)))
    # On n distinct offsets, n moments in a row cannot all vanish, so two degrees turn up by 2n.
    for degree in range(2 * len(taps) + 1):
        terms: Terms = {}
        for axes in combinations_with_replacement(range(ndim), degree):
            index = tuple(Counter(axes)[axis] for axis in range(ndim))
            parts = [c * math.prod(map(pow, offset, index)) for offset, c in taps.items()]
            moment = sum(parts[1:], parts[0])
            noise = _CANCELLED * sum(map(abs, parts)) if isinstance(moment, float) else 0
            if abs(moment) > noise:
                terms[index] = moment / math.prod(map(math.factorial, index))
        if terms:
            yield degree, terms
