"""Sets of points that are never held as one array."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from elastinet._base.checks import finite_array, whole
from elastinet._base.errors import InputError
from elastinet._base.limits import require_memory
from elastinet._base.types import Bools, Floats, Ints

#: Training keeps about eight numbers for each point, such as its weight and its normaliser.
_BYTES_PER_POINT = 64


@dataclass(frozen=True, eq=False, init=False, repr=False)
class ProductSet:
    """Every combination of the rows of some factors, in C order: the last factor varies fastest.

    A Gaussian factorises over such a set, so training on it is exact and far faster than training
    on ``np.asarray(points)``.

    Parameters
    ----------
    factors : sequence of array_like
        Each has shape (n,), the values of one dimension, or (n, d), n values of d dimensions.

    Examples
    --------
    >>> import elastinet as en
    >>> points = en.ProductSet([[0, 1], [10, 20, 30]])
    >>> points.shape
    (6, 2)
    >>> points[2:4].tolist()
    [[0.0, 30.0], [1.0, 10.0]]
    """

    factors: tuple[Floats, ...]

    def __init__(self, factors: Sequence[ArrayLike]) -> None:
        arrays = [finite_array(factor, f"Factor {k}") for k, factor in enumerate(factors)]
        if not arrays or any(array.size == 0 or array.ndim not in (1, 2) for array in arrays):
            raise InputError("A ProductSet needs factors that are vectors or matrices, none empty.")
        matrices = tuple(array.reshape(len(array), -1).copy() for array in arrays)
        object.__setattr__(self, "factors", matrices)
        size = _BYTES_PER_POINT * self.shape[0]
        require_memory(size, "The product set", "Use fewer values in its factors.")

    @property
    def sizes(self) -> tuple[int, ...]:
        """The number of rows in each factor."""
        return tuple(map(len, self.factors))

    @property
    def shape(self) -> tuple[int, int]:
        """(N, D): the number of points, and of dimensions."""
        return math.prod(self.sizes), sum(factor.shape[1] for factor in self.factors)

    def __len__(self) -> int:
        return self.shape[0]

    def __getitem__(self, rows: int | slice | Ints | Bools) -> Floats:
        indices = np.unravel_index(self._row_numbers(rows), self.sizes)
        parts = [factor[index] for factor, index in zip(self.factors, indices, strict=True)]
        return np.concatenate(parts, axis=-1)

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> Floats:
        return np.asarray(self[:], dtype=dtype)

    def __repr__(self) -> str:
        return f"ProductSet({' x '.join(map(str, self.sizes))} points in {self.shape[1]}-D)"

    def _row_numbers(self, rows: int | slice | Ints | Bools) -> Ints:
        """The rows that an array would give for this index."""
        count = len(self)
        if isinstance(rows, slice):
            return np.arange(*rows.indices(count))
        if isinstance(rows, tuple):
            raise IndexError("A ProductSet is indexed by rows alone. Use np.asarray for columns.")
        numbers = np.asarray(rows)
        if numbers.dtype == bool:
            return np.arange(count)[numbers]
        if ((numbers < -count) | (numbers >= count)).any():
            raise IndexError(f"A row's number is out of range for {count} points.")
        return np.where(numbers < 0, numbers + count, numbers)


@dataclass(frozen=True)
class Chunked:
    """N points in D dimensions that are read a chunk at a time, on every pass.

    Parameters
    ----------
    read : callable
        Takes no argument and returns the chunks, each of shape (n, D). Every call must give the
        same rows in the same order.
    shape : tuple of int
        (N, D), for all the chunks together.
    columns : tuple of str, optional
        The names of the D dimensions. By default they have none.

    Examples
    --------
    >>> import numpy as np
    >>> import elastinet as en
    >>> def read():
    ...     for seed in range(4):
    ...         yield np.random.default_rng(seed).random((50, 2))
    >>> run = en.anneal(en.Chunked(read, (200, 2)), en.Net.grid(5), sigmas=[0.3, 0.2])
    >>> run.centroids.shape
    (5, 2)
    """

    read: Callable[[], Iterable[ArrayLike]]
    shape: tuple[int, int]
    columns: tuple[str, ...] | None = None

    def __post_init__(self) -> None:
        if not callable(self.read):
            raise InputError(
                "read must be a function that returns the chunks afresh, such as lambda: chunks."
            )
        if np.shape(self.shape) != (2,):
            raise InputError(f"shape must be (N, D), not {self.shape!r}.")
        shape = tuple(whole(length, "Each length in shape", least=0) for length in self.shape)
        object.__setattr__(self, "shape", shape)
        if self.columns is not None:
            object.__setattr__(self, "columns", tuple(self.columns))
            if len(self.columns) != shape[1]:
                raise InputError(
                    f"columns has {len(self.columns)} names for {shape[1]} dimensions."
                )
