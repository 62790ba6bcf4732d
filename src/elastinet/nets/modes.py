"""The eigenvectors of a full grid's tension, which factorise over its axes."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

from elastinet._base.types import Floats
from elastinet.nets.lattice import Lattice

#: An axis's orthonormal eigenvectors, as columns or as the name of a fast transform.
Basis: TypeAlias = Floats | Literal["fourier", "cosine"]


@dataclass(frozen=True, eq=False)
class Modes:
    """A matrix Q diag(eigenvalues) Q', where Q is the Kronecker product of ``bases``.

    ``exact`` says whether that matrix is the net's S or only resembles it.
    """

    bases: tuple[Basis, ...]
    eigenvalues: Floats
    exact: bool

    @cached_property
    def half_spectrum(self) -> Floats:
        """The eigenvalues in the layout of a real FFT, which gains for :meth:`filter` follow."""
        if not self._fourier:
            return self.eigenvalues
        axis = self._fourier[-1]
        return self.eigenvalues.take(range(self.eigenvalues.shape[axis] // 2 + 1), axis)

    def filter(self, vector: NDArray[Any], gains: NDArray[Any]) -> NDArray[Any]:
        """Return Q diag(gains) Q' vector, computed in the precision of ``gains``."""
        shape = self.eigenvalues.shape
        field = self._rotate(vector.astype(gains.dtype, copy=False).reshape(shape), inverse=False)
        if self._fourier:
            from scipy import fft

            waves = fft.rfftn(field, axes=self._fourier)
            waves *= gains
            lengths = [shape[axis] for axis in self._fourier]
            field = fft.irfftn(waves, lengths, axes=self._fourier, overwrite_x=True)
        else:
            field *= gains
        return self._rotate(field, inverse=True).reshape(-1)

    @cached_property
    def _fourier(self) -> list[int]:
        return [i for i, b in enumerate(self.bases) if isinstance(b, str) and b == "fourier"]

    @cached_property
    def _single(self) -> list[Any]:
        return [b if isinstance(b, str) else b.astype(np.float32) for b in self.bases]

    def _rotate(self, field: NDArray[Any], *, inverse: bool) -> NDArray[Any]:
        shape = field.shape
        for axis, basis in enumerate(self._single if field.dtype == np.float32 else self.bases):
            if not isinstance(basis, str):
                matrix = basis if inverse else basis.T
                if axis == len(shape) - 1:
                    field = field.reshape(-1, shape[axis]) @ matrix.T
                else:
                    field = matrix @ field.reshape(*shape[: axis + 1], -1)
                field = field.reshape(shape)
            elif basis == "cosine":
                from scipy import fft

                field = (fft.idct if inverse else fft.dct)(field, axis=axis, norm="ortho")
        return field


def fast_bases(lattice: Lattice) -> list[Basis]:
    """Waves along each periodic axis, and cosines, which reflect at the ends, along the others."""
    return ["fourier" if wraps else "cosine" for wraps in lattice.periodic]


def frequencies_of(lattice: Lattice) -> tuple[Floats, ...]:
    """The frequencies of :func:`fast_bases` in cycles per step, shaped to broadcast together."""
    frequencies = []
    for length, wraps in zip(lattice.shape, lattice.periodic, strict=True):
        if wraps:
            frequencies.append(np.fft.fftfreq(length))
        else:
            frequencies.append(np.arange(length) / (2 * length))
    return np.ix_(*frequencies)
