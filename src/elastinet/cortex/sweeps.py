"""Running an experiment over a grid of settings."""

import hashlib
import json
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from math import prod
from pathlib import Path
from typing import Any

import numpy as np

from elastinet._base.archive import Archive, open_archive, write_archive
from elastinet._base.atomic import discard_partials
from elastinet._base.errors import ElastinetError, InputError
from elastinet._base.limits import require_at_most
from elastinet._base.records import from_table, to_table
from elastinet._base.types import FilePath
from elastinet._base.workers import spread
from elastinet.cortex.experiments.experiment import Experiment
from elastinet.cortex.measures.maps import Maps
from elastinet.cortex.measures.statistics import measure

FORMAT_VERSION = 1
_MOST_RUNS = 10**6


@dataclass(frozen=True, eq=False)
class SweepRun:
    """One run of a sweep: its varied ``settings``, and its ``summary`` or else its ``error``."""

    settings: dict[str, Any]
    path: Path
    summary: dict[str, Any]
    error: str | None = None
    reused: bool = False

    @property
    def row(self) -> dict[str, Any]:
        """Settings, status and statistics as one row of a table."""
        status = {"status": "failed" if self.error else "ok", "error": self.error}
        return self.settings | status | self.summary

    def maps(self) -> Maps:
        """The final maps, read from ``path``."""
        with open_archive(self.path, "sweep result", FORMAT_VERSION) as archive:
            scales, arrays = archive.settings["scales"], archive.arrays
            fields = {name: arrays[name] for name in scales}
            periodic = tuple(archive.settings["periodic"])
            return Maps(fields, arrays["mask"], periodic, scales, arrays["retinotopy"])


def sweep(
    experiment: Experiment,
    grid: Mapping[str, Sequence[Any]],
    folder: FilePath,
    *,
    workers: int | None = None,
    scheduler: Any = None,
    progress: Callable[[int, int], object] | None = None,
) -> list[SweepRun]:
    """Run ``experiment`` with every combination of the values in ``grid``, the last fastest.

    Each result goes into ``folder`` as it finishes, and a run whose result is there already is not
    repeated. A run that fails is reported in its place and stops no other.

    Parameters
    ----------
    grid : dict
        The values of each field, such as ``"beta"``, ``"seed"`` or ``"deprivation.weight"``.
    workers : int
        Local processes; one for each core by default.
    scheduler : str or dask.distributed.Client
        Spread the runs over a Dask cluster instead. It need not share a file system.
    progress : callable
        Called with the number of runs finished, and the number in all.
    """
    runs: dict[int, SweepRun] = {}
    waiting: dict[int, tuple[SweepRun, Experiment]] = {}
    combinations = list(_combinations(experiment, grid))
    for index, settings in enumerate(combinations):
        try:
            varied = _varied(experiment, settings)
        except InputError as error:
            runs[index] = SweepRun(settings, Path(folder), {}, str(error))
            continue
        path = Path(folder) / f"{_key(varied)}.npz"
        if summary := _saved_summary(path):
            runs[index] = SweepRun(settings, path, summary, reused=True)
        else:
            discard_partials(path)
            waiting[index] = SweepRun(settings, path, {}), varied
    if not waiting and all(run.error for run in runs.values()):
        raise InputError(f"No run of the sweep is valid. {runs[0].error}")

    jobs = {index: varied for index, (_, varied) in waiting.items()}
    for index, outcome in spread(_grow, jobs, workers=workers, scheduler=scheduler):
        planned = waiting[index][0]
        if isinstance(outcome, Archive):
            write_archive(planned.path, outcome)
            runs[index] = SweepRun(planned.settings, planned.path, outcome.settings["summary"])
        else:
            kind = "" if isinstance(outcome, ElastinetError) else f"{type(outcome).__name__}: "
            runs[index] = SweepRun(planned.settings, planned.path, {}, f"{kind}{outcome}")
        if progress:
            progress(len(runs), len(combinations))
    return [runs[index] for index in sorted(runs)]


def _combinations(
    experiment: Experiment, grid: Mapping[str, Sequence[Any]]
) -> Iterable[dict[str, Any]]:
    lists = {}
    for key, values in grid.items():
        lists[key] = values.tolist() if isinstance(values, np.ndarray) else values
        if isinstance(values, str) or not isinstance(lists[key], Sequence) or not len(values):
            raise InputError(f"The sweep needs a list of values for {key}, such as [{values!r}].")
    require_at_most(prod(map(len, lists.values())), _MOST_RUNS, "runs", "Sweep fewer values.")
    for values in product(*lists.values()):
        settings = dict(zip(lists, values, strict=True))
        yield settings | {"seed": settings.get("seed", experiment.seed)}


def _varied(experiment: Experiment, settings: Mapping[str, Any]) -> Experiment:
    table = to_table(experiment)
    for key, value in settings.items():
        name, _, inner = key.partition(".")
        within = table.get(name)
        table[name] = (
            (within if isinstance(within, dict) else {}) | {inner: value} if inner else value
        )
    return from_table(Experiment, table)


def _key(experiment: Experiment) -> str:
    """Made from the settings that are not defaults, so that a new field keeps old results valid."""
    usual = Experiment().settings()
    changed = {key: value for key, value in experiment.settings().items() if value != usual[key]}
    return hashlib.sha256(json.dumps(changed, sort_keys=True).encode()).hexdigest()[:16]


def _saved_summary(path: Path) -> dict[str, Any] | None:
    """A result that is absent or damaged is simply computed again."""
    try:
        with open_archive(path, "sweep result", FORMAT_VERSION) as archive:
            return archive.settings["summary"]
    except (FileNotFoundError, InputError):
        return None


def _grow(experiment: Experiment) -> Archive:
    statistics = measure(experiment.run())
    maps = statistics.maps
    assert maps.retinotopy is not None
    settings = {
        "experiment": experiment.settings(),
        "summary": statistics.summary,
        "scales": maps.scales,
        "periodic": maps.periodic,
    }
    arrays = {**maps.fields, "mask": maps.mask, "retinotopy": maps.retinotopy}
    return Archive("sweep result", FORMAT_VERSION, settings, arrays)
