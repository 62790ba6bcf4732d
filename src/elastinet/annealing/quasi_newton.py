"""Accelerated updates: L-BFGS, with the paper's update as its first guess."""

from dataclasses import dataclass, field, replace

import numpy as np

from elastinet._base.types import Floats
from elastinet.annealing.options import Effort
from elastinet.annealing.problem import Forces
from elastinet.annealing.updates import Descent, Landscape

_PAIRS = 6


@dataclass(frozen=True, eq=False)
class Memory:
    """Recent moves, the fall in force over each, and the longest move to try next."""

    moves: tuple[Floats, ...] = ()
    falls: tuple[Floats, ...] = ()
    reach: float = np.inf
    forces: Forces | None = field(default=None)

    def to_arrays(self) -> dict[str, Floats]:
        return {
            "moves": np.array(self.moves),
            "falls": np.array(self.falls),
            "reach": np.array(self.reach),
        }

    @classmethod
    def from_arrays(cls, arrays: dict[str, Floats]) -> "Memory":
        return cls(tuple(arrays["moves"]), tuple(arrays["falls"]), float(arrays["reach"]))


@dataclass
class QuasiNewtonUpdates:
    """L-BFGS."""

    memory: Memory

    def descend(
        self, landscape: Landscape, centroids: Floats, mixing: Floats | None, effort: Effort
    ) -> Descent:
        memory = self.memory
        here = memory.forces or landscape.forces(centroids, mixing)
        updates = 0
        movement = np.inf
        while updates < effort.most_updates and not effort.is_met_by(movement):
            entered = here
            move = _direction(landscape, here, memory)
            size = landscape.size_of(move)
            if size > memory.reach:
                move *= memory.reach / size
                size = memory.reach
            proportions = landscape.next_mixing(here.mass, mixing)
            there = landscape.forces(centroids + move, proportions)
            fall = here.force - there.force
            is_plain = not memory.moves
            if np.vdot(move, fall) > 0:
                memory = replace(
                    memory,
                    moves=(*memory.moves, move)[-_PAIRS:],
                    falls=(*memory.falls, fall)[-_PAIRS:],
                )
            if is_plain or there.energy <= here.energy:
                centroids, mixing, here = centroids + move, proportions, there
                memory = replace(memory, reach=1.0)
            else:
                memory = replace(memory, reach=size / 2)
            updates += 1
            plain = landscape.solve(here.mass, here.force)
            movement = landscape.size_of(plain.step)
        self.memory = replace(memory, forces=here)
        return Descent(
            centroids=centroids,
            mixing=mixing,
            forces=entered,
            movement=movement,
            updates=updates,
            method=plain.method,
        )


def _direction(landscape: Landscape, here: Forces, memory: Memory) -> Floats:
    rest = here.force.copy()
    pairs = list(zip(memory.moves, memory.falls, strict=True))
    amounts = []
    for move, fall in reversed(pairs):
        amounts.append(np.vdot(move, rest) / np.vdot(move, fall))
        rest -= amounts[-1] * fall
    direction = landscape.solve(here.mass, rest).step
    for (move, fall), amount in zip(pairs, reversed(amounts), strict=True):
        direction += (amount - np.vdot(fall, direction) / np.vdot(move, fall)) * move
    return direction
