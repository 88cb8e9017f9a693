"""Long jobs, such as searches, which a tick starts and a later tick collects."""

from __future__ import annotations

import threading
from collections.abc import Callable
from concurrent.futures import Executor, Future
from functools import partial
from typing import Any, Generic, TypeVar

Result = TypeVar("Result")

RIGHT_OF_WAY = threading.RLock()  # A node holds it during a tick, and while it takes in a message.


def give_way() -> None:
    """Wait while another thread has the right of way. Long loops call it, about every millisecond.

    Python runs one thread at a time, so a tick that shared its turns with two busy threads would take thrice as long.
    """
    with RIGHT_OF_WAY:
        pass


class AtOnce(Executor):
    """Runs each job as it is submitted, which makes a simulation repeatable."""

    def submit(self, function: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        future: Future[Any] = Future()
        try:
            future.set_result(function(*args, **kwargs))
        except Exception as error:
            future.set_exception(error)
        return future


class JobSlot(Generic[Result]):
    """One job at a time on a `worker`. Nothing here waits for it."""

    def __init__(self, worker: Executor) -> None:
        self._worker = worker
        self._job: Future[Result] | None = None

    def __del__(self) -> None:
        # Each change of a setting makes a new strategy. Searches that nobody waits for must not fill the worker.
        self.drop()

    @property
    def is_free(self) -> bool:
        """Whether the last job has been collected or dropped."""
        return self._job is None

    def start(self, function: Callable[..., Result], *arguments: Any) -> None:
        """Submit a job. The slot must be free."""
        self._job = self._worker.submit(partial(function, *arguments))

    def collect(self) -> Future[Result] | None:
        """The job, once, when it has ended. Its `result()` raises whatever the job raised."""
        job = self._job
        if job is None or not job.done():
            return None
        self._job = None
        return job

    def drop(self) -> None:
        """Forget the job. If it has not begun, it never will."""
        if self._job:
            self._job.cancel()
        self._job = None
