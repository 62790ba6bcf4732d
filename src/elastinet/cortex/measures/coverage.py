"""How evenly a cortex responds to all the stimuli that it could meet."""

import math
from dataclasses import replace

import numpy as np

from elastinet._base.types import Floats
from elastinet.cortex.space import Space

# Test positions along each axis of the visual field: one to a receptive field's width, within these
# limits. More change the result by about 1%.
_FEWEST_POSITIONS = 22
_MOST_POSITIONS = 96
# Values of each continuous feature, and the most combinations of them that are tried at a position.
_FEATURE_VALUES = 18
_MOST_COMBINATIONS = 144
# At this many widths a receptive field has fallen to 3e-4 of its peak, and is left out.
_REACH = 4.0
# Positions that are taken together, against the centroids in reach of any of them.
_GROUP = 64
# Two factors this far below their peaks have a product that single precision still holds.
_LOWEST_EXPONENT = -40.0


def coverage_of(space: Space, centroids: Floats, width: float) -> float:
    """The standard deviation over the mean of the summed response to a stimulus.

    ``centroids`` is M x D, with no masked row. NaN if no stimulus excites any of them.
    """
    positions, features = _test_stimuli(space, width)
    # With a row for each coordinate, choosing centroids by one coordinate is quick.
    coordinates = np.ascontiguousarray(centroids.T / width)
    activity = _activity(positions / width, features / width, coordinates)
    if not activity.any():
        return math.nan
    activity /= activity.max()
    return float(activity.std() / activity.mean())


def _test_stimuli(space: Space, width: float) -> tuple[Floats, Floats]:
    """Positions, and combinations of the other features: each pair of them is a stimulus.

    They fill the ranges of the training stimuli, but owe nothing to their grid. A net gathers round
    the stimuli that trained it, and so responds more evenly to those than to others.
    """
    axes = []
    for axis in space.axes:
        count = axis.count
        if axis in space.field:
            count = math.ceil(axis.length / width)
            count = min(max(count, _FEWEST_POSITIONS), _MOST_POSITIONS)
            if len(space.field) == 1:
                # A line can afford as many positions as a square.
                count **= 2
        elif axis.kind == "circular" or axis.count > 2:
            count = _FEATURE_VALUES
        axes.append(replace(axis, count=count))
    rng = np.random.default_rng(0)
    positions, *factors = replace(space, axes=tuple(axes)).stimuli(rng).factors

    features = np.zeros((1, 0))
    for factor in factors:
        earlier = np.repeat(features, len(factor), axis=0)
        features = np.hstack([earlier, np.tile(factor, (len(features), 1))])
        if len(features) > _MOST_COMBINATIONS:
            features = rng.choice(features, _MOST_COMBINATIONS, replace=False)
    return positions, features


def _activity(positions: Floats, features: Floats, centroids: Floats) -> Floats:
    """The summed response to each position (in some order) with each row of features.

    Lengths are in widths, and ``centroids`` is D x M. The positions are halved until they are few,
    and each half keeps only the centroids in its reach, so the cost grows with the cortex's area
    and not with its square.
    """
    columns = positions.shape[1]
    low = positions.min(axis=0)
    high = positions.max(axis=0)
    centre = (low + high) / 2
    places = centroids[:columns] - centre[:, None]
    in_reach = (np.abs(places) < (high - centre + _REACH)[:, None]).all(axis=0)
    if not in_reach.any():
        return np.zeros((len(positions), len(features)))
    near = np.compress(in_reach, centroids, axis=1)

    if len(positions) > _GROUP:
        widest = (high - low).argmax()
        halves = np.array_split(positions[np.argsort(positions[:, widest])], 2)
        return np.vstack([_activity(half, features, near) for half in halves])

    by_position, position_peak = _responses(positions - centre, near[:columns] - centre[:, None])
    by_feature, feature_peak = _responses(features, near[columns:])
    return (by_position @ by_feature.T).astype(float) * (position_peak * feature_peak)


def _responses(stimuli: Floats, centroids: Floats) -> tuple[Floats, float]:
    """Each centroid's Gaussian response to each stimulus as a share of the largest; and that.

    Single precision is several times as fast, and is ample for points that lie near the origin.
    """
    # -|x - y|^2 / 2 is the product of (x, -|x|^2 / 2, 1) and (y, 1, -|y|^2 / 2).
    left = np.column_stack([stimuli, -(stimuli**2).sum(axis=1) / 2, np.ones(len(stimuli))])
    right = np.vstack([centroids, np.ones(centroids.shape[1]), -(centroids**2).sum(axis=0) / 2])
    exponents = left.astype(np.float32) @ right.astype(np.float32)
    largest = float(exponents.max())
    exponents -= largest
    np.maximum(exponents, _LOWEST_EXPONENT, out=exponents)
    return np.exp(exponents, out=exponents), math.exp(largest)
