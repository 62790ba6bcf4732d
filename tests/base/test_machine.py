"""Caches, files and threads on machines that are less than ideal."""

import os
import subprocess
import sys

import pytest

from elastinet._base.atomic import atomic_file
from elastinet._base.threads import parallel_map, thread_limit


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
