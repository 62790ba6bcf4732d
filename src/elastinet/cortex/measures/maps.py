"""Maps over a sheet of cortex, simulated or measured."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from elastinet._base.checks import positive, real_array
from elastinet._base.errors import InputError
from elastinet._base.types import Bools, Floats
from elastinet.annealing.run import Run
from elastinet.cortex.space import Space
from elastinet.nets.lattice import Lattice

#: Real for a linear feature; complex for a circular one, with the selectivity as its modulus.
Field: TypeAlias = NDArray[Any]

#: A simulated map has segregated once it varies by this share of the stimuli's range.
SEGREGATION = 0.05
# A measured map has no known range, so only rounding noise counts as flat.
_ROUNDING = 1e-12


@dataclass(frozen=True, eq=False)
class Maps:
    """Feature maps on one sheet. Build them with :meth:`from_run` or :meth:`from_arrays`.

    Attributes
    ----------
    fields : dict of arrays
        By feature: NaN outside ``mask``; complex for a circular feature. Orientation is
        selectivity * exp(2i theta).
    scales : dict of float
        The stimuli's reach in each feature, for a simulation.
    retinotopy : array or None
        The sheet's shape, and then a position in the visual field.
    """

    fields: Mapping[str, Field]
    mask: Bools
    periodic: tuple[bool, ...]
    scales: Mapping[str, float]
    retinotopy: Floats | None = None

    @classmethod
    def from_run(cls, run: Run, snapshot: int | None = None) -> "Maps":
        """The maps of an experiment's run, at its end or at a snapshot. Anchors are left out."""
        space, net = space_of(run), run.net
        centroids = run.centroids if snapshot is None else run.snapshots[snapshot]
        everywhere = space.split(centroids.reshape(*net.shape, -1))
        positions = [
            np.angle(along) % (2 * np.pi) * axis.radius if axis.radius else along
            for axis, along in ((axis, everywhere.pop(axis.name)) for axis in space.field)
        ]
        mask = net.free.reshape(net.shape)
        fields = {name: np.where(mask, field, np.nan) for name, field in everywhere.items()}
        scales = {axis.name: axis.scale for axis in space.axes if axis.name in fields}
        return cls(fields, mask, net.periodic, scales, np.stack(positions, axis=-1))

    @classmethod
    def from_arrays(
        cls,
        orientation: ArrayLike | None = None,
        ocular_dominance: ArrayLike | None = None,
        mask: ArrayLike | None = None,
        periodic: bool | Sequence[bool] = False,
    ) -> "Maps":
        """Measured maps. NaN marks a pixel as outside the mask.

        ``orientation`` is complex, or angles in radians. ``ocular_dominance`` is zero between
        the eyes.
        """
        fields: dict[str, Field] = {}
        if ocular_dominance is not None:
            fields["ocular_dominance"] = real_array(ocular_dominance, "ocular_dominance")
        if orientation is not None and np.iscomplexobj(orientation):
            fields["orientation"] = np.asarray(orientation, dtype=complex)
        elif orientation is not None:
            angles = real_array(orientation, "orientation")
            fields["orientation"] = np.exp(2j * np.where(np.isfinite(angles), angles, np.nan))
        given = fields | ({} if mask is None else {"mask": real_array(mask, "mask")})
        shapes = {name: array.shape for name, array in given.items()}
        if not fields or len(set(shapes.values())) > 1:
            raise InputError(
                f"Give one or more maps, and any mask, all of one shape; got {shapes}."
            )
        inside = np.all([np.isfinite(array) for array in given.values()], axis=0)
        inside = np.asarray(inside & (given.get("mask", 1) != 0))
        if inside.ndim not in (1, 2) or min(inside.shape) < 2 or not inside.any():
            raise InputError(
                f"A map needs one or two axes and some finite pixels inside its mask; this has "
                f"shape {inside.shape} and {inside.sum()} such pixels."
            )
        wraps = Lattice.checked(inside.shape, periodic, None).periodic
        return cls({k: np.where(inside, v, np.nan) for k, v in fields.items()}, inside, wraps, {})

    @property
    def ocular_dominance(self) -> Floats | None:
        """Negative for the left eye, and positive for the right."""
        return self.fields.get("ocular_dominance")

    @property
    def orientation(self) -> Floats | None:
        """The preferred orientation, in radians from 0 to pi."""
        field = self.fields.get("orientation")
        return None if field is None else np.angle(field) / 2 % np.pi

    @property
    def selectivity(self) -> Floats | None:
        """The strength of the orientation preference; None if only the angles are known."""
        if "orientation" not in self.fields:
            return None
        modulus = np.abs(self.fields["orientation"])
        return None if np.allclose(modulus[self.mask], 1) else modulus

    def is_segregated(self, name: str) -> bool:
        """Whether the feature is there and has formed columns, not just noise about one value."""
        if name not in self.fields:
            return False
        values = self.fields[name][self.mask]
        if name in self.scales:
            return bool(values.std() >= SEGREGATION * self.scales[name])
        return bool(values.std() > _ROUNDING * max(1, 1000 * np.abs(values).max()))

    def filtered(self, smooth: float = 0, highpass: float = 0) -> "Maps":
        """Subtract a Gaussian blur of ``highpass`` pixels, then blur by ``smooth``; 0 skips either.

        Only pixels inside the mask contribute.
        """
        fields = dict(self.fields)
        if positive(highpass, "highpass", or_zero=True):
            fields = {name: f - self._blurred(f, highpass) for name, f in fields.items()}
        if positive(smooth, "smooth", or_zero=True):
            fields = {name: self._blurred(f, smooth) for name, f in fields.items()}
        return replace(self, fields=fields)

    def _blurred(self, field: Field, width: float) -> Field:
        from scipy.ndimage import gaussian_filter

        modes = ["wrap" if wraps else "constant" for wraps in self.periodic]
        radius = int(min(4 * width + 0.5, max(field.shape)))
        total, weight = (
            gaussian_filter(array, width, mode=modes, radius=radius)
            for array in (np.where(self.mask, field, 0), self.mask.astype(float))
        )
        return np.where(self.mask, total / np.where(self.mask, weight, 1), np.nan)


def space_of(run: Run) -> Space:
    """The stimulus space of an experiment's run."""
    if "space" not in run.metadata:
        raise InputError("This run is not of a cortical Experiment. Use Maps.from_arrays.")
    return Space.from_tables(run.metadata["space"])


def shifted(field: Field, axis: int, step: int, periodic: Sequence[bool]) -> Field:
    """The value one place on (``step`` 1) or back (-1) along ``axis``; NaN past an open edge."""
    moved = np.roll(field, -step, axis)
    if not periodic[axis]:
        np.moveaxis(moved, axis, 0)[-1 if step > 0 else 0] = np.nan
    return moved
