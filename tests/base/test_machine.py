"""Caches, files and threads on machines that are less than ideal."""

import pytest

from elastinet._base.atomic import atomic_file
from elastinet._base.threads import parallel_map, thread_limit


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
