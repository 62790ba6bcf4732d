"""The inverse problem: from a tension back to the even (mirror-symmetric) stencil that gives it."""

import math
from typing import TYPE_CHECKING, Literal

import numpy as np
from numpy.typing import ArrayLike

from elastinet._base.checks import finite_array, one_of
from elastinet._base.errors import InputError
from elastinet._base.types import Floats
from elastinet.stencils.families import checked_order

if TYPE_CHECKING:
    from scipy.sparse import sparray

# These are shares of the largest power. Less than the first is taken as zero, since its square
# root would magnify the rounding. The others allow for a spectrum that was itself computed.
_ZERO_POWER = 1e-14
_NEGATIVE_POWER = 1e-12
_UNEVEN_POWER = 1e-10


def even_row(spectrum: ArrayLike) -> Floats:
    """Find the even stencil that has a given spectrum.

    Parameters
    ----------
    spectrum : array-like
        The power at each frequency of a periodic net, in the net's shape and in the order of
        ``numpy.fft.fftfreq``.

    Returns
    -------
    ndarray
        The coefficients in the same shape, with offset 0 first and the negative offsets at the
        far end. :meth:`Stencil.from_row` turns them into a stencil.
    """
    power = np.atleast_1d(finite_array(spectrum, "spectrum"))
    if power.size == 0:
        raise InputError("The spectrum is empty. Give the power at each frequency of the net.")
    largest = np.abs(power).max()
    if power.min() < -_NEGATIVE_POWER * largest:
        raise InputError("The spectrum has negative power, so no real stencil has it.")
    at_negated_frequencies = np.roll(np.flip(power), 1, axis=tuple(range(power.ndim)))
    if np.abs(power - at_negated_frequencies).max() > _UNEVEN_POWER * largest:
        raise InputError("The spectrum must be even, p[k] = p[M - k]. Give it in DFT order.")
    amplitude = np.sqrt(np.where(power > _ZERO_POWER * largest, power, 0))
    return np.fft.ifftn(amplitude).real


def even_row_of_circulant(matrix: "ArrayLike | sparray") -> Floats:
    """Find the even stencil that gives a ring its tension matrix.

    Parameters
    ----------
    matrix : (M, M) array-like or sparse array
        The tension matrix S of a periodic 1-D net. It must be circulant: each row is the one
        above, moved along by one place.

    Returns
    -------
    (M,) ndarray
        The first row of the symmetric circulant matrix D whose square is S.
    """
    from scipy.sparse import coo_array

    entries = coo_array(matrix)
    if entries.ndim != 2 or entries.shape[0] != entries.shape[1]:
        raise InputError(f"S must be a square matrix, not of shape {entries.shape}.")
    size = entries.shape[0]
    values = finite_array(entries.data, "S")
    diagonals = (entries.col - entries.row) % size
    row = np.bincount(diagonals, weights=values, minlength=size) / size
    # S is circulant exactly when averaging along its diagonals loses none of its norm.
    if not math.isclose(size * (row @ row), values @ values, rel_tol=1e-12):
        raise InputError("S is not circulant. Give the tension of a periodic 1-D net.")
    return even_row(np.fft.fft(row).real)


def evenised_limit(
    order: int, offsets: ArrayLike, family: Literal["forward", "central"] = "forward"
) -> Floats:
    """The evenised stencil of a family on an endless net, in closed form.

    Parameters
    ----------
    order : int
        The order p, from 0 to 64.
    offsets : array-like of int
        The offsets m at which the coefficients are wanted, in centroids.
    family : {"forward", "central"}, default "forward"
        The family of differences.

    Returns
    -------
    ndarray
        The coefficients, in the shape of ``offsets``.

    Notes
    -----
    For the forward family, d_m = (-1)^m p! / (Gamma(p/2 + m + 1) Gamma(p/2 - m + 1)). Even orders
    have p + 1 coefficients. Odd orders are Mexican hats: their signs alternate out to
    m = (p + 1)/2 and then stay, decaying as m^-(p + 1). The central family has the same values,
    divided by 2^p, on the even offsets.
    """
    order = checked_order(order)
    distances = np.abs(finite_array(offsets, "offsets"))
    if (distances % 1).any():
        raise InputError("The offsets must be whole numbers.")
    if one_of(family, ("forward", "central"), "family") == "central":
        spread_out = evenised_limit(order, distances // 2) / 2**order
        return np.where(distances % 2 == 0, spread_out, 0.0)

    # The Gamma functions overflow far out, so each coefficient is found from the one before.
    steps = np.arange(distances.max(initial=0))
    ratios = (steps - order / 2) / (steps + order / 2 + 1)
    centre = math.factorial(order) / math.gamma(order / 2 + 1) ** 2
    coefficients = centre * np.cumprod([1.0, *ratios])
    coefficients[coefficients == 0] = 0.0  # not -0.0
    return coefficients[distances.astype(int)]
