"""The scheduler's tuning. Each field is a node parameter, and a key under `scheduler:` in a problem file."""

from __future__ import annotations

from dataclasses import dataclass

from miwf_ros.arrays import check_settings


@dataclass(frozen=True)
class SchedulerSettings:
    deadline: float = 0.25  # Wall-clock seconds for one search.
    gap: float = 0.001
    belief_timeout: float = 0.0  # 0 chooses two intervals, and at least 2 s.
    silence_timeout: float = 0.0  # 0 chooses 0.4 intervals.
    retry_after: float = 0.0  # 0 chooses 20 intervals.
    mission_start: float = -1.0

    def __post_init__(self) -> None:
        check_settings(self, "deadline", "gap", "belief_timeout", "silence_timeout", "retry_after")
