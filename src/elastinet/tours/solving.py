"""From cities to routes."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from elastinet._base.checks import positive, whole
from elastinet._base.errors import InputError
from elastinet._base.types import Floats, Ints
from elastinet.nets.stencil_tension import warn_of_sawtooth
from elastinet.stencils import BaseStencil
from elastinet.stencils.parsing import as_stencil
from elastinet.tours.balancing import balance_routes
from elastinet.tours.cities import Cities
from elastinet.tours.polishing import polish_route
from elastinet.tours.unfolding import Rigging, read_routes, unfold

# The budgets of the searches are counts, not seconds, so that a result can be repeated.
_KICKS, _KICKS_PER_CITY = 5000, 10
_ROUNDS, _ROUNDS_PER_CITY = 100_000, 100
# Routes are first made short, and then even.
_THRIFTS = (0.3, 0.1, 0.02)
_FRAME_POINTS = 20_000


@dataclass(frozen=True, eq=False, repr=False)
class Tours:
    """What :func:`solve` found.

    Attributes
    ----------
    routes : list of int arrays
        Row numbers of the cities. A depot comes first in each, and no route repeats its start.
    raw_routes : list of int arrays
        As the net alone gave them, before polishing.
    frames : list of (K, L, D) arrays
        The net's strands as they unfolded, if they were asked for.
    """

    cities: Cities
    routes: list[Ints]
    raw_routes: list[Ints]
    closed: bool
    frames: list[Floats]

    @property
    def ids(self) -> list[list[Any]]:
        """The routes by the cities' own ids."""
        return [[self.cities.ids[row] for row in route.tolist()] for route in self.routes]

    @property
    def lengths(self) -> list[float]:
        """The length of each route."""
        return self._lengths(self.routes)

    @property
    def length(self) -> float:
        """The total length."""
        return sum(self.lengths)

    @property
    def longest(self) -> float:
        """The longest route, by which several salesmen are judged."""
        return max(self.lengths)

    @property
    def raw_length(self) -> float:
        """The total length from the net alone."""
        return sum(self._lengths(self.raw_routes))

    @property
    def raw_longest(self) -> float:
        """The longest route from the net alone."""
        return max(self._lengths(self.raw_routes))

    def __repr__(self) -> str:
        return f"Tours({len(self.routes)}, length={self.length:g}, raw_length={self.raw_length:g})"

    def _lengths(self, routes: list[Ints]) -> list[float]:
        return [self.cities.length(route, self.closed) for route in routes]


def solve(
    cities: Cities | ArrayLike,
    salesmen: int = 1,
    *,
    depot: int | None = 0,
    closed: bool = True,
    start: int | None = None,
    end: int | None = None,
    stencil: BaseStencil | ArrayLike | None = None,
    allow_sawtooth: bool = False,
    interleaved: bool = False,
    polish: bool = True,
    effort: float = 1.0,
    seed: int = 0,
    keep_frames: bool = False,
    progress: Callable[[int, int], object] | None = None,
) -> Tours:
    """Find short routes that visit every city once.

    Parameters
    ----------
    cities : Cities, or an N x D array of coordinates
    salesmen : int
        Each visits at least one city, and the longest route is what is made short.
    depot : int or None
        The row at which every closed route starts. With None, the routes share no city.
    closed : bool
        False asks one salesman for an open path, from the row ``start`` to ``end`` if given.
    stencil : 1-D stencil
        The first forward difference by default.
    interleaved : bool
        The paper's construction for two salesmen: one ring under the central difference, whose
        even and odd centroids are the two tours.
    polish : bool
        Improve the net's routes by local search, with a budget in proportion to ``effort``.
    progress : callable
        Called with the number of stages finished, and the number in all.
    """
    cities = cities if isinstance(cities, Cities) else Cities.from_coordinates(cities)
    stencil, effort = as_stencil(stencil), positive(effort, "effort", or_zero=True)
    salesmen, seed = whole(salesmen, "salesmen"), whole(seed, "seed", least=0)
    _check_request(len(cities), salesmen, depot, closed, start, end, interleaved)
    if not allow_sawtooth:
        warn_of_sawtooth([(stencil, (0,))])
    first = start if not closed else depot if salesmen > 1 else None
    heads, tails = ([] if row is None else [row] for row in (first, end))
    others = np.delete(np.arange(len(cities)), heads + tails)
    points = cities.points - cities.points[0]
    frames: list[Floats] = []

    def watch(strands: Floats, done: int, stages: int) -> None:
        if keep_frames:
            frames.append(strands[:, :: 1 + strands.shape[1] // _FRAME_POINTS] + cities.points[0])
        if progress:
            progress(done, stages + polish * stages // 2)

    head, tail = (None if row is None else points[row] for row in (first, end))
    rigging = Rigging(salesmen, closed, head, tail, stencil, interleaved)
    strands = unfold(points, rigging, seed, watch)
    found = read_routes(points[others], strands, closed=closed)
    routes = raw = [np.array([*heads, *others[part], *tails], dtype=np.int64) for part in found]
    if closed and salesmen == 1 and depot is not None:
        routes = raw = [np.roll(raw[0], -np.flatnonzero(raw[0] == depot)[0])]
    if polish:
        ends = None if closed else (start is not None, end is not None)
        routes = _polished(cities, raw, effort, seed, ends, depot=bool(heads))
    return Tours(cities, routes, raw, closed, frames)


def _polished(
    cities: Cities,
    routes: list[Ints],
    effort: float,
    seed: int,
    fixed_ends: tuple[bool, bool] | None,
    *,
    depot: bool,
) -> list[Ints]:
    def each(routes: list[Ints], share: float) -> list[Ints]:
        budgets = [
            share * (_KICKS / len(routes) + _KICKS_PER_CITY * len(route)) for route in routes
        ]
        return [
            polish_route(cities, r, int(k), seed, fixed_ends)
            for r, k in zip(routes, budgets, strict=True)
        ]

    if len(routes) == 1:
        return each(routes, effort)
    rounds = int(effort * (_ROUNDS + _ROUNDS_PER_CITY * len(cities)) / len(_THRIFTS))
    for thrift in _THRIFTS:
        routes = balance_routes(cities, each(routes, effort / 3), rounds, thrift, seed, depot=depot)
    return each(routes, effort / 3)


def _check_request(
    size: int,
    salesmen: int,
    depot: int | None,
    closed: bool,
    start: int | None,
    end: int | None,
    interleaved: bool,
) -> None:
    for name, row in (("depot", depot), ("start", start), ("end", end)):
        if row is not None and whole(row, name, least=0) >= size:
            raise InputError(f"{name} must be a row number from 0 to {size - 1}, not {row}.")
    if closed and (start is not None or end is not None):
        raise InputError("A start and an end are for an open path. Pass closed=False.")
    if start is not None and start == end:
        raise InputError("The path starts and ends at one city. Ask for a closed tour instead.")
    if not closed and salesmen > 1:
        raise InputError("An open path has one salesman. For several, ask for closed tours.")
    if interleaved and salesmen != 2:
        raise InputError("The interleaved construction gives two tours. Ask for 2 salesmen.")
    available = size - (depot is not None)
    if salesmen > max(available, 1):
        raise InputError(
            f"There are more salesmen ({salesmen}) than cities for them to visit ({available}"
            f"{', besides the depot' * (depot is not None)}). Use fewer salesmen."
        )
