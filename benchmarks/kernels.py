"""Each kernel against the matrix-product peak, where a step's time goes, and compiling."""

import os
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

import elastinet as en
from benchmarks.measure import print_table, run_process, timed
from benchmarks.textbook import stimuli
from elastinet._base.threads import serial_blas
from elastinet.annealing.problem import Problem
from elastinet.fitness.mixture import Mixture
from elastinet.fitness.summing import fitness_sums
from elastinet.points.kinds import as_source


def best(job: Callable[[], object], repeats: int = 9) -> float:
    """The fastest of some runs, which is the right measure beside a peak."""
    return min(timed(job)[0] for _ in range(repeats))


def against_peak() -> None:
    rng, square = np.random.default_rng(0), np.ones((2000, 2000))
    peak, rows = 2 * 2000**3 / best(lambda: square @ square), []
    for name, points, size, flops in (
        ("Product, the paper's stimuli", stimuli(), 16_384, 6),
        ("Product, 40x40x2x12", stimuli(40), 16_384, 6),
        ("Dense, D = 5", np.asarray(stimuli()), 16_384, 4 * 6),
        ("Dense, D = 16", rng.random((50_000, 16)), 1024, 4 * 17),
        ("Dense, D = 2,000", rng.random((2000, 2000)), 400, 4 * 2001),
    ):
        count, dimension = points.shape
        mixture = Mixture(rng.random((dimension, size)), np.zeros(dimension), dimension / 50)
        with serial_blas():
            seconds = best(partial(as_source(points).sums, mixture))
        rows.append(
            [
                name,
                f"{1e9 * seconds / count / size:.2f}",
                f"{flops * count * size / seconds / peak:.0%}",
            ]
        )
    cities, ring = rng.random((50_000, 2)), rng.random((2, 125_000))
    cities = cities[np.lexsort((cities[:, 0], cities[:, 1] // 0.02))]
    seconds = best(
        lambda: fitness_sums(as_source(cities), Mixture(ring, np.zeros(2), 0.002, None, 1e-12))
    )
    pairs = len(cities) * ring.shape[1]
    rows.append(
        ["Neighbours, D = 2, small sigma", f"{1e9 * seconds / pairs:.3f}", "skips most pairs"]
    )
    print_table(["Kernel", "ns for each pair", f"Share of the {peak / 1e9:.0f} GFLOP/s peak"], rows)


def profiles() -> None:
    """Split each run's time between the sums, with the force, and the rest, which is the solve."""
    radii = np.hypot(*(np.indices((128, 128)) - 63.5))
    masked = partial(en.cortex.Experiment, outline=radii < 62, lesion=radii < 8)
    table = np.random.default_rng(0).normal(size=(200_000, 16))
    forces, spent, rows = Problem.forces, [], []

    def watched(*arguments: object) -> object:
        seconds, result = timed(partial(forces, *arguments))
        spent.append(seconds)
        return result

    Problem.forces = watched
    for name, job in (
        ("The paper's run", en.cortex.Experiment().run),
        ("The same at p = 4, beta = 1000", en.cortex.Experiment(order=4, beta=1000).run),
        ("Masked cortex", masked().run),
        ("Masked, p = 4, beta = 1000", masked(order=4, beta=1000).run),
        ("Large fit", partial(en.anneal, table, en.Net.grid((32, 32)), sigmas=[0.8] * 5)),
    ):
        job()
        spent.clear()
        run = job()
        total = run.history[-1].time
        solvers = " then ".join(dict.fromkeys(run.history.solver))
        rows.append(
            [name, f"{1e3 * total / len(run.history):.0f}", f"{sum(spent) / total:.0%}", solvers]
        )
    Problem.forces = forces
    print_table(["Run", "ms a step", "In the fitness sums", "Solver"], rows)


def compilation() -> None:
    rows = []
    for command in ("cortex", "fit", "tsp"):
        with tempfile.TemporaryDirectory() as folder:
            os.environ["NUMBA_CACHE_DIR"], table = folder, Path(folder) / "rows.csv"
            np.savetxt(table, np.random.default_rng(0).random((1000, 2)), delimiter=",")
            words = [
                "-m",
                "elastinet",
                command,
                *[str(table)] * (command != "cortex"),
                "--out",
                folder,
            ]
            rows.append([f"`{command}`", *(f"{run_process(*words)[0]:.1f}" for _ in range(2))])
    print_table(["Command", "First run, s", "Later runs, s"], rows)


if __name__ == "__main__":
    against_peak()
    profiles()
    compilation()
