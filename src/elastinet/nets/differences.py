"""The matrix D: a stencil placed everywhere that it fits on a grid."""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from elastinet._base.errors import InputError
from elastinet._base.limits import require_memory
from elastinet._base.sparse import Sparse
from elastinet._base.types import Bools, Floats
from elastinet.nets.lattice import Lattice
from elastinet.stencils import BaseStencil, Stencil, StencilSum, forward
from elastinet.stencils.stencil import as_stencil

#: One stencil, or one 1-D stencil for each axis (None for an axis with no tension).
Stencils: TypeAlias = BaseStencil | Sequence[BaseStencil | None] | ArrayLike
#: A stencil, and the axes of the grid that it spans.
Pass: TypeAlias = tuple[BaseStencil, tuple[int, ...]]
_Taps: TypeAlias = dict[tuple[int, ...], float]


def difference_matrix(
    shape: int | Sequence[int],
    stencil: Stencils,
    *,
    periodic: bool | Sequence[bool] = False,
    mask: ArrayLike | None = None,
) -> Sparse:
    """The sparse D of :meth:`Net.grid`, not normalised: one row for each place a stencil fits."""
    lattice = Lattice.checked(shape, periodic, mask)
    return stacked_differences(lattice, passes_of(stencil, lattice.shape))


def passes_of(stencil: Any, shape: tuple[int, ...]) -> list[Pass]:
    """Decide which stencil runs along which axes. An axis of length one takes no 1-D stencil."""
    ndim = len(shape)
    if isinstance(stencil, list | tuple) and any(isinstance(s, BaseStencil) for s in stencil):
        if len(stencil) != ndim or not all(s is None or _is_1d(s) for s in stencil):
            raise InputError(f"Give one stencil, or a 1-D stencil for each of the {ndim} axes.")
        along = list(stencil)
    else:
        stencil = as_stencil(stencil)
        if stencil.ndim == ndim > 1:
            return [(stencil, tuple(range(ndim)))]
        if stencil.ndim > 1:
            raise InputError(f"A {stencil.ndim}-D stencil does not fit a net of shape {shape}.")
        along = [stencil] * ndim
    return [(s, (axis,)) for axis, s in enumerate(along) if s is not None and shape[axis] > 1]


def stacked_differences(
    lattice: Lattice, passes: Sequence[Pass], strength: Floats | None = None
) -> Sparse:
    """The rows of every pass, each scaled by the root of ``strength`` at its centre."""
    scale = np.ones(lattice.size) if strength is None else np.sqrt(strength)
    blocks = [sparse.csr_array((0, lattice.size))]
    for stencil, axes in passes:
        if not isinstance(stencil, Stencil | StencilSum):
            raise InputError("A stencil given by its power curve has no sparse D.")
        for weight, term in stencil.terms if isinstance(stencil, StencilSum) else [(1, stencil)]:
            taps = _embedded(term, axes, len(lattice.shape))
            _require_fit(lattice, taps)
            rows, placed = _place(lattice, taps, math.sqrt(weight) * scale, True)
            blocks.append(rows)
            if len(axes) > 1:
                blocks += _edge_rows(lattice, term, math.sqrt(weight) * scale, ~placed)
    return sparse.vstack(blocks, format="csr")


def _is_1d(stencil: Any) -> bool:
    return isinstance(stencil, BaseStencil) and stencil.ndim == 1


def _embedded(stencil: Stencil, axes: Sequence[int], ndim: int) -> _Taps:
    """The taps on the grid's axes, shifted if need be so that the centre lies among them."""
    offsets = np.zeros((len(stencil.taps), ndim), dtype=int)
    offsets[:, list(axes)] = list(stencil.taps)
    offsets -= np.clip(0, offsets.min(axis=0), offsets.max(axis=0))
    return dict(zip(map(tuple, offsets.tolist()), map(float, stencil.taps.values()), strict=True))


def _require_fit(lattice: Lattice, taps: _Taps) -> None:
    spans = np.ptp(list(taps), axis=0) + 1
    for axis, (span, length) in enumerate(zip(spans, lattice.shape, strict=True)):
        if span > length:
            raise InputError(
                f"The stencil is longer than the net: it spans {span} centroids, and axis {axis} "
                f"has {length}. Use a larger net or a lower order."
            )
    reach = min(len(taps) ** 2, int(np.prod(2 * spans - 1))) * len(lattice.shape)
    require_memory(lattice.size * (200 + 50 * reach), "The net", "Use fewer centroids.")


def _place(
    lattice: Lattice, taps: _Taps, scale: Floats, where: Bools | bool
) -> tuple[Sparse, Bools]:
    """A row for each centre in ``where`` at which every nonzero coefficient meets a centroid."""
    columns = np.column_stack([lattice.reach(offset) for offset in taps])
    fits = np.asarray((columns >= 0).all(axis=1) & where)
    values = np.outer(scale[fits], list(taps.values()))
    starts = np.arange(len(values) + 1) * len(taps)
    shape = (len(values), lattice.size)
    return sparse.csr_array((values.ravel(), columns[fits].ravel(), starts), shape=shape), fits


def _edge_rows(lattice: Lattice, stencil: Stencil, scale: Floats, where: Bools) -> list[Sparse]:
    """Where an n-D stencil overspills, its 1-D shadow on each axis runs along the boundary.

    Merely dropping those rows would leave the corners of an open grid free. A shadow is the stencil
    summed over the other axes: (1, -2, 1) for a Laplacian. It penalises no polynomial of a degree
    below the stencil's order. Where even the shadow overspills, or if it vanishes, the shortest
    difference of that order stands in.
    """
    order, blocks = stencil.order, []
    shortest = forward(order).compose(Stencil.from_taps({(-(order // 2),): 1}))
    for axis in range(stencil.ndim):
        shadow: dict[tuple[int, ...], Any] = defaultdict(int)
        for offset, value in stencil.taps.items():
            shadow[(offset[axis],)] += value
        candidates = [shortest * next(iter(stencil.derivative.values()))] if order else []
        if max(map(abs, shadow.values())) > 1e-12 * math.sqrt(stencil.squared_modulus):
            candidates.insert(0, Stencil.from_taps(shadow))
        bare = where
        for along in candidates:
            rows, placed = _place(lattice, _embedded(along, [axis], stencil.ndim), scale, bare)
            blocks.append(rows)
            bare = bare & ~placed
    return blocks
