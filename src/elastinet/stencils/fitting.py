"""Fitting a sparse stencil to a power curve."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from elastinet._base.checks import whole
from elastinet._base.errors import InputError
from elastinet._base.limits import require_at_most
from elastinet._base.types import Floats
from elastinet.stencils.base import BaseStencil
from elastinet.stencils.parsing import as_stencil
from elastinet.stencils.power import from_power
from elastinet.stencils.stencil import Stencil

# The fit's cost grows with the cube of the length, and a longer stencil is hardly sparse.
_MAX_LENGTH = 257
# Frequencies for each coefficient: enough that their mean stands for the integral.
_OVERSAMPLING = 64
# The misfit is convex in the power but not in the coefficients, so the best of some starts is kept.
_STARTS = 8
# Near the rounding, so that a curve that has an exact sparse stencil is given it.
_TOLERANCE = 1e-14


def closest_sparse(
    curve: BaseStencil | str | Callable[[Floats], ArrayLike] | ArrayLike, length: int
) -> Stencil:
    """Find the short 1-D stencil whose power is closest to a curve.

    Parameters
    ----------
    curve : BaseStencil, str, callable or 1-D array-like
        A stencil or its text, or anything that :func:`from_power` takes. An array is therefore
        read as samples of the power, not as coefficients.
    length : int
        The number of adjacent coefficients, from 2 to 257.

    Returns
    -------
    Stencil
        The stencil with the least mean squared difference in power over all frequencies. If the
        curve is zero at frequency 0, so is the result.
    """
    from scipy.optimize import least_squares

    length = whole(length, "length", least=2)
    remedy = "Use from_power for a stencil that is not sparse."
    require_at_most(length, _MAX_LENGTH, "coefficients", remedy)
    target = as_stencil(curve) if isinstance(curve, BaseStencil | str) else from_power(curve)
    if target.ndim != 1:
        raise InputError("closest_sparse takes a 1-D power curve.")
    size = _OVERSAMPLING * length
    mean_power = float(target.squared_modulus)
    power = target.spectrum(size) / mean_power

    # A differential stencil is a first difference composed with a free stencil.
    fixed = np.array([-1.0, 1.0] if target.is_differential else [1.0])
    unknowns = length + 1 - len(fixed)
    # Column k is the frequency response of the stencil whose only free coefficient is the k-th.
    responses = np.fft.fft(np.eye(size, unknowns), axis=0) * np.fft.fft(fixed, size)[:, None]

    def misfit(free: Floats) -> Floats:
        return np.abs(responses @ free) ** 2 - power

    def jacobian(free: Floats) -> Floats:
        return 2 * ((responses @ free).conj()[:, None] * responses).real

    starts = np.random.default_rng(0).standard_normal((_STARTS, unknowns)) / math.sqrt(unknowns)
    fits = [
        least_squares(misfit, start, jacobian, method="lm", xtol=_TOLERANCE, ftol=_TOLERANCE)
        for start in starts
    ]
    best = min(fits, key=lambda fit: fit.cost)
    coefficients = np.convolve(best.x, fixed) * math.sqrt(mean_power)
    if length % 2 == 0:
        coefficients = np.concatenate([[0.0], coefficients])  # a stencil needs a centre
    return Stencil(coefficients)
