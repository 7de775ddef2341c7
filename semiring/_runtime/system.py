"""The memory and the cores that the machine, the container and `ulimit` leave to this process."""

import contextlib
import contextvars
import functools
import math
import os
import re
from collections.abc import Iterator
from pathlib import Path

_CGROUPS, _MEMBERSHIP = Path("/sys/fs/cgroup"), Path("/proc/self/cgroup")
_shares_cores = contextvars.ContextVar("shares_cores", default=False)


def free_memory() -> int:
    """The bytes that can still be had."""
    import psutil

    rooms = [psutil.virtual_memory().available]
    if hasattr(psutil, "RLIMIT_AS"):
        process = psutil.Process()
        used = process.memory_info()
        for resource, size in (psutil.RLIMIT_AS, used.vms), (psutil.RLIMIT_DATA, used.data):
            if (limit := process.rlimit(resource)[0]) != psutil.RLIM_INFINITY:
                rooms.append(limit - size)
    for group in _groups("memory"):
        if limits := _numbers(group, "memory.max", "memory.high", "memory.limit_in_bytes"):
            taken = max(_numbers(group, "memory.current", "memory.usage_in_bytes"), default=0)
            cache = re.findall(r"inactive_file (\d+)", _text(group / "memory.stat"))
            rooms.append(min(limits) - taken + max(map(int, cache), default=0))
    return min(rooms)


def cores() -> int:
    """How many threads can run at once."""
    allowed = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return int(min(allowed or 1, _cpu_quota()))


@functools.cache
def _cpu_quota() -> float:
    quotas = (
        _numbers(g, "cpu.max", "cpu.cfs_quota_us", "cpu.cfs_period_us") for g in _groups("cpu")
    )
    return min((math.ceil(q[0] / q[1]) for q in quotas if len(q) == 2), default=math.inf)


def spare_core() -> bool:
    """Whether a call may start a second thread."""
    return not _shares_cores.get() and cores() > 1


@contextlib.contextmanager
def sharing_cores() -> Iterator[None]:
    """Let a block be one of several that keep all cores busy, so that it has no `spare_core`."""
    token = _shares_cores.set(True)
    try:
        yield
    finally:
        _shares_cores.reset(token)


def _groups(controller: str) -> Iterator[Path]:
    """The folders that the control groups around this process may have, in version 1 or 2."""
    for controllers, path in re.findall(r"^\d+:([^:]*):/(.*)$", _text(_MEMBERSHIP), re.MULTILINE):
        if not controllers or controller in controllers.split(","):
            for mount in {controllers, controller if controllers else "unified"}:
                yield from (_CGROUPS / mount / group for group in (path, *Path(path).parents))


def _numbers(group: Path, *files: str) -> list[int]:
    """The numbers in some files. "max" and -1 stand for no limit, and are left out."""
    return [int(word) for name in files for word in _text(group / name).split() if word.isdigit()]


def _text(path: Path) -> str:
    try:
        return path.read_text()
    except OSError:
        return ""
