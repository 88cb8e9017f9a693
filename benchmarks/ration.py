"""Holds some processes to a share of one core, all together, as a slow computer would."""

import os
from contextlib import contextmanager
from pathlib import Path

GROUPS = Path("/sys/fs/cgroup")
PERIOD = 100_000  # Microseconds, as by default. They run for their share of it, and are then stopped for the rest.


def can_ration():
    return os.access(_parent(), os.W_OK)


@contextmanager
def rationed(pids, share):
    """In a Linux control group, which needs root."""
    group, quota = _parent() / f"miwf_bench_{os.getpid()}", round(share * PERIOD)
    group.mkdir()
    try:
        if (group / "cpu.max").exists():
            (group / "cpu.max").write_text(f"{quota} {PERIOD}")
        else:
            (group / "cpu.cfs_period_us").write_text(str(PERIOD))
            (group / "cpu.cfs_quota_us").write_text(str(quota))
        for pid in pids:
            (group / "cgroup.procs").write_text(str(pid))
        yield
    finally:
        for pid in (group / "cgroup.procs").read_text().split():
            (group.parent / "cgroup.procs").write_text(pid)
        group.rmdir()


def _parent():
    """Version 1 has a tree for each resource."""
    return GROUPS if (GROUPS / "cgroup.controllers").exists() else GROUPS / "cpu"
