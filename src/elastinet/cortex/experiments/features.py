"""The features of a stimulus, as an experiment states them."""

from dataclasses import dataclass
from typing import Literal

from elastinet._base.checks import positive, whole
from elastinet._base.errors import InputError
from elastinet._base.records import Record


@dataclass(frozen=True)
class VisualField(Record):
    """Position, with an axis for each axis of the cortex. Give one value, or one for each axis.

    A ``wrapped`` axis is a circle of circumference ``size``, and makes the cortex periodic.
    """

    values: int | tuple[int, ...] = 10
    size: float | tuple[float, ...] = 1.0
    wrapped: bool | tuple[bool, ...] = False


@dataclass(frozen=True)
class _Interval(Record):
    half_range: float = 0.14
    values: int = 2

    def _check(self) -> None:
        positive(self.half_range, "half_range")
        whole(self.values, "values", least=2)


@dataclass(frozen=True)
class OcularDominance(_Interval):
    """From ``-half_range`` (the left eye) to ``half_range`` (the right)."""


@dataclass(frozen=True)
class SpatialFrequency(_Interval):
    """From ``-half_range`` (low) to ``half_range`` (high), on a logarithmic scale."""

    half_range: float = 0.12


@dataclass(frozen=True)
class Orientation(Record):
    """The angle theta, as the point radius * (cos 2 theta, sin 2 theta)."""

    radius: float = 0.2
    values: int = 12

    def _check(self) -> None:
        positive(self.radius, "radius")
        whole(self.values, "values", least=2)


@dataclass(frozen=True)
class Direction(Record):
    """Motion on a ring of its own: each orientation moves both ways at right angles to itself."""

    radius: float = 0.17

    def _check(self) -> None:
        positive(self.radius, "radius")


@dataclass(frozen=True)
class Feature(Record):
    """A feature of your own: linear from ``-radius`` to ``radius``, or a circle of that radius."""

    name: str
    kind: Literal["linear", "circular"] = "linear"
    radius: float = 0.14
    values: int = 4

    def _check(self) -> None:
        positive(self.radius, "radius")
        whole(self.values, "values", least=2)
        if not (self.name.isidentifier() and self.name.isascii() and self.name[0] != "_"):
            raise InputError(f"Name the feature {self.name!r} with letters, digits and _ only.")
