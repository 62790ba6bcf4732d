"""Everything about a run that changes from step to step."""

from dataclasses import dataclass, field

from elastinet._base.types import Floats
from elastinet.annealing.history import Step
from elastinet.annealing.quasi_newton import Memory


@dataclass(frozen=True, eq=False, kw_only=True)
class State:
    """A run between two steps. It is replaced whole, so an interruption leaves a finished step.

    Attributes
    ----------
    centroids : (D, M) array
        In the engine's form.
    mixing, mass : (M,) array or None
        The mixing proportions, and each centroid's total responsibility in the last update.
    memory : Memory or None
        What accelerated updates have learned at the last sigma.
    count : int
        The number of steps taken.
    steps, snapshots
        Shared between states, so that a long run never copies them. Entries from ``count`` on are
        not part of this state.
    """

    centroids: Floats
    mixing: Floats | None
    mass: Floats | None = None
    memory: Memory | None = None
    count: int = 0
    steps: list[Step] = field(default_factory=list)
    snapshots: dict[int, Floats] = field(default_factory=dict)

    @property
    def last_step(self) -> Step | None:
        """The step that led to this state."""
        return self.steps[self.count - 1] if self.count else None

    def kept_snapshots(self) -> dict[int, Floats]:
        """The snapshots by step number."""
        return {step: shot for step, shot in self.snapshots.items() if step < self.count}
