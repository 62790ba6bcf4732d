"""The paper's gradient step."""

import math
from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np

from elastinet._base.checks import positive
from elastinet._base.errors import DivergenceError
from elastinet.nets import Net
from elastinet.solvers.base import Solution, Solve, System

# One overshoot may be a passing crowd of points. This many, each longer than the last, are not.
_PATIENCE = 3
_MOST_GROWTH = 100


@dataclass(frozen=True)
class Gradient:
    """Move by -rate * sigma * gradient. It is stable while rate * (g + sigma beta S) is below 2."""

    name: ClassVar[str] = "gradient"
    rate: float = 1.0

    def __post_init__(self) -> None:
        positive(self.rate, "rate")

    def prepare(self, net: Net) -> Solve:
        """Start watching for steps that overshoot."""
        return _Descent(net, self.rate)


@dataclass
class _Descent:
    net: Net
    rate: float
    growths: list[float] = field(default_factory=list)
    last: float = 0.0

    def __call__(self, system: System) -> Solution:
        force = system.force
        bent = system.mass * force + system.sigma_beta[:, None] * self.net.operator.apply(force)
        squared, curvature = float(np.vdot(force, force)), float(np.vdot(force, bent))
        overshot = self.rate * curvature > 2 * squared and squared > self.last
        self.last = squared
        self.growths = [*self.growths, self.rate * curvature / squared - 1] if overshot else []
        if len(self.growths) >= _PATIENCE or math.prod(self.growths) > _MOST_GROWTH:
            raise DivergenceError(
                "The solver 'gradient' diverged: its steps overshoot. Use solver='cholesky' or "
                f"'auto', lower beta, or use solvers.Gradient(rate={squared / curvature / 2:.1g})."
            )
        return Solution(self.rate * force, Gradient.name)
