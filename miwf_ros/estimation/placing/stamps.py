"""Decides which time a message stands for."""

from __future__ import annotations

import math
from collections.abc import Callable

from miwf_ros.errors import InputError

# Stamps run a little ahead when a message overtakes the simulated clock.
_MOST_AHEAD = 1.0
# No delay is this long: the sender's clock is another one.
_MOST_BEHIND = 3600.0
# Stamps of another clock that go back by more than this have started again, as a looping bag's do.
_MOST_DISORDER = 5.0


def on_our_clock(stamp: float, now: float, ahead: float = _MOST_AHEAD) -> bool:
    """Whether a stamp can be from the clock that reads `now`."""
    return now - _MOST_BEHIND <= stamp <= now + ahead


class Stamps:
    """The stamps of one stream of messages.

    Args:
        slack: seconds by which stamps may run ahead, if that is more than one.
        ordered: refuse a message that is older than one already taken.
    """

    def __init__(self, name: str, warn: Callable[[str], None], slack: float = 0.0, ordered: bool = True) -> None:
        self._name = name
        self._warn = warn
        self._ahead = max(_MOST_AHEAD, slack)
        self._ordered = ordered
        self._now = -math.inf
        self._latest = -math.inf
        self._newest_foreign = -math.inf
        self._foreign_arrival = -math.inf  # Of that newest stamp from another clock.

    def time_of(self, stamp: float, now: float) -> float | None:
        """The time on our clock that a stamp stands for, or None if it is the time of arrival.

        Raises:
            InputError: the message is out of order.
        """
        if now < self._now:
            self._latest = self._newest_foreign = -math.inf
        self._now = now
        if stamp == 0.0 and now > self._ahead:
            self._warn(f"{self._name}: the stamp is zero, so its time of arrival is used")
            return None
        if not on_our_clock(stamp, now, self._ahead):
            return self._time_of_foreign(stamp, now)
        if self._ordered and stamp < self._latest:
            raise InputError("the stamp is out of order, so the message is dropped")
        self._latest = min(stamp, now)  # One stamp that runs ahead must not shut out those after it.
        return stamp

    def _time_of_foreign(self, stamp: float, now: float) -> float | None:
        """A stamp that does not advance is no fresher than the last one that did."""
        self._warn(f"{self._name}: the stamp is from another clock (check use_sim_time); its arrival is used")
        if not self._newest_foreign - _MOST_DISORDER <= stamp <= self._newest_foreign:
            self._newest_foreign = stamp
            self._foreign_arrival = now
            return None
        if now - self._foreign_arrival > self._ahead:
            self._warn(f"{self._name}: its stamps do not advance")
        return self._foreign_arrival
