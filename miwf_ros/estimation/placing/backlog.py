"""Messages that wait for the transform or the pose that places them."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable

from miwf_ros.estimation.placing.transform import FrameError

_MOST_WAITING = 200

# Takes one message in, given whether it is overdue. It raises FrameError if it cannot be placed.
Attempt = Callable[[bool], None]


class Backlog:
    """The waiting messages of one topic.

    Args:
        patience: seconds after which a message is overdue.
        refuse: hears why an overdue message cannot be placed.
        superseding: each message replaces those before it, as a pose does and a scan does not.
            The newest is then never given up, since a latched one will not come again.
    """

    def __init__(self, patience: float, refuse: Callable[[str], None], superseding: bool) -> None:
        self._patience = patience
        self._refuse = refuse
        self._superseding = superseding
        self._waiting: deque[tuple[float, Attempt]] = deque(maxlen=_MOST_WAITING)

    def __len__(self) -> int:
        return len(self._waiting)

    def add(self, attempt: Attempt, now: float) -> None:
        """A new message. It is tried at once, after those that wait."""
        self._waiting.append((now, attempt))
        self.retry(now)

    def retry(self, now: float) -> None:
        """Try each waiting message, oldest first."""
        untried, self._waiting = self._waiting, deque(maxlen=_MOST_WAITING)
        while untried:
            arrival, attempt = untried.popleft()
            overdue = now - arrival >= self._patience or len(untried) + 1 >= _MOST_WAITING
            try:
                attempt(overdue)
            except FrameError as error:
                if overdue:
                    self._refuse(str(error))
                if not overdue or (self._superseding and not untried):
                    self._waiting.append((arrival, attempt))
            else:
                if self._superseding:
                    self._waiting.clear()
