"""No state of the cache of compiled kernels may change a result or stop a run."""

import importlib
import io
import json
import os
import pickle
import shutil
import subprocess
import sys
import tarfile
import time
from pathlib import Path

import numba
import numpy as np
import pytest

import elastinet
from elastinet._base import kernel_cache
from elastinet._base.compiled import compile_seconds, on_compile, working_time

RELEASE = "36b499c"
SOURCES = {
    "constants": "OFFSET = 1\nTABLE = __import__('numpy').array([10, 20])\nUNUSED = 0\n",
    "callee": """
from elastinet._base.compiled import kernel
import constants
from constants import TABLE

@kernel(fastmath=())
def inner(x):
    return 2 * x + constants.OFFSET + TABLE[1]
""",
    "caller": """
from typing import NamedTuple
from elastinet._base.compiled import kernel
from callee import inner

class Pair(NamedTuple):
    low: int
    high: int

@kernel()
def outer(pair):
    return inner(pair.high)

def adder(amount):
    @kernel()
    def add(x):
        return x + amount
    return add
""",
}


class Project:
    """Three modules that can be edited, and imported afresh as a new process would."""

    def __init__(self, folder):
        self.folder = folder
        for name, text in SOURCES.items():
            (folder / f"{name}.py").write_text(text)

    def edit(self, name, old, new):
        path = self.folder / f"{name}.py"
        assert old in path.read_text()
        path.write_text(path.read_text().replace(old, new))

    def forget(self):
        for name in SOURCES:
            sys.modules.pop(name, None)

    def load(self):
        self.forget()
        importlib.invalidate_caches()
        return importlib.import_module("caller")

    def run(self, module=None):
        """The kernel's result, and whether it had to be compiled."""
        module = module or self.load()
        compiled = []
        with on_compile(lambda: compiled.append(True)):
            return module.outer(module.Pair(3, 100)), bool(compiled)

    @property
    def entries(self):
        return sorted(self.folder.rglob("*.kernel"))


