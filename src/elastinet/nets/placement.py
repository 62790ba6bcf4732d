"""A stencil placed on a grid, and the matrices D and S = D'D of such placements."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from scipy import sparse

from elastinet._base.sparse import Sparse
from elastinet._base.types import Bools, Floats
from elastinet.nets.lattice import Lattice
from elastinet.nets.tension import symmetrised

#: The nonzero coefficients of a stencil, by their offset from its centre on the grid.
Taps: TypeAlias = dict[tuple[int, ...], float]

# Past this many centroids, forming D and multiplying takes several times the time and the memory of
# summing S by lags. The two differ in rounding, which the default beta of a small net can amplify
# until a saved checkpoint no longer matches; so small nets must stay with the product.
_MOST_TO_MULTIPLY = 300**2


@dataclass(frozen=True, eq=False)
class Placement:
    """A row of D at each of the ``centres``; the taps times that centre's scale."""

    taps: Taps
    centres: Bools
    scales: Floats | float = 1.0

    @classmethod
    def wherever_it_fits(
        cls, lattice: Lattice, taps: Taps, scales: Floats | float = 1.0, among: Bools | bool = True
    ) -> "Placement":
        """The stencil at each centre ``among`` those given where every tap meets a centroid."""
        centres = np.full(lattice.size, among)
        for offset in taps:
            centres &= lattice.look(lattice.mask, offset, outside=False)
        return cls(taps, centres, scales)


def differences_of(lattice: Lattice, placements: Sequence[Placement]) -> Sparse:
    """D in CSR form: the rows of each placement in turn."""
    blocks = [sparse.csr_array((0, lattice.size))]
    for placement in placements:
        taps = placement.taps
        scales = np.broadcast_to(placement.scales, lattice.size)[placement.centres]
        entries = np.outer(scales, list(taps.values()))
        columns = np.column_stack([lattice.reach(offset)[placement.centres] for offset in taps])
        starts = np.arange(len(scales) + 1) * len(taps)
        stored = (entries.ravel(), columns.ravel(), starts)
        blocks.append(sparse.csr_array(stored, shape=(len(scales), lattice.size)))
    return sparse.vstack(blocks, format="csr")


def tension_of(lattice: Lattice, placements: Sequence[Placement]) -> Sparse:
    """S = D'D in canonical CSR form."""
    if lattice.size > _MOST_TO_MULTIPLY:
        return _tension_by_lags(lattice, placements)
    differences = differences_of(lattice, placements)
    return symmetrised(differences.T @ differences)


def _tension_by_lags(lattice: Lattice, placements: Sequence[Placement]) -> Sparse:
    """S summed over the grid one lag at a time, without forming D."""
    couplings = _couplings_by_lag(lattice, placements)
    lags = sorted(couplings)
    index_type = np.int32 if lattice.size * len(lags) < 2**31 else np.int64
    entries = np.empty((lattice.size, len(lags)))
    columns = np.empty(entries.shape, dtype=index_type)
    for place, lag in enumerate(lags):
        entries[:, place] = couplings.pop(lag)
        # Where there is no centroid at this lag the entry is zero, and any column will do.
        columns[:, place] = np.maximum(lattice.reach(lag), 0)
    starts = np.arange(lattice.size + 1, dtype=index_type) * len(lags)
    matrix = sparse.csr_array((entries.ravel(), columns.ravel(), starts), (lattice.size,) * 2)
    matrix.eliminate_zeros()
    stored = matrix.nnz
    matrix.sum_duplicates()
    if matrix.nnz < stored:
        # Round a short periodic axis several lags meet one centroid, and may add in any order.
        return symmetrised(matrix)
    return matrix


def _couplings_by_lag(
    lattice: Lattice, placements: Sequence[Placement]
) -> dict[tuple[int, ...], Floats]:
    """For each lag, the entry of S between each centroid and the one at that lag from it."""
    couplings: dict[tuple[int, ...], Floats] = defaultdict(lambda: np.zeros(lattice.size))
    for placement in placements:
        weights = np.multiply(placement.centres, np.square(placement.scales))
        # In sorted order, S[i, j] and S[j, i] are summed alike, and so agree to the last bit.
        taps = sorted(placement.taps.items())
        for offset, value in taps:
            # The weight of the row in which each centroid meets this tap.
            met = lattice.look(weights, [-step for step in offset], outside=0.0)
            for other_offset, other_value in taps:
                lag = tuple(far - near for near, far in zip(offset, other_offset, strict=True))
                couplings[lag] += (value * other_value) * met
    return couplings
