"""Schedules: the values that sigma takes."""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from elastinet._base.checks import finite_array, positive, whole
from elastinet._base.errors import InputError
from elastinet._base.limits import MAX_STEPS, require_at_most
from elastinet._base.types import Floats
from elastinet.annealing.history import History


class Stage(NamedTuple):
    """A step's sigma, and the share of the points that it needs to look at."""

    sigma: float
    share: float = 1.0


#: Gives the next sigma from the history so far, or None to stop.
Schedule: TypeAlias = Callable[[History], float | Stage | None]


def geometric_schedule(start: float, stop: float, steps: int) -> Floats:
    """``steps`` values of sigma in a constant ratio, from ``start`` to ``stop`` inclusive."""
    return np.geomspace(positive(start, "sigma"), positive(stop, "sigma"), _checked_steps(steps))


def constant_schedule(sigma: float, steps: int) -> Floats:
    """The same sigma for ``steps`` steps."""
    return np.full(_checked_steps(steps), positive(sigma, "sigma"))


def checked_sigmas(sigmas: Any) -> Floats:
    """Validate an explicit schedule."""
    values = np.array(finite_array(sigmas, "sigmas"), ndmin=1)
    if values.ndim != 1 or values.size == 0:
        raise InputError(f"sigmas must be a list that is not empty; its shape is {values.shape}.")
    positive(values.min(), "Every sigma")
    return values


def _checked_steps(steps: int) -> int:
    require_at_most(whole(steps, "steps"), MAX_STEPS, "steps", "Use cycles for more updates.")
    return steps
