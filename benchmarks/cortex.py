"""The paper's run against its peers; the command; fractional orders and the sheets."""

import tempfile
from functools import cache, partial
from pathlib import Path
from unittest.mock import patch

import numpy as np

import elastinet as en
from benchmarks.measure import print_table, run_parts, run_process, timed
from benchmarks.textbook import BETAS, SIDE, SIGMAS, baseline, sheet, start, stimuli
from elastinet.annealing.checkpoint import Checkpoint
from elastinet.paper.claims import Context
from elastinet.paper.cortex import sheet_runs


@cache
def textbook(order: int) -> tuple[float, np.ndarray]:
    """The textbook loop's seconds and final centroids."""
    tension = sheet(SIDE, order).tension
    return timed(partial(baseline, np.asarray(stimuli()), tension, start(), BETAS[order]))


def ours(points: en.ProductSet | np.ndarray, order: int) -> tuple[float, np.ndarray]:
    """The median seconds in a warm process, and the final centroids."""
    net = sheet(SIDE, order)
    job = partial(en.anneal, points, net, init=start(), sigmas=SIGMAS, beta=BETAS[order])
    job()
    seconds, run = timed(job, 5)
    return seconds, run.centroids


def in_jax(order: int) -> tuple[float, np.ndarray]:
    """The seconds once it is compiled, and the final centroids."""
    from benchmarks.jax_loop import jax_run

    job = partial(jax_run, np.asarray(stimuli()), start(), SIGMAS, order, BETAS[order])
    job()
    return timed(job)


def peers() -> None:
    # JAX comes last, so that its threads disturb no other timing.
    cases = [
        (1, "elastinet", partial(ours, stimuli())),
        (1, "elastinet, the same points as an array", partial(ours, np.asarray(stimuli()))),
        (1, "Textbook loop", textbook),
        (4, "elastinet", partial(ours, stimuli())),
        (4, "Textbook loop", textbook),
        (1, "JAX, jitted, single precision", in_jax),
        (4, "JAX, jitted, single precision", in_jax),
    ]
    rows = []
    for order, name, method in cases:
        seconds, centroids = method(order)
        textbook_seconds, expected = textbook(order)
        speed_up = f"{textbook_seconds / seconds:.1f}x"
        difference = f"{np.abs(centroids - expected).max():.0e}"
        rows.append([order, BETAS[order], name, f"{seconds:.2f}", speed_up, difference])
    rows.sort(key=lambda row: row[0])
    print_table(["Order", "beta", "Method", "Seconds", "Speed-up", "Largest difference"], rows)


def command() -> None:
    """``elastinet cortex`` as a whole process, with its kernels cached."""
    with tempfile.TemporaryDirectory() as folder:
        runs = [run_process("-m", "elastinet", "cortex", "--out", folder) for _ in range(6)][1:]
        saving = seconds_in_checkpoints(Path(folder) / "checkpoint.npz")
    seconds = np.median([seconds for seconds, _, _ in runs])
    megabytes = max(megabytes for _, megabytes, _ in runs)
    print_table(
        ["`elastinet cortex`", "Measured"],
        [
            ["The whole command", f"{seconds:.1f} s"],
            ["Its peak memory", f"{megabytes:.0f} MB"],
            ["Its time in checkpoints", f"{saving / seconds:.1%}"],
        ],
    )


def seconds_in_checkpoints(path: Path) -> float:
    """The time that the command's run spends in writing checkpoints."""
    write = Checkpoint.write
    spent = []

    def timed_write(*arguments: object) -> None:
        spent.append(timed(partial(write, *arguments))[0])

    with patch.object(Checkpoint, "write", timed_write):
        en.cortex.Experiment().run(snapshots=3, checkpoint=path)
    return sum(spent)


def sheets() -> None:
    torus = partial(en.cortex.Experiment, visual_field={"wrapped": True})
    whole_order, _ = timed(torus(order=2).run, 3)
    fractional_order, _ = timed(torus(order=1.5).run, 3)
    with tempfile.TemporaryDirectory() as folder:
        seconds, _ = timed(partial(sheet_runs, Context(0, SIDE, Path(folder))))
    print_table(
        ["Case", "Measured"],
        [
            ["Order 1.5 over order 2, on a torus", f"{fractional_order / whole_order:.2f}"],
            ["The paper's 32 sheets, with statistics", f"{seconds:.1f} s"],
        ],
    )


if __name__ == "__main__":
    # The command is first, since a child's peak memory starts from its parent's size.
    run_parts(__doc__, {"command": command, "sheets": sheets, "peers": peers})
