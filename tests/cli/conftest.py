import pandas as pd
import pytest

from tests.commands import HOSTILE


@pytest.fixture
def table(cli, rng):
    frame = pd.DataFrame(rng.normal(size=(60, 3)) * [1, 10, 1000], columns=["a", "B", HOSTILE])
    frame.insert(0, "id", [f"{k:03}" for k in range(60)])
    frame["kind"] = ["=cmd()", HOSTILE, "_猫"] * 20
    frame["w"] = rng.integers(1, 4, 60)
    frame.to_csv("table.csv", index=False)
    return frame
