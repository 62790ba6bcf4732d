"""The exact inverse for a full grid on which every centroid has the mean mass.

That matrix is diagonal in the grid's modes, so its cost does not depend on the tension.
"""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from elastinet._base.compiled import kernel
from elastinet._base.types import Floats
from elastinet.nets.modes import Modes
from elastinet.solvers.preconditioners.matrix import Matrix, Preconditioner

# Past this condition number, single precision would spoil convergence.
_SINGLE_PRECISION_LIMIT = 1e9
# An axis's tension counts as symmetric end for end if it is so to this share of its largest entry.
_ROUNDING = 1e-12


class Modal:
    """The part of the preconditioner that depends on the net alone."""

    def __init__(self, modes: Modes) -> None:
        self._modes = modes
        self._largest_eigenvalue = float(modes.eigenvalues.max())
        self._folded = _FoldedSheet.of(modes)

    def preconditioner(self, matrix: Matrix) -> Preconditioner:
        """The inverse for one matrix. Several threads may apply it at once."""
        tension = matrix.sigma_beta / matrix.mean_mass
        if tension * self._largest_eigenvalue > _SINGLE_PRECISION_LIMIT:
            gains = 1 / (1 + tension * self._modes.half_spectrum)
            return Preconditioner(partial(self._modes.filter, gains=gains))
        if self._folded is not None:
            gains = 1 / (1 + tension * self._folded.eigenvalues)
            return Preconditioner(partial(self._folded.filter, gains=gains.astype(np.float32)))
        gains = 1 / (1 + tension * self._modes.half_spectrum)
        return Preconditioner(partial(self._modes.filter, gains=gains.astype(np.float32)))


@dataclass(frozen=True, eq=False)
class _FoldedAxis:
    """The even modes and the odd modes of an axis, on its first half.

    ``analysis[p]`` takes the sums (p = 0) or differences (p = 1) of mirrored pairs of centroids to
    the amplitudes of the modes of that parity. ``synthesis[p]`` takes those to the first half.
    """

    analysis: Floats
    synthesis: Floats
    eigenvalues: Floats

    @classmethod
    def of(cls, tension: Floats) -> "_FoldedAxis":
        length = len(tension)
        half = (length + 1) // 2
        identity = np.eye(length, half)
        pairs = np.stack([identity + identity[::-1], identity - identity[::-1]])
        # The middle centroid of an odd length is its own mirror image, and has no odd part.
        norms = np.linalg.norm(pairs, axis=1)
        scales = np.divide(1, norms, out=np.zeros_like(norms), where=norms > 0)
        unit_pairs = pairs * scales[:, None, :]

        eigenvalues, vectors = np.linalg.eigh(unit_pairs.mT @ tension @ unit_pairs)
        analysis = vectors.mT * scales[:, None, :]
        synthesis = unit_pairs[:, :half] @ vectors
        return cls(analysis.astype(np.float32), synthesis.astype(np.float32), eigenvalues.clip(0))


@dataclass(frozen=True, eq=False)
class _FoldedSheet:
    """The modes of an open sheet, at half the cost of its dense bases.

    Every mode is even or odd about the middle of each axis. So the sheet is folded into four
    quarters, one for each pair of parities, and each quarter needs only its own modes.
    """

    shape: tuple[int, ...]
    down: _FoldedAxis
    across_analysis: Floats  # transposed, as are the next, since they multiply from the right
    across_synthesis: Floats
    eigenvalues: Floats  # by parity across, then parity and mode down, then mode across

    @classmethod
    def of(cls, modes: Modes) -> "_FoldedSheet | None":
        """None unless there are two axes, with dense bases, that are symmetric end for end."""
        bases = [basis for basis in modes.bases if not isinstance(basis, str)]
        if len(modes.bases) != 2 or len(bases) != 2:
            return None
        # An eigenvalue of the sheet is the sum of one from each axis.
        along_axes = [modes.eigenvalues.min(axis=1), modes.eigenvalues.min(axis=0)]
        axes = []
        for basis, eigenvalues in zip(bases, along_axes, strict=True):
            tension = (basis * eigenvalues) @ basis.T
            if np.abs(tension - tension[::-1, ::-1]).max() > _ROUNDING * tension.max():
                return None
            axes.append(_FoldedAxis.of(tension))
        down, across = axes
        counted_twice = modes.eigenvalues.min()
        sums = down.eigenvalues.reshape(1, -1, 1) + across.eigenvalues[:, None, :] - counted_twice
        return cls(
            shape=modes.eigenvalues.shape,
            down=down,
            across_analysis=across.analysis.mT.copy(),
            across_synthesis=across.synthesis.mT.copy(),
            eigenvalues=sums,
        )

    def filter(self, vector: Floats, gains: Floats) -> Floats:
        """Multiply each mode of ``vector`` by its gain, in single precision."""
        rows = math.ceil(self.shape[0] / 2)
        columns = math.ceil(self.shape[1] / 2)
        quarters = np.empty((2, 2, rows, columns), np.float32)
        _fold(vector.reshape(self.shape), quarters)

        amplitudes = (self.down.analysis @ quarters).reshape(gains.shape) @ self.across_analysis
        amplitudes *= gains
        halfway = (amplitudes @ self.across_synthesis).reshape(quarters.shape)
        np.matmul(self.down.synthesis, halfway, out=quarters)

        result = np.empty(self.shape, np.float32)
        _unfold(quarters, result)
        return result.reshape(-1)


@kernel(allocates=False)
def _fold(sheet: Floats, quarters: Floats) -> None:
    """``quarters[p, q]`` gets the part of ``sheet`` that has parity p across and q down."""
    rows, columns = sheet.shape
    for i in range(quarters.shape[2]):
        top = sheet[i]
        bottom = sheet[rows - 1 - i]
        for parity in range(2):
            sign = 1.0 - 2.0 * parity
            for j in range(quarters.shape[3]):
                mirror = np.uint64(columns - 1 - j)  # unsigned, so that the loop vectorises
                left = top[j] + sign * bottom[j]
                right = top[mirror] + sign * bottom[mirror]
                quarters[0, parity, i, j] = left + right
                quarters[1, parity, i, j] = left - right


@kernel(allocates=False)
def _unfold(quarters: Floats, sheet: Floats) -> None:
    """Extend each quarter over the sheet by its parities, and add them."""
    rows, columns = sheet.shape
    for i in range(quarters.shape[2]):
        for side in range(2):
            row = sheet[i] if side == 0 else sheet[rows - 1 - i]
            sign = np.float32(1 - 2 * side)
            for j in range(quarters.shape[3]):
                even = quarters[0, 0, i, j] + sign * quarters[0, 1, i, j]
                odd = quarters[1, 0, i, j] + sign * quarters[1, 1, i, j]
                row[j] = even + odd
            for j in range(quarters.shape[3]):
                even = quarters[0, 0, i, j] + sign * quarters[0, 1, i, j]
                odd = quarters[1, 0, i, j] + sign * quarters[1, 1, i, j]
                row[np.uint64(columns - 1 - j)] = even - odd
