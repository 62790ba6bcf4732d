"""Records convert what TOML and Python give them, and refuse the rest by name."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
import pytest

from elastinet import InputError
from elastinet._base.records import Record, from_table, to_table


@dataclass(frozen=True)
class Disc(Record):
    radius: float = 1.0


@dataclass(frozen=True)
class Box(Record):
    sides: tuple[int, float]


@dataclass(frozen=True)
class Plan(Record):
    region: Disc | Box | np.ndarray | None = None
    rate: Literal["auto"] | float | Callable[[float], float] = "auto"
    name: "Unknown" = field(default="", metadata={"convert": str.upper})  # noqa: F821


def test_values_become_their_annotated_types():
    plan = from_table(Plan, {"region": {"sides": [np.int8(2), 3]}, "rate": 1, "name": "a"})
    assert repr(plan) == "Plan(region=Box(sides=(2, 3.0)), rate=1.0, name='A')"
    assert from_table(Plan, to_table(plan)) == plan
    assert [Plan(region).region for region in (True, False)] == [Disc(), None]
    assert Plan([1, 2]).region.tolist() == [1.0, 2.0]
    assert Plan(rate=abs).rate is abs


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ({"radius": 2}, r"belongs in the table \[region\]"),
        ({"regoin": 2}, "Did you mean 'region'"),
        ({"region": {"sides": [1]}}, "sides must be a list of 2"),
        ({"region": {"sides": [1.5, 1]}}, "sides must be a whole number"),
        ({"region": {"radius": True}}, "radius must be a number"),
        ({"region": {"radius": 10**400}}, "radius must be a number"),
        ({"rate": "atuo"}, "Did you mean 'auto'"),
    ],
)
def test_bad_values_are_named(table, words):
    with pytest.raises(InputError, match=words):
        from_table(Plan, table)
