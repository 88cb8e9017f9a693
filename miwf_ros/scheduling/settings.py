"""The scheduler's tuning. Each field is a node parameter, and a key under `scheduler:` in a problem file."""

from __future__ import annotations

from dataclasses import dataclass

from miwf_ros.tuning import check_settings

METHODS = ("optimal", "greedy", "nearest", "random")  # The search, and its baselines.


@dataclass(frozen=True)
class SchedulerSettings:
    """Times are seconds."""

    deadline: float = 0.25  # Wall-clock seconds for one search.
    gap: float = 0.001  # A search stops once it is certainly within this fraction of the optimum.
    belief_timeout: float = 0.0  # 0 chooses two intervals, and at least 2 s.
    silence_timeout: float = 0.0  # 0 chooses 0.4 intervals, and at least three of a sensor's periods plus 0.3 s.
    retry_after: float = 0.0  # 0 chooses 20 intervals.
    mission_start: float = -1.0  # The time from which a fixed window counts. Below 0: the first belief's stamp.

    def __post_init__(self) -> None:
        check_settings(self, "deadline", "gap", "belief_timeout", "silence_timeout", "retry_after")
