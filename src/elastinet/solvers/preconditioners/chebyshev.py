"""A preconditioner whose cost is linear in the size of the net, whatever its edges and holes.

Write A = L - N, where L is diagonal and holds the sums of the absolute values in A's rows. The
eigenvalues of L^-1 A then lie between 0 and 1, so a fixed number of Jacobi sweeps, with Chebyshev's
acceleration, multiplies by a positive definite approximation to the inverse of A. Conjugate
gradients around it mend whatever it misses, so it can be computed in single precision.

Unlike an iteration of conjugate gradients, a sweep needs no sum over the whole net. So each sweep
follows closely behind the one before, while that part of the net is still in the cache, and all of
them together read the memory once.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from elastinet._base.compiled import kernel
from elastinet._base.simd import (
    SINGLES,
    aligned_empty,
    aligned_zeros,
    filled,
    load,
    store,
    whole_packs,
)
from elastinet._base.types import Bools, Floats, Ints
from elastinet.nets.bands import Bands
from elastinet.solvers.preconditioners.matrix import Matrix

# The eigenvalues that matter lie above the share of the diagonal that is mass, at nearly every
# centroid. The few lighter centroids are carried by their neighbours.
_LIGHT_SHARE = 0.1
# An idle region has eigenvalues that no affordable polynomial reaches. Those are left to conjugate
# gradients, and the polynomial is built for a mass of at least this share of the mean.
_LEAST_MASS = 0.3
# The light centroids are found among about this many.
_SAMPLE = 400
# Single precision can shrink an error by about this factor over the condition number.
_PRECISION = 2e6
# Each application aims this much beyond its share of the tolerance, lest one more be needed.
_HEADROOM = 2.0
# How many centroids a sweep takes before the next sweep has its turn.
_STRETCH = 32 * SINGLES
# Added to the right-hand side, so that where it is zero the sweeps meet no slow denormal numbers.
_BIAS = 1e-25


class _Couplings(NamedTuple):
    """N over sigma beta and over its scale, in single precision, with a margin of zeros each side.

    Away from edges and masks, every row of a grid's N is the same ``stencil``. A pack of such rows
    ``is_regular``, and needs no coefficients from memory.

    Attributes
    ----------
    offsets : (K + 1,) int array
        Of the bands, starting with the main diagonal's zero.
    bands : (K + 1, padded M) array
        Laid out as in :class:`Bands`.
    stencil : (K + 1,) array
    is_regular : bool array
        For each pack.
    margin : int
        The length of each margin: whole packs, and at least the largest offset.
    """

    offsets: Ints
    bands: Floats
    stencil: Floats
    is_regular: Bools
    margin: int


class Sweeps(NamedTuple):
    """The preconditioner for one matrix, over its mean mass. :func:`apply_sweeps` applies it.

    Attributes
    ----------
    inverse_diagonal : (padded M,) array
        L^-1; zero at a centroid that does not move.
    tension : float
        The factor on the couplings that gives N.
    damping : float
        The share of each Jacobi move that is taken.
    weights : array
        For each sweep, how far it extrapolates from the iterate before last.
    """

    couplings: _Couplings
    inverse_diagonal: Floats
    tension: float
    damping: float
    weights: Floats

    def workspace(self) -> Floats:
        """Room for two iterates and a right-hand side, of which each thread needs its own."""
        return aligned_empty((3, len(self.inverse_diagonal)), np.float32)


@dataclass(frozen=True, eq=False)
class Chebyshev:
    """The part of the preconditioner that depends on the net alone."""

    couplings: _Couplings
    row_sums: Floats  # of the absolute values in S
    scale: float  # the largest of them
    sample: Ints  # of the free centroids

    @classmethod
    def of(cls, bands: Bands, free: Bools) -> "Chebyshev":
        """Split a banded S, which must not be zero."""
        size = len(bands.main)
        scale = bands.largest_row_sum
        offsets = np.concatenate([[0], bands.offsets])
        margin = whole_packs(int(offsets[-1]), SINGLES)
        padded = aligned_zeros((len(offsets), whole_packs(size, SINGLES) + 2 * margin), np.float32)
        inside = padded[:, margin : margin + size]
        inside[0] = (bands.row_sums - bands.main) / scale
        np.divide(bands.values, -scale, out=inside[1:], casting="same_kind")

        stencil = inside[:, bands.usual_row].copy()
        row_is_regular = np.ones(whole_packs(size, SINGLES), bool)
        for band, offset, usual in zip(padded, offsets, stencil, strict=True):
            for start in (margin, margin - offset):
                row_is_regular[:size] &= ~free | (band[start : start + size] == usual)
        is_regular = np.asarray(row_is_regular.reshape(-1, SINGLES).all(axis=1))
        couplings = _Couplings(offsets, padded, stencil, is_regular, margin)
        return cls(couplings, bands.row_sums, scale, _sample(free))

    def sweeps(self, matrix: Matrix, tolerance: float) -> Sweeps:
        """The polynomial for one matrix."""
        margin = self.couplings.margin
        diagonal = matrix.mass + matrix.sigma_beta * self.row_sums
        diagonal[matrix.inverse_diagonal == 0] = np.inf
        inverse = aligned_zeros((self.couplings.bands.shape[1],), np.float32)
        inverse[margin : margin + len(diagonal)] = matrix.mean_mass / diagonal
        tension = matrix.sigma_beta * self.scale / matrix.mean_mass
        damping, weights = _recurrence(self._lowest_eigenvalue(matrix), tolerance)
        return Sweeps(self.couplings, inverse, tension, damping, weights)

    def _lowest_eigenvalue(self, matrix: Matrix) -> float:
        """An estimate for L^-1 A. A wrong one costs iterations, never accuracy."""
        masses = np.sort(matrix.mass[self.sample])
        light = max(masses[int(_LIGHT_SHARE * len(masses))], _LEAST_MASS * matrix.mean_mass)
        return float(light / (light + matrix.sigma_beta * self.scale))


def _sample(free: Bools) -> Ints:
    """Some free centroids. The stride is odd, so that it does not follow one column of a grid."""
    stride = 2 * (len(free) // (2 * _SAMPLE)) + 1
    sample = stride * np.flatnonzero(free[::stride])
    return sample if len(sample) else np.flatnonzero(free)


def _recurrence(lowest: float, tolerance: float) -> tuple[float, Floats]:
    """For eigenvalues from ``lowest`` to 1: Jacobi's damping, and each sweep's weight.

    This is the semi-iterative method of Golub and Varga (1961). It has enough sweeps to reach
    ``tolerance`` in as few applications as single precision allows.
    """
    digits = -math.log10(min(tolerance, 0.5))
    applications = math.ceil(digits / math.log10(_PRECISION * lowest))
    gain = _HEADROOM * 10 ** (digits / applications)
    sweeps = math.ceil(math.acosh(gain) / (2 * math.sqrt(lowest)))

    damping = 2 / (1 + lowest)
    radius = (1 - lowest) / (1 + lowest)
    weights = [1.0]
    weight = 2.0
    for _ in range(sweeps - 1):
        weight = 1 / (1 - radius**2 * weight / 4)
        weights.append(weight)
    return damping, np.array(weights)


@kernel(allocates=False)
def apply_sweeps(job: tuple[Sweeps, Floats], residual: Floats, out: Floats) -> None:
    """Precondition ``residual``, given the sweeps and a workspace of theirs.

    Each sweep reads the newer iterate and overwrites the older. It stays one margin behind the
    sweep before, whose results it reads that far ahead, and whose inputs it overwrites.
    """
    sweeps, vectors = job
    couplings, inverse_diagonal, tension, damping, weights = sweeps
    offsets = couplings.offsets
    margin = couplings.margin
    end = vectors.shape[1] - margin
    zeros = filled(np.float32(0))
    for i in range(0, end + margin, SINGLES):
        store(vectors, (0, i), zeros)
        store(vectors, (1, i), zeros)
    store(vectors, (2, end - SINGLES), zeros)  # the padding in the last pack
    # The indices here are unsigned, since a test for negative ones would stop the loop vectorising.
    for i in range(len(residual)):
        vectors[2, np.uint64(margin + i)] = residual[i] + _BIAS

    for front in range(margin, end + len(weights) * margin, _STRETCH):
        for sweep in range(len(weights)):
            newer = sweep % 2
            older = 1 - newer
            weight = weights[sweep]
            start = front - sweep * margin
            stop = start + _STRETCH if start + _STRETCH < end else end
            for i in range(start if start > margin else margin, stop, SINGLES):
                current = load(vectors, (newer, i))
                if couplings.is_regular[np.uint64(i - margin) // np.uint64(SINGLES)]:
                    pull = couplings.stencil[0] * current
                    for k in range(1, len(offsets)):
                        ahead = load(vectors, (newer, i + offsets[k]))
                        behind = load(vectors, (newer, i - offsets[k]))
                        pull += couplings.stencil[k] * (ahead + behind)
                else:
                    pull = load(couplings.bands, (0, i)) * current
                    for k in range(1, len(offsets)):
                        ahead = load(vectors, (newer, i + offsets[k]))
                        behind = load(vectors, (newer, i - offsets[k]))
                        pull += load(couplings.bands, (k, i)) * ahead
                        pull += load(couplings.bands, (k, i - offsets[k])) * behind
                jacobi = load(inverse_diagonal, i) * (load(vectors, (2, i)) + tension * pull)
                damped = current + damping * (jacobi - current)
                previous = load(vectors, (older, i))
                store(vectors, (older, i), previous + weight * (damped - previous))

    for i in range(len(out)):
        out[i] = vectors[len(weights) % 2, np.uint64(margin + i)]