@pytest.fixture
def project(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    made = Project(tmp_path)
    yield made
    made.forget()


def test_the_cache_survives_edits_that_a_kernel_cannot_reach(project):
    assert project.run() == (221, True)
    project.edit("constants", "UNUSED = 0", "UNUSED = 5")
    project.edit("callee", "import constants", "# A comment.\nimport constants")
    assert project.run() == (221, False)


@pytest.mark.parametrize(
    ("module", "old", "new", "result"),
    [
        ("callee", "2 * x", "3 * x", 321),
        ("callee", "fastmath=()", "fastmath={'contract'}", 221),
        ("constants", "OFFSET = 1", "OFFSET = 2", 222),
        ("constants", "[10, 20]", "[10, 30]", 231),
        ("caller", "low: int\n    high: int", "high: int\n    low: int", 27),
    ],
)
def test_whatever_a_kernel_reaches_makes_it_stale(project, module, old, new, result):
    project.run()
    project.edit(module, old, new)
    assert project.run() == (result, True)
    assert project.run() == (result, False)


def test_a_process_older_than_an_upgrade_does_not_vouch_for_the_new_files(project):
    running = project.load()
    project.edit("callee", "2 * x", "3 * x")
    assert project.run(running) == (221, True)
    assert project.run() == (321, True)
    assert len(project.entries) == 1


def test_a_damaged_entry_is_replaced(project):
    project.run()
    (entry,) = project.entries
    whole = entry.read_bytes()
    flipped = bytearray(whole)
    flipped[len(whole) // 2] ^= 1
    for damaged in (b"", whole[:-50], flipped):
        entry.write_bytes(damaged)
        assert project.run() == (221, True)
    assert project.run() == (221, False)


def test_a_failed_write_leaves_no_old_code_in_force(project, monkeypatch):
    def full_disk(path):
        raise OSError(28, "No space left on device")

    project.run()
    project.edit("callee", "2 * x", "3 * x")
    monkeypatch.setattr(kernel_cache, "atomic_file", full_disk)
    assert [project.run(), project.run()] == [(321, True)] * 2


def test_each_kind_of_cpu_has_its_own_entry(project, monkeypatch):
    project.run()
    with monkeypatch.context() as elsewhere:
        codegen = numba.core.codegen.JITCPUCodegen
        elsewhere.setattr(codegen, "magic_tuple", lambda _: ("x86_64", "other", "+sse2"))
        assert project.run() == (221, True)
    assert project.run() == (221, False)
    assert len(project.entries) == 2


def test_closures_of_one_function_are_kept_apart(project):
    for _ in range(2):
        module = project.load()
        assert [module.adder(amount)(1) for amount in (10, 20)] == [11, 21]
    assert len(project.entries) == 2


@pytest.mark.parametrize(
    "missing",
    [
        "numba.core.caching._CacheLocator.ensure_cache_path",
        "numba.core.compiler.CompileResult._rebuild",
        "numba.core.compiler.CompileResult._reduce",
        "elastinet._base.kernel_cache.attach_cache",
    ],
)
def test_kernels_run_without_the_internals_of_numba(project, monkeypatch, missing):
    project.run()
    project.edit("constants", "OFFSET = 1", "OFFSET = 2" if "reduce" in missing else "OFFSET = 1")
    monkeypatch.delattr(missing)
    assert project.run() == (222 if "reduce" in missing else 221, True)


def test_compiling_is_not_working_time(project):
    module = project.load()
    before = np.array([time.perf_counter(), compile_seconds(), working_time()])
    project.run(module)
    wall, compiling, working = [time.perf_counter(), compile_seconds(), working_time()] - before
    assert compiling > wall / 2 > working >= 0


def test_a_kernel_is_pickled_by_name(project):
    outer = project.load().outer
    assert pickle.loads(pickle.dumps(outer)) is outer


@pytest.mark.slow
def test_an_upgrade_from_the_release_with_a_warm_cache(tmp_path):
    repository = Path(__file__).parents[2]
    if not shutil.which("git"):
        pytest.skip("needs git")
    archive = subprocess.run(
        ["git", "archive", RELEASE, "src"], cwd=repository, capture_output=True
    )
    if archive.returncode:
        pytest.skip("the clone lacks the released commit")
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as tar:
        tar.extractall(tmp_path, filter="data")
    package = tmp_path / "src" / "elastinet"
    script = """
import json, numpy as np, elastinet as en
points = np.random.default_rng(0).random((300, 2))
run = en.anneal(points, en.Net.grid((5, 5)), sigmas=[0.3, 0.2, 0.1])
print(json.dumps([en.__file__, run.centroids.tolist()]))
"""

    def centroids():
        environment = os.environ | {"PYTHONPATH": str(package.parent), "NUMBA_CACHE_DIR": ""}
        printed = subprocess.check_output([sys.executable, "-c", script], env=environment)
        imported, values = json.loads(printed)
        assert Path(imported).parent == package
        return np.array(values)

    # A released callee that is wrong shows at once if its compiled callers outlive the upgrade.
    callee = package / "fitness" / "exponential.py"
    callee.write_text(callee.read_text().replace("min(0.5 / sigma", "min(0.9 / sigma"))
    wrong = centroids()
    assert list(package.rglob("*.nbc"))

    # As pip does: remove the files that were installed, and leave the caches.
    for pattern in ("*.py", "*.pyc"):
        for path in list(package.rglob(pattern)):
            path.unlink()
    without_caches = shutil.ignore_patterns("__pycache__")
    current = Path(elastinet.__file__).parent
    shutil.copytree(current, package, ignore=without_caches, dirs_exist_ok=True)
    upgraded = centroids()

    points = np.random.default_rng(0).random((300, 2))
    right = elastinet.anneal(points, elastinet.Net.grid((5, 5)), sigmas=[0.3, 0.2, 0.1]).centroids
    assert np.abs(wrong - right).max() > 1e-3
    np.testing.assert_allclose(upgraded, right, atol=1e-12)
    np.testing.assert_array_equal(centroids(), upgraded)
