"""Sharing work among threads, whether they sleep between maps or stay awake."""

import threading
import time
from contextlib import nullcontext

import pytest

from elastinet._base.threads import parallel_map, staying_awake, thread_limit


@pytest.fixture(params=[nullcontext, staying_awake], autouse=True)
def three_threads(request):
    with thread_limit(3), request.param():
        yield


def test_results_keep_their_order_and_maps_can_nest():
    for _ in range(50):
        assert parallel_map(lambda k: parallel_map(abs, [-k]), range(9)) == [[k] for k in range(9)]


def test_every_thread_takes_part_in_map_after_map():
    barrier = threading.Barrier(3, timeout=30)
    for _ in range(20):
        assert sorted(parallel_map(lambda _: barrier.wait(), range(3))) == [0, 1, 2]


def test_a_slow_helper_is_waited_for_and_its_error_is_passed_on():
    barrier = threading.Barrier(3, timeout=30)
    caller = threading.get_ident()

    def fail_late_on_a_helper(_):
        barrier.wait()
        if threading.get_ident() != caller:
            time.sleep(0.1)
            raise ZeroDivisionError

    with pytest.raises(ZeroDivisionError):
        parallel_map(fail_late_on_a_helper, range(3))


def test_the_callers_error_is_passed_on():
    with pytest.raises(ZeroDivisionError):
        parallel_map(lambda k: 1 / k, [0, 1, 2, 3])


def test_helpers_go_to_sleep_when_the_work_ends():
    barrier = threading.Barrier(3, timeout=30)

    def own_clock(_):
        barrier.wait()
        return time.pthread_getcpuclockid(threading.get_ident())

    if not hasattr(time, "pthread_getcpuclockid"):
        pytest.skip("This system has no clock for each thread.")
    helpers = set(parallel_map(own_clock, range(3)))
    helpers.remove(time.pthread_getcpuclockid(threading.get_ident()))
    readings = [None]
    for _ in range(600):
        readings.append([time.clock_gettime_ns(clock) for clock in helpers])
        if readings[-1] == readings[-2]:
            break
        time.sleep(0.05)
    assert readings[-1] == readings[-2]
