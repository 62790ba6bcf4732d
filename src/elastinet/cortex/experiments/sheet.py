"""Building an experiment's cortex: the sheet, its outline and what holds its edges."""

from typing import TYPE_CHECKING

import numpy as np

from elastinet._base.errors import InputError
from elastinet._base.types import Bools, Floats, Ints
from elastinet.cortex.experiments.anatomy import OUTWARD, Border, FixedPoints, Side
from elastinet.cortex.experiments.forms import SheetStencil
from elastinet.cortex.experiments.stimuli import column_betas, stimulus_space
from elastinet.nets import Net
from elastinet.nets.lattice import Lattice
from elastinet.stencils.families import of_order

if TYPE_CHECKING:
    from elastinet.cortex.experiments.experiment import Experiment


def cortex_shape(experiment: "Experiment") -> tuple[int, ...]:
    """The shape of the cortex, once it is enlarged."""
    return tuple(experiment.enlarge * length for length in experiment.shape)


def cortex_periodic(experiment: "Experiment") -> tuple[bool, ...]:
    """Whether the cortex wraps round along each axis."""
    if experiment.periodic is None:
        return tuple(axis.kind == "circular" for axis in stimulus_space(experiment).field)
    return Lattice.checked(experiment.shape, experiment.periodic, None).periodic


def cortex_stencil(experiment: "Experiment") -> SheetStencil:
    """The stencil of a square sheet."""
    if experiment.stencil is None:
        return of_order(experiment.order)
    return experiment.stencil


def cortex_outline(experiment: "Experiment") -> Bools:
    """True inside the outline, whether or not the lesion lies there."""
    shape = cortex_shape(experiment)
    if experiment.outline is None:
        return np.ones(shape, dtype=bool)
    return resampled(experiment.outline, shape, "outline")


def even_retinotopy(experiment: "Experiment") -> Floats:
    """The visual field spread evenly over the cortex: its shape, and then a position."""
    return stimulus_space(experiment).even_retinotopy(
        cortex_shape(experiment),
        cortex_periodic(experiment),
        hexagonal=experiment.sheet == "hexagonal",
    )


def cortex_net(experiment: "Experiment") -> Net:
    """The whole cortex."""
    outline = cortex_outline(experiment)
    present = outline
    if experiment.lesion is not None:
        present = outline & ~resampled(experiment.lesion, outline.shape, "lesion")
    if not present.any():
        raise InputError(
            "The outline and lesion leave no cortex. Each is nonzero, or bright, on its inside."
        )
    net = _sheet(experiment, present)
    if experiment.border is not None:
        net = _with_border(net, experiment.border, outline, experiment)
    if experiment.fixed_points is not None:
        net = _with_fixed_points(net, experiment.fixed_points, experiment)
    return net


def resampled(image: np.ndarray, shape: tuple[int, ...], name: str) -> Bools:
    """Whether an outline or a lesion is nonzero at the nearest pixel to each centroid."""
    if len(shape) == 1 and image.size in image.shape:
        image = image.ravel()  # a single row or column
    if image.ndim != len(shape) or image.size == 0:
        raise InputError(f"{name} must be a {len(shape)}-D array, not of shape {image.shape}.")
    nearest = [
        (2 * np.arange(centroids) + 1) * pixels // (2 * centroids)
        for centroids, pixels in zip(shape, image.shape, strict=True)
    ]
    return image[np.ix_(*nearest)] != 0


def _sheet(experiment: "Experiment", present: Bools) -> Net:
    periodic = cortex_periodic(experiment)
    if experiment.sheet != "square":
        build = Net.hexagonal if experiment.sheet == "hexagonal" else Net.eight_neighbour
        return build(
            present.shape,
            int(experiment.order),
            periodic=periodic,
            mask=present,
            normalise=experiment.normalise,
        )
    strength = None
    if experiment.tension_gradient is not None:
        strength = experiment.tension_gradient.strength(present.shape)
    return Net.grid(
        present.shape,
        cortex_stencil(experiment),
        periodic,
        present,
        experiment.normalise,
        strength=strength,
        allow_sawtooth=experiment.allow_sawtooth,
    )


def _with_border(net: Net, border: Border, outline: Bools, experiment: "Experiment") -> Net:
    held = border.select(outline, net.periodic).ravel() & net.mask
    retinotopy = border.retinotopy
    wanted = (*net.shape, len(net.shape))
    if retinotopy is None:
        retinotopy = even_retinotopy(experiment)
    elif retinotopy.shape != wanted:
        raise InputError(f"retinotopy must have shape {wanted}, not {retinotopy.shape}.")
    return net.anchored(held, stimulus_space(experiment).centroids(retinotopy)[held])


def _with_fixed_points(net: Net, points: FixedPoints, experiment: "Experiment") -> Net:
    from scipy.spatial import KDTree

    assert net.coordinates is not None
    ndim = len(net.shape)
    edges = [_outermost(net, side) for side in points.sides]
    beside = np.concatenate(edges)
    places = np.concatenate(
        [
            net.coordinates[edge] + OUTWARD[side][-ndim:]
            for edge, side in zip(edges, points.sides, strict=True)
        ]
    )

    positions = points.positions
    if positions is None:
        positions = even_retinotopy(experiment).reshape(-1, ndim)[beside]
    elif positions.size != len(beside) * ndim or len(positions) != len(beside):
        raise InputError(
            f"The positions of fixed_points must have shape {(len(beside), ndim)}: a row for each "
            f"centroid along those sides. Their shape is {positions.shape}."
        )
    space = stimulus_space(experiment)
    targets = space.centroids(positions)
    targets[:, sum(axis.width for axis in space.field) :] = np.nan  # no pull on other features

    present = np.flatnonzero(net.mask)
    if points.links > len(present):
        raise InputError(f"links cannot be more than the cortex's {len(present)} centroids.")
    _, nearest = KDTree(net.coordinates[present]).query(places, k=points.links)
    linked = present[nearest.ravel()]
    strength = _relative_strength(points, beta=column_betas(experiment)[0])
    return net.tethered(linked, np.repeat(targets, points.links, axis=0), strength)


def _outermost(net: Net, side: Side) -> Ints:
    """The centroid nearest to ``side`` in each row or column that runs towards it."""
    outward = OUTWARD[side][-len(net.shape) :]
    axis = int(np.argmax(np.abs(outward)))
    if not any(outward) or net.periodic[axis]:
        raise InputError(f"This cortex has no {side} side to put fixed_points beside.")
    numbers = np.where(net.mask, np.arange(net.size), -1).reshape(net.shape)
    lines = np.moveaxis(numbers, axis, -1).reshape(-1, net.shape[axis])
    if outward[axis] > 0:
        lines = lines[:, ::-1]
    first = lines[np.arange(len(lines)), np.argmax(lines >= 0, axis=1)]
    return first[first >= 0]


def _relative_strength(points: FixedPoints, beta: float) -> float:
    """The links' strength as a multiple of the retinotopy's beta, which is how a net holds it."""
    if points.strength is None:
        return 1.0
    if beta == 0:
        raise InputError("fixed_points with a strength need a beta above zero for the retinotopy.")
    return points.strength / beta
