"""Sets of points that are never held as one array."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from elastinet._base.checks import finite_array
from elastinet._base.errors import InputError
from elastinet._base.limits import require_memory
from elastinet._base.types import Floats, Ints


@dataclass(frozen=True, eq=False, init=False, repr=False)
class ProductSet:
    """Every combination of the rows of some factors, in C order: the last factor varies fastest.

    A Gaussian factorises over such a set, so training on it is exact and far faster than training
    on ``np.asarray(points)``.

    Parameters
    ----------
    factors : sequence of arrays
        Each is a vector of values for one dimension, or has a row per value for several.
    """

    factors: tuple[Floats, ...]

    def __init__(self, factors: Sequence[ArrayLike]) -> None:
        arrays = [finite_array(factor, f"Factor {k}") for k, factor in enumerate(factors)]
        if not arrays or any(a.size == 0 or a.ndim not in (1, 2) for a in arrays):
            raise InputError("A ProductSet needs factors that are vectors or matrices, none empty.")
        object.__setattr__(self, "factors", tuple(a.reshape(len(a), -1).copy() for a in arrays))
        require_memory(64 * self.shape[0], "The product set", "Use fewer values in its factors.")

    @property
    def sizes(self) -> tuple[int, ...]:
        """The number of rows in each factor."""
        return tuple(map(len, self.factors))

    @property
    def shape(self) -> tuple[int, int]:
        """(N, D)."""
        return math.prod(self.sizes), sum(factor.shape[1] for factor in self.factors)

    def __len__(self) -> int:
        return self.shape[0]

    def __getitem__(self, rows: slice | Ints) -> Floats:
        numbers = np.arange(*rows.indices(len(self))) if isinstance(rows, slice) else rows
        indices = np.unravel_index(numbers, self.sizes)
        return np.hstack([f[index] for f, index in zip(self.factors, indices, strict=True)])

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Floats:
        return np.asarray(self[:], dtype=dtype)

    def __repr__(self) -> str:
        return f"ProductSet({' x '.join(map(str, self.sizes))} points in {self.shape[1]}-D)"


@dataclass(frozen=True)
class Chunked:
    """N x D points that are read a chunk at a time, on every pass.

    Parameters
    ----------
    read : callable
        Returns the chunks, arrays of rows, in the same order on each call.
    shape : (N, D)
    columns : tuple of str, optional
        The names of the dimensions.
    """

    read: Callable[[], Iterable[ArrayLike]]
    shape: tuple[int, int]
    columns: tuple[str, ...] | None = None
