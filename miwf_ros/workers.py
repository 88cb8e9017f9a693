"""Long jobs, such as searches, which a tick starts and a later tick collects.

A node's jobs run in another process (`nodes/worker/`), so a job, its arguments and its result must be picklable.
"""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import Executor, Future
from functools import partial
from typing import Any, Generic, TypeVar

from miwf_ros.errors import MiwfError

Result = TypeVar("Result")


class WorkerError(MiwfError):
    """A job has failed, or its worker has. The text names the cause."""


def describe(error: BaseException) -> str:
    """Our own errors say what is wrong. Others need their class."""
    return str(error) if isinstance(error, MiwfError) else f"{type(error).__name__}: {error}"


class AtOnce(Executor):
    """Runs each job as it is submitted, which makes a simulation repeatable."""

    def submit(self, function: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        future: Future[Any] = Future()
        try:
            future.set_result(function(*args, **kwargs))
        except Exception as error:
            future.set_exception(error)
        return future


class Kept(Generic[Result]):
    """An object that jobs change, such as an optimizer with its caches. Each process makes its own, and keeps it."""

    def __init__(self, make: Callable[..., Result], *arguments: Any) -> None:
        self._recipe = make, *arguments
        self.value = make(*arguments)

    def __reduce__(self) -> tuple[Any, ...]:
        return Kept, self._recipe


class JobSlot(Generic[Result]):
    """One job at a time on a `worker`. Nothing here waits for it.

    Attributes:
        failure: why the last job that was collected failed, or an empty text. It stands until one succeeds.
    """

    def __init__(self, worker: Executor, name: str) -> None:
        self._worker = worker
        self._name = name
        self._job: Future[Result] | None = None
        self.failure = ""

    def __del__(self) -> None:
        # A change of a setting makes a new strategy. Searches that nobody waits for must not fill the worker.
        self.drop()

    @property
    def is_free(self) -> bool:
        """Whether the last job has been collected or dropped."""
        return self._job is None

    def start(self, function: Callable[..., Result], *arguments: Any) -> None:
        """Submit a job. The slot must be free."""
        self._job = self._worker.submit(partial(function, *arguments))

    def collect(self) -> Future[Result] | None:
        """The job, once, when it has succeeded. One that has failed sets `failure`."""
        job = self._job
        if job is None or not job.done():
            return None
        self._job = None
        error = job.exception()
        self.failure = f"{self._name}: {describe(error)}" if error else ""
        return None if error else job

    def check(self) -> None:
        """Raise WorkerError while there is a `failure`."""
        if self.failure:
            raise WorkerError(self.failure)

    def drop(self) -> None:
        """Cancel the job, and forget any failure."""
        if self._job:
            self._job.cancel()
        self._job = None
        self.failure = ""
