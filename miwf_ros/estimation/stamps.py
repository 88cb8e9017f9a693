"""Decides which time a message stands for."""

from __future__ import annotations

import math
from collections.abc import Callable

from miwf_ros.errors import InputError

# Stamps run a little ahead when a message overtakes the simulated clock.
_MOST_AHEAD = 1.0
# No delay is this long: the sender's clock is another one.
_MOST_BEHIND = 3600.0


class Stamps:
    """The stamps of one stream of messages."""

    def __init__(self, name: str, warn: Callable[[str], None], slack: float = 0.0) -> None:
        self._name, self._warn, self._ahead = name, warn, max(_MOST_AHEAD, slack)
        self._latest = self._now = -math.inf

    def time_of(self, stamp: float, now: float) -> float | None:
        """The stamp if it can be trusted, or None if the time of arrival must stand in.

        Raises:
            InputError: the message is older than one already taken.
        """
        if now < self._now:
            self._latest = -math.inf
        self._now = now
        if not self.trusted(stamp, now):
            return None
        if stamp < self._latest:
            raise InputError("the stamp is out of order, so the message is dropped")
        self._latest = min(stamp, now)  # One stamp that runs ahead must not shut out those after it.
        return stamp

    def trusted(self, stamp: float, now: float) -> bool:
        if stamp == 0.0 and now > self._ahead:
            self._warn(f"{self._name}: the stamp is zero, so its time of arrival is used")
            return False
        if not now - _MOST_BEHIND <= stamp <= now + self._ahead:
            self._warn(f"{self._name}: the stamp is from another clock (check use_sim_time); its arrival is used")
            return False
        return True
