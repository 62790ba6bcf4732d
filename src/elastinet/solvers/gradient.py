"""The paper's gradient step."""

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from elastinet._base.checks import positive
from elastinet._base.errors import DivergenceError
from elastinet.nets import Net
from elastinet.solvers.base import Solution, Solve, System

# One overshoot may be a passing crowd of points. This many, each longer than the last, are not.
_MOST_OVERSHOOTS = 3
# Nor are fewer, if together they multiply the error by this much.
_MOST_GROWTH = 100


@dataclass(frozen=True)
class Gradient:
    """Move by ``-rate * sigma`` times the energy's gradient, and solve nothing.

    Parameters
    ----------
    rate : float, default 1
        The factor on the step; 1 is the paper's. The method is stable while ``rate`` times the
        largest eigenvalue of G + sigma beta S is below 2, and raises ``DivergenceError`` otherwise.
    """

    name: ClassVar[str] = "gradient"
    rate: float = 1.0

    def __post_init__(self) -> None:
        positive(self.rate, "rate")

    def prepare(self, net: Net) -> Solve:
        """Start watching for steps that overshoot.

        Parameters
        ----------
        net : Net
            The net that will be moved.

        Returns
        -------
        callable
            Takes a :class:`System` and returns the step as a :class:`Solution`.
        """
        return _Descent(net, self.rate)


class _Descent:
    def __init__(self, net: Net, rate: float) -> None:
        self._net = net
        self._rate = rate
        self._last_squared_force = 0.0
        # The factor by which each of the latest run of overshoots multiplied the error.
        self._growths: list[float] = []

    def __call__(self, system: System) -> Solution:
        self._watch_for_divergence(system)
        return Solution(self._rate * system.force, Gradient.name)

    def _watch_for_divergence(self, system: System) -> None:
        force = system.force
        pull = system.sigma_beta[:, None] * self._net.operator.apply(force)
        curvature = float(np.vdot(force, system.mass * force + pull))
        squared_force = float(np.vdot(force, force))
        is_growing = squared_force > self._last_squared_force
        self._last_squared_force = squared_force

        # Along the force, the minimum lies at the best rate. Beyond twice that, the energy rises.
        if not (is_growing and self._rate * curvature > 2 * squared_force):
            self._growths.clear()
            return
        best_rate = squared_force / curvature
        self._growths.append(self._rate / best_rate - 1)
        if len(self._growths) >= _MOST_OVERSHOOTS or math.prod(self._growths) > _MOST_GROWTH:
            raise DivergenceError(
                "The solver 'gradient' diverged: its steps overshoot. Use solver='cholesky' or "
                f"'auto', lower beta, or use solvers.Gradient(rate={best_rate / 2:.1g})."
            )
