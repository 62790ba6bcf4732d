"""Saving a run's state as it goes, so that it can be taken up again exactly."""

import hashlib
import json
import math
import time
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from elastinet._base.archive import Archive, open_archive, section, with_prefix, write_archive
from elastinet._base.atomic import discard_partials
from elastinet._base.errors import InputError
from elastinet._base.types import FilePath
from elastinet.annealing.history import History
from elastinet.annealing.state import State

FORMAT_VERSION = 1
# Between two writes, computation runs for this many times as long as the last write took.
_PATIENCE = 40
_DIGEST = "digest:"


class Checkpoint:
    """A file that belongs to the run described by ``identity``, a JSON object of its settings."""

    def __init__(self, path: FilePath, identity: Mapping[str, Any]) -> None:
        self._path = Path(path)
        self._identity = json.loads(json.dumps(identity))
        self._due = 0.0
        self._written = 0
        discard_partials(path)

    def restore(self) -> State | None:
        """The saved state; None if there is no file yet."""
        if not self._path.exists():
            return None
        with open_archive(self._path, "checkpoint", FORMAT_VERSION) as archive:
            require_same_settings(self._path, archive.settings, self._identity)
            arrays = archive.arrays
            steps = list(History.from_dict(section("history", arrays)))
            snapshots = {int(step): shot for step, shot in section("snapshot", arrays).items()}
            self._written = len(steps)
            return State(arrays["centroids"], arrays.get("mixing"), len(steps), steps, snapshots)

    def offer(self, state: State) -> None:
        """Write ``state`` if enough time has passed for that to be cheap."""
        if time.perf_counter() >= self._due:
            self.write(state)

    def write(self, state: State) -> None:
        """Write ``state`` now, unless it is there already."""
        if state.count == self._written:
            return
        start = time.perf_counter()
        arrays = {"centroids": state.centroids}
        if state.mixing is not None:
            arrays["mixing"] = state.mixing
        arrays |= with_prefix("history", History(state.steps[: state.count]).to_dict())
        arrays |= with_prefix("snapshot", {str(k): v for k, v in state.kept_snapshots().items()})
        write_archive(self._path, Archive("checkpoint", FORMAT_VERSION, self._identity, arrays))
        self._written = state.count
        self._due = start + (1 + _PATIENCE) * (time.perf_counter() - start)


def digest(values: Iterable[Any]) -> str:
    """A short stand-in for arrays in a run's identity."""
    summary = hashlib.sha256()
    for array in map(np.ascontiguousarray, values):
        summary.update(str(array.shape).encode())
        summary.update(array.data)
    return _DIGEST + summary.hexdigest()[:16]


def require_same_settings(path: FilePath, saved: Any, wanted: Any) -> None:
    """Refuse to carry on work that was begun with other settings, and name one that differs."""
    if difference := _first_difference(saved, wanted, "settings"):
        raise InputError(
            f"Cannot resume from {path}, which was made with different settings: {difference}. "
            "Use the same settings, or start afresh without resuming, or use another folder."
        )


def _first_difference(saved: Any, wanted: Any, name: str) -> str | None:
    if isinstance(saved, dict) and isinstance(wanted, dict):
        found = (_first_difference(saved.get(k), wanted.get(k), k) for k in wanted | saved)
        return next(filter(None, found), None)
    numbers = isinstance(saved, float) and isinstance(wanted, float)
    if saved == wanted or (numbers and math.isclose(saved, wanted, rel_tol=1e-11)):
        return None
    if _DIGEST in str(saved) or len(f"{saved}{wanted}") > 120:
        return f"{name} changed"
    return f"{name} was {saved} and is now {wanted}"
