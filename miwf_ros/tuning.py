"""The check that the planner's and the scheduler's settings share."""

from __future__ import annotations

import math
from typing import Any

from miwf_ros.errors import InputError


def check_settings(settings: Any, *not_negative: str) -> None:
    """The named attributes must be finite and not negative, and `mission_start` finite."""
    for name in not_negative:
        if not 0.0 <= getattr(settings, name) < math.inf:
            raise InputError(f"{name}: must be 0 or more, and finite, not {getattr(settings, name):g}")
    if not math.isfinite(settings.mission_start):
        raise InputError("mission_start: must be finite")
