"""The features of a stimulus, as an experiment states them."""

from dataclasses import dataclass
from typing import Literal, TypeVar

import numpy as np

from elastinet._base.checks import positive, whole
from elastinet._base.errors import InputError
from elastinet._base.records import Record
from elastinet.cortex.axes import Axis, Fovea
from elastinet.cortex.space import FIELD_AXES, Space

Setting = TypeVar("Setting", int, float, bool)


@dataclass(frozen=True)
class VisualField(Record):
    """The positions at which stimuli appear. The field has an axis for each axis of the cortex.

    Parameters
    ----------
    values : int, or one for each axis, default 10
        The number of evenly spaced positions.
    size : float, or one for each axis, default 1
        The positions run from 0 to this. Sigma and every feature are in the same units.
    wrapped : bool, or one for each axis, default False
        Make the axis a circle of circumference ``size``, and the cortex periodic along it.
    positions : (K, number of axes) array, optional
        Your own positions, in place of the grid. They stay put if the stimuli are random.
    foveal_magnification : float, default 1
        Draw the grid towards the fovea, so that along each ray its positions are this many times
        closer together there than at the field's edge.
    fovea : position in the field, optional
        The middle of the field by default.
    """

    values: int | tuple[int, ...] = 10
    size: float | tuple[float, ...] = 1.0
    wrapped: bool | tuple[bool, ...] = False
    positions: np.ndarray | None = None
    foveal_magnification: float = 1.0
    fovea: tuple[float, ...] | None = None

    def _check(self) -> None:
        if self.foveal_magnification < 1:
            raise InputError(
                f"foveal_magnification must be 1 or more, not {self.foveal_magnification}."
            )
        is_foveated = self.foveal_magnification > 1
        if is_foveated and np.any(self.wrapped):
            raise InputError("A wrapped field has no fovea. Leave out foveal_magnification.")
        grid = (self.values, self.size, self.wrapped, self.foveal_magnification, self.fovea)
        if self.positions is not None and grid != (10, 1.0, False, 1.0, None):
            raise InputError(
                "positions takes the place of the visual field's grid. Leave out values, size, "
                "wrapped, foveal_magnification and fovea."
            )


@dataclass(frozen=True)
class _Interval(Record):
    half_range: float = 0.14
    values: int = 2

    def _check(self) -> None:
        positive(self.half_range, "half_range")
        whole(self.values, "values", least=2)


@dataclass(frozen=True)
class OcularDominance(_Interval):
    """Which eye sees a stimulus.

    Parameters
    ----------
    half_range : float, default 0.14
        The left eye is at minus this, and the right eye at plus this. Eyes whose inputs are less
        correlated are farther apart.
    values : int, default 2
        More than two adds evenly spaced binocular stimuli.
    """


@dataclass(frozen=True)
class SpatialFrequency(_Interval):
    """A stimulus's spatial frequency, on a logarithmic scale.

    Parameters
    ----------
    half_range : float, default 0.12
        The lowest frequency is at minus this, and the highest at plus this.
    values : int, default 2
        The number of evenly spaced frequencies.
    """

    half_range: float = 0.12


@dataclass(frozen=True)
class Orientation(Record):
    """A stimulus's angle theta, held as the point radius * (cos 2 theta, sin 2 theta).

    Parameters
    ----------
    radius : float, default 0.2
        How strongly oriented the stimuli are.
    values : int, default 12
        The number of angles, evenly spaced over a half turn from -90 degrees.
    ensemble : {"ring", "gaussian"}, default "ring"
        Whether every point is at ``radius``, or the points have a Gaussian distribution of the same
        variance and total weight.
    rings : int, default 6
        The number of equally likely radii that stand for a Gaussian ensemble.
    """

    radius: float = 0.2
    values: int = 12
    ensemble: Literal["ring", "gaussian"] = "ring"
    rings: int = 6

    def _check(self) -> None:
        positive(self.radius, "radius")
        whole(self.values, "values", least=2)
        whole(self.rings, "rings", least=2)


@dataclass(frozen=True)
class Direction(Record):
    """Motion, on a ring of its own. Each orientation moves both ways at right angles to itself.

    Parameters
    ----------
    radius : float, default 0.17
        The ring's radius.
    """

    radius: float = 0.17

    def _check(self) -> None:
        positive(self.radius, "radius")


