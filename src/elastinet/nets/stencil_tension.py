"""The tension of a grid, from its stencils."""

import warnings
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from elastinet._base.errors import SawtoothWarning
from elastinet._base.limits import require_memory
from elastinet._base.threads import serial_blas
from elastinet._base.types import Floats
from elastinet.nets.differences import Pass, stacked_differences
from elastinet.nets.lattice import Lattice
from elastinet.nets.modes import Basis, Modes
from elastinet.nets.tension import MatrixTension, SpectralTension, Tension, symmetrised
from elastinet.stencils import BaseStencil, PowerStencil

# Past this length, an open axis's eigenvectors cost more than they save over cosines.
_LONGEST_DECOMPOSED_AXIS = 512


def grid_tension(
    lattice: Lattice, passes: Sequence[Pass], strength: Floats | None, *, normalise: bool
) -> tuple[Tension, Modes]:
    """S, and the modes of the full and uniform grid that is most like this one."""
    require_memory(200 * lattice.size, "The net", "Use fewer centroids.")
    power = sum(float(s.squared_modulus) for s, _ in passes) if normalise and passes else 1.0
    uniform = strength is None and bool(lattice.mask.all())
    tension: Tension
    if any(isinstance(stencil, PowerStencil) for stencil, _ in passes):
        modes = replace(_modes(lattice, passes, power), exact=True)
        rows = None if uniform else np.where(lattice.mask, 1.0 if strength is None else strength, 0)
        tension = SpectralTension(modes, lattice.mask, rows)
    else:
        differences = stacked_differences(lattice, passes, strength)
        tension = MatrixTension(symmetrised(differences.T @ differences) / power)
        modes = _modes(lattice, passes, power)
    if uniform:
        return tension, modes
    mean = 1.0 if strength is None else strength[lattice.mask].mean()
    return tension, Modes(modes.bases, mean * modes.eigenvalues, exact=False)


def warn_of_sawtooth(passes: Sequence[Pass]) -> None:
    """Give one warning if any stencil leaves the sawtooth unpenalised."""
    if any(stencil.is_sawtooth for stencil, _ in passes):
        warnings.warn(
            "This is a sawtooth stencil: it puts no tension on the wave that alternates from one "
            "centroid to the next, so the net will zigzag or split into interleaved nets. Use a "
            "forward difference, or pass allow_sawtooth=True if that is what you want.",
            SawtoothWarning,
            stacklevel=3,
        )


def _modes(lattice: Lattice, passes: Sequence[Pass], power: float) -> Modes:
    bases: list[Basis] = ["fourier" if wraps else "cosine" for wraps in lattice.periodic]
    frequencies = np.ix_(
        *(
            np.fft.fftfreq(length) if wraps else np.arange(length) / (2 * length)
            for length, wraps in zip(lattice.shape, lattice.periodic, strict=True)
        )
    )
    eigenvalues, exact = np.zeros(lattice.shape), True
    for stencil, axes in passes:
        axis, length = axes[0], lattice.shape[axes[0]]
        spectral = isinstance(stencil, PowerStencil) or all(lattice.periodic[i] for i in axes)
        if not spectral and len(axes) == 1 and length <= _LONGEST_DECOMPOSED_AXIS:
            bases[axis], values = _open_axis(stencil, length)
            eigenvalues += values.reshape(frequencies[axis].shape)
        else:
            eigenvalues += stencil.power(*(frequencies[i] for i in axes))
            exact &= spectral
    return Modes(tuple(bases), eigenvalues / power, exact)


@serial_blas()
def _open_axis(stencil: BaseStencil, length: int) -> tuple[Floats, Floats]:
    """Decompose D, not S, so that eigenvalues below the rounding error of S keep their digits."""
    line = Lattice.checked(length, False, None)
    differences = stacked_differences(line, [Pass(stencil, (0,))]).toarray()
    _, singular, vectors = np.linalg.svd(differences)
    singular[singular < 1e-15 * singular[0]] = 0
    return np.ascontiguousarray(vectors.T), np.pad(singular**2, (0, length - len(singular)))
