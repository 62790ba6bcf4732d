"""An experiment: a cortex, its stimuli, its rearing and its schedule."""

import math
from collections.abc import Callable
from dataclasses import asdict, dataclass, field
from functools import cached_property
from typing import Any, Literal

import numpy as np

from elastinet._base.checks import grid_shape, one_of, positive, whole
from elastinet._base.errors import InputError
from elastinet._base.limits import MAX_STEPS, require_at_most, require_memory
from elastinet._base.records import Record, to_table
from elastinet._base.types import Bools, FilePath, Floats
from elastinet.annealing.checkpoint import digest
from elastinet.annealing.loop import JITTER, Annealer
from elastinet.annealing.run import Run
from elastinet.annealing.schedules import constant_schedule, geometric_schedule
from elastinet.cortex.experiments.conditions import (
    Border,
    Deprivation,
    Overrepresentation,
    TensionGradient,
)
from elastinet.cortex.experiments.features import (
    Direction,
    Feature,
    OcularDominance,
    Orientation,
    SpatialFrequency,
    VisualField,
)
from elastinet.cortex.space import FIELD_AXES, Axis, Space
from elastinet.nets import Net
from elastinet.solvers.names import SOLVERS
from elastinet.stencils import parse
from elastinet.stencils.families import of_order

_RESERVED = ("ocular_dominance", "orientation", "direction", "spatial_frequency", "retinotopy")


