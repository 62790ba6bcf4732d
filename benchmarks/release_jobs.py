"""The jobs that ``benchmarks.release`` times, in a process that imports one version of elastinet.

Each line of input names a job and a file for its result. Each line of output is that job's seconds.
"""

import sys
from collections.abc import Callable
from functools import cache, partial

import numpy as np

import elastinet as en
from benchmarks.measure import timed
from benchmarks.textbook import BETAS, SIGMAS, sheet, start, stimuli

#: Does the work to be timed, and returns what the two versions should agree on.
Job = Callable[[], np.ndarray]


def cortex(side: int, order: int) -> Job:
    net = sheet(side, order)
    points = stimuli(side)
    init = start(side)
    return lambda: en.anneal(points, net, init=init, sigmas=SIGMAS, beta=BETAS[order]).centroids


def ring(count: int) -> Job:
    """The annealing of a tour, from its first bifurcation down to the cities' spacing."""
    cities = np.random.default_rng(0).random((count, 2))
    net = en.Net.grid(5 * count // 2, periodic=True)
    angles = np.linspace(0, 2 * np.pi, net.size, endpoint=False)
    init = 0.5 + 0.1 * np.column_stack([np.cos(angles), np.sin(angles)])
    sigmas = np.geomspace(0.2, 0.2 / np.sqrt(count), 100)
    return lambda: en.anneal(cities, net, init=init, sigmas=sigmas, beta=count).centroids


def tour(count: int) -> Job:
    """A whole tour, with its defaults and its polishing. The result is its length."""
    cities = np.random.default_rng(0).random((count, 2))
    return lambda: np.array(en.tours.solve(cities).length)


def curved_sheet(rng: np.random.Generator, rows: int, columns: int) -> np.ndarray:
    """Rows near a smooth surface."""
    on_sheet = np.sin(rng.uniform(-1, 1, (rows, 2)) @ rng.normal(size=(2, columns)))
    return on_sheet + rng.normal(0, 0.1, on_sheet.shape)


def table(rows: int, columns: int) -> Job:
    """Twenty steps of a 20x20 map over every row."""
    rng = np.random.default_rng(0)
    points = curved_sheet(rng, rows, columns)
    net = en.Net.grid((20, 20))
    init = points[rng.integers(rows, size=net.size)]
    sigmas = np.geomspace(1, 0.2, 20)
    return lambda: en.anneal(points, net, init=init, sigmas=sigmas, beta=rows / 400).centroids


def fit(rows: int, columns: int) -> Job:
    """The estimator, with whatever defaults its version has. So the two need not agree."""
    points = curved_sheet(np.random.default_rng(0), rows, columns)
    return lambda: en.GeneralisedElasticNet().fit(points).centroids_


JOBS: dict[str, Callable[[], Job]] = {
    "paper-1": partial(cortex, 128, 1),
    "paper-4": partial(cortex, 128, 4),
    "large": partial(cortex, 512, 1),
    "small-ring": partial(ring, 100),
    "large-ring": partial(ring, 2000),
    "small-table": partial(table, 1000, 12),
    "large-table": partial(table, 50_000, 30),
    "tiny-fit": partial(fit, 200, 4),
    "small-fit": partial(fit, 1000, 12),
    "medium-fit": partial(fit, 5000, 12),
    "large-fit": partial(fit, 50_000, 30),
    "small-tour": partial(tour, 100),
    "large-tour": partial(tour, 1000),
}


@cache
def prepared(name: str) -> Job:
    return JOBS[name]()


if __name__ == "__main__":
    for line in sys.stdin:
        name, path = line.rstrip("\n").split(" ", 1)
        seconds, result = timed(prepared(name))
        np.save(path, result)
        print(seconds, flush=True)
