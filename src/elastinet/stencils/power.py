"""Stencils defined in the power domain."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property, partial

import numpy as np
from numpy.typing import ArrayLike

from elastinet._base.checks import non_negative_array, positive, whole
from elastinet._base.errors import InputError
from elastinet._base.limits import require_computable_order
from elastinet._base.types import Floats
from elastinet.stencils.base import BaseStencil, Number
from elastinet.stencils.stencil import Stencil

_QUADRATURE_POINTS = 2**16


@dataclass(frozen=True)
class StencilSum(BaseStencil):
    """Sparse stencils whose tensions add, S = sum of weight * S_j. See :func:`combine_power`."""

    terms: tuple[tuple[Number, Stencil], ...]

    @property
    def ndim(self) -> int:
        return self.terms[0][1].ndim

    @property
    def order(self) -> int:
        """The lowest order among the terms, which governs the long waves."""
        return min(stencil.order for _, stencil in self.terms)

    @property
    def squared_modulus(self) -> Number:
        return sum((weight * term.squared_modulus for weight, term in self.terms), Fraction(0))

    def _power(self, frequencies: Sequence[Floats]) -> Floats:
        return summed_power(self.terms, *frequencies)


def summed_power(terms: Sequence[tuple[Number, BaseStencil]], *frequencies: Floats) -> Floats:
    """The weighted sum of the terms' power curves."""
    return np.asarray(sum(float(weight) * term.power(*frequencies) for weight, term in terms))


@dataclass(frozen=True)
class PowerStencil(BaseStencil):
    """A stencil, in general not sparse, known by its power curve. See :func:`from_power`.

    Nets apply it through fast transforms, and never form its M x M matrix.
    """

    curve: Callable[..., ArrayLike] = field(repr=False)
    axes: int = 1
    order: float | None = None

    @property
    def ndim(self) -> int:
        return self.axes

    @cached_property
    def squared_modulus(self) -> float:
        return float(self.spectrum(round(_QUADRATURE_POINTS ** (1 / self.axes))).mean())

    def _power(self, frequencies: Sequence[Floats]) -> Floats:
        folded = np.broadcast_arrays(*(np.abs(f - np.rint(f)) for f in frequencies))
        return non_negative_array(self.curve(*folded), "The power curve") + 0 * folded[0]


def from_power(curve: Callable[..., ArrayLike] | ArrayLike, ndim: int = 1) -> PowerStencil:
    """The stencil that has a given power curve.

    Parameters
    ----------
    curve : callable or 1-D array
        A function of ``ndim`` arrays of frequencies, from 0 to 1/2 cycles per centroid; or the
        power at evenly spaced frequencies from 0 to 1/2, which is interpolated linearly. Unless it
        is zero at frequency 0, the tension pulls the net towards the origin.
    """
    if not callable(curve):
        samples = non_negative_array(curve, "The power curve", (None,))
        if len(samples) < 2 or ndim != 1:
            raise InputError("Give two or more samples of a 1-D curve, or give a function.")
        curve = partial(np.interp, xp=np.linspace(0, 0.5, len(samples)), fp=samples)
    stencil = PowerStencil(curve, whole(ndim, "ndim"))
    if stencil.squared_modulus == 0:
        raise InputError("The power curve is zero everywhere. For no tension, set beta to 0.")
    return stencil


def fractional(order: float, ndim: int = 1) -> PowerStencil:
    """The forward-difference family at any positive order p: power (2 sin(pi f))^(2p).

    With ``ndim`` above one it is the p-th power of the grid's Laplacian, which is closer to
    isotropic than the 1-D stencil passed along each axis.
    """
    order = positive(order, "The order")
    require_computable_order(order)
    return PowerStencil(partial(_laplacian_power, order), whole(ndim, "ndim"), order)


def _laplacian_power(order: float, *frequencies: Floats) -> Floats:
    return np.asarray(sum(4 * np.sin(np.pi * f) ** 2 for f in frequencies)) ** order
