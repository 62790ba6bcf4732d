"""Combining stencils, and comparing the tensions that they give."""

from collections.abc import Sequence
from functools import partial, reduce
from operator import add
from typing import Any

import numpy as np

from elastinet._base.checks import finite_array, non_negative_array, positive
from elastinet._base.errors import InputError
from elastinet.stencils.base import BaseStencil, Number
from elastinet.stencils.exact import as_number
from elastinet.stencils.power import PowerStencil, StencilSum, summed_power
from elastinet.stencils.stencil import Stencil


def combine(stencils: Sequence[Stencil], weights: Sequence[Number], step: float = 1) -> Stencil:
    """The linear combination in the net domain: the sum of weight * stencil / step^order."""
    finite_array(weights, "weights", (len(stencils),))
    if not all(isinstance(stencil, Stencil) for stencil in stencils):
        raise InputError("Only stencils with coefficients add like this; try combine_power.")
    return reduce(add, (stencil * weight for weight, stencil in _terms(stencils, weights, step, 1)))


def combine_power(
    stencils: Sequence[BaseStencil], weights: Sequence[Number], step: float = 1
) -> StencilSum | PowerStencil:
    """The linear combination in the power domain: S is the sum of weight * S_j / step^(2 order).

    The result is sparse if every part is.
    """
    non_negative_array(weights, "weights", (len(stencils),))
    parts = []
    for stencil, weight in zip(stencils, weights, strict=True):
        terms = stencil.terms if isinstance(stencil, StencilSum) else ((1, stencil),)
        parts += [(term, weight * share) for share, term in terms]
    scaled = tuple(_terms([term for term, _ in parts], [weight for _, weight in parts], step, 2))
    if all(isinstance(term, Stencil) for _, term in scaled):
        return StencilSum(scaled)
    return PowerStencil(partial(summed_power, scaled), scaled[0][1].ndim)


def same_tension(
    first: BaseStencil, second: BaseStencil, size: int | Sequence[int] | None = None
) -> bool:
    """Whether two stencils give the same periodic S: on a net of ``size``, or else on every net."""
    if first.ndim != second.ndim:
        return False
    if size is None:
        # A power curve is a trigonometric polynomial, fixed by this many samples.
        size = 2 * max(_width(first), _width(second)) + 1
    mine, theirs = first.spectrum(size), second.spectrum(size)
    return bool(np.allclose(mine, theirs, rtol=0, atol=1e-12 * mine.max()))


def _terms(
    stencils: Sequence[Any], weights: Sequence[Number], step: float, exponent: int
) -> list[tuple[Number, Any]]:
    positive(step, "step")
    if len({stencil.ndim for stencil in stencils}) != 1 or not any(weights):
        raise InputError("Give stencils of one dimension, and at least one nonzero weight.")
    if step != 1 and any(stencil.order is None for stencil in stencils):
        raise InputError("A power curve has no order to raise the step to. Leave step at 1.")
    return [
        (as_number(weight) / as_number(step) ** (exponent * (stencil.order or 0)), stencil)
        for stencil, weight in zip(stencils, weights, strict=True)
        if weight
    ]


def _width(stencil: BaseStencil) -> int:
    if isinstance(stencil, StencilSum):
        return max(_width(term) for _, term in stencil.terms)
    return max(stencil.coefficients.shape) if isinstance(stencil, Stencil) else 64