@dataclass(frozen=True, eq=False, kw_only=True)
class Experiment(Record):
    """Everything that decides a cortical map. The defaults are the paper's main simulation.

    The fields are the keys of a TOML file, and a table may be given as a dict.

    Parameters
    ----------
    shape : one or two lengths
    order : float
        Of the forward difference; it need not be whole.
    stencil : str
        Any other stencil, as :func:`elastinet.stencils.parse` reads it.
    periodic : bool, or one for each axis
        By default, periodic where the visual field is wrapped.
    outline, lesion : arrays
        True inside the cortex, and inside the lesion. They are resampled to ``shape``.
    stimuli : {"grid", "random"}
        The same grid at every step, or one fresh stimulus from each of its cells.
    fixed_sigma : float
        Take all the ``steps`` at this sigma, in place of annealing.
    hold : int
        Further steps at the last sigma.
    """

    shape: tuple[int, ...] = (128, 128)
    order: float = 1
    stencil: str | None = None
    beta: float = 10.0
    normalise: bool = True
    allow_sawtooth: bool = False
    periodic: bool | tuple[bool, ...] | None = None
    outline: np.ndarray | None = None
    lesion: np.ndarray | None = None
    border: Border | None = None
    tension_gradient: TensionGradient | None = None

    visual_field: VisualField = field(default_factory=VisualField)
    ocular_dominance: OcularDominance | None = field(default_factory=OcularDominance)
    orientation: Orientation | None = field(default_factory=Orientation)
    direction: Direction | None = None
    spatial_frequency: SpatialFrequency | None = None
    features: tuple[Feature, ...] = ()
    stimuli: Literal["grid", "random"] = "grid"
    deprivation: Deprivation | None = None
    overrepresentation: Overrepresentation | None = None

    sigma_start: float = 0.2
    sigma_stop: float = 0.05
    steps: int = 40
    fixed_sigma: float | None = None
    hold: int = 0
    cycles: int = 1
    jitter: float = JITTER
    solver: str = "auto"
    seed: int = 0

    def run(
        self,
        *,
        snapshots: int = 0,
        callback: Callable[[Annealer], object] | None = None,
        checkpoint: FilePath | None = None,
        resume: bool = False,
    ) -> Run:
        """Grow the maps. The arguments are as for :func:`elastinet.anneal`."""
        space, net = self._space, self.net()
        reared = self.deprivation or self.overrepresentation
        annealer = Annealer(
            space.stimuli if self.stimuli == "random" else space.stimuli(),
            net,
            init=space.centroids(
                space.even_retinotopy(net.shape, net.periodic), np.random.default_rng(self.seed)
            ),
            sigmas=self.sigmas(),
            beta=self.beta,
            weights=self._weights if reared else None,
            cycles=self.cycles,
            jitter=self.jitter,
            solver=self.solver,
            seed=self.seed,
            snapshots=snapshots,
            metadata={"experiment": self.settings(), "space": list(map(asdict, space.axes))},
        )
        return annealer.run(callback, checkpoint, resume)

    def settings(self) -> dict[str, Any]:
        """The fields as JSON, with a digest in place of each array."""

        def plain(value: Any) -> Any:
            if isinstance(value, dict):
                return {key: plain(item) for key, item in value.items()}
            return digest([value]) if isinstance(value, np.ndarray) else value

        return plain(to_table(self))

    def sigmas(self) -> Floats:
        """The schedule."""
        if self.fixed_sigma is not None:
            return constant_schedule(self.fixed_sigma, self.steps + self.hold)
        falling = geometric_schedule(self.sigma_start, self.sigma_stop, self.steps)
        return np.pad(falling, (0, self.hold), mode="edge")

    def net(self) -> Net:
        """The cortex."""
        space, shape = self._space, self.shape
        wrapped = tuple(axis.radius is not None for axis in space.field)
        outline = np.ones(shape, bool) if self.outline is None else self._resampled("outline")
        net = Net.grid(
            shape,
            of_order(self.order) if self.stencil is None else parse(self.stencil),
            wrapped if self.periodic is None else self.periodic,
            outline if self.lesion is None else outline & ~self._resampled("lesion"),
            self.normalise,
            strength=self.tension_gradient.strength(shape) if self.tension_gradient else None,
            allow_sawtooth=self.allow_sawtooth,
        )
        if self.border is None:
            return net
        held, given = self.border.select(outline, net.periodic).ravel(), self.border.retinotopy
        if given is not None and given.shape != (*shape, len(shape)):
            raise InputError(
                f"retinotopy must have shape {(*shape, len(shape))}, not {given.shape}."
            )
        positions = space.centroids(
            space.even_retinotopy(shape, net.periodic) if given is None else given
        )
        return net.anchored(held & net.mask, positions[held & net.mask])

    def _check(self) -> None:
        if len(grid_shape(self.shape)) > 2 or min(self.shape) < 2:
            raise InputError(f"A cortex has one or two axes, each of 2 or more; not {self.shape}.")
        for name in ("order", "sigma_start", "sigma_stop"):
            positive(getattr(self, name), name)
        for name in ("beta", "jitter"):
            positive(getattr(self, name), name, or_zero=True)
        for name, least in (("steps", 1), ("cycles", 1), ("hold", 0), ("seed", 0)):
            whole(getattr(self, name), name, least)
        require_at_most(self.steps + self.hold, MAX_STEPS, "steps", "Use fewer.")
        one_of(self.solver, SOLVERS, "solver")
        for name, needed in (
            ("direction", "orientation"),
            ("overrepresentation", "orientation"),
            ("deprivation", "ocular_dominance"),
        ):
            if getattr(self, name) and not getattr(self, needed):
                raise InputError(f"{name} needs {needed}, which is switched off.")
        names = [
            *_RESERVED,
            *FIELD_AXES,
            "mask",
            "od",
            "or",
            "contours",
            *(feature.name for feature in self.features),
        ]
        if len(set(names)) < len(names):
            raise InputError(f"Give each feature a name of its own, and none of {_RESERVED}.")
        columns = 1 + sum(2 if axis.radius else 1 for axis in self._space.axes)
        require_memory(
            400 * columns * math.prod(self.shape), f"A cortex of {self.shape}", "Use a smaller one."
        )
        count = math.prod(axis.count or 2 for axis in self._space.axes)
        require_memory(64 * count, f"A set of {count:,} stimuli", "Give the features fewer values.")

    @cached_property
    def _space(self) -> Space:
        axes = list(self._field_axes())
        for name in ("ocular_dominance", "spatial_frequency"):
            if interval := getattr(self, name):
                axes.append(Axis(name, -interval.half_range, interval.half_range, interval.values))
        if ring := self.orientation:
            axes.append(Axis("orientation", -np.pi / 2, np.pi / 2, ring.values, ring.radius))
        if self.direction:
            axes.append(Axis("direction", 0, 2 * np.pi, 0, self.direction.radius))
        for own in self.features:
            line = Axis(own.name, -own.radius, own.radius, own.values)
            circle = Axis(own.name, 0, 2 * np.pi, own.values, own.radius)
            axes.append(line if own.kind == "linear" else circle)
        return Space(tuple(axes))

    def _field_axes(self) -> list[Axis]:
        ndim, given = len(self.shape), asdict(self.visual_field).values()
        each = [value if isinstance(value, tuple) else (value,) * ndim for value in given]
        if any(len(values) != ndim for values in each):
            raise InputError(
                f"In visual_field give one value, or {ndim}: one for each cortex axis."
            )
        return [
            Axis(
                name,
                0,
                positive(size, "size"),
                whole(count, "values", 2),
                size / 2 / np.pi if wraps else None,
            )
            for name, count, size, wraps in zip(FIELD_AXES, *each, strict=False)
        ]

    def _resampled(self, name: str) -> Bools:
        """An outline or lesion at the nearest pixel to each centroid."""
        given = getattr(self, name)
        given = given.ravel() if len(self.shape) == 1 and given.size in given.shape else given
        if given.ndim != len(self.shape) or given.size == 0:
            raise InputError(
                f"{name} must be a {len(self.shape)}-D array, not of shape {given.shape}."
            )
        nearest = [
            (2 * np.arange(n) + 1) * m // (2 * n)
            for n, m in zip(self.shape, given.shape, strict=True)
        ]
        return given[np.ix_(*nearest)] != 0

    def _weights(self, sigma: float) -> Floats:
        rearing = {"ocular_dominance": self.deprivation, "orientation": self.overrepresentation}
        by_feature = {
            axis.name: rule.weights(axis.grid())
            for axis in self._space.axes
            if (rule := rearing.get(axis.name)) and rule.applies(sigma)
        }
        return self._space.weights(by_feature)
