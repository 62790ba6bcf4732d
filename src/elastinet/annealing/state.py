"""Everything about a run that changes from step to step."""

from dataclasses import dataclass

from elastinet._base.types import Floats
from elastinet.annealing.history import Step


@dataclass(frozen=True, eq=False)
class State:
    """It is replaced whole, so an interruption always leaves that of a finished step.

    ``steps`` and ``snapshots`` are shared between states and only grow; entries from ``count`` on
    are not part of this one.
    """

    centroids: Floats
    mixing: Floats | None
    count: int
    steps: list[Step]
    snapshots: dict[int, Floats]

    def kept_snapshots(self) -> dict[int, Floats]:
        """The snapshots by step number."""
        return {step: shot for step, shot in self.snapshots.items() if step < self.count}
