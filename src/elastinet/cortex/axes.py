"""One axis of the stimulus space, and the values that stimuli take along it."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Literal, NotRequired, TypedDict, cast

import numpy as np

from elastinet._base.types import Floats, Json


class _SavedAxis(TypedDict):
    """What :meth:`Axis.to_table` writes."""

    name: str
    low: float
    high: float
    count: int
    radius: float | None
    rings: NotRequired[int]


@dataclass(frozen=True)
class Axis:
    """One feature, whose ``count`` stimulus values run from ``low`` to ``high``.

    A "linear" feature takes one column. A "circular" one takes two, for a point on a circle of
    ``radius``, and ``high`` is the same value as ``low``. A "direction" is circular too, but its
    two values lie at right angles to the stimulus's orientation.

    With several ``rings``, the points of a circular feature have a Gaussian distribution, and
    ``radius`` is their root mean square distance from the centre.
    """

    name: str
    kind: Literal["linear", "circular", "direction"]
    low: float
    high: float
    count: int
    radius: float | None = None
    rings: int = 1

    @classmethod
    def from_table(cls, table: Mapping[str, Json]) -> "Axis":
        """The inverse of :meth:`to_table`."""
        saved = cast(_SavedAxis, table)
        if saved["name"] == "direction":
            return replace(cls(kind="direction", **saved), count=2)
        if saved["radius"] is None:
            return cls(kind="linear", **saved)
        return cls(kind="circular", **saved)

    def to_table(self) -> dict[str, Json]:
        """The axis as runs and checkpoints save it.

        A checkpoint resumes only if this is unchanged. So it keeps to the first format, which has
        no kind and gives direction a count of zero.
        """
        table = asdict(self)
        del table["kind"]
        if self.kind == "direction":
            table["count"] = 0
        if self.rings == 1:
            del table["rings"]
        return table

    @property
    def width(self) -> int:
        """The number of columns."""
        return 1 if self.kind == "linear" else 2

    @property
    def length(self) -> float:
        """The range of the values, which on a circle is their period."""
        return self.high - self.low

    @property
    def scale(self) -> float:
        """How far the stimuli reach from their centre."""
        return self.radius or self.length / 2

    def grid(self) -> Floats:
        """The evenly spaced stimulus values."""
        return np.linspace(self.low, self.high, self.count, endpoint=self.kind == "linear")

    def draw(self, shape: tuple[int, ...], axis: int, rng: np.random.Generator) -> Floats:
        """A random value in each of ``count`` equal cells along ``axis`` of an array."""
        cells = np.indices(shape)[axis] + rng.random(shape)
        if self.kind != "linear":
            cells -= 0.5  # on a circle, each cell is centred on its grid value
        return self.low + cells.ravel() * self.length / self.count

    def embed(self, values: Floats) -> Floats:
        """Values as rows of one coordinate, or of two on the circle."""
        if self.kind == "linear":
            return values[:, None]
        phase = 2 * np.pi * values / self.length
        return self.scale * np.column_stack([np.cos(phase), np.sin(phase)])

    def sample(self, rng: np.random.Generator | None) -> tuple[Floats, Floats]:
        """The feature's values and their rows: on the grid, or random if given a generator.

        A linear feature with two values, such as the eyes, always keeps them.
        """
        is_binary = self.kind == "linear" and self.count == 2
        if rng is None or is_binary:
            values = np.repeat(self.grid(), self.rings)
        else:
            values = self.draw((self.count, self.rings), 0, rng)
        rows = self.embed(values)
        if self.rings > 1:
            rows *= self._gaussian_radii(rng)[:, None]
        return values, rows

    def _gaussian_radii(self, rng: np.random.Generator | None) -> Floats:
        """For each value, a radius in each of ``rings`` equally likely bands, in units of scale.

        The squared radius of a 2-D Gaussian is exponential: it is -log(p), where p is the chance
        of lying farther out. The grid takes its mean over each band, so the variance is exact.
        """
        farther = 1 - np.arange(self.rings) / self.rings
        if rng is not None:
            drawn = farther - rng.random((self.count, self.rings)) / self.rings
            return np.sqrt(-np.log(drawn.ravel()))
        integrals = np.append(farther * (1 - np.log(farther)), 0)
        mean_squares = -np.diff(integrals) * self.rings
        return np.tile(np.sqrt(mean_squares), self.count)


@dataclass(frozen=True)
class Fovea:
    """A place in the field where stimuli are ``magnification`` times closer than at its edge."""

    centre: Sequence[float]
    magnification: float

    def gather(self, positions: Floats, field: Sequence[Axis]) -> Floats:
        """Move evenly spread positions towards the centre, leaving the field's edge in place.

        Their spacing along each ray then grows linearly with eccentricity, which is the inverse of
        the usual law of cortical magnification.
        """
        offsets = positions - self.centre
        to_low = np.subtract([axis.low for axis in field], self.centre)
        to_high = np.subtract([axis.high for axis in field], self.centre)
        to_edge = np.where(offsets > 0, to_high, to_low)
        shares = np.divide(offsets, to_edge, out=np.zeros_like(offsets), where=to_edge != 0)

        # Eccentricity is measured as a share of the way from the centre to the edge.
        before = shares.max(axis=-1, keepdims=True)
        after = (self.magnification**before - 1) / (self.magnification - 1)
        shrinkage = np.divide(after, before, out=np.zeros_like(before), where=before > 0)
        return self.centre + offsets * shrinkage
