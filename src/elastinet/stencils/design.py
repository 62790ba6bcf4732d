"""Designing sparse stencils for a derivative: on given offsets, or with a scale."""

import math
from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from elastinet._base.checks import positive
from elastinet._base.errors import InputError
from elastinet._base.limits import require_at_most
from elastinet._base.types import Floats
from elastinet.stencils.base import Number
from elastinet.stencils.families import checked_order
from elastinet.stencils.stencil import Stencil
from elastinet.stencils.taylor import monomial, multi_factorial, multi_indices

_Derivative: TypeAlias = int | tuple[int, ...] | Mapping[tuple[int, ...], Number]
#: A linear equation in fractions: a factor for each unknown, and then the right-hand side.
_Equation: TypeAlias = NDArray[np.object_]

# A Gaussian is cut off this many standard deviations out, where it is 3e-4 of its peak. Its
# derivatives are wider, by about half a standard deviation for each order.
_GAUSSIAN_REACH = 4
_MAX_REACH = 10**5
# exp(-600) is still above zero in double precision, so no offset drops out of a narrow Gaussian.
_LARGEST_EXPONENT = 600


def for_derivative(
    derivative: _Derivative, offsets: Iterable[int] | Iterable[Sequence[int]]
) -> Stencil:
    """Find the most accurate stencil for a derivative on the given offsets.

    Parameters
    ----------
    derivative : int, tuple or mapping
        An order in 1-D; how often to differentiate along each axis, such as ``(1, 1)``; or an
        operator in the form of :attr:`Stencil.derivative`.
    offsets : iterable of int, or of tuples of int
        Where the coefficients may be nonzero, in centroids from the centre.

    Returns
    -------
    Stencil
        The stencil, in exact fractions.

    Examples
    --------
    >>> from elastinet.stencils import for_derivative
    >>> print(for_derivative(1, offsets=range(-2, 3)))
    1/12, -2/3, 0, 2/3, -1/12
    """
    operator = _as_operator(derivative)
    ndim = len(next(iter(operator)))
    order = max(map(sum, operator))
    places = _checked_offsets(offsets, ndim)

    # Each term of the Taylor series is a linear equation in the coefficients. Those up to the
    # order must all hold. Higher ones add accuracy, and are imposed while any freedom is left.
    solved: dict[int, _Equation] = {}
    degree = 0
    while degree <= order or len(solved) < len(places):
        for index in sorted(multi_indices(ndim, degree)):
            moments = [monomial(offset, index) for offset in places]
            target = operator.get(index, 0) * multi_factorial(index)
            equation = np.array([Fraction(value) for value in (*moments, target)])
            if not _impose(equation, solved) and degree <= order:
                raise InputError(
                    f"These {len(places)} offsets cannot give a derivative of order {order}. "
                    f"Add more: it takes at least {order + 1} along an axis."
                )
        degree += 1
    return Stencil.from_taps({places[unknown]: row[-1] for unknown, row in solved.items()})


def _as_operator(derivative: _Derivative) -> dict[tuple[int, ...], Fraction]:
    def checked(index: int | tuple[int, ...]) -> tuple[int, ...]:
        return tuple(map(checked_order, np.ravel(index).tolist()))

    if isinstance(derivative, Mapping):
        return {checked(index): Fraction(factor) for index, factor in derivative.items()}
    return {checked(derivative): Fraction(1)}


def _checked_offsets(
    offsets: Iterable[int] | Iterable[Sequence[int]], ndim: int
) -> list[tuple[int, ...]]:
    places = [tuple(np.ravel(offset).tolist()) for offset in offsets]
    right_length = all(len(place) == ndim for place in places)
    all_whole = all(isinstance(step, int) for place in places for step in place)
    distinct = len(set(places)) == len(places)
    if not (places and right_length and all_whole and distinct):
        raise InputError(f"The offsets must be distinct, each made of {ndim} whole number(s).")
    return places


def _impose(equation: _Equation, solved: dict[int, _Equation]) -> bool:
    """One step of Gauss-Jordan elimination. ``solved`` has an equation for each pivot's unknown.

    Returns False, and changes nothing, if the equation contradicts those before it.
    """
    for unknown, known in solved.items():
        equation = equation - equation[unknown] * known
    free = np.flatnonzero(equation[:-1])
    if not free.size:
        return bool(equation[-1] == 0)
    pivot = int(free[0])
    equation = equation / equation[pivot]
    for unknown, known in solved.items():
        solved[unknown] = known - known[pivot] * equation
    solved[pivot] = equation
    return True


def gaussian_derivative(order: int, scale: float) -> Stencil:
    """The derivative of a Gaussian: a difference that looks over a chosen distance.

    Parameters
    ----------
    order : int
        The order p of the derivative, from 0 to 64.
    scale : float
        The Gaussian's standard deviation, in centroids.

    Returns
    -------
    Stencil
        A 1-D stencil. The Gaussian removes the highest frequencies, so expect a sawtooth stencil.

    Notes
    -----
    The textbook's derivative is the Gaussian times a Hermite polynomial, which has the wrong
    order once it is sampled. Here the polynomial is the one that is orthogonal under the sampled
    Gaussian, so the order is exact at any scale.
    """
    order = checked_order(order)
    scale = positive(scale, "scale")
    reach = max(math.ceil((_GAUSSIAN_REACH + order / 2) * scale), math.ceil(order / 2))
    require_at_most(reach, _MAX_REACH, "offsets", "Use a smaller scale.")
    offsets = np.arange(-reach, reach + 1.0)
    gaussian = np.exp(-np.minimum(0.5 * (offsets / scale) ** 2, _LARGEST_EXPONENT))
    coefficients = gaussian * _orthogonal_polynomial(order, offsets, gaussian)
    # Applied to x^p, the p-th derivative must give p!.
    stencil = Stencil(coefficients * math.factorial(order) / (coefficients @ offsets**order))
    if stencil.order != order:
        raise InputError(f"The scale {scale} is too small for order {order}. Use 0.5 or more.")
    return stencil


def _orthogonal_polynomial(degree: int, offsets: Floats, weights: Floats) -> Floats:
    """Its values at ``offsets``, by Stieltjes's three-term recurrence for even ``weights``."""
    previous = np.zeros_like(offsets)
    previous_norm = 1.0
    current = np.ones_like(offsets)
    for _ in range(degree):
        norm = float(weights @ current**2)
        following = offsets * current - norm / previous_norm * previous
        previous = current
        previous_norm = norm
        current = following
    return current
