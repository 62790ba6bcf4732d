"""The stimulus space: its features, the stimuli in it, and the columns that hold each feature."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, cast

import numpy as np

from elastinet._base.errors import InputError
from elastinet._base.types import Floats, Json
from elastinet.cortex.axes import Axis, Fovea
from elastinet.points.sets import ProductSet

if TYPE_CHECKING:
    from elastinet.annealing.run import Run
    from elastinet.cortex.measures.pixels import Field

__all__ = ["FIELD_AXES", "Axis", "Space", "space_of"]

FIELD_AXES = ("field_0", "field_1")

# An angle is rounded to this many decimals of a turn, so that one a hair below zero is zero.
_TURN_DECIMALS = 13


@dataclass(frozen=True, eq=False)
class Space:
    """The features in the order of their columns, with the visual field first.

    ``positions`` has a row for each place in the field, where those are not a grid.
    """

    axes: tuple[Axis, ...]
    positions: Floats | None = None
    fovea: Fovea | None = None

    @classmethod
    def from_tables(cls, tables: Sequence[Mapping[str, Json]]) -> "Space":
        """A space with an even visual field, from the table of each axis."""
        return cls(tuple(Axis.from_table(table) for table in tables))

    def to_metadata(self) -> dict[str, Json]:
        """What a run saves, so that :func:`space_of` can rebuild the space."""
        metadata: dict[str, Json] = {"space": [axis.to_table() for axis in self.axes]}
        if self.positions is not None:
            metadata["positions"] = self.positions.tolist()
        if self.fovea is not None:
            metadata["fovea"] = asdict(self.fovea)
        return metadata

    @property
    def field(self) -> tuple[Axis, ...]:
        """The axes of the visual field."""
        return tuple(axis for axis in self.axes if axis.name in FIELD_AXES)

    @property
    def features(self) -> tuple[Axis, ...]:
        """The other axes: those that form maps of columns."""
        return self.axes[len(self.field) :]

    @property
    def dimension(self) -> int:
        """The number of columns."""
        return sum(axis.width for axis in self.axes)

    @property
    def columns(self) -> dict[str, slice]:
        """The columns of each feature."""
        columns = {}
        start = 0
        for axis in self.axes:
            columns[axis.name] = slice(start, start + axis.width)
            start += axis.width
        return columns

    @property
    def places(self) -> int:
        """The number of positions in the visual field."""
        if self.positions is not None:
            return len(self.positions)
        return math.prod(axis.count for axis in self.field)

    @property
    def size(self) -> int:
        """The number of stimuli."""
        return self.places * math.prod(axis.count * axis.rings for axis in self.features)

    def stimuli(self, rng: np.random.Generator | None = None) -> ProductSet:
        """The grid of stimuli; or, given a generator, a random one in each of its cells."""
        factors = self._field_factors(rng)
        values: dict[str, Floats] = {}
        for axis in self.features:
            if axis.kind == "direction":
                # Direction depends on orientation, so the two must share a factor.
                headings = np.add.outer(values["orientation"], [-np.pi / 2, np.pi / 2]).ravel()
                factors[-1] = np.hstack([np.repeat(factors[-1], 2, axis=0), axis.embed(headings)])
            else:
                values[axis.name], rows = axis.sample(rng)
                factors.append(rows)
        return ProductSet(factors)

    def values(self, stimuli: ProductSet) -> dict[str, Floats]:
        """Every stimulus's value of each feature. One on a circle runs from zero to its period."""
        parts = self.split(np.asarray(stimuli))
        values = {}
        for axis in self.axes:
            part = parts[axis.name]
            if axis.kind == "linear":
                values[axis.name] = part.real
                continue
            turns = np.round(np.angle(part) / (2 * np.pi), _TURN_DECIMALS) % 1
            values[axis.name] = turns * axis.length
            if axis.rings > 1:
                values[f"{axis.name}_selectivity"] = np.abs(part)
        return values

    def weights(self, by_feature: Mapping[str, Floats]) -> Floats:
        """A weight for each stimulus: the product of those given for its features' grid values.

        The rings of a Gaussian ensemble share one ring's weight, so that beta means the same.
        """
        weights = np.ones(self.places)
        for axis in self.features:
            given = by_feature.get(axis.name, np.ones(axis.count))
            weights = np.outer(weights, np.repeat(given, axis.rings) / axis.rings).ravel()
        return weights

    def even_retinotopy(
        self, shape: Sequence[int], periodic: Sequence[bool], *, hexagonal: bool = False
    ) -> Floats:
        """Positions that share the stimuli evenly over a sheet: ``shape``, and then a position.

        A periodic axis over a field that is not wrapped runs out and back.
        """
        indices = np.indices(shape, dtype=float)
        last = [length - 1.0 for length in shape]
        if hexagonal:  # odd rows are shifted by half a column
            indices[1, 1::2] += 0.5
            last[1] += 0.5
        positions = []
        for k, axis in enumerate(self.field):
            if periodic[k] or axis.kind == "circular":
                along = indices[k] * (1 / shape[k])
            else:
                along = np.where(indices[k] == last[k], 1.0, indices[k] * (1 / last[k]))
            if periodic[k] and axis.kind == "linear":
                along = 1 - np.abs(1 - 2 * along)
            positions.append(axis.low + axis.length * along)
        return self._magnified(np.stack(positions, axis=-1))

    def random_retinotopy(self, size: int, rng: np.random.Generator) -> Floats:
        """``size`` positions scattered over the field, in no order."""
        scattered = [rng.uniform(axis.low, axis.high, size) for axis in self.field]
        return self._magnified(np.column_stack(scattered))

    def centroids(self, retinotopy: Floats, rng: np.random.Generator | None = None) -> Floats:
        """Centroids at these positions: with uniform random preferences, or with none."""
        columns = [self._embedded(retinotopy)]
        size = len(columns[0])
        for axis in self.features:
            if rng is None:
                columns.append(np.zeros((size, axis.width)))
                continue
            preferences = axis.embed(rng.uniform(axis.low, axis.high, size))
            if axis.kind != "linear":
                preferences = preferences * rng.random((size, 1))  # a random selectivity
            columns.append(preferences)
        return np.hstack(columns)

    def split(self, centroids: Floats) -> dict[str, "Field"]:
        """Each feature's values: real, or complex for a circle."""
        parts: dict[str, Field] = {}
        for axis, columns in zip(self.axes, self.columns.values(), strict=True):
            if axis.kind == "linear":
                parts[axis.name] = centroids[..., columns.start]
            else:
                parts[axis.name] = centroids[..., columns] @ [1, 1j]
        return parts

    def join(self, retinotopy: Floats, fields: Mapping[str, "Field"]) -> Floats:
        """The centroids that have these positions and maps, as M x D rows."""
        columns = [self._embedded(retinotopy)]
        for axis in self.features:
            values = fields[axis.name].ravel()
            columns.append(np.column_stack([values.real, values.imag])[:, : axis.width])
        return np.hstack(columns)

    def _field_factors(self, rng: np.random.Generator | None) -> list[Floats]:
        if self.positions is not None:
            return [self.positions]
        if rng is not None:
            cells = tuple(axis.count for axis in self.field)
            along = [axis.draw(cells, k, rng) for k, axis in enumerate(self.field)]
            return [self._embedded(self._magnified(np.column_stack(along)))]
        if self.fovea is not None:
            grid = np.asarray(ProductSet([axis.grid() for axis in self.field]))
            return [self._magnified(grid)]
        return [axis.embed(axis.grid()) for axis in self.field]

    def _embedded(self, retinotopy: Floats) -> Floats:
        positions = retinotopy.reshape(-1, len(self.field))
        return np.hstack([axis.embed(positions[:, k]) for k, axis in enumerate(self.field)])

    def _magnified(self, positions: Floats) -> Floats:
        if self.fovea is None:
            return positions
        return self.fovea.gather(positions, self.field)


def space_of(run: "Run") -> Space:
    """The stimulus space of an experiment's run."""
    metadata = run.metadata
    if "space" not in metadata:
        raise InputError("This run is not of a cortical Experiment. Use Maps.from_arrays.")
    axes = Space.from_tables(cast(Sequence[Mapping[str, Json]], metadata["space"])).axes
    positions = None
    if "positions" in metadata:
        positions = np.array(metadata["positions"], dtype=float)
    fovea = None
    if "fovea" in metadata:
        saved = cast(Mapping[str, Json], metadata["fovea"])
        fovea = Fovea(cast(Sequence[float], saved["centre"]), cast(float, saved["magnification"]))
    return Space(axes, positions, fovea)
