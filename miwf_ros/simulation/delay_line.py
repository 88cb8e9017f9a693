"""Commands on their way to something that is simulated."""

from __future__ import annotations

from collections import deque
from typing import Generic, TypeVar

Command = TypeVar("Command")


class DelayLine(Generic[Command]):
    """Each command comes into force after `delay` seconds, and holds until the next does."""

    def __init__(self, delay: float, in_force: Command) -> None:
        self._delay = delay
        self._in_force = in_force
        self._time = 0.0
        self._in_flight: deque[tuple[float, Command]] = deque()  # Each with the time at which it arrives.

    def send(self, command: Command) -> None:
        self._in_flight.append((self._time + self._delay, command))

    def run(self, duration: float) -> list[tuple[Command, float]]:
        """Let `duration` seconds pass, and return the commands that were in force, each with for how long."""
        end = self._time + duration
        spells = []
        while self._in_flight and self._in_flight[0][0] < end:
            arrival, arriving = self._in_flight.popleft()
            spells.append((self._in_force, arrival - self._time))
            self._time, self._in_force = arrival, arriving
        spells.append((self._in_force, end - self._time))
        self._time = end
        return spells
