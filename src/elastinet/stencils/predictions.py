"""What a stencil's spectrum says about the nets that it will give."""

import numpy as np
from numpy.typing import ArrayLike

from elastinet._base.checks import finite_array, grid_shape, non_negative_array, positive
from elastinet._base.errors import InputError
from elastinet._base.types import Floats, Shape
from elastinet.stencils.base import SAWTOOTH_FREQUENCY
from elastinet.stencils.parsing import StencilLike, as_stencil

# A cutoff is bracketed on a grid, since a spectrum may rise and fall. Halving a bracket of
# 2^-13 forty times brings it to the rounding.
_GRID_POINTS = 2**12 + 1
_HALVINGS = 40


def tension_by_frequency(
    stencil: StencilLike, centroids: ArrayLike, shape: Shape | None = None
) -> Floats:
    """Split the tension of a periodic net among its frequencies.

    Parameters
    ----------
    stencil : BaseStencil, str or array-like
        The stencil, which is not normalised.
    centroids : (M, D) or (M,) array-like
        The net's centroids Y.
    shape : int, sequence of int or str, optional
        The net's shape. By default it is a ring.

    Returns
    -------
    ndarray
        The tension at each frequency, in the net's shape and in the order of
        ``numpy.fft.fftfreq``. The sum is tr(Y' S Y), where S is the tension matrix.
    """
    values = np.atleast_1d(finite_array(centroids, "centroids"))
    shape = grid_shape(len(values) if shape is None else shape)
    if np.prod(shape) != len(values):
        raise InputError(f"A net of shape {shape} does not have {len(values)} centroids.")
    waves = np.fft.fftn(values.reshape(*shape, -1), axes=range(len(shape)), norm="ortho")
    squared_amplitudes = (np.abs(waves) ** 2).sum(axis=-1)
    return as_stencil(stencil).spectrum(shape) * squared_amplitudes


def cutoff_frequency(stencil: StencilLike, power: ArrayLike) -> Floats:
    """Find the frequency at which a 1-D stencil's power first exceeds a given level.

    This is the paper's drifting cutoff. The power that a net can afford falls with beta and rises
    as it anneals, and the net holds only the waves below the cutoff.

    Parameters
    ----------
    stencil : BaseStencil, str or array-like
        A 1-D stencil.
    power : float or array-like
        The levels, as multiples of the stencil's mean power.

    Returns
    -------
    ndarray
        Cycles per centroid, in the shape of ``power``; 1/2 if no frequency exceeds the level.
    """
    stencil = as_stencil(stencil)
    if stencil.ndim != 1:
        raise InputError("The cutoff frequency is defined for a 1-D stencil.")
    allowed = non_negative_array(power, "power") * float(stencil.squared_modulus)
    grid = np.linspace(0, SAWTOOTH_FREQUENCY, _GRID_POINTS)
    highest_so_far = np.maximum.accumulate(stencil.power(grid))
    first_above = np.searchsorted(highest_so_far, allowed, side="right")
    low = grid[np.maximum(first_above - 1, 0)]
    high = grid[np.minimum(first_above, len(grid) - 1)]
    # SciPy's root finders need a change of sign, which the brackets at either end do not have.
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        exceeds = stencil.power(middle) > allowed
        low = np.where(exceeds, low, middle)
        high = np.where(exceeds, middle, high)
    return low


def similar_beta(beta: float, order: float, orders: ArrayLike, wavelength: float) -> Floats:
    """Find the beta at which other orders should give a map like a known one.

    Parameters
    ----------
    beta : float
        The strength of the tension that gave the known map.
    order : float
        The order of the forward difference that gave it.
    orders : float or array-like
        The orders for which a beta is wanted.
    wavelength : float
        The spacing of the known map's stripes, in centroids; 2 or more.

    Returns
    -------
    ndarray
        A beta for each of ``orders``.

    Notes
    -----
    Maps are alike where their wavelength costs the same tension under forward differences at
    unit power. So beta (2 sin(pi / wavelength))^(2p) / C(2p, p) is the same for every order p,
    where C is the binomial coefficient.
    """
    from scipy.special import binom

    if positive(wavelength, "wavelength") < 2:
        raise InputError("The shortest wavelength on a net is 2 centroids.")

    def power(p: Floats | float) -> Floats:
        return (2 * np.sin(np.pi / wavelength)) ** (2 * p) / binom(2 * p, p)

    tension = positive(beta, "beta") * power(positive(order, "order"))
    return tension / power(non_negative_array(orders, "orders"))
