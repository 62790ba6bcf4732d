"""The memory and the cores that this process may really use.

A container, a job scheduler or ``ulimit`` can allow far less than the machine has. psutil reports
only the machine, and joblib reads only the topmost control group, so Linux's groups are read here.
"""

import math
import os
import sys
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path, PurePosixPath

_ROOT = Path("/")


def usable_memory() -> int:
    """The most bytes that a job could be given."""
    return min([machine_memory(), *_room_under_ulimits()])


@cache
def machine_memory() -> int:
    """Bytes of physical memory, or the tightest limit of the control groups above this process."""
    limits = [_physical_memory()]
    for folder in _control_groups("memory"):
        limits += _numbers(folder / "memory.max")  # version 2
        limits += _numbers(folder / "memory.limit_in_bytes")  # version 1
    return min(limits)


def usable_cores() -> int:
    """The cores that this process may run on, and no more than its quota of CPU time allows."""
    if hasattr(os, "sched_getaffinity"):
        cores = len(os.sched_getaffinity(0))
    else:
        cores = os.cpu_count() or 1  # which is slow on Linux, where it reads a file
    return min([cores, *_cpu_quotas()])


def _physical_memory() -> int:
    with suppress(AttributeError, OSError, ValueError):  # Windows has no sysconf
        pages = os.sysconf("SC_PHYS_PAGES")
        if pages > 0:
            return pages * os.sysconf("SC_PAGE_SIZE")
    import psutil

    return psutil.virtual_memory().total


def _room_under_ulimits() -> Iterator[int]:
    """What is left under ``ulimit -v`` and ``-d``. Libraries and threads use much of both."""
    if sys.platform != "linux":  # Windows has no such limits, and macOS does not enforce them
        return
    import resource

    for kind in (resource.RLIMIT_AS, resource.RLIMIT_DATA):
        limit, _ = resource.getrlimit(kind)
        if limit != resource.RLIM_INFINITY:
            import psutil

            in_use = psutil.Process().memory_info()
            used = in_use.vms if kind == resource.RLIMIT_AS else in_use.data
            yield max(limit - used, 0)


@cache
def _cpu_quotas() -> list[int]:
    """Each quota above this process in cores, rounded up."""
    quotas = []
    for folder in _control_groups("cpu"):
        version_2 = _numbers(folder / "cpu.max")
        version_1 = _numbers(folder / "cpu.cfs_quota_us") + _numbers(folder / "cpu.cfs_period_us")
        for numbers in (version_2, version_1):
            if len(numbers) == 2:  # with no quota, only the period is a positive number
                quota, period = numbers
                quotas.append(math.ceil(quota / period))
    return quotas


def _control_groups(controller: str) -> Iterator[Path]:
    """The folder of this process's group, and of each group above it, whose limits also bind."""
    for mounted_group, mount in _mounts(controller):
        yield mount
        for group in _memberships(controller):
            # A container's mount often starts part of the way down the tree of groups.
            if group.is_relative_to(mounted_group):
                below = group.relative_to(mounted_group)
                yield from (mount / part for part in (below, *below.parents))


def _memberships(controller: str) -> Iterator[PurePosixPath]:
    """Lines read ``4:cpu,cpuacct:/group`` in version 1, and ``0::/group`` in version 2."""
    for line in _read(_ROOT / "proc/self/cgroup").splitlines():
        _, _, rest = line.partition(":")
        controllers, _, group = rest.partition(":")
        if not controllers or controller in controllers.split(","):
            yield PurePosixPath(group)


def _mounts(controller: str) -> list[tuple[str, Path]]:
    """Each mount of the controller's tree: the group at its top, and its folder."""
    mounts = []
    for line in _read(_ROOT / "proc/self/mountinfo").splitlines():
        with suppress(ValueError):
            place, file_system = line.split(" - ")
            _, _, _, group, folder, *_ = place.split()
            kind, *_, options = file_system.split()
            if kind == "cgroup2" or (kind == "cgroup" and controller in options.split(",")):
                mounts.append((group, _ROOT / folder.lstrip("/")))
    usual = _ROOT / "sys/fs/cgroup"
    return mounts or [("/", usual), ("/", usual / controller)]


def _numbers(path: Path) -> list[int]:
    """The positive numbers in a file. No limit is written as ``max`` or ``-1``."""
    return [int(word) for word in _read(path).split() if word.isdecimal() and int(word) > 0]


def _read(path: Path) -> str:
    try:
        return path.read_text(errors="replace")
    except OSError:
        return ""
