"""The planner's tuning. Each field is a node parameter, and a key under `planner:` in a problem file."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

from miwf_ros.errors import InputError
from miwf_ros.tuning import check_settings

STRATEGIES = ("gradient", "horizon", "search")
_TIMEOUTS = ("belief_timeout", "pose_timeout", "team_timeout")


@dataclass(frozen=True)
class PlannerSettings:
    strategy: str = "gradient"
    rate: float = 20.0
    belief_timeout: float = 2.0
    pose_timeout: float = 1.0
    lookahead: float = 0.0  # 0 chooses a quarter of the time until the window closes.
    replan_period: float = 0.0  # 0 chooses a tenth of the horizon, or for a search a sixteenth.
    separation: float = 0.0
    team_timeout: float = 2.0
    mission_start: float = -1.0  # On the ROS clock. Below 0 chooses the first belief's stamp.

    def __post_init__(self) -> None:
        if self.strategy not in STRATEGIES:
            raise InputError(f"strategy: must be one of {', '.join(STRATEGIES)}, not {self.strategy!r}")
        if not 1e-6 <= self.rate <= 1e4:
            raise InputError(f"rate: must be from 1e-6 to 10000 Hz, not {self.rate:g}")
        for name in _TIMEOUTS:
            if not getattr(self, name) > 0.0:
                raise InputError(f"{name}: must be above 0, not {getattr(self, name):g}")
        check_settings(self, "lookahead", "replan_period", "separation")

    def stepped(self, step: float, patience: float) -> PlannerSettings:
        """For one tick per `step`, with no timeout shorter than `patience` steps."""
        timeouts: dict[str, Any] = {name: max(getattr(self, name), patience * step) for name in _TIMEOUTS}
        return replace(self, rate=1.0 / step, **timeouts)
