"""Accelerated updates: quasi-Newton steps that never raise the energy.

Each update proposes a move, evaluates the energy there, and keeps the move only if the energy has
not risen. The proposal is one of three:

- The paper's update, while nothing is known of the curvature, or while it is itself long.
- An L-BFGS step, which converges fast wherever the energy is close to quadratic.
- A coasting step, once L-BFGS has asked for a move of more than a sigma. No quadratic holds that
  far: the net is sliding down a long, curved valley, as when pinwheels drift. Momentum follows
  such a valley in under half the evaluations. It ends at the first rise, or when the net slows.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from elastinet._base.limits import require_memory
from elastinet._base.types import Floats
from elastinet.annealing.curvature import Secant, quasi_newton_move
from elastinet.annealing.options import Effort
from elastinet.annealing.problem import Forces
from elastinet.annealing.updates import Descent, Landscape

# More secants than this save no evaluations, and each costs three arrays.
_SECANTS = 6
# In sigmas. Responsibilities change wholly over this distance, so no model of the energy holds
# beyond it.
_LONGEST_MOVE = 1.0
# A coasting move is this share of the last one, plus this multiple of the paper's update. The
# stiffest modes are stable while the multiple is below 2 (1 + share).
_MOMENTUM = 0.97
_PUSH = 3.5
# In sigmas: no centroid coasts faster than the first, and coasting ends below the second.
_TOP_SPEED = 0.7
_LEAST_SPEED = 0.1
# The paper's update only guides the move, so an iterative solver may stop at this relative error.
_SOLVER_TOLERANCE = 1e-3
# The error of a long sum as a share of its terms, and of an exponent in the dense kernel.
_ROUNDING = 4e-15
_EXPONENT_ERROR = 1e-11


@dataclass(frozen=True, eq=False)
class _Site:
    """Some centroids, the forces on them, and the paper's update from there."""

    centroids: Floats
    mixing: Floats | None
    forces: Forces
    update: Floats
    method: str


@dataclass(frozen=True, eq=False)
class Memory:
    """What the updates at one sigma have learned. It carries a descent from one step to the next.

    Attributes
    ----------
    secants : tuple of Secant
        Oldest first.
    velocity : (D, M) array or None
        The last move, while the net is coasting.
    reach : float
        The longest move to try next, in sigmas. It is finite only after a move was refused.
    site : _Site or None
        The evaluation at the current centroids. It is not saved, since it can be made again.
    """

    secants: tuple[Secant, ...] = ()
    velocity: Floats | None = None
    reach: float = np.inf
    site: _Site | None = None

    def to_arrays(self) -> dict[str, Floats]:
        """The memory as a checkpoint holds it."""
        arrays = {"reach": np.array(self.reach), "secants": np.array(len(self.secants))}
        if self.velocity is not None:
            arrays["velocity"] = self.velocity
        for number, secant in enumerate(self.secants):
            arrays[f"move_{number}"] = secant.move
            arrays[f"force_fall_{number}"] = secant.force_fall
            arrays[f"update_fall_{number}"] = secant.update_fall
        return arrays

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, Floats]) -> "Memory":
        """The inverse of :meth:`to_arrays`."""
        secants = tuple(
            Secant(arrays[f"move_{k}"], arrays[f"force_fall_{k}"], arrays[f"update_fall_{k}"])
            for k in range(int(arrays["secants"]))
        )
        return cls(secants, arrays.get("velocity"), float(arrays["reach"]))


