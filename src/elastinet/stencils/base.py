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

Number: TypeAlias = Fraction | float

# Without exact coefficients, power below this share of the mean power counts as none.
_NO_POWER = 1e-4


class BaseStencil(ABC):
    """A translation-invariant tension, known by the power that it has at each frequency."""

    @property
    @abstractmethod
    def ndim(self) -> int:
        """The number of net axes that the stencil spans."""

    @property
    @abstractmethod
    def squared_modulus(self) -> Number:
        """The sum of the squared coefficients, which is the mean power."""

    @abstractmethod
    def _power(self, frequencies: Sequence[Floats]) -> Floats:
        """The power, given exactly ``ndim`` arrays of frequencies."""

    def power(self, *frequencies: ArrayLike) -> Floats:
        """The power at frequencies in cycles per centroid: one array for each axis, broadcast.

        Given several axes, a 1-D stencil is passed along each of them and the powers add.
        """
        axes = [np.asarray(axis, dtype=float) for axis in frequencies]
        if len(axes) == self.ndim:
            return self._power(axes)
        if self.ndim == 1 and axes:
            return np.asarray(sum(self._power([axis]) for axis in axes))
        raise InputError(f"A {self.ndim}-D stencil needs {self.ndim} axes, not {len(axes)}.")

    def spectrum(self, size: Shape) -> Floats:
        """The eigenvalues of S on a periodic net of this length or shape, in DFT order."""
        shape = grid_shape(size)
        if len(shape) == 1 and np.ndim(size) == 0:
            shape = grid_shape(shape * self.ndim)
        return self.power(*np.ix_(*map(np.fft.fftfreq, shape)))

    def evenised(self, size: Shape) -> Floats:
        """The first circulant row of the even stencil that gives the same S on a periodic net."""
        return np.fft.ifftn(np.sqrt(self.spectrum(size))).real

    @property
    def sawtooth_patterns(self) -> tuple[tuple[int, ...], ...]:
        """The unpenalised waves of period two, each given by the axes that it alternates along."""
        corners = list(product((0.0, 0.5), repeat=self.ndim))[1:]
        free = [corner for corner in corners if self._lacks_power(corner)]
        return tuple(tuple(np.flatnonzero(corner).tolist()) for corner in free)

    @property
    def is_sawtooth(self) -> bool:
        """Whether the sawtooth (in 2-D, the chequerboard) costs no tension."""
        return self._lacks_power((0.5,) * self.ndim)

    @property
    def is_differential(self) -> bool:
        """Whether a constant net costs no tension, so that the origin does not matter."""
        return bool(self.power(*(0.0,) * self.ndim) == 0)

    def _lacks_power(self, frequency: Sequence[float]) -> bool:
        return bool(self.power(*frequency) <= _NO_POWER * float(self.squared_modulus))
