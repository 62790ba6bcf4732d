"""The committed project, installed outside its checkout. Run with ``make test-installs``."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

pytestmark = pytest.mark.installs

ROOT = Path(__file__).parents[2]
COMMANDS = [
    "cortex --shape 48x48",
    "analyse --orientation out/run.npz",
    "sweep --shape 12x12 --vary seed=0,1",
    "reproduce evenised",
    "stencil 1,-2,1",
    "fit rows.csv --shape 4x4 --out model",
    "transform model/model.npz rows.csv",
    "tsp rows.csv",
]
EXTRAS = """
import dask.array, elastinet as en
points = dask.array.random.default_rng(0).random((50, 2))
print(en.anneal(points, en.Net.grid(5), solver=en.solvers.Cholesky("cholmod")).solver)
"""


@pytest.mark.parametrize("extras", ["", "[cholmod,dask]"], ids=["plain", "extras"])
@pytest.mark.parametrize("source", ["wheel", "git"])
def test_every_command_runs(source, extras, tmp_path):
    def run(*words, succeeds=True):
        result = subprocess.run(list(map(str, words)), cwd=tmp_path, capture_output=True, text=True)
        assert (result.returncode == 0) == succeeds, result.stderr
        return result

    python, program = tmp_path / "env/bin/python", tmp_path / "env/bin/elastinet"
    run(sys.executable, "-m", "venv", "env")
    url = ROOT.as_uri().replace("file://", "git+file://localhost")  # older pips insist on a host
    if source == "wheel":
        run(python, "-m", "pip", "wheel", "--no-deps", url)
        url = next(tmp_path.glob("*.whl")).as_uri()
    run(python, "-m", "pip", "install", f"elastinet{extras} @ {url}")
    assert list(tmp_path.glob("env/lib/*/site-packages/elastinet/py.typed"))

    np.savetxt(tmp_path / "rows.csv", np.random.default_rng(0).random((30, 2)), delimiter=",")
    for command in COMMANDS:
        files = json.loads(run(program, *command.split(), "--json").stdout)["files"]
        assert files
        assert all((tmp_path / name).stat().st_size for name in files)
    if extras:
        assert run(python, "-c", EXTRAS).stdout == "cholesky\n"
    else:
        refusal = run(program, "sweep", "--scheduler", "tcp://127.0.0.1:1", succeeds=False)
        assert 'pip install ".[dask]"' in refusal.stderr
