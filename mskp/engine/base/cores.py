"""How many cores this process can keep busy."""

import math
import os
from collections.abc import Iterator
from functools import cache
from pathlib import Path, PurePosixPath


def usable_cores() -> int:
    """The cores that it may run on, or fewer if a container's CPU quota pays for fewer."""
    allowed = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min(allowed, quota_cores() or allowed)


@cache  # reading the files takes longer than solving a small instance
def quota_cores(root: Path = Path("/")) -> int | None:
    """The tightest quota of this process's control groups and their ancestors, rounded up to whole cores."""
    try:
        return min(filter(None, map(_quota_of, _group_folders(root))), default=None)
    except (OSError, ValueError):  # not Linux, or a sandbox that hides these files
        return None


def _group_folders(root: Path) -> Iterator[Path]:
    groups = {}  # by the type of file system that shows them
    for line in os.fsdecode((root / "proc/self/cgroup").read_bytes()).splitlines():
        _, controllers, group = line.split(":", 2)
        if not controllers or "cpu" in controllers.split(","):
            groups["cgroup" if controllers else "cgroup2"] = PurePosixPath(group)
    for line in os.fsdecode((root / "proc/self/mountinfo").read_bytes()).splitlines():
        mount, _, file_system = line.partition(" - ")
        own_group = groups.get(file_system.partition(" ")[0])
        if own_group is not None:
            top_group, mount_point = mount.split()[3:5]
            # A container often sees only its own group, at the mount point itself.
            below = own_group.relative_to(top_group) if own_group.is_relative_to(top_group) else PurePosixPath()
            for step in (below, *below.parents):
                yield root / mount_point.lstrip("/") / step


def _quota_of(folder: Path) -> int | None:
    for names in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):  # cgroup versions 2 and 1
        try:
            quota, period = map(int, " ".join((folder / name).read_text() for name in names).split())
        except (OSError, ValueError):  # the other version, or "max"
            continue
        if quota > 0 and period > 0:
            return math.ceil(quota / period)
    return None
