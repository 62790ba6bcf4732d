"""How an animal is reared, and how its cortex departs from a plain sheet."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from elastinet._base.checks import positive
from elastinet._base.errors import InputError
from elastinet._base.records import Record
from elastinet._base.types import Bools, Floats


@dataclass(frozen=True, kw_only=True)
class _Rearing(Record):
    weight: float
    critical_period: tuple[float, float] | None = None

    def applies(self, sigma: float) -> bool:
        """Whether ``sigma`` lies between the two ends of the critical period, if there is one."""
        period = self.critical_period
        return period is None or min(period) <= sigma <= max(period)

    def _check(self) -> None:
        positive(self.weight, "weight", or_zero=True)


@dataclass(frozen=True, kw_only=True)
class Deprivation(_Rearing):
    """One eye's stimuli count for ``weight``, while sigma is within ``critical_period``."""

    eye: Literal["left", "right"] = "left"
    weight: float = 0.5

    def weights(self, dominance: Floats) -> Floats:
        """The weight of each value of ocular dominance."""
        deprived = (1 + dominance / dominance.max() * (-1 if self.eye == "left" else 1)) / 2
        return 1 + (self.weight - 1) * deprived


@dataclass(frozen=True, kw_only=True)
class Overrepresentation(_Rearing):
    """``orientations`` count for ``weight``, which falls to one as a Gaussian of ``width``.

    Both are in degrees. It holds while sigma is within ``critical_period``.
    """

    orientations: tuple[float, ...] = (0.0, 90.0)
    weight: float = 2.0
    width: float = 10.0

    def weights(self, angles: Floats) -> Floats:
        """The weight of each orientation, given in radians."""
        apart = (np.degrees(angles)[:, None] - self.orientations + 90) % 180 - 90
        closeness = np.exp(-0.5 * (apart / self.width) ** 2).max(axis=1, initial=0)
        return 1 + (self.weight - 1) * closeness

    def _check(self) -> None:
        super()._check()
        positive(self.width, "width")


@dataclass(frozen=True, eq=False)
class Border(Record):
    """Centroids on the cortex's edge are held at a retinotopy, with no other preference.

    ``retinotopy`` has the cortex's shape and then a position for each of its axes. By default the
    visual field is spread evenly over the sheet. A 1-D cortex runs from "left" to "right".
    """

    sides: tuple[Literal["top", "bottom", "left", "right"], ...] = (
        "top",
        "bottom",
        "left",
        "right",
    )
    retinotopy: np.ndarray | None = None

    def select(self, outline: Bools, periodic: tuple[bool, ...]) -> Bools:
        """The centroids inside ``outline`` that have no neighbour on one of the sides."""
        from elastinet.nets.lattice import Lattice

        steps = {"top": (-1, 0), "bottom": (1, 0), "left": (0, -1), "right": (0, 1)}
        lattice, chosen = Lattice.checked(outline.shape, periodic, outline), ~np.ones_like(outline)
        for side in self.sides:
            chosen |= lattice.reach(steps[side][-outline.ndim :]).reshape(outline.shape) < 0
        if not (chosen & outline).any():
            raise InputError("This cortex has no border on those sides to anchor.")
        return chosen & outline


@dataclass(frozen=True)
class TensionGradient(Record):
    """Tension rises exponentially from beta at the fovea to ``ratio`` times it farthest away.

    ``fovea`` is a share of the sheet's length along each axis; the centre by default.
    """

    ratio: float = 10.0
    fovea: tuple[float, ...] | None = None

    def strength(self, shape: tuple[int, ...]) -> Floats:
        """The factor on each centroid's tension."""
        fovea = self.fovea or (0.5,) * len(shape)
        if len(fovea) != len(shape):
            raise InputError(f"fovea needs {len(shape)} value(s), one for each axis of the cortex.")
        away = np.moveaxis(np.indices(shape), 0, -1) - np.multiply(fovea, np.subtract(shape, 1))
        distances = np.linalg.norm(away, axis=-1)
        return self.ratio ** (distances / distances.max())

    def _check(self) -> None:
        positive(self.ratio, "ratio")
