"""How an animal is reared: which stimuli count for more or less, and when."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from elastinet._base.checks import positive
from elastinet._base.errors import InputError
from elastinet._base.records import Record
from elastinet._base.types import Bools, Floats
from elastinet.cortex.axes import Axis

# Positions this far outside a region count as on its edge, so rounding cannot leave them out.
_EDGE_SLACK = 1 + 1e-9


@dataclass(frozen=True, eq=False, kw_only=True)
class Rearing(Record):
    """A weight on some stimuli, which holds throughout or for a critical period."""

    weight: float
    critical_period: tuple[float, float] | None = None

    def applies(self, sigma: float) -> bool:
        """Whether the rearing is in force.

        Parameters
        ----------
        sigma : float
            The stage of development.

        Returns
        -------
        bool
            True if there is no critical period, or if ``sigma`` is between its two ends.
        """
        if self.critical_period is None:
            return True
        return min(self.critical_period) <= sigma <= max(self.critical_period)

    def _check(self) -> None:
        positive(self.weight, "weight", or_zero=True)


@dataclass(frozen=True, kw_only=True)
class Deprivation(Rearing):
    """Weaken one eye.

    Parameters
    ----------
    eye : {"left", "right"}, default "left"
        The deprived eye.
    weight : float, default 0.5
        What its stimuli count for, where the other eye's count for 1.
    critical_period : (float, float), optional
        The two sigmas between which it is deprived. Throughout by default.
    """

    eye: Literal["left", "right"] = "left"
    weight: float = 0.5

    def weights(self, dominance: Floats) -> Floats:
        """Weigh values of ocular dominance.

        Parameters
        ----------
        dominance : (K,) array
            Values from the left eye's to the right eye's.

        Returns
        -------
        (K,) array
            From ``weight`` at the deprived eye to 1 at the other.
        """
        return 1 + (self.weight - 1) * eye_share(dominance, self.eye)


@dataclass(frozen=True, kw_only=True)
class Overrepresentation(Rearing):
    """Show some orientations more than the others, as in stripe rearing.

    Parameters
    ----------
    orientations : sequence of float, default (0, 90)
        In degrees.
    weight : float, default 2
        What they count for, where the others count for 1.
    width : float, default 10
        In degrees. The weight falls to 1 as a Gaussian with this standard deviation.
    critical_period : (float, float), optional
        The two sigmas between which this holds. Throughout by default.
    """

    orientations: tuple[float, ...] = (0.0, 90.0)
    weight: float = 2.0
    width: float = 10.0

    def weights(self, angles: Floats) -> Floats:
        """Weigh orientations.

        Parameters
        ----------
        angles : (K,) array
            In radians.

        Returns
        -------
        (K,) array
            From ``weight`` at one of the ``orientations`` to 1 far from them.
        """
        return 1 + (self.weight - 1) * closeness(angles, self.orientations, self.width)

    def _check(self) -> None:
        super()._check()
        positive(self.width, "width")


@dataclass(frozen=True)
class Region(Record):
    """A part of the visual field, in the field's units.

    Parameters
    ----------
    shape : {"disc", "band", "rectangle"}
        A band is everything within ``radius`` of a line, like the shadow of a blood vessel.
    radius : float, or one for each axis
        Half the width. With two, a disc is an ellipse.
    centre : position, optional
        The middle of the field by default.
    angle : float, default 0
        In degrees. At 0 a band runs along ``field_1``, across the picture of a map; at 90 it runs
        along ``field_0``. The other shapes turn likewise.
    outside : bool, default False
        Take everything but the shape.
    """

    shape: Literal["disc", "band", "rectangle"]
    radius: float | tuple[float, ...]
    centre: tuple[float, ...] | None = None
    angle: float = 0.0
    outside: bool = False

    def _check(self) -> None:
        for radius in np.atleast_1d(self.radius):
            positive(radius, "radius")
        if self.shape == "band" and isinstance(self.radius, tuple):
            raise InputError("A band has one radius: its half-width. For two, use a rectangle.")


@dataclass(frozen=True, eq=False, kw_only=True)
class Rule(Rearing):
    """Weigh the stimuli that meet all of some conditions. The weights of several rules multiply.

    Parameters
    ----------
    weight : float
        What those stimuli count for, where the others count for 1.
    eye : {"left", "right"}, optional
        Only this eye's stimuli.
    region : Region or array, optional
        Only the stimuli in this part of the visual field. An array is an image that covers the
        field, with its rows along ``field_0``, and is nonzero inside the region.
    orientations : sequence of float, optional
        Only the stimuli near these orientations, in degrees.
    width : float, default 10
        In degrees. Away from ``orientations``, the weight falls to 1 as a Gaussian with this
        standard deviation.
    critical_period : (float, float), optional
        Only between these two sigmas.

    Examples
    --------
    The shadow of a blood vessel in the left eye:

    >>> from elastinet.cortex import Experiment, Region, Rule
    >>> shadow = Rule(weight=0.2, eye="left", region=Region("band", radius=0.06))
    >>> experiment = Experiment(rules=[shadow])
    """

    eye: Literal["left", "right"] | None = None
    region: Region | np.ndarray | None = None
    orientations: tuple[float, ...] | None = None
    width: float = 10.0

    def _check(self) -> None:
        super()._check()
        positive(self.width, "width")


def eye_share(dominance: Floats, eye: Literal["left", "right"]) -> Floats:
    """How much of each stimulus is ``eye``'s: from 1 if it alone sees it to 0 if the other does."""
    rightness = dominance / dominance.max()
    if eye == "left":
        return (1 - rightness) / 2
    return (1 + rightness) / 2


