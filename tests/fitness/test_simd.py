import os
import platform
import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from elastinet._base import simd
from elastinet._base.compiled import kernel
from elastinet._base.simd import DOUBLES, add_into, least, load, smaller, store, total, zero_below
from elastinet.fitness.exponential import gaussian


@kernel(allocates=False)
def exercise(x, y, out):
    first = load(x, 1)
    second = load(y, 0)
    store(out, (0, 0), 2.0 * first - second * first + 1.0)
    store(out, (1, 0), smaller(first, second))
    store(out, (2, 0), zero_below(first, 3.0))
    add_into(out, (3, 0), second)
    return total(first), least(second)


@kernel(allocates=False)
def exponentials(values):
    for start in range(0, len(values), DOUBLES):
        store(values, start, gaussian(load(values, start), 1.0, 600.0))


def test_operations_agree_with_numpy(rng):
    x, y = rng.integers(-9, 9, (2, DOUBLES + 1)).astype(float)
    out = np.ones((4, DOUBLES))
    first, second = x[1:], y[:-1]
    assert exercise(x, y, out) == (first.sum(), second.min())
    expected = [2 * first - second * first + 1, np.minimum(first, second), first * (first >= 3)]
    assert_array_equal(out, [*expected, second + 1])


def test_exponential():
    exponents = np.geomspace(1e-12, 599, 200 * DOUBLES)
    values = exponents.copy()
    exponentials(values)
    assert (np.abs(values / np.exp(-exponents) - 1) < (4 + exponents) * 2.3e-16).all()
    ends = np.resize([0, 601, 1e300, np.inf], DOUBLES)
    exponentials(ends)
    assert_array_equal(ends[:4], [1, 0, 0, 0])


def test_aligned_zeros():
    for length in range(1, 20):
        array = simd.aligned_zeros((3, length), np.float32)
        assert array.ctypes.data % 64 == 0
        assert array.shape == (3, length)
        assert not array.any()


@pytest.mark.slow
@pytest.mark.skipif(platform.machine() not in ("x86_64", "AMD64"), reason="names x86 features")
@pytest.mark.parametrize(("features", "doubles"), [("", 6), ("+avx", 12)])
def test_narrower_registers_give_the_same_sums_and_steps(features, doubles, tmp_path):
    environment = os.environ | {
        "NUMBA_CPU_NAME": "generic",
        "NUMBA_CPU_FEATURES": features,
        "NUMBA_CACHE_DIR": str(tmp_path),
    }
    script = f"""
import sys, pytest
from elastinet._base.simd import DOUBLES
assert DOUBLES == {doubles}
sys.exit(pytest.main(["-qx", "tests/fitness", "tests/solvers/test_preconditioners.py"]))
"""
    result = subprocess.run(
        [sys.executable, "-c", script], env=environment, capture_output=True, text=True
    )
    assert result.returncode == 0, result.stdout + result.stderr
