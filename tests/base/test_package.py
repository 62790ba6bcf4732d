"""The package as a whole: its layers, its public names, and installs that are less than ideal."""

import ast
import re
import sys
from pathlib import Path

import pytest

import elastinet as en

LAYERS = [
    {"cli"}, {"paper"}, {"reports"}, {"files"}, {"cortex", "modelling", "tours"}, {"annealing"},
    {"fitness", "solvers"}, {"points"}, {"nets"}, {"stencils"}, {"_base"},
]  # fmt: skip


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


def test_a_missing_extra_names_the_install_command(monkeypatch, tmp_path):
    monkeypatch.setitem(sys.modules, "cvxopt", None)
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(en.MissingExtraError, match=re.escape('pip install ".[cholmod]"')):
        en.anneal([[0], [1]], en.Net.grid(3), solver=en.solvers.Cholesky("cholmod"))
    with pytest.raises(en.MissingExtraError, match=re.escape('pip install ".[dask]"')):
        en.cortex.sweep(en.cortex.Experiment(), {}, tmp_path, scheduler="tcp://127.0.0.1:1")
