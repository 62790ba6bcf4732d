"""Combining stencils, and comparing the tensions that they give."""

from collections.abc import Sequence
from functools import partial, reduce
from operator import add
from typing import TypeVar

import numpy as np

from elastinet._base.checks import finite_array, non_negative_array, positive
from elastinet._base.errors import InputError
from elastinet._base.types import Shape
from elastinet.stencils.base import BaseStencil, Number
from elastinet.stencils.exact import as_number
from elastinet.stencils.parsing import StencilLike, as_stencil
from elastinet.stencils.power import PowerStencil, StencilSum, summed_power
from elastinet.stencils.stencil import Stencil

_Kind = TypeVar("_Kind", bound=BaseStencil)

# A power curve has no width, so it is compared as finely as a stencil this wide would be.
_CURVE_WIDTH = 64
# Spectra that differ by less than this share of the largest power differ only by rounding.
_SAME_POWER = 1e-12


def combine(stencils: Sequence[StencilLike], weights: Sequence[Number], step: float = 1) -> Stencil:
    """Add the coefficients of several stencils: a combination in the net domain.

    Parameters
    ----------
    stencils : sequence of Stencil, str or array-like
        Stencils that have coefficients, all with the same number of axes.
    weights : sequence of numbers
        A weight for each, of either sign.
    step : float, default 1
        The distance h between neighbouring centroids.

    Returns
    -------
    Stencil
        The sum of weight * stencil / h^p, where p is each stencil's order.
    """
    finite_array(weights, "weights", (len(stencils),))
    terms = []
    for weight, given in zip(weights, stencils, strict=True):
        stencil = as_stencil(given)
        if not isinstance(stencil, Stencil):
            raise InputError("Only stencils with coefficients add like this; try combine_power.")
        terms.append((weight, stencil))
    scaled = _scaled_by_step(terms, step, exponent_per_order=1)
    return reduce(add, (stencil * weight for weight, stencil in scaled))


def combine_power(
    stencils: Sequence[StencilLike], weights: Sequence[Number], step: float = 1
) -> StencilSum | PowerStencil:
    """Add the tensions of several stencils: a combination in the power domain.

    Parameters
    ----------
    stencils : sequence of BaseStencil, str or array-like
        Stencils of any kind, all with the same number of axes.
    weights : sequence of numbers
        A weight for each, zero or more.
    step : float, default 1
        The distance h between neighbouring centroids.

    Returns
    -------
    StencilSum or PowerStencil
        The stencil whose power is the sum of weight * power / h^(2p), where p is each stencil's
        order. It is a sparse :class:`StencilSum` if every part is sparse.
    """
    non_negative_array(weights, "weights", (len(stencils),))
    terms: list[tuple[Number, BaseStencil]] = []
    for weight, given in zip(weights, stencils, strict=True):
        stencil = as_stencil(given)
        if isinstance(stencil, StencilSum):
            terms += [(weight * share, part) for share, part in stencil.terms]
        else:
            terms.append((weight, stencil))
    scaled = _scaled_by_step(terms, step, exponent_per_order=2)
    sparse = [(weight, part) for weight, part in scaled if isinstance(part, Stencil)]
    if len(sparse) == len(scaled):
        return StencilSum(tuple(sparse))
    _, first = scaled[0]
    return PowerStencil(partial(summed_power, tuple(scaled)), first.ndim)


def same_tension(first: StencilLike, second: StencilLike, size: Shape | None = None) -> bool:
    """Tell whether two stencils give a periodic net the same tension.

    Parameters
    ----------
    first, second : BaseStencil, str or array-like
        The stencils.
    size : int, sequence of int or str, optional
        The net's shape. By default the tensions must agree on every net.

    Returns
    -------
    bool
        Whether their spectra are equal, to within rounding.
    """
    first = as_stencil(first)
    second = as_stencil(second)
    if first.ndim != second.ndim:
        return False
    if size is None:
        # A sparse stencil's power is a trigonometric polynomial, fixed by this many samples.
        size = 2 * max(_width(first), _width(second)) + 1
    spectrum = first.spectrum(size)
    tolerance = _SAME_POWER * spectrum.max()
    return bool(np.allclose(spectrum, second.spectrum(size), rtol=0, atol=tolerance))


def _scaled_by_step(
    terms: Sequence[tuple[Number, _Kind]], step: float, exponent_per_order: int
) -> list[tuple[Number, _Kind]]:
    """The terms that have any weight, each weight divided by its power of the step."""
    positive(step, "step")
    dimensions = {stencil.ndim for _, stencil in terms}
    if len(dimensions) != 1 or not any(weight for weight, _ in terms):
        raise InputError("Give stencils of one dimension, and at least one nonzero weight.")
    scaled = []
    for weight, stencil in terms:
        if step != 1 and stencil.order is None:
            raise InputError("A power curve has no order to raise the step to. Leave step at 1.")
        if weight:
            exponent = exponent_per_order * (stencil.order or 0)
            scaled.append((as_number(weight) / as_number(step) ** exponent, stencil))
    return scaled


def _width(stencil: BaseStencil) -> int:
    if isinstance(stencil, StencilSum):
        return max(_width(term) for _, term in stencil.terms)
    if isinstance(stencil, Stencil):
        return max(stencil.coefficients.shape)
    return _CURVE_WIDTH
