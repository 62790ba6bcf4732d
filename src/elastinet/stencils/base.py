"""What every kind of stencil knows from its power curve alone."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from fractions import Fraction
from itertools import product
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from elastinet._base.checks import grid_shape
from elastinet._base.errors import InputError
from elastinet._base.types import Floats, Shape

#: A coefficient: a fraction wherever it is known exactly.
Number: TypeAlias = Fraction | float

#: The highest frequency that a net can hold, in cycles per centroid: a zigzag.
SAWTOOTH_FREQUENCY = 0.5

# Without exact coefficients, power below this share of the mean power counts as none. A sampled
# Gaussian never quite reaches zero, yet a zigzag so cheap is free for every practical beta.
_NEGLIGIBLE_POWER = 1e-4


class BaseStencil(ABC):
    """A tension that is the same all along a net, known by its power at each frequency.

    A stencil's differences make a matrix D, and the net's tension matrix is S = D'D. The power at
    a frequency is the tension that a wave of that frequency costs.
    """

    @property
    @abstractmethod
    def ndim(self) -> int:
        """The number of net axes that the stencil spans."""

    @property
    @abstractmethod
    def squared_modulus(self) -> Number:
        """The sum of the squared coefficients, which is the mean power."""

    @property
    def order(self) -> float | None:
        """The order p of the derivative that the stencil takes, or None if it is not known."""
        return None

    @abstractmethod
    def _power(self, frequencies: Sequence[Floats]) -> Floats:
        """The power, given exactly ``ndim`` arrays of frequencies."""

    def power(self, *frequencies: ArrayLike) -> Floats:
        """The tension that a wave of each frequency costs.

        Parameters
        ----------
        *frequencies : array-like
            Cycles per centroid: one array for each axis, broadcast together. Given several axes,
            a 1-D stencil is passed along each of them, and the powers add.

        Returns
        -------
        ndarray
            The power, in the shape to which the frequencies broadcast.
        """
        axes = [np.asarray(axis, dtype=float) for axis in frequencies]
        if len(axes) == self.ndim:
            return self._power(axes)
        if self.ndim == 1 and axes:
            return np.asarray(sum(self._power([axis]) for axis in axes))
        raise InputError(f"A {self.ndim}-D stencil needs {self.ndim} axes, not {len(axes)}.")

    def spectrum(self, size: Shape) -> Floats:
        """The eigenvalues of the tension matrix S on a periodic net.

        Parameters
        ----------
        size : int, sequence of int or str
            The net's shape, such as ``(50, 50)`` or ``"50x50"``. A single length serves for each
            of the stencil's axes.

        Returns
        -------
        ndarray
            The power at each of the net's frequencies, in the net's shape and in the order of
            ``numpy.fft.fftfreq``.
        """
        shape = grid_shape(size)
        if len(shape) == 1 and np.ndim(size) == 0:
            shape = grid_shape(shape * self.ndim)
        frequencies = [np.fft.fftfreq(length) for length in shape]
        return self.power(*np.ix_(*frequencies))

    def evenised(self, size: Shape) -> Floats:
        """The even (mirror-symmetric) stencil that gives the same tension on a periodic net.

        Parameters
        ----------
        size : int, sequence of int or str
            The net's shape, as for :meth:`spectrum`.

        Returns
        -------
        ndarray
            The coefficients, in the net's shape. Index m holds offset m, so negative offsets lie
            at the far end. This is the first row of the circulant matrix D.
        """
        return np.fft.ifftn(np.sqrt(self.spectrum(size))).real

    @property
    def sawtooth_patterns(self) -> tuple[tuple[int, ...], ...]:
        """The unpenalised waves of period two, each given by the axes that it alternates along."""
        patterns = []
        for frequency in product((0.0, SAWTOOTH_FREQUENCY), repeat=self.ndim):
            alternating_axes = tuple(np.flatnonzero(frequency).tolist())
            if alternating_axes and self._lacks_power(frequency):
                patterns.append(alternating_axes)
        return tuple(patterns)

    @property
    def is_sawtooth(self) -> bool:
        """Whether the sawtooth (in 2-D, the chequerboard) costs no tension."""
        return self._lacks_power([SAWTOOTH_FREQUENCY] * self.ndim)

    @property
    def is_differential(self) -> bool:
        """Whether a constant net costs no tension, so that the origin does not matter."""
        constant = [0.0] * self.ndim
        return bool(self.power(*constant) == 0)

    def _lacks_power(self, frequency: Sequence[float]) -> bool:
        """Whether a wave that is constant or a zigzag along each axis costs no tension."""
        return bool(self.power(*frequency) <= _NEGLIGIBLE_POWER * float(self.squared_modulus))
