"""The inverse problem: even stencils from a power spectrum or a circulant S."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from elastinet._base.checks import finite_array, one_of
from elastinet._base.errors import InputError
from elastinet._base.types import Floats
from elastinet.stencils.families import checked_order


def even_row(spectrum: ArrayLike) -> Floats:
    """The first circulant row of the even stencil with this spectrum, given in DFT order.

    :meth:`Stencil.from_row` turns the row into a stencil.
    """
    power = np.atleast_1d(finite_array(spectrum, "spectrum"))
    if power.size == 0:
        raise InputError("The spectrum is empty. Give the power at each frequency of the net.")
    rounding = 1e-14 * np.abs(power).max()
    if power.min() < -100 * rounding:
        raise InputError("The spectrum has negative power, so no real stencil has it.")
    mirrored = np.roll(np.flip(power), 1, axis=tuple(range(power.ndim)))
    if np.abs(power - mirrored).max() > 1e4 * rounding:
        raise InputError("The spectrum must be even, p[k] = p[M - k]. Give it in DFT order.")
    return np.fft.ifftn(np.sqrt(np.where(power > rounding, power, 0))).real


def even_row_of_circulant(matrix: Any) -> Floats:
    """The first row of the symmetric circulant D whose square is the circulant S, ``matrix``."""
    from scipy.sparse import coo_array

    entries = coo_array(matrix)
    if entries.ndim != 2 or entries.shape[0] != entries.shape[1]:
        raise InputError(f"S must be a square matrix, not of shape {entries.shape}.")
    size, lags = entries.shape[0], (entries.col - entries.row) % entries.shape[0]
    values = finite_array(entries.data, "S")
    row = np.bincount(lags, values, size) / size
    # S is circulant exactly when averaging along its diagonals loses none of its norm.
    if not math.isclose(size * (row @ row), values @ values, rel_tol=1e-12):
        raise InputError("S is not circulant. Give the tension of a periodic 1-D net.")
    return even_row(np.fft.fft(row).real)


def evenised_limit(order: int, offsets: ArrayLike, family: str = "forward") -> Floats:
    """The evenised stencil of a family on an endless net, in closed form, at integer ``offsets``.

    Notes
    -----
    For the forward family, d_m = (-1)^m p! / (Gamma(p/2 + m + 1) Gamma(p/2 - m + 1)). Even orders
    have p + 1 coefficients. Odd orders are Mexican hats: their signs alternate out to
    m = (p + 1)/2 and then stay, decaying as m^-(p + 1). The central family has the same values,
    divided by 2^p, on the even offsets.
    """
    order = checked_order(order)
    lags = np.abs(finite_array(offsets, "offsets"))
    if (lags % 1).any():
        raise InputError("The offsets must be whole numbers.")
    if one_of(family, ("forward", "central"), "family") == "central":
        return np.where(lags % 2 == 0, evenised_limit(order, lags // 2) / 2**order, 0.0)
    steps = np.arange(lags.max(initial=0))
    ratios = (steps - order / 2) / (steps + order / 2 + 1)
    centre = math.factorial(order) / math.gamma(order / 2 + 1) ** 2
    return centre * np.cumprod([1.0, *ratios])[lags.astype(int)] + 0.0
