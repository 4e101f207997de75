"""The cores and memory that this process may use. A container's quotas count, which the usual calls ignore."""

import math
import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import psutil

_ROOT = Path("/")


def available_cores() -> int:
    """A quota of one and a half cores makes two, so that none of it is left unused."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    for group in _control_groups("cpu"):
        quota = _numbers(group / "cpu.max") or _numbers(group / "cpu.cfs_quota_us") + _numbers(
            group / "cpu.cfs_period_us"
        )
        if len(quota) == 2 and min(quota) > 0:
            cores = min(cores, math.ceil(quota[0] / quota[1]))
    return cores


def total_memory() -> int:
    quotas = (
        quota
        for group in _control_groups("memory")
        for name in ("memory.max", "memory.limit_in_bytes")
        for quota in _numbers(group / name)
    )
    return min([psutil.virtual_memory().total, *(quota for quota in quotas if quota > 0)])


def default_memory_limit() -> int:
    return total_memory() // 2


def _control_groups(controller: str) -> Iterator[Path]:
    """The folders of this process's Linux control group and of those above it, in versions 1 and 2."""
    with suppress(OSError, ValueError):
        for line in (_ROOT / "proc/self/cgroup").read_text().splitlines():
            _, controllers, name = line.split(":", 2)
            if not controllers or controller in controllers.split(","):
                group = Path(name.lstrip("/"))
                yield from (_ROOT / "sys/fs/cgroup" / controllers / part for part in (group, *group.parents))


def _numbers(path: Path) -> list[int]:
    """Empty if the file is absent, or says "max"."""
    try:
        return [int(word) for word in path.read_text().split()]
    except (OSError, ValueError):
        return []
