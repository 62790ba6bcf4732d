"""The routes that were found, and their lengths."""

from collections.abc import Hashable
from dataclasses import dataclass

from elastinet._base.types import Floats, Ints
from elastinet.tours.cities import Cities


@dataclass(frozen=True, eq=False, repr=False)
class Tours:
    """What :func:`solve` found. Lengths are in the cities' own units.

    Attributes
    ----------
    cities : Cities
        The problem that was solved.
    routes : list of 1-D int arrays
        For each salesman, the rows of the cities in order. A depot comes first in each, and no
        route repeats its start.
    raw_routes : list of 1-D int arrays
        The routes as the net alone gave them, before polishing.
    closed : bool
        Whether each route goes back to its start.
    frames : list of (K, L, D) arrays
        With ``keep_frames``, the net after each stage: K strands of L centroids, in the D
        dimensions of ``cities.points``. Otherwise it is empty.
    """

    cities: Cities
    routes: list[Ints]
    raw_routes: list[Ints]
    closed: bool
    frames: list[Floats]

    @property
    def ids(self) -> list[list[Hashable]]:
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


def lengths_in_words(tours: Tours) -> str:
    """The total length, and the longest of several routes, each beside that of the net alone."""
    words = f"Length {length_text(tours.length)} (net alone {length_text(tours.raw_length)})"
    if len(tours.routes) > 1:
        longest = length_text(tours.longest)
        words += f"; longest route {longest} (net alone {length_text(tours.raw_longest)})"
    return words


def length_text(length: float) -> str:
    """A length in full if it is whole or in the millions, and otherwise to six digits."""
    in_full = length % 1 == 0 or length >= 1e6
    if in_full and length < 2**53:  # beyond which the last digits mean nothing
        return f"{length:,.0f}"
    return f"{length:,.6g}"
