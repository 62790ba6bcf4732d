"""The package as a whole: its layers, its public names, and installs that are less than ideal."""

import ast
import re
import sys
from graphlib import TopologicalSorter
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


def test_no_modules_import_each_other_in_a_circle():
    """Imports inside functions count too; those for the type checker alone do not."""
    root = Path(en.__file__).parent
    imports = {}
    for path in root.rglob("[!_]*.py"):
        tree = ast.parse(path.read_text("utf-8"))
        tree.body = [n for n in tree.body if not isinstance(n, ast.If)]
        module = ".".join(path.relative_to(root.parent).with_suffix("").parts)
        imports[module] = {n.module for n in ast.walk(tree) if isinstance(n, ast.ImportFrom)}
    assert len(list(TopologicalSorter(imports).static_order())) > len(imports)


def test_a_missing_extra_names_the_install_command(monkeypatch, tmp_path):
    monkeypatch.setitem(sys.modules, "cvxopt", None)
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(en.MissingExtraError, match=re.escape('pip install ".[cholmod]"')):
        en.anneal([[0], [1]], en.Net.grid(3), solver=en.solvers.Cholesky("cholmod"))
    with pytest.raises(en.MissingExtraError, match=re.escape('pip install ".[dask]"')):
        en.cortex.sweep(en.cortex.Experiment(), {}, tmp_path, scheduler="tcp://127.0.0.1:1")
