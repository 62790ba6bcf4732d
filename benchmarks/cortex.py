"""The paper's run against the textbook baseline; the command; fractional orders; the sheets."""

import tempfile
from functools import partial
from pathlib import Path

import numpy as np

import elastinet as en
from benchmarks.measure import print_table, run_process, timed
from benchmarks.textbook import SIGMAS, baseline, start, stimuli
from elastinet.annealing.checkpoint import Checkpoint
from elastinet.paper.claims import Context
from elastinet.paper.cortex import sheet_runs


def command(folder: str) -> tuple[float, float]:
    """Median seconds and peak megabytes of ``elastinet cortex``, with its kernels cached."""
    runs = [run_process("-m", "elastinet", "cortex", "--out", folder)[:2] for _ in range(6)]
    return np.median([seconds for seconds, _ in runs[1:]]), max(size for _, size in runs[1:])


def checkpoint_seconds(folder: str) -> float:
    """The time that the command's run spends in writing checkpoints."""
    write, spent = Checkpoint.write, []
    Checkpoint.write = lambda *arguments: spent.append(timed(partial(write, *arguments))[0])
    en.cortex.Experiment().run(snapshots=3, checkpoint=Path(folder) / "checkpoint.npz")
    Checkpoint.write = write
    return sum(spent)


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        whole, megabytes = command(folder)
        product, init, rows, slow = stimuli(), start(), [], {}
        array = np.asarray(product)
        for name, points, order, beta, floor in (
            ("Product set, p = 1, beta = 10", product, 1, 10, 25),
            ("The same points as an array", array, 1, 10, 8),
            ("Product set, p = 4, beta = 1000", product, 4, 1000, 35),
        ):
            net = en.Net.grid((128, 128), en.stencils.forward(order))
            job = partial(en.anneal, points, net, init=init, sigmas=SIGMAS, beta=beta)
            job()
            seconds, run = timed(job, 5)
            if order not in slow:
                slow[order] = timed(partial(baseline, array, net.tension, init, beta))
            reference, expected = slow[order]
            error = np.abs(run.centroids - expected).max()
            ratio = f"{reference / seconds:.0f}x"
            rows.append(
                [name, f"{reference:.1f}", f"{seconds:.2f}", ratio, f"{floor}x", f"{error:.0e}"]
            )
        print_table(
            ["Case", "Baseline, s", "Ours, s", "Speed-up", "Floor", "Largest difference"], rows
        )

        torus = partial(en.cortex.Experiment, visual_field={"wrapped": True})
        second, fractional = (timed(torus(order=order).run, 5)[0] for order in (2, 1.5))
        sheets = timed(partial(sheet_runs, Context(0, 128, Path(folder) / "runs")))[0]
        loop, saving = slow[1][0], checkpoint_seconds(folder)
    print_table(
        ["Case", "Measured", "Target"],
        [
            ["`elastinet cortex`", f"{whole:.1f} s, {loop / whole:.1f}x the baseline's loop", "8x"],
            ["Its peak memory", f"{megabytes:.0f} MB", "500 MB"],
            ["Its time in checkpoints", f"{saving / whole:.1%}", "5%"],
            ["Order 1.5 over order 2, on a torus", f"{fractional / second:.2f}", "3"],
            ["The 32 runs with statistics", f"{sheets:.1f} s, {sheets / loop:.2f} baselines", "2"],
        ],
    )


if __name__ == "__main__":
    main()
