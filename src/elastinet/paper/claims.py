"""What a figure's recipe is given, and what it returns."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
from matplotlib.figure import Figure

from elastinet.reports.page import shown

ORDERS = (1, 2, 3, 4)


@dataclass(frozen=True)
class Context:
    """``side`` is that of the sheets' cortex; their runs are kept in ``folder``."""

    seed: int
    side: int
    folder: Path
    workers: int | None = None
    scheduler: Any = None


@dataclass(frozen=True)
class Claim:
    """Something the paper says, what was measured, and whether the measurement bears it out."""

    claim: str
    measured: str
    holds: bool


@dataclass(frozen=True)
class Plate:
    """A figure, with the stem of its file's name."""

    name: str
    figure: Figure
    caption: str


Findings: TypeAlias = Iterator[Claim | Plate]
Recipe: TypeAlias = Callable[[Context], Findings]


def listing(values: Iterable[Any]) -> str:
    """Values in a line."""
    return "; ".join(
        shown(value.item() if isinstance(value, np.generic) else value) for value in values
    )


def rises(values: Iterable[Any]) -> bool:
    """Whether every value is known, and each is above the last."""
    return bool((np.diff(np.array(list(values), dtype=float)) > 0).all())
