"""The estimator's defaults beside MiniSom, XPySom, a Gaussian mixture and two imputers."""

import json
import sys
import tempfile
import warnings
from collections.abc import Callable, Iterator, Sequence
from functools import cache, partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist
from sklearn import datasets
from sklearn.experimental import enable_iterative_imputer  # noqa: F401
from sklearn.impute import IterativeImputer, KNNImputer

import elastinet as en
from benchmarks import real_tables
from benchmarks.measure import print_table, public_data, run_parts, run_process, timed
from benchmarks.real_tables import NAMES, SET_ASIDE, SIDE

GROUPS = {
    "Tuned on (10)": [name for name in NAMES if name not in SET_ASIDE],
    "Set aside (5)": SET_ASIDE,
    "All (15)": NAMES,
}
HIDDEN_SHARE = 0.1
FEWEST_TIMED_ROWS = 1000
CHUNK_ROWS = 100_000


class Fitted(NamedTuple):
    """A table's two parts, and the default model of the first with the seconds that it took."""

    train: np.ndarray
    test: np.ndarray
    model: en.GeneralisedElasticNet
    seconds: float


@cache
def fitted(name: str) -> Fitted:
    train, test = real_tables.split(real_tables.read_numbers(name))
    # The median of three also leaves out the loading of kernels.
    seconds, model = timed(lambda: en.GeneralisedElasticNet().fit(train), 3)
    return Fitted(train, test, model, seconds)


def label(name: str) -> str:
    return f"{name}*" if name in SET_ASIDE else name


def maps() -> None:
    """Three measures of each map against MiniSom's, and the time of both."""
    table = []
    wins = {}
    speed_ups = []
    for name in NAMES:
        train, test, model, seconds = fitted(name)
        ours = real_tables.map_quality(model.centroids_, model.transform(test), test)
        peer_seconds, nodes = timed(partial(real_tables.fit_minisom, train))
        peer = real_tables.map_quality(nodes, real_tables.winners(nodes, test), test)
        wins[name] = ours.wins_against(peer)
        if len(train) + len(test) >= FEWEST_TIMED_ROWS:
            speed_ups.append(peer_seconds / seconds)
        pairs = zip(vars(ours).values(), vars(peer).values(), strict=True)
        measures = [f"{mine:.3f} / {theirs:.3f}" for mine, theirs in pairs]
        size = f"{len(train)} x {train.shape[1]}"
        table.append([label(name), size, *measures, f"{seconds:.2f} / {peer_seconds:.2f}"])
    measures = ["Trustworthiness", "Quantisation", "Topographic"]
    print_table(["Ours / MiniSom (* set aside)", "Training rows", *measures, "Seconds"], table)
    totals = [[group, *np.sum([wins[n] for n in names], axis=0)] for group, names in GROUPS.items()]
    print_table(["Tables won", *measures], totals)
    print(f"Median speed-up on {len(speed_ups)} large tables: {np.median(speed_ups):.1f}x\n")


def densities() -> None:
    """The held-out log-likelihood of each row, against a Gaussian mixture's."""
    table = []
    gains = {}
    for name in NAMES:
        train, test, model, _ = fitted(name)
        ours = model.score(test)
        peer = real_tables.fit_gaussian_mixture(train).score(test)
        gains[name] = ours - peer
        figures = [model.held_out_score_, ours, peer, ours - peer]
        table.append([label(name), *(f"{figure:.2f}" for figure in figures)])
    print_table(["Log-likelihood", "Foretold", "Ours", "Gaussian mixture", "Gain"], table)
    summary = []
    for group, names in GROUPS.items():
        own = np.array([gains[name] for name in names])
        summary.append([group, f"{np.median(own):.2f}", np.count_nonzero(own > 0)])
    print_table(["Tables", "Median gain", "Won"], summary)


def imputation() -> None:
    """Errors in the hidden cells of the test rows, in standard deviations."""
    errors = {}
    for name in NAMES:
        train, test, model, _ = fitted(name)
        is_hidden = np.random.default_rng(1).random(test.shape) < HIDDEN_SHARE
        gappy = np.where(is_hidden, np.nan, test)
        peers = [KNNImputer(), IterativeImputer(random_state=0)]
        filled = [model.impute(gappy), *(peer.fit(train).transform(gappy) for peer in peers)]
        errors[name] = np.array([(each - test)[is_hidden] for each in filled])

    def row(title: str, names: Sequence[str]) -> list[str]:
        squared = np.mean([np.sqrt((errors[name] ** 2).mean(axis=1)) for name in names], axis=0)
        absolute = np.mean([np.abs(errors[name]).mean(axis=1) for name in names], axis=0)
        return [title, *(f"{a:.3f} / {b:.3f}" for a, b in zip(squared, absolute, strict=True))]

    table = [row(label(name), [name]) for name in NAMES]
    table += [row(group, names) for group, names in GROUPS.items()]
    header = ["Root mean square / mean absolute", "Ours", "KNNImputer", "IterativeImputer"]
    print_table(header, table)