def closeness(angles: Floats, orientations: Sequence[float], width: float) -> Floats:
    """A Gaussian of each angle's distance (given in radians) to the nearest of ``orientations``."""
    apart = (np.degrees(angles)[:, None] - orientations + 90) % 180 - 90
    return np.exp(-0.5 * (apart / width) ** 2).max(axis=1, initial=0)


def rule_share(rule: Rule, stimuli: Mapping[str, Floats], axes: Mapping[str, Axis]) -> Floats:
    """How fully each stimulus meets the conditions of ``rule``, from 0 to 1."""
    share = np.ones(len(stimuli["field_0"]))
    if rule.eye is not None:
        # Random stimuli need not reach the end of the range, so that end is given with them.
        dominance = np.append(stimuli["ocular_dominance"], axes["ocular_dominance"].high)
        share *= eye_share(dominance, rule.eye)[:-1]
    if rule.orientations is not None:
        share *= closeness(stimuli["orientation"], rule.orientations, rule.width)
    field = [axis for name, axis in axes.items() if name in ("field_0", "field_1")]
    positions = np.column_stack([stimuli[axis.name] for axis in field])
    if isinstance(rule.region, Region):
        share *= _in_shape(rule.region, positions, field)
    elif rule.region is not None:
        share *= _in_image(rule.region, positions, field)
    return share


def _in_shape(region: Region, positions: Floats, field: Sequence[Axis]) -> Bools:
    centre = region.centre or [axis.low + axis.length / 2 for axis in field]
    if len(centre) != len(field) or np.shape(region.radius) not in ((), (len(field),)):
        raise InputError(
            f"The visual field has {len(field)} axis or axes. Give a region's centre that many "
            "values, and its radius one or that many."
        )
    offsets = positions - centre
    for k, axis in enumerate(field):
        if axis.kind == "circular":
            offsets[:, k] -= axis.length * np.round(offsets[:, k] / axis.length)
    if len(field) == 2:
        cosine = np.cos(np.radians(region.angle))
        sine = np.sin(np.radians(region.angle))
        offsets = offsets @ [[cosine, sine], [-sine, cosine]]

    in_radii = np.abs(offsets) / region.radius
    if region.shape == "disc":
        distances = np.linalg.norm(in_radii, axis=1)
    elif region.shape == "rectangle":
        distances = in_radii.max(axis=1)
    else:
        distances = in_radii[:, 0]
    return (distances <= _EDGE_SLACK) != region.outside


def _in_image(image: np.ndarray, positions: Floats, field: Sequence[Axis]) -> Bools:
    if image.ndim != len(field) or image.size == 0:
        raise InputError(
            f"region must be a shape, or a {len(field)}-D image of the visual field; not an array "
            f"of shape {image.shape}."
        )
    pixels = []
    for k, axis in enumerate(field):
        along = (positions[:, k] - axis.low) / axis.length * image.shape[k]
        pixels.append(np.clip(along.astype(int), 0, image.shape[k] - 1))
    return image[tuple(pixels)] != 0
