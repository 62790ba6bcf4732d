"""How time and memory grow with the cortex, the solve and the table. Linux only.

Cortices have the paper's density of stimuli. The part called tables takes some minutes more.
"""

import re
import tempfile
import threading
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path
from typing import NamedTuple

import numpy as np

import elastinet as en
from benchmarks.measure import print_table, run_parts, timed
from benchmarks.textbook import BETAS, SIDE, SIGMAS, sheet, start, stimuli
from elastinet.solvers import Auto, Solve, System

# The solve is timed at the schedule's middle sigma, where the columns are forming.
_MIDDLE_STEP = len(SIGMAS) // 2
_ROWS_AT_A_TIME = 100_000
_TURNS = 3
# The paper's own cortex is too small to load the kernels that sort the centroids.
_SMALLEST_SIDE = 2 * SIDE


class Cost(NamedTuple):
    """A job's time, its peak of memory that no file backs, and the part of that which it added."""

    seconds: float
    peak_megabytes: float
    added_megabytes: float


def own_megabytes() -> float:
    """Resident memory that no file backs."""
    status = Path("/proc/self/status").read_text()
    return int(re.search(r"RssAnon:\s*(\d+)", status)[1]) * 1024 / 1e6


def cost_of(job: Callable[[], None], warm_up: Callable[[], None]) -> Cost:
    """Run ``job`` in a process of its own, once ``warm_up`` has loaded its kernels."""
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(_watched, job, warm_up).result()


def _watched(job: Callable[[], None], warm_up: Callable[[], None]) -> Cost:
    warm_up()
    samples = [own_megabytes()]

    def watch() -> None:
        while True:
            samples.append(own_megabytes())
            time.sleep(0.02)

    threading.Thread(target=watch, daemon=True).start()
    seconds, _ = timed(job)
    return Cost(seconds, max(samples), max(samples) - samples[0])


def grow(side: int, order: int) -> None:
    """Build a cortex and take it through the paper's 40 steps."""
    net = sheet(side, order)
    en.anneal(stimuli(side), net, init=start(side), sigmas=SIGMAS, beta=BETAS[order])


def cortices() -> None:
    """The sizes take turns, so that a drift in the machine's speed meets them all."""
    rows = []
    for order, sides in ((1, (256, 512, 1024)), (2, (256, 1024))):
        warm_up = partial(grow, _SMALLEST_SIDE, order)
        turns = [
            [cost_of(partial(grow, side, order), warm_up) for side in sides] for _ in range(_TURNS)
        ]
        costs = [Cost(*medians) for medians in np.median(turns, axis=0)]
        for side, cost in zip(sides, costs, strict=True):
            rows.append(
                [
                    order,
                    f"{side}x{side}",
                    f"{len(stimuli(side)):,}",
                    f"{cost.seconds:.1f}",
                    f"{cost.seconds / costs[0].seconds:.1f}",
                    f"{cost.peak_megabytes:.0f}",
                ]
            )
    print_table(["Order", "Cortex", "Stimuli", "Seconds", "Over 256x256", "Peak memory, MB"], rows)


class Recorder:
    """A solver that keeps the last system that it was given."""

    name = "recorder"
    system: System

    def prepare(self, net: en.Net) -> Solve:
        solve = Auto().prepare(net)

        def recording(system: System) -> en.solvers.Solution:
            self.system = system
            return solve(system)

        return recording


def mirrored(system: System, net: en.Net) -> System:
    """The paper-sized ``system`` reflected at its edges until it covers ``net``."""

    def spread(values: np.ndarray) -> np.ndarray:
        padded = np.pad(values.reshape(SIDE, SIDE), (0, net.shape[0] - SIDE), mode="symmetric")
        return padded.ravel() * net.free

    force = np.array([spread(row) for row in system.force])
    return System(spread(system.mass), force, system.sigma_beta)


def solves() -> None:
    """Seconds for a million centroids, in one solve of all five dimensions."""
    sides = (128, 256, 512, 1024)
    rows = []
    for order, beta in BETAS.items():
        recorder = Recorder()
        sigmas = SIGMAS[: _MIDDLE_STEP + 1]
        small = sheet(SIDE, order)
        en.anneal(stimuli(), small, init=start(), sigmas=sigmas, beta=beta, solver=recorder)
        for masked in (False, True):
            row = [order, beta, "Disc with a lesion" if masked else "Square"]
            for side in sides:
                net = sheet(side, order, masked=masked)
                solve = partial(Auto().prepare(net), mirrored(recorder.system, net))
                solve()
                seconds, _ = timed(solve, 5 if side < 512 else 1)
                row.append(f"{1e6 * seconds / net.size:.2f}")
            rows.append(row)
    print_table(["Order", "beta", "Sheet", *(f"{side}x{side}" for side in sides)], rows)


def write_rows(path: Path, count: int) -> Path:
    """A noisy, curved sheet in 16 dimensions."""
    rng = np.random.default_rng(0)
    mix = rng.normal(size=(2, 16))
    header = {"descr": "<f8", "fortran_order": False, "shape": (count, 16)}
    with path.open("wb") as file:
        np.lib.format.write_array_header_1_0(file, header)
        for _ in range(count // _ROWS_AT_A_TIME):
            on_sheet = np.sin(rng.uniform(-1, 1, (_ROWS_AT_A_TIME, 2)) @ mix)
            (on_sheet + rng.normal(0, 0.1, on_sheet.shape)).tofile(file)
    return path


def ten_passes(path: Path, side: int) -> None:
    """Ten steps, each over every row."""
    sigmas = np.geomspace(1, 0.5, 10)
    en.anneal(np.load(path, mmap_mode="r"), en.Net.grid((side, side)), sigmas=sigmas)


def default_fit(path: Path, side: int) -> None:
    en.GeneralisedElasticNet((side, side)).fit(np.load(path, mmap_mode="r"))


def tables() -> None:
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        paths = {n: write_rows(Path(folder) / f"{n}.npy", n) for n in (10**5, 10**6, 10**7)}
        for name, job, count, side in (
            ("Ten steps over every row", ten_passes, 10**5, 32),
            ("Ten steps over every row", ten_passes, 10**6, 32),
            ("Ten steps over every row", ten_passes, 10**5, 101),
            ("The estimator, with its defaults", default_fit, 10**7, 32),
        ):
            cost = cost_of(partial(job, paths[count], side), partial(job, paths[10**5], 4))
            figures = [f"{cost.seconds:.1f}", *(f"{megabytes:.0f}" for megabytes in cost[1:])]
            rows.append([name, f"{count:,}", f"{side}x{side}", *figures])
    print_table(
        ["Job", "Rows", "Net", "Seconds", "Peak memory, MB", "Of which the job added"], rows
    )


if __name__ == "__main__":
    run_parts(__doc__, {"cortices": cortices, "solves": solves, "tables": tables}, ["tables"])