@dataclass
class QuasiNewtonUpdates:
    """The accelerated rule. After a descent, ``memory`` holds what it has learned."""

    memory: Memory

    def descend(
        self, landscape: Landscape, centroids: Floats, mixing: Floats | None, effort: Effort
    ) -> Descent:
        size = 3 * _SECANTS * centroids.nbytes
        require_memory(size, "The memory of accelerated updates", "Use plain updates.")
        here = self.memory.site
        if here is None:
            here = _site(landscape, centroids, mixing, landscape.forces(centroids, mixing))
        updates = 0
        movement = np.inf
        while updates < effort.most_updates and not effort.is_met_by(movement):
            entered = here
            here = self._update(landscape, here)
            movement = landscape.size_of(here.update)
            updates += 1
        # New proportions make a new energy, so they are learned only between descents.
        mixing = landscape.next_mixing(here.forces.mass, mixing)
        self.memory = replace(self.memory, site=None if landscape.options.learn_mixing else here)
        return Descent(
            centroids=here.centroids,
            mixing=mixing,
            forces=entered.forces,
            movement=movement,
            updates=updates,
            method=here.method,
        )

    def _update(self, landscape: Landscape, here: _Site) -> _Site:
        """Try one move, learn from it, and return where the net then is."""
        move, is_coasting = self._proposal(landscape, here)
        centroids = here.centroids + move
        forces = landscape.forces(centroids, here.mixing)
        if _has_risen(landscape, here, forces, move):
            self.memory = self._after_refusal(landscape, here, move, is_coasting)
            return here

        there = _site(landscape, centroids, here.mixing, forces)
        if is_coasting and landscape.size_of(move) >= _LEAST_SPEED:
            self.memory = Memory(velocity=move)
            return there
        secant = Secant(move, here.forces.force - forces.force, here.update - there.update)
        secants = self.memory.secants
        if secant.curvature > 0:
            secants = (*secants, secant)[-_SECANTS:]
        self.memory = Memory(secants)
        return there

    def _proposal(self, landscape: Landscape, here: _Site) -> tuple[Floats, bool]:
        """The next move to try, and whether the net would then be coasting."""
        memory = self.memory
        if memory.velocity is not None:
            move = _MOMENTUM * memory.velocity + _PUSH * here.update
            return _within_top_speed(move, landscape.sigma), True

        move = here.update
        if memory.secants and landscape.size_of(move) < _LONGEST_MOVE:
            guess = quasi_newton_move(here.forces.force, here.update, memory.secants)
            if np.vdot(guess, here.forces.force) > 0:
                move = guess
        size = landscape.size_of(move)
        if size > memory.reach:
            return move * (memory.reach / size), False
        if size > _LONGEST_MOVE and move is not here.update:
            return move * (_TOP_SPEED / size), True
        return move, False

    def _after_refusal(
        self, landscape: Landscape, here: _Site, move: Floats, was_coasting: bool
    ) -> Memory:
        """Stop coasting, or halve the move; and once that is no gain, start afresh."""
        half = landscape.size_of(move) / 2
        secants = self.memory.secants
        if secants and half > landscape.size_of(here.update):
            return Memory(secants, reach=half)
        if secants or was_coasting:
            return Memory()
        # Only an inexact solver can make the paper's own update rise.
        return Memory(reach=half)


def _site(landscape: Landscape, centroids: Floats, mixing: Floats | None, forces: Forces) -> _Site:
    solution = landscape.solve(forces, _SOLVER_TOLERANCE)
    return _Site(centroids, mixing, forces, solution.step, solution.method)


def _within_top_speed(move: Floats, sigma: float) -> Floats:
    """Slow the fastest centroids alone, so that a few of them do not hold up the whole net."""
    speeds = np.sqrt(np.einsum("dm,dm->m", move, move)) / sigma
    return move * (_TOP_SPEED / np.maximum(speeds, _TOP_SPEED))


def _has_risen(landscape: Landscape, here: _Site, after: Forces, move: Floats) -> bool:
    """Whether ``move`` raised the energy.

    Close to a minimum the change is lost in rounding. The forces are still accurate there, and
    their mean over the move gives it by the trapezium rule.
    """
    before = here.forces
    rise = after.energy - before.energy
    if abs(rise) > _energy_error(landscape, here):
        return rise > 0
    work = np.vdot(move, before.force) + np.vdot(move, after.force)
    return not work >= 0  # NaN counts as a rise


def _energy_error(landscape: Landscape, site: _Site) -> float:
    """About the largest error in an energy near ``site``."""
    problem = landscape.problem
    error_per_point = _EXPONENT_ERROR + landscape.options.neglect
    of_kernel = landscape.sigma * site.forces.mass.sum() * error_per_point
    # y'Sy can be tiny beside the products that it sums, and rounding follows those.
    placed = problem.as_tension_sees(site.centroids)
    squares = np.einsum("dm,dm->d", placed, placed)
    products = problem.net.operator.diagonal.max() * (landscape.beta @ squares)
    return float(of_kernel + _ROUNDING * (abs(site.forces.sums.energy) + products))
