"""Fifteen real tables, the peers that are fitted to them, and the measures of a map."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from minisom import MiniSom
from scipy.spatial.distance import cdist
from sklearn.manifold import trustworthiness
from sklearn.mixture import GaussianMixture

from benchmarks.measure import public_data

NAMES = (
    "adult-train",
    "ames",
    "bfi",
    "brain_networks",
    "cells",
    "diamonds",
    "mammography",
    "meats",
    "mpg",
    "penguins",
    "planets",
    "quakes",
    "sonar",
    "taxis",
    "titanic",
)
#: Every third table in alphabetical order. No default was tuned on them.
SET_ASIDE = NAMES[2::3]
SIDE = 20

_WITHOUT_HEADER = ("adult-train", "mammography", "sonar")
_NOT_FEATURES = ["rownames", "Order", "PID", "water", "fat", "protein"]
_MOST_ROWS = 4500
_MOST_DISCRETE_VALUES = 30
_EPOCHS = 20
_COMPONENTS = (1, 2, 4, 8, 16, 32)


@dataclass(frozen=True)
class MapQuality:
    """Three measures of a map, on rows that it has not seen."""

    trustworthiness: float
    quantisation: float
    topographic: float

    def wins_against(self, peer: "MapQuality") -> tuple[bool, bool, bool]:
        """For each measure, whether this map is the better. Equal topographic errors are a win."""
        return (
            self.trustworthiness > peer.trustworthiness,
            self.quantisation < peer.quantisation,
            self.topographic <= peer.topographic,
        )


def read_numbers(name: str) -> np.ndarray:
    """The complete rows of a table's numeric columns, less counters and ids."""
    path = public_data() / "tables" / f"{name}.csv"
    if name == "brain_networks":
        frame = pd.read_csv(path, header=None, skiprows=4, index_col=0)
    elif name in _WITHOUT_HEADER:
        frame = pd.read_csv(path, header=None)
    else:
        frame = pd.read_csv(path)
    features = frame.select_dtypes("number").drop(columns=_NOT_FEATURES, errors="ignore")
    return features.dropna().to_numpy(dtype=float)


def split(rows: np.ndarray, seed: int = 0) -> tuple[np.ndarray, np.ndarray]:
    """Two thirds to train on and a third to test on, both standardised by the first.

    A discrete column gets one step of uniform noise, so that no density wins by a spike.
    """
    rng = np.random.default_rng(seed)
    rows = rng.permutation(rows)[:_MOST_ROWS]
    rows = rows[:, np.ptp(rows, axis=0) > 0]
    for column in rows.T:
        values = np.unique(column)
        if len(values) <= _MOST_DISCRETE_VALUES:
            column += np.diff(values).min() * rng.uniform(-0.5, 0.5, len(column))
    train, test = np.split(rows, [2 * len(rows) // 3])
    mean = train.mean(axis=0)
    deviation = train.std(axis=0)
    return (train - mean) / deviation, (test - mean) / deviation


def map_errors(centroids: np.ndarray, test: np.ndarray) -> tuple[float, float]:
    """The quantisation and topographic errors of a square map. Diagonal neighbours are adjacent."""
    distances = cdist(test, centroids)
    nearest_two = distances.argpartition(1, axis=1)[:, :2]
    cells = np.stack(np.unravel_index(nearest_two, (SIDE, SIDE)), axis=-1)
    steps_apart = np.abs(cells[:, 0] - cells[:, 1]).max(axis=1)
    return distances.min(axis=1).mean(), np.mean(steps_apart > 1)


def map_quality(centroids: np.ndarray, places: np.ndarray, test: np.ndarray) -> MapQuality:
    """Measure a square map, given its centroids and where it puts the test rows."""
    return MapQuality(trustworthiness(test, places, n_neighbors=10), *map_errors(centroids, test))


def fit_minisom(train: np.ndarray) -> np.ndarray:
    """MiniSom's nodes: a principal-component start, and sigma falling from 4 to 1."""
    som = MiniSom(
        SIDE,
        SIDE,
        train.shape[1],
        sigma=4,
        sigma_decay_function="linear_decay_to_one",
        random_seed=0,
    )
    som.pca_weights_init(train)
    som.train(train, _EPOCHS * len(train), random_order=True)
    return som.get_weights().reshape(SIDE**2, -1)


def winners(nodes: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """Each row's nearest node on the grid, with a little noise to break ties at random."""
    cells = np.unravel_index(cdist(rows, nodes).argmin(axis=1), (SIDE, SIDE))
    return np.column_stack(cells) + np.random.default_rng(0).normal(0, 1e-3, (len(rows), 2))


def fit_gaussian_mixture(train: np.ndarray) -> GaussianMixture:
    """A full-covariance mixture, with the number of components that suits a fifth of the rows."""

    def mixture(components: int) -> GaussianMixture:
        return GaussianMixture(components, reg_covar=1e-3, random_state=0)

    rest, fifth = np.split(train, [4 * len(train) // 5])
    best = max(_COMPONENTS, key=lambda components: mixture(components).fit(rest).score(fifth))
    return mixture(best).fit(train)
