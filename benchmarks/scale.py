"""Large cortices and large tables, each in a process of its own. Linux only."""

import json
import re
import sys
import tempfile
import threading
import time
from functools import partial
from pathlib import Path

import numpy as np

import elastinet as en
from benchmarks.measure import print_table, run_process, timed


def own_megabytes() -> float:
    """Resident memory that no file backs."""
    return (
        int(re.search(r"RssAnon:\s*(\d+)", Path("/proc/self/status").read_text())[1]) * 1024 / 1e6
    )


def cortex(side: int, positions: int) -> dict[str, object]:
    """Beta grows with the stimuli, as it must for the same balance of fitness and tension."""
    beta = 10 * (positions / 10) ** 2
    run = en.cortex.Experiment(
        shape=(side, side), visual_field={"values": positions}, beta=beta
    ).run()
    return {"steps": len(run.history), "seconds": run.history[-1].time}


def fit(path: str, side: int, subsample: int | None, steps: int) -> dict[str, object]:
    model = en.GeneralisedElasticNet((side, side), subsample=subsample, max_iter=steps)
    seconds, _ = timed(partial(model.fit, np.load(path, mmap_mode="r")))
    return {"steps": model.n_iter_, "seconds": seconds}


def child(name: str, arguments: str) -> None:
    en.cortex.Experiment(shape=(48, 48)).run()  # loads the compiled kernels
    en.GeneralisedElasticNet(max_iter=2).fit(np.eye(300, 16))
    samples = [own_megabytes()]

    def watch() -> None:
        while True:
            samples.append(own_megabytes())
            time.sleep(0.01)

    threading.Thread(target=watch, daemon=True).start()
    result = {"cortex": cortex, "fit": fit}[name](*json.loads(arguments))
    print(json.dumps(result | {"own": max(samples), "added": max(samples) - samples[0]}))


def write_rows(path: Path, count: int) -> str:
    """A noisy, curved sheet in 16 dimensions."""
    rng = np.random.default_rng(0)
    mix, header = (
        rng.normal(size=(2, 16)),
        {"descr": "<f8", "fortran_order": False, "shape": (count, 16)},
    )
    with path.open("wb") as file:
        np.lib.format.write_array_header_1_0(file, header)
        for _ in range(count // 100_000):
            (
                np.sin(rng.uniform(-1, 1, (100_000, 2)) @ mix) + rng.normal(0, 0.1, (100_000, 16))
            ).tofile(file)
    return str(path)


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        small, large, huge = (
            write_rows(Path(folder) / f"{n}.npy", n) for n in (10**5, 10**6, 10**7)
        )
        rows = []
        for title, name, arguments in (
            ("Cortex: N = 2,400, M = 16,384", "cortex", [128, 10]),
            ("N = 24,576", "cortex", [128, 32]),
            ("M = 164,025", "cortex", [405, 10]),
            ("512x512, with 40x40x2x12 stimuli", "cortex", [512, 40]),
            ("Fit, every row at each step: N = 100,000, M = 1,024", "fit", [small, 32, None, 10]),
            ("N = 1,000,000", "fit", [large, 32, None, 10]),
            ("M = 10,201", "fit", [small, 101, None, 10]),
            ("Fit with defaults: 10,000,000 x 16 on 32x32", "fit", [huge, 32, 50, 300]),
        ):
            found = json.loads(
                run_process("-m", "benchmarks.scale", name, json.dumps(arguments))[2]
            )
            rows.append(
                [
                    title,
                    found["steps"],
                    f"{found['seconds']:.1f}",
                    f"{found['own']:.0f}",
                    f"{found['added']:.0f}",
                ]
            )
    print_table(["Job", "Steps", "Seconds", "Peak own memory, MB", "Of which the job added"], rows)


if __name__ == "__main__":
    child(*sys.argv[1:]) if len(sys.argv) > 1 else main()
