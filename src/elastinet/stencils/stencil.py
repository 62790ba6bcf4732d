"""A stencil given by its coefficients."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from itertools import islice
from operator import add
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from elastinet._base.checks import finite_array, positive, whole
from elastinet._base.errors import InputError
from elastinet._base.limits import require_at_most
from elastinet._base.types import Floats
from elastinet.stencils.base import BaseStencil, Number
from elastinet.stencils.exact import as_number
from elastinet.stencils.taylor import Terms, expansion

#: A centred array of coefficients, which may be fractions.
Coefficients: TypeAlias = ArrayLike | Sequence[Number] | Sequence[Sequence[Number]]

_MAX_COEFFICIENTS = 10**6


@dataclass(frozen=True, init=False, repr=False)
class Stencil(BaseStencil):
    """A centred finite-difference stencil, in any number of dimensions.

    Parameters
    ----------
    coefficients : array-like, odd in length along every axis
        Integers, fractions and floats that round a simple fraction are analysed exactly.

    Notes
    -----
    ``a + b``, ``a - b``, ``2 * a`` and ``a / 2`` combine stencils in the net domain, and ``a ** p``
    applies one p times. Two stencils are equal if they differ only by padding with zeros.
    """

    _taps: tuple[tuple[tuple[int, ...], Number], ...]
    __array_ufunc__ = None  # so that a NumPy scalar times a stencil is a stencil

    def __init__(self, coefficients: Coefficients) -> None:
        array = np.array(coefficients, dtype=object)
        rounding = max(
            float(np.finfo(t).eps)
            for t in (float, getattr(coefficients, "dtype", float))
            if np.dtype(t).kind == "f"
        )
        if array.ndim == 0 or array.size == 0:
            raise InputError("A stencil needs a list of coefficients, such as [1, -2, 1].")
        require_at_most(array.size, _MAX_COEFFICIENTS, "coefficients", "Use a shorter stencil.")
        values = {index: as_number(value, rounding) for index, value in np.ndenumerate(array)}
        if any(length % 2 == 0 for length in array.shape):
            raise InputError(
                f"A stencil needs an odd length along each axis, so that it has a centre; this one "
                f"has shape {array.shape}. Pad it with a zero, as in 0,-1,1 for -1,1."
            )
        if not any(values.values()):
            raise InputError("Every coefficient is zero. Give a stencil such as 1,-2,1.")
        exact = all(isinstance(value, Fraction) for value in values.values())
        taps = tuple(
            (
                tuple(i - length // 2 for i, length in zip(index, array.shape, strict=True)),
                value if exact else float(array[index]),
            )
            for index, value in values.items()
            if value
        )
        object.__setattr__(self, "_taps", taps)

    @classmethod
    def from_taps(cls, taps: Mapping[tuple[int, ...], Any]) -> "Stencil":
        """The stencil with these coefficients at these offsets from its centre."""
        return cls(_centred(taps))

    @classmethod
    def from_row(cls, row: ArrayLike) -> "Stencil":
        """The stencil whose circulant D has this first row, such as an evenised one."""
        array = finite_array(row, "row")
        signed = [np.rint(np.fft.fftfreq(n) * n).astype(int).tolist() for n in array.shape]
        present = np.argwhere(np.abs(array) > 1e-14 * np.abs(array).max())
        taps = {tuple(map(list.__getitem__, signed, i)): array[tuple(i)] for i in present}
        return cls.from_taps(taps) if taps else cls([0])

    @property
    def taps(self) -> dict[tuple[int, ...], Number]:
        """The nonzero coefficients by offset from the centre; fractions if the stencil is exact."""
        return dict(self._taps)

    @property
    def coefficients(self) -> Floats:
        """The coefficients as a centred array of floats."""
        return _centred(self.taps).astype(float)

    @property
    def is_exact(self) -> bool:
        """Whether the coefficients, and so the analysis, are exact fractions."""
        return isinstance(self._taps[0][1], Fraction)

    @property
    def ndim(self) -> int:
        return len(self._taps[0][0])

    @property
    def order(self) -> int:
        """The order p of the derivative taken; zero for a stencil that is not differential."""
        return self._series[0][0]

    @property
    def accuracy(self) -> int | None:
        """The power of the step h in the truncation error; None if there is no error."""
        return self._series[1][0] - self.order if len(self._series) > 1 else None

    @property
    def derivative(self) -> Terms:
        """The operator approximated: ``{(2, 0): 1, (0, 2): 1}`` for a Laplacian."""
        return dict(self._series[0][1])

    @property
    def error_terms(self) -> Terms:
        """The leading truncation error, with the derivative's first coefficient scaled to one."""
        scale = next(iter(self.derivative.values()))
        return {i: -term / scale for _, terms in self._series[1:] for i, term in terms.items()}

    @property
    def error_coefficient(self) -> Number | None:
        """The c in: derivative = difference + c h^accuracy (a higher derivative).

        None if the error has several terms, as most do in more than one dimension.
        """
        terms = list(self.error_terms.values()) or [Fraction(0)]
        return terms[0] if len(terms) == 1 else None

    @property
    def is_differential(self) -> bool:
        return self.order > 0

    @property
    def squared_modulus(self) -> Number:
        return sum((value * value for _, value in self._taps), Fraction(0))

    def mean_power(self, step: float = 1) -> Number:
        """The mean power on a net whose centroids lie ``step`` apart: h^(-2p) sum c^2."""
        positive(step, "step")
        return self.squared_modulus / as_number(step) ** (2 * self.order)

    def normalised(self, step: float = 1) -> "Stencil":
        """The multiple of this stencil whose ``mean_power(step)`` is one."""
        return self / math.sqrt(self.mean_power(step))

    def reversed(self) -> "Stencil":
        """The mirror image through the centre."""
        return Stencil.from_taps({tuple(-i for i in at): value for at, value in self._taps})

    def compose(self, other: "Stencil") -> "Stencil":
        """The stencil that applies ``other`` and then this one. Orders add."""
        self._require_same_ndim(other)
        taps: dict[tuple[int, ...], Number] = defaultdict(Fraction)
        for here, mine in self._taps:
            for there, theirs in other._taps:
                taps[tuple(map(add, here, there))] += mine * theirs
        return Stencil.from_taps(taps)

    def __pow__(self, times: int) -> "Stencil":
        result = Stencil.from_taps({(0,) * self.ndim: 1})
        for _ in range(whole(times, "The power of a stencil", least=0)):
            result = result.compose(self)
        return result

    def __add__(self, other: "Stencil") -> "Stencil":
        self._require_same_ndim(other)
        mine = self.taps
        return Stencil.from_taps(mine | {at: mine.get(at, 0) + c for at, c in other._taps})

    def __sub__(self, other: "Stencil") -> "Stencil":
        return self + -other

    def __mul__(self, factor: Number) -> "Stencil":
        number = as_number(factor)
        return Stencil.from_taps({at: value * number for at, value in self._taps})

    __rmul__ = __mul__

    def __truediv__(self, divisor: Number) -> "Stencil":
        return self * (1 / as_number(divisor))

    def __neg__(self) -> "Stencil":
        return self * -1

    def __str__(self) -> str:
        def text(part: object) -> str:
            if not isinstance(part, np.ndarray):
                return f"{part:.6g}" if isinstance(part, float) else str(part)
            return {1: ", ", 2: "; "}.get(part.ndim, " | ").join(map(text, part))

        return text(_centred(self.taps))

    def __repr__(self) -> str:
        return f"Stencil({self.coefficients.tolist()})"

    @cached_property
    def _series(self) -> list[tuple[int, Terms]]:
        return list(islice(expansion(self.taps), 2))

    def _power(self, frequencies: Sequence[Floats]) -> Floats:
        response = sum(
            float(value) * np.exp(2j * np.pi * sum(map(np.multiply, offset, frequencies)))
            for offset, value in self._taps
        )
        rounding = 4 * np.finfo(float).eps * np.abs(self.coefficients).sum()
        amplitude = np.abs(response)
        return np.where(amplitude > rounding, amplitude**2, 0.0)

    def _lacks_power(self, frequency: Sequence[float]) -> bool:
        if not self.is_exact:
            return super()._lacks_power(frequency)
        signs = [-1 if round(2 * np.dot(at, frequency)) % 2 else 1 for at, _ in self._taps]
        return not sum(sign * value for sign, (_, value) in zip(signs, self._taps, strict=True))

    def _require_same_ndim(self, other: "Stencil") -> None:
        if not isinstance(other, Stencil) or other.ndim != self.ndim:
            raise InputError(f"This needs another {self.ndim}-D Stencil, not {other!r}.")


def as_stencil(stencil: BaseStencil | Coefficients | None) -> BaseStencil:
    """A stencil from itself or from its coefficients; for None, the first forward difference."""
    if isinstance(stencil, BaseStencil):
        return stencil
    return Stencil([0, -1, 1] if stencil is None else stencil)


def _centred(taps: Mapping[tuple[int, ...], Any]) -> NDArray[np.object_]:
    reach = np.abs(list(taps)).max(axis=0)
    array = np.zeros(2 * reach + 1, dtype=object)
    for offset, value in taps.items():
        array[tuple(reach + offset)] = value
    return array
