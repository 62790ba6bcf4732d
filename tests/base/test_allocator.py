"""Recycled memory is reused, but never while any array can still see it."""

import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import elastinet as en
from elastinet._base import allocator
from elastinet._base.allocator import recycled_empty, recycled_zeros, recycling
from elastinet._base.simd import aligned_empty

SHAPE = (4, 100_000)


def test_memory_is_reused_once_its_array_is_gone():
    with recycling():
        recycled_empty(SHAPE).fill(7)
        assert (recycled_empty(SHAPE) == 7).all()
        assert not recycled_zeros(SHAPE).any()


@pytest.mark.parametrize("allocate", [recycled_empty, aligned_empty])
@pytest.mark.parametrize("view_of", [lambda a: a[-1], lambda a: a.T[::2], lambda a: a.ravel().data])
def test_a_view_keeps_its_memory(allocate, view_of):
    with recycling():
        view = view_of(allocate(SHAPE))
        assert not np.shares_memory(view, allocate(SHAPE))


def test_spare_memory_is_given_back_at_the_end():
    tracemalloc.start()
    with recycling():
        arrays = [recycled_empty(SHAPE) for _ in range(5)]
        kept = arrays[0]
        del arrays
    held, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert held < 2 * kept.nbytes < 5 * kept.nbytes < peak


@pytest.mark.parametrize("accelerate", [False, True])
def test_a_run_is_the_same_with_every_array_recycled(accelerate, monkeypatch, rng):
    """Stale values in a reused array would show, as would two arrays in one place."""
    stimuli = en.ProductSet([np.linspace(0, 1, 6), np.linspace(0, 1, 7), [-0.1, 0.1]])
    net = en.Net.grid((36, 36), mask=rng.random((36, 36)) < 0.95)
    options = {"sigmas": [0.2, 0.15, 0.1, 0.1], "cycles": 3, "solver": "cg", "snapshots": 1}
    usual = en.anneal(stimuli, net, accelerate=accelerate, **options)
    monkeypatch.setattr(allocator, "_SMALLEST_RECYCLED_BYTES", 1)
    recycled = en.anneal(stimuli, net, accelerate=accelerate, **options)
    assert_array_equal(recycled.snapshots, usual.snapshots)
