"""Bisection on a logarithmic scale.

SciPy has root finders, but importing them takes longer than most runs do.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from elastinet._base.types import Bools, Floats


def bisect_geometrically(
    is_too_low: Callable[[Floats], Bools | bool], low: ArrayLike, high: ArrayLike, steps: int
) -> tuple[Floats, Floats]:
    """Narrow positive bounds on the value at which ``is_too_low`` turns false, and return them.

    Each step halves the logarithm of their ratio. Arrays of bounds are narrowed all at once.
    """
    lower = np.asarray(low, float)
    upper = np.asarray(high, float)
    for _ in range(steps):
        middle = np.sqrt(lower * upper)
        must_rise = is_too_low(middle)
        lower = np.where(must_rise, middle, lower)
        upper = np.where(must_rise, upper, middle)
    return lower, upper
