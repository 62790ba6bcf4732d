"""What a stencil's spectrum says about the nets that it will give."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from elastinet._base.checks import finite_array, grid_shape, non_negative_array, positive
from elastinet._base.errors import InputError
from elastinet._base.types import Floats
from elastinet.stencils.base import BaseStencil


def tension_by_frequency(
    stencil: BaseStencil, centroids: ArrayLike, shape: Sequence[int] | None = None
) -> Floats:
    """Split tr(Y' S Y) of a periodic net among its frequencies, in DFT order.

    ``centroids`` is M x D, or a vector; ``shape`` is the net's, if it is not a ring. S is not
    normalised.
    """
    values = np.atleast_1d(finite_array(centroids, "centroids"))
    shape = grid_shape(len(values) if shape is None else shape)
    if np.prod(shape) != len(values):
        raise InputError(f"A net of shape {shape} does not have {len(values)} centroids.")
    waves = np.fft.fftn(values.reshape(*shape, -1), axes=range(len(shape)), norm="ortho")
    return stencil.spectrum(shape) * (np.abs(waves) ** 2).sum(axis=-1)


def cutoff_frequency(stencil: BaseStencil, power: ArrayLike) -> Floats:
    """The drifting cutoff: the frequency at which a 1-D stencil's power first exceeds ``power``.

    The stencil is taken at unit power. The result is in cycles per centroid, and is 1/2 if no
    frequency exceeds it. The power that a net can afford falls with beta and rises as it anneals.
    """
    if stencil.ndim != 1:
        raise InputError("The cutoff frequency is defined for a 1-D stencil.")
    allowed = non_negative_array(power, "power") * float(stencil.squared_modulus)
    grid = np.linspace(0, 0.5, 4097)
    first = np.searchsorted(np.maximum.accumulate(stencil.power(grid)), allowed, side="right")
    low, high = grid[np.maximum(first - 1, 0)], grid[np.minimum(first, len(grid) - 1)]
    for _ in range(40):
        middle = (low + high) / 2
        exceeds = stencil.power(middle) > allowed
        low, high = np.where(exceeds, low, middle), np.where(exceeds, middle, high)
    return low


def similar_beta(beta: float, order: float, orders: ArrayLike, wavelength: float) -> Floats:
    """The beta at each of ``orders`` that should give a map like the one at (beta, order).

    Maps are alike where their ``wavelength``, in centroids, costs the same tension under forward
    differences at unit power: beta (2 sin(pi / wavelength))^(2p) / C(2p, p) is constant.
    """
    from scipy.special import binom

    if positive(wavelength, "wavelength") < 2:
        raise InputError("The shortest wavelength on a net is 2 centroids.")

    def power(p: Floats | float) -> Floats:
        return (2 * np.sin(np.pi / wavelength)) ** (2 * p) / binom(2 * p, p)

    given = positive(beta, "beta") * power(positive(order, "order"))
    return given / power(non_negative_array(orders, "orders"))
