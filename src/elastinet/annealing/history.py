"""The record of a run, step by step."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from numpy.typing import NDArray

from elastinet._base.types import Floats


@dataclass(frozen=True, eq=False)
class Step:
    """What happened at one sigma.

    Attributes
    ----------
    fitness, tension : float
        The two terms of the energy, for the centroids as they entered the step's last update.
    spread : float
        At that moment, the root mean square distance per coordinate from points to the centroids
        responsible for them. It is the EM estimate of sigma.
    movement : float
        The largest change of any coordinate in the last update, in units of sigma.
    extent : (D,) array
        The standard deviation of the new centroids in each dimension.
    updates : int
    solver, kernel : str
        The methods that served.
    time : float
        Seconds of computation since the run began.
    """

    sigma: float
    fitness: float
    tension: float
    spread: float
    movement: float
    extent: Floats
    updates: int
    solver: str
    kernel: str
    time: float

    @property
    def energy(self) -> float:
        """Fitness plus tension."""
        return self.fitness + self.tension


_FIELDS = tuple(field.name for field in fields(Step))


@dataclass(frozen=True, eq=False, repr=False)
class History:
    """The steps of a run: ``history[-1].energy`` is a number, and ``history.energy`` an array."""

    steps: Sequence[Step]

    def __len__(self) -> int:
        return len(self.steps)

    def __iter__(self) -> Iterator[Step]:
        return iter(self.steps)

    def __getitem__(self, index: int) -> Step:
        return self.steps[index]

    def __getattr__(self, name: str) -> NDArray[Any]:
        if name not in (*_FIELDS, "energy"):
            raise AttributeError(f"A history has no {name!r}; it has energy, {', '.join(_FIELDS)}.")
        return np.array([getattr(step, name) for step in self.steps])

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *_FIELDS, "energy"]

    def __repr__(self) -> str:
        return f"History({len(self)} steps)"

    def to_dict(self) -> dict[str, NDArray[Any]]:
        """An array for each field of :class:`Step`."""
        return {name: getattr(self, name) for name in _FIELDS}

    @classmethod
    def from_dict(cls, arrays: Mapping[str, NDArray[Any]]) -> "History":
        """The inverse of :meth:`to_dict`."""
        columns = [list(arrays[k]) if k == "extent" else arrays[k].tolist() for k in _FIELDS]
        return cls([Step(*values) for values in zip(*columns, strict=True)])
