"""A simulated head that follows its commands late, and no faster than its rate, as a real joint does."""

from __future__ import annotations

from miwf_ros.models.head import Head
from miwf_ros.simulation.delay_line import DelayLine


class LateHead:
    """A command waits for `delay`. The pan then approaches it with the `time_constant`.

    Attributes:
        pan: the true angle.
    """

    def __init__(self, head: Head, delay: float, time_constant: float) -> None:
        self.pan = head.rest
        self._head = head
        self._time_constant = time_constant
        self._commands = DelayLine(delay, self.pan)

    def step(self, command: float | None, duration: float) -> float:
        """Send `command` now, if there is one, let `duration` seconds pass, and return the pan."""
        if command is not None:
            self._commands.send(command)
        for in_force, spell in self._commands.run(duration):
            self.pan = self._head.followed(self.pan, in_force, spell, self._time_constant)
        return self.pan