@dataclass(frozen=True)
class Feature(Record):
    """A feature of your own, such as disparity or hue.

    Parameters
    ----------
    name : str
        Letters, digits and underscores. It names the map and begins the keys of its statistics.
    kind : {"linear", "circular"}, default "linear"
        Whether the values lie on a line, or are angles round a circle.
    radius : float, default 0.14
        The line's half-range, or the circle's radius.
    values : int, default 4
        The number of evenly spaced values.
    """

    name: str
    kind: Literal["linear", "circular"] = "linear"
    radius: float = 0.14
    values: int = 4

    def _check(self) -> None:
        positive(self.radius, "radius")
        whole(self.values, "values", least=2)
        if not (self.name.isidentifier() and self.name.isascii()) or self.name.startswith("_"):
            raise InputError(f"Name the feature {self.name!r} with letters, digits and _ only.")


def interval_axis(name: str, interval: OcularDominance | SpatialFrequency) -> Axis:
    """The axis of ocular dominance or of spatial frequency."""
    return Axis(name, "linear", -interval.half_range, interval.half_range, interval.values)


def orientation_axis(orientation: Orientation) -> Axis:
    """The axis of orientation, whose period is a half turn."""
    rings = orientation.rings if orientation.ensemble == "gaussian" else 1
    count = orientation.values
    return Axis("orientation", "circular", -np.pi / 2, np.pi / 2, count, orientation.radius, rings)


def direction_axis(direction: Direction) -> Axis:
    """The axis of direction."""
    return Axis("direction", "direction", 0, 2 * np.pi, 2, direction.radius)


def own_axis(feature: Feature) -> Axis:
    """The axis of a user's own feature."""
    if feature.kind == "linear":
        return Axis(feature.name, "linear", -feature.radius, feature.radius, feature.values)
    return Axis(feature.name, "circular", 0, 2 * np.pi, feature.values, feature.radius)


def field_space(field: VisualField, ndim: int, enlarge: int) -> Space:
    """The space of positions alone, for a cortex of ``ndim`` axes and ``enlarge`` times the side.

    An enlarged field has more positions, the same distance apart.
    """
    if field.positions is not None:
        return _own_positions(field.positions, ndim)
    counts = _for_each_axis(field.values, ndim)
    sizes = _for_each_axis(field.size, ndim)
    wrapped = _for_each_axis(field.wrapped, ndim)
    axes = []
    for k in range(ndim):
        count = whole(counts[k], "values", least=2) * enlarge
        size = positive(sizes[k], "size")
        if wrapped[k]:
            size *= enlarge
            axes.append(Axis(FIELD_AXES[k], "circular", 0, size, count, size / 2 / np.pi))
        else:
            size *= (count - 1) / (counts[k] - 1)  # the number of gaps sets an open field's size
            axes.append(Axis(FIELD_AXES[k], "linear", 0, size, count))
    return Space(tuple(axes), fovea=_fovea(field, axes))


def _for_each_axis(setting: Setting | tuple[Setting, ...], ndim: int) -> tuple[Setting, ...]:
    if not isinstance(setting, tuple):
        return (setting,) * ndim
    if len(setting) != ndim:
        raise InputError(f"In visual_field give one value, or {ndim}: one for each cortex axis.")
    return setting


def _own_positions(positions: np.ndarray, ndim: int) -> Space:
    if ndim == 1 and positions.ndim == 1:
        positions = positions[:, None]
    if positions.ndim != 2 or positions.shape[1] != ndim or len(positions) < 2:
        raise InputError(
            f"positions must have a row for each of two or more positions, and {ndim} column(s): "
            f"one for each axis of the cortex. Its shape is {positions.shape}."
        )
    axes = []
    for name, along in zip(FIELD_AXES, positions.T, strict=False):
        if along.min() == along.max():
            raise InputError(f"The positions all have the same {name}. Spread them along it.")
        axes.append(Axis(name, "linear", float(along.min()), float(along.max()), len(along)))
    return Space(tuple(axes), positions=positions)


def _fovea(field: VisualField, axes: list[Axis]) -> Fovea | None:
    if field.foveal_magnification == 1:
        return None
    sizes = [axis.high for axis in axes]
    centre = field.fovea or tuple(size / 2 for size in sizes)
    if len(centre) != len(axes) or min(centre) < 0 or np.greater(centre, sizes).any():
        raise InputError(
            f"fovea must be a position in the visual field, from 0 to {sizes}; not {list(centre)}."
        )
    return Fovea(centre, field.foveal_magnification)