def neighbour_errors(places: np.ndarray, labels: np.ndarray) -> int:
    """Leave-one-out errors of the nearest neighbour in the embedding."""
    distances = cdist(places, places)
    np.fill_diagonal(distances, np.inf)
    return int(np.count_nonzero(labels[distances.argmin(axis=1)] != labels))


def labelled() -> None:
    """How often a row's nearest neighbour on the map is of another class."""
    sets = {}
    for split in ("train", "validation", "test"):
        oil = np.loadtxt(public_data() / "oilflow" / f"{split}.csv", delimiter=",", skiprows=1)
        sets[f"Oil flow, {split}"] = (oil[:, :12], oil[:, 12])
    digits, classes = datasets.load_digits(return_X_y=True)
    sets["Digits, the first 1,200"] = (digits[:1200], classes[:1200])
    table = []
    for name, (rows, labels) in sets.items():
        ours = en.GeneralisedElasticNet().fit_transform(rows)
        peer = real_tables.winners(real_tables.fit_minisom(rows), rows)
        table.append([name, neighbour_errors(ours, labels), neighbour_errors(peer, labels)])
    oil_means = np.mean([row[1:] for row in table[:3]], axis=0)
    table.insert(3, ["Oil flow, mean", *oil_means.round(1)])
    print_table(["Nearest-neighbour errors", "Ours", "MiniSom"], table)


def curved_rows(count: int, columns: int, hidden: int) -> Iterator[np.ndarray]:
    """Chunks of a noisy, curved surface that has ``hidden`` dimensions of its own."""
    rng = np.random.default_rng(0)
    mix = rng.normal(size=(hidden, columns))
    for _ in range(count // CHUNK_ROWS):
        surface = np.sin(rng.uniform(-1, 1, (CHUNK_ROWS, hidden)) @ mix)
        yield surface + rng.normal(0, 0.1, surface.shape)


def million() -> None:
    """A million rows by 30 against ten epochs of XPySom, judged on 100,000 other rows."""
    from xpysom import XPySom

    *chunks, test = curved_rows(10**6 + CHUNK_ROWS, 30, hidden=5)
    rows = np.concatenate(chunks)
    en.GeneralisedElasticNet().fit(rows[:1000])  # loads the kernels
    seconds, model = timed(lambda: en.GeneralisedElasticNet().fit(rows))
    som = XPySom(SIDE, SIDE, rows.shape[1], random_seed=0, xp=np)
    peer_seconds, _ = timed(lambda: som.train(rows, 10))
    table = []
    for name, time, centroids in [
        ("Ours", seconds, model.centroids_),
        ("XPySom", peer_seconds, som.get_weights().reshape(SIDE**2, -1)),
    ]:
        quantisation, topographic = real_tables.map_errors(centroids, test)
        speed_up = f"{peer_seconds / time:.1f}x"
        table.append([name, f"{time:.2f}", speed_up, f"{quantisation:.4f}", f"{topographic:.3f}"])
    print_table(["1,000,000 x 30", "Seconds", "Speed-up", "Quantisation", "Topographic"], table)


def fit_file(path: str, method: str) -> None:
    """In a process of its own: stream ten million rows from a file, and print the seconds."""

    def read() -> Iterator[np.ndarray]:
        with Path(path).open("rb") as file:
            while (values := np.fromfile(file, count=16 * CHUNK_ROWS)).size:
                yield values.reshape(-1, 16)

    model = en.GeneralisedElasticNet(method=method)
    model.fit(next(read())[:1000])  # loads the kernels
    seconds, _ = timed(lambda: model.fit(en.Chunked(read, (10**7, 16))))
    print(json.dumps([seconds, model.quantisation_error(next(read()))]))


def ten_million() -> None:
    """Ten million rows by 16, by both methods."""
    table = []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "rows"
        with path.open("wb") as file:
            for chunk in curved_rows(10**7, 16, hidden=2):
                chunk.tofile(file)
        for method in ("smoothing", "likelihood"):
            code = f"import {__spec__.name} as this; this.fit_file({str(path)!r}, {method!r})"
            _, megabytes, output = run_process("-W", "ignore", "-c", code)
            seconds, error = json.loads(output)
            table.append([method, f"{seconds:.1f}", f"{megabytes:.0f}", f"{error:.4f}"])
    print_table(["10,000,000 x 16", "Seconds", "Peak MB", "Quantisation"], table)


# A child's peak memory starts from its parent's size, so the part that measures it comes first.
PARTS: dict[str, Callable[[], None]] = {
    "ten-million": ten_million,
    "maps": maps,
    "densities": densities,
    "imputation": imputation,
    "labelled": labelled,
    "million": million,
}

if __name__ == "__main__":
    if not sys.warnoptions:
        warnings.simplefilter("ignore")  # of wild cells, and of peers that stop short
    run_parts(__doc__, PARTS)
