"""The node's side: starts the worker, gives it jobs, and starts it again if it dies."""

from __future__ import annotations

import itertools
import os
import signal
import socket
import struct
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, Future, InvalidStateError
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any, NamedTuple

from miwf_ros.nodes.worker.link import Kind, Link, Recipe
from miwf_ros.workers import WorkerError, describe

_RESTART_PAUSE = 1.0  # Seconds. A worker that dies at once must not take a whole core.
_LAST_WORDS = 0.5  # Seconds for a worker whose socket has closed to give its exit status.
# A new interpreter, since a fork would inherit the locks of DDS's threads. It gets the node's import path.
# Ctrl-C is for the node, which has a last command to send, so the worker has a process group of its own. In a session
# of its own, Linux would give it an equal share of the core however nice it was.
_PROGRAM = (
    "import os, sys; os.setpgid(0, 0); sys.path[:] = sys.argv[2:]; "
    "import miwf_ros.nodes.worker.serve as worker; worker.serve()"
)
_ENVIRONMENT = {"MALLOC_ARENA_MAX": "1"}  # Else glibc keeps a heap for each thread, as large as its largest job.


class _Job(NamedTuple):
    run: Callable[[], object]
    future: Future[Any]


class WorkerProcess(Executor):
    """Runs jobs side by side in another process. Cancelling a job's future ends it, even once it has begun.

    The process starts with the first job, or at `start`. Use it from the main thread: it ends with the thread that
    started it.

    Args:
        recipes: for the user's own objects, which the worker makes for itself.
        patience: seconds. A worker that is silent for so long counts as dead. 0 waits for ever.
    """

    def __init__(self, recipes: Sequence[Recipe] = (), patience: int = 0) -> None:
        self._spawn = partial(_Child, recipes, patience)
        self._child: _Child | None = None
        self._last_death = ""
        self._held: list[_Job] | None = None

    def start(self) -> None:
        """Start the process ahead of its first job, which then need not wait for its imports."""
        self._child = self._child or self._spawn()

    def fault(self) -> str:
        """Why the worker has died, until a new one answers; or an empty text. Call it often: it starts the new one."""
        child = self._child
        if child and child.death:
            self._last_death = f"the worker process {child.death}, and is being started again"
            if time.monotonic() > child.died_at + _RESTART_PAUSE:
                self._child = self._spawn()
        elif child and child.has_answered:
            self._last_death = ""
        return self._last_death

    def submit(self, function: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        """It neither waits nor raises. The future of a job that fails holds a WorkerError."""
        job = _Job(partial(function, *args, **kwargs), Future())
        if self._held is None:
            self._send(job)
        else:
            self._held.append(job)
        return job.future

    @contextmanager
    def holding_jobs(self) -> Iterator[None]:
        """Jobs that are submitted within are sent at the end, so that what is urgent does not wait for pickle."""
        self._held = []
        try:
            yield
        finally:
            held, self._held = self._held, None
            for job in held:
                self._send(job)

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        """Kill the process, whatever it is doing."""
        if self._child:
            self._child.kill()

    def _send(self, job: _Job) -> None:
        self.start()
        assert self._child
        self._child.send(job)


class _Child:
    """One process, from its start to its death.

    Attributes:
        death: how it ended, or an empty text.
    """

    def __init__(self, recipes: Sequence[Recipe], patience: int) -> None:
        self.has_answered = False
        self.death = ""
        self.died_at = 0.0
        self._patience = patience
        self._numbers = itertools.count()
        # Each job is held until it is answered, since its result may name the residents among its arguments.
        self._pending: dict[int, _Job] = {}
        self._process: subprocess.Popen[bytes] | None = None
        try:
            self._connection, theirs = socket.socketpair()
            with theirs:
                self._process = subprocess.Popen(
                    [sys.executable, "-c", _PROGRAM, str(theirs.fileno()), *sys.path],
                    stdin=subprocess.DEVNULL,
                    env=_ENVIRONMENT | os.environ,
                    pass_fds=[theirs.fileno()],
                )
        except OSError as error:
            self._die(f"could not start ({error.strerror})")
            return
        self._link = Link(self._connection, is_worker=False, recipes=recipes)
        threading.Thread(target=self._watch, args=(self._process,), daemon=True).start()

    def send(self, job: _Job) -> None:
        number = next(self._numbers)
        self._pending[number] = job  # Before `death` is read, so that a death just now fails it too.
        if self.death:
            self._answer(number, Kind.FAILED, f"the worker process {self.death}")
            return
        try:
            self._link.send(Kind.RUN, number, job.run)
        except Exception as error:  # Pickle raises all kinds.
            self._answer(number, Kind.FAILED, f"it cannot be sent to the worker process: {describe(error)}")
        job.future.add_done_callback(partial(self._on_done, number))

    def kill(self) -> None:
        if self._process:
            self._process.kill()
            self._process.wait()

    def _on_done(self, number: int, future: Future[Any]) -> None:
        if future.cancelled():
            self._link.notify(Kind.CANCEL, number)

    def _watch(self, process: subprocess.Popen[bytes]) -> None:
        try:
            self._link.receive()  # The first heartbeat may take any time, since imports come before it.
            self.has_answered = True
            self._connection.setsockopt(socket.SOL_SOCKET, socket.SO_RCVTIMEO, struct.pack("ll", self._patience, 0))
            while True:
                self._take(*self._link.receive())
        except BlockingIOError:
            death = f"was silent for {self._patience} s"
        except (EOFError, ConnectionError):
            with suppress(subprocess.TimeoutExpired):
                process.wait(_LAST_WORDS)
            death = _ending(process.returncode)
        except Exception as error:
            death = f"sent what cannot be read ({describe(error)})"
        self._die(death)
        self.kill()
        self._link.close()

    def _take(self, kind: Kind, number: int, body: Any) -> None:
        if kind is not Kind.ALIVE:
            self._answer(number, kind, body)

    def _answer(self, number: int, kind: Kind, body: Any) -> None:
        if job := self._pending.pop(number, None):
            with suppress(InvalidStateError):  # It has been cancelled.
                if kind is Kind.DONE:
                    job.future.set_result(body)
                else:
                    job.future.set_exception(WorkerError(body))

    def _die(self, death: str) -> None:
        self.died_at = time.monotonic()
        self.death = death
        for number in list(self._pending):
            self._answer(number, Kind.FAILED, f"the worker process {death}")


def _ending(status: int | None) -> str:
    if status is None:
        return "stopped answering"
    if status < 0:
        return f"was ended by signal {-status} ({signal.strsignal(-status)})"
    return f"exited with status {status}"
