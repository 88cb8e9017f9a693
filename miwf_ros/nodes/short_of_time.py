"""What the nodes give up on a computer that is too slow: the tracker some scans, and the planner some ticks."""

from __future__ import annotations

import math
import time
from collections import deque
from collections.abc import Callable

from miwf_ros.models.readings import Detections

SHORT_OF_TIME = "short of time"

_LONGEST_CATCHING_UP = 0.35  # Wall-clock seconds. A lag of about that costs less skill than skipping does.
_HURRY_AFTER = 0.05  # Wall-clock seconds of catching up, after which only the newest scans' results are published.
_LATE_SHARE = 0.1  # Of the ticks. Any computer makes one late now and then.
_MEMORY = 3.0  # Seconds over which late ticks are counted,
_CALM = 10.0  # and for which they must be few before the rate is restored.
_SLOWEST_RATE = 10.0  # Hz. Controllers stop after 0.5 s without a command, which must leave room for late ticks.


class ScanQueue:
    """Scans that wait for the tracker. Old ones are skipped if it cannot catch up, or it would lag for ever.

    Attributes:
        skipped: how many, since the start.
    """

    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self._clock = clock
        self._waiting: list[tuple[Detections, str]] = []
        self.skipped = 0

    def add(self, scan: Detections, source: str) -> None:
        """The newest from each `source` is never skipped, so no detector goes unheard."""
        self._waiting.append((scan, source))

    def work_off(self, update: Callable[[Detections, bool], None]) -> bool:
        """Give `update` the scans in the order in which they came, each with whether to publish after it.

        Returns whether that was all of them.
        """
        waiting, self._waiting = self._waiting, []
        newest = {source: scan for scan, source in waiting}
        skipped_before, began = self.skipped, self._clock()
        for scan, source in waiting:
            spent = 0.0 if scan is newest[source] else self._clock() - began
            if spent < _LONGEST_CATCHING_UP:
                update(scan, spent < _HURRY_AFTER)
            else:
                self.skipped += 1
        return self.skipped == skipped_before


class TickPace:
    """Halves a planner's rate while its ticks come late. That frees time, and a safe speed allows for later ticks."""

    def __init__(self) -> None:
        self._ticks: deque[tuple[float, bool]] = deque()  # When each came, and whether it was late.
        self._short_at = -math.inf

    def see(self, wall: float, rate: float) -> None:
        """Call it at each tick. `rate` is the one that was asked for. A tick is late from half a period of that."""
        ticks = self._ticks
        ticks.append((wall, bool(ticks) and wall - ticks[-1][0] > 1.0 / self.rate(rate) + 0.5 / rate))
        if wall - ticks[0][0] > _MEMORY:
            while wall - ticks[0][0] > _MEMORY:
                ticks.popleft()
            late = sum(is_late for _, is_late in ticks)
            if late > max(_LATE_SHARE * len(ticks), 2):
                self._short_at = wall

    @property
    def is_short(self) -> bool:
        """Whether many ticks have lately been late."""
        return bool(self._ticks) and self._ticks[-1][0] - self._short_at < _CALM

    def rate(self, wanted: float) -> float:
        """The ticks per second that it can afford."""
        return max(0.5 * wanted, min(wanted, _SLOWEST_RATE)) if self.is_short else wanted
