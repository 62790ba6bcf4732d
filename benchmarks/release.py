"""This source against an earlier version, taking turns so that both meet the same machine."""

import argparse
import compileall
import io
import os
import shutil
import subprocess
import sys
import tempfile
import zipfile
from collections.abc import Callable, Sequence
from contextlib import closing
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.measure import chosen_parts, print_table, timed

ROOT = Path(__file__).parents[1]

#: For each part: the title, the job in ``release_jobs``, and the number of timed turns.
ENGINE_PARTS = {
    "paper": [
        ("The paper's run, order 1", "paper-1", 41),
        ("The paper's run, order 4", "paper-4", 11),
    ],
    "tours": [
        ("Annealing a ring on 100 cities", "small-ring", 41),
        ("Annealing a ring on 2,000 cities", "large-ring", 7),
        ("A tour of 100 cities", "small-tour", 15),
        ("A tour of 1,000 cities", "large-tour", 7),
    ],
    "fits": [
        ("Annealing 20x20 on 1,000 x 12", "small-table", 41),
        ("Annealing 20x20 on 50,000 x 30", "large-table", 5),
        ("The default fit of 200 x 4", "tiny-fit", 21),
        ("The default fit of 1,000 x 12", "small-fit", 21),
        ("The default fit of 5,000 x 12", "medium-fit", 11),
        ("The default fit of 50,000 x 30", "large-fit", 5),
    ],
    "large": [("512x512, order 1", "large", 1)],
}


class Version:
    """One version's source, with a cache of compiled kernels that starts empty."""

    def __init__(self, source: Path, scratch: Path) -> None:
        scratch.mkdir()
        self._scratch = scratch
        self._environment = os.environ | {
            "PYTHONPATH": os.pathsep.join([str(source), str(ROOT)]),
            "NUMBA_CACHE_DIR": str(scratch / "kernels"),
        }
        self._worker: subprocess.Popen[str] | None = None
        compileall.compile_dir(source / "elastinet", quiet=1)  # as an installer does

    def command(self, *, first_run: bool = False) -> float:
        """The seconds of the whole ``cortex`` command."""
        shutil.rmtree(self._scratch / "out", ignore_errors=True)
        if first_run:
            shutil.rmtree(self._scratch / "kernels", ignore_errors=True)
        words = [sys.executable, "-m", "elastinet", "cortex", "--out", str(self._scratch / "out")]
        run = partial(subprocess.run, words, env=self._environment, capture_output=True, check=True)
        return timed(run)[0]

    def job(self, name: str) -> float:
        """The seconds of a job, in a process that stays warm between jobs."""
        if self._worker is None:
            self._worker = subprocess.Popen(
                [sys.executable, "-m", "benchmarks.release_jobs"],
                env=self._environment,
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                text=True,
            )
        print(name, self._scratch / "result.npy", file=self._worker.stdin, flush=True)
        answer = self._worker.stdout.readline()
        if not answer:
            raise SystemExit(f"The job {name} failed.")
        return float(answer)

    def result(self) -> np.ndarray:
        """The final centroids of the last job."""
        return np.load(self._scratch / "result.npy")

    def close(self) -> None:
        if self._worker is not None:
            self._worker.communicate()


def source_of(earlier: str, scratch: Path) -> Path:
    """The folder that holds the package: in the one that is named, or in a copy of the commit."""
    for folder in (Path(earlier) / "src", Path(earlier)):
        if (folder / "elastinet" / "__init__.py").is_file():
            return folder.resolve()
    archive = subprocess.run(
        ["git", "archive", "--format=zip", earlier, "src"], cwd=ROOT, capture_output=True
    )
    if archive.returncode:
        raise SystemExit(f"{earlier} is neither a folder of elastinet's source nor a commit.")
    zipfile.ZipFile(io.BytesIO(archive.stdout)).extractall(scratch)
    return scratch / "src"


def in_turns(versions: Sequence[Version], run: Callable[[Version], float], turns: int) -> list[str]:
    """Each version's median seconds, and the median of their ratio in a turn, both ways up.

    A shared machine's speed drifts less within a turn than over them all.
    """
    seconds = np.array([[run(version) for version in versions] for _ in range(turns)])
    earlier, now = np.median(seconds, axis=0)
    speed_up = np.median(seconds[:, 0] / seconds[:, 1])
    return [f"{earlier:.3f}", f"{now:.3f}", f"{speed_up:.2f}x", f"{1 / speed_up:.2f}"]


def compare(versions: Sequence[Version], parts: Sequence[str]) -> list[list[str]]:
    rows = []
    if "command" in parts:
        first = in_turns(versions, partial(Version.command, first_run=True), turns=3)
        rows.append(["The `cortex` command, first run", *first, ""])
        rows.append(["The `cortex` command, warm", *in_turns(versions, Version.command, 9), ""])
    for part, cases in ENGINE_PARTS.items():
        if part not in parts:
            continue
        for title, job, turns in cases:
            # The large cortex needs the kernels of the paper's, which is far quicker to run twice.
            for version in versions:
                version.job("paper-1" if job == "large" else job)
            figures = in_turns(versions, partial(Version.job, name=job), turns)
            difference = np.abs(versions[0].result() - versions[1].result()).max()
            rows.append([title, *figures, f"{difference:.0e}"])
    return rows


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("earlier", help="a commit, or a folder that holds elastinet's source")
    arguments = chosen_parts(parser, ["command", *ENGINE_PARTS])
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder)
        with (
            closing(Version(source_of(arguments.earlier, scratch), scratch / "earlier")) as earlier,
            closing(Version(ROOT / "src", scratch / "now")) as now,
        ):
            rows = compare([earlier, now], arguments.parts)
    print_table(
        ["Case", "Earlier, s", "Now, s", "Speed-up", "Share of earlier", "Largest difference"], rows
    )


if __name__ == "__main__":
    main()
