"""Designing sparse stencils: for a derivative, for a power curve, or with a scale."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from fractions import Fraction
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from elastinet._base.checks import positive, whole
from elastinet._base.errors import InputError
from elastinet._base.limits import require_at_most
from elastinet._base.types import Floats
from elastinet.stencils.base import BaseStencil, Number
from elastinet.stencils.families import checked_order
from elastinet.stencils.power import from_power
from elastinet.stencils.stencil import Stencil


def for_derivative(
    derivative: int | tuple[int, ...] | Mapping[tuple[int, ...], Number],
    offsets: Iterable[int] | Iterable[Sequence[int]],
) -> Stencil:
    """The most accurate stencil for a derivative on the given offsets, in exact fractions.

    Parameters
    ----------
    derivative : int, tuple or mapping
        An order in 1-D; how often to differentiate along each axis, such as ``(1, 1)``; or an
        operator in the form of :attr:`Stencil.derivative`.
    offsets : integers, or tuples of them
        Where the coefficients may be nonzero.
    """
    given: Any = derivative if isinstance(derivative, Mapping) else {derivative: 1}
    wanted = {tuple(map(checked_order, np.ravel(i).tolist())): Fraction(given[i]) for i in given}
    places = [tuple(np.ravel(offset).tolist()) for offset in offsets]
    ndim, order = len(next(iter(wanted))), max(map(sum, wanted))
    fit = all(len(at) == ndim and all(isinstance(i, int) for i in at) for at in places)
    if not fit or not places or len(set(places)) < len(places):
        raise InputError(f"The offsets must be distinct, each made of {ndim} whole number(s).")

    # Impose the Taylor conditions from the lowest degree up, by Gauss-Jordan elimination.
    solved: dict[int, Any] = {}
    degree = 0
    while degree <= order or len(solved) < len(places):
        for index in product(range(degree + 1), repeat=ndim):
            if sum(index) != degree:
                continue
            target = wanted.get(index, 0) * math.prod(map(math.factorial, index))
            monomials = [math.prod(map(pow, at, index)) for at in places]
            row = np.array([Fraction(value) for value in (*monomials, target)])
            for pivot, known in solved.items():
                row = row - row[pivot] * known
            if (free := np.flatnonzero(row[:-1])).size:
                row = row / row[free[0]]
                solved = {pivot: known - known[free[0]] * row for pivot, known in solved.items()}
                solved[int(free[0])] = row
            elif row[-1] and degree <= order:
                raise InputError(
                    f"These {len(places)} offsets cannot give a derivative of order {order}. "
                    f"Add more: it takes at least {order + 1} along an axis."
                )
        degree += 1
    return Stencil.from_taps({places[pivot]: row[-1] for pivot, row in solved.items()})


def gaussian_derivative(order: int, scale: float) -> Stencil:
    """The derivative of a Gaussian whose standard deviation is ``scale`` centroids.

    The Hermite polynomial is replaced by its counterpart for the sampled Gaussian, so the order is
    exact at any scale. The Gaussian removes the highest frequencies: expect a sawtooth stencil.
    """
    order, scale = checked_order(order), positive(scale, "scale")
    reach = max(math.ceil((4 + order / 2) * scale), math.ceil(order / 2))
    require_at_most(reach, 10**5, "offsets", "Use a smaller scale.")
    offsets = np.arange(-reach, reach + 1.0)
    weights = np.exp(-np.minimum(0.5 * (offsets / scale) ** 2, 600))
    previous, polynomial, previous_norm = np.zeros_like(offsets), np.ones_like(offsets), 1.0
    for _ in range(order):
        norm = weights @ polynomial**2
        previous, polynomial = polynomial, offsets * polynomial - norm / previous_norm * previous
        previous_norm = norm
    coefficients = weights * polynomial
    stencil = Stencil(coefficients * math.factorial(order) / (coefficients @ offsets**order))
    if stencil.order != order:
        raise InputError(f"The scale {scale} is too small for order {order}. Use 0.5 or more.")
    return stencil


def closest_sparse(
    curve: BaseStencil | Callable[[Floats], ArrayLike] | ArrayLike, length: int
) -> Stencil:
    """The 1-D stencil on ``length`` adjacent points whose power is closest to ``curve``.

    Closeness is the mean squared difference over all frequencies. If the curve is zero at
    frequency 0, so is the result. ``curve`` is a stencil, or anything :func:`from_power` takes.
    """
    from scipy.optimize import least_squares

    length = whole(length, "length", least=2)
    require_at_most(length, 257, "coefficients", "Use from_power for a stencil that is not sparse.")
    target = curve if isinstance(curve, BaseStencil) else from_power(curve)
    if target.ndim != 1:
        raise InputError("closest_sparse takes a 1-D power curve.")
    size = 64 * length
    scale = float(target.squared_modulus)
    power = target.spectrum(size) / scale
    # A differential stencil is a first difference composed with a free stencil.
    fixed = np.array([-1.0, 1.0] if target.is_differential else [1.0])
    free = length + 1 - len(fixed)
    waves = np.fft.fft(np.eye(size, free), axis=0) * np.fft.fft(fixed, size)[:, None]

    def misfit(coefficients: Floats) -> Floats:
        return np.abs(waves @ coefficients) ** 2 - power

    def jacobian(coefficients: Floats) -> Floats:
        return 2 * ((waves @ coefficients).conj()[:, None] * waves).real

    # The problem is convex in the power but not in the coefficients: keep the best of some starts.
    starts = np.random.default_rng(0).standard_normal((8, free)) / math.sqrt(free)
    fits = [least_squares(misfit, x, jacobian, method="lm", xtol=1e-14, ftol=1e-14) for x in starts]
    best = np.convolve(min(fits, key=lambda fit: fit.cost).x, fixed) * math.sqrt(scale)
    return Stencil(np.pad(best, (1 - length % 2, 0)))
