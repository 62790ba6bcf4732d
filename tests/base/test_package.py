"""The package as a whole: its layers, its public names, and installs that are less than ideal."""

import ast
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

import elastinet as en
from elastinet._base.atomic import atomic_file
from elastinet._base.threads import parallel_map, thread_limit

LAYERS = [
    {"cli"}, {"reports"}, {"files"}, {"cortex", "modelling", "tours"}, {"annealing"},
    {"fitness", "solvers"}, {"nets"}, {"stencils"}, {"_base"},
]  # fmt: skip
PUBLIC = [en, en.cortex, en.files, en.nets, en.reports, en.solvers, en.stencils, en.tours]


def test_imports_point_down_the_layers():
    root, depth = (
        Path(en.__file__).parent,
        {name: k for k, layer in enumerate(LAYERS) for name in layer},
    )
    for path in root.glob("*/**/*.py"):
        own = path.relative_to(root).parts[0]
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.module.split(".")[0] == "elastinet":
                used = [*node.module.split("."), node.names[0].name][1]
                assert used == own or depth[used] > depth[own], f"{path} imports {used}"


@pytest.mark.parametrize("module", PUBLIC, ids=lambda module: module.__name__)
def test_every_public_name_is_documented(module):
    reference = (Path(__file__).parents[2] / "docs" / "api.md").read_text("utf-8")
    for name in module.__all__:
        assert getattr(module, name).__doc__
        assert re.search(rf"`(elastinet\.)?{name}[`(]", reference), name


def test_a_missing_extra_names_the_install_command(monkeypatch, tmp_path):
    monkeypatch.setitem(sys.modules, "cvxopt", None)
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(en.MissingExtraError, match=re.escape('pip install ".[cholmod]"')):
        en.anneal([[0], [1]], en.Net.grid(3), solver=en.solvers.Cholesky("cholmod"))
    with pytest.raises(en.MissingExtraError, match=re.escape('pip install ".[dask]"')):
        en.cortex.sweep(en.cortex.Experiment(), {}, tmp_path, scheduler="tcp://127.0.0.1:1")


@pytest.mark.parametrize("broken", ["ensure_cache_path", "save"], ids=["read-only", "disk full"])
def test_kernels_run_when_they_cannot_be_cached(broken, tmp_path):
    script = f"""
from numba.core import caching
def refuse(*_): raise OSError(30, "cannot write")
owner = caching._CacheLocator if {broken!r} == "ensure_cache_path" else caching.IndexDataCacheFile
setattr(owner, {broken!r}, refuse)
from elastinet.fitness.exponential import exp_negative
print(exp_negative(0.0, -1.0))
"""
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    result = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, env=environment
    )
    assert result.stdout == "1.0\n", result.stderr
    assert not list(tmp_path.rglob("*.nbc"))


def test_a_failed_write_keeps_the_old_file(tmp_path):
    (tmp_path / "file").write_text("old")
    with pytest.raises(KeyboardInterrupt), atomic_file(tmp_path / "file") as file:
        file.write(b"new")
        raise KeyboardInterrupt
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_parallel_map_keeps_order_and_passes_errors_on():
    with thread_limit(3):
        assert parallel_map(lambda k: parallel_map(abs, [-k]), range(9)) == [[k] for k in range(9)]
        with pytest.raises(ZeroDivisionError):
            parallel_map(lambda k: 1 / k, [3, 2, 1, 0])
