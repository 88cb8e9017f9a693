"""The worker's side. Each job has a thread, so that a new obstacle does not wait for a search to end."""

from __future__ import annotations

import ctypes
import os
import signal
import socket
import sys
import threading
import time
import traceback
from collections.abc import Callable
from contextlib import suppress

from miwf_ros.errors import MiwfError
from miwf_ros.nodes.memory import RELEASE_PERIOD, release_memory
from miwf_ros.nodes.processes import end_with_parent
from miwf_ros.nodes.worker.link import Kind, Link
from miwf_ros.workers import describe

# Seconds. A short job lets go of the interpreter in hundreds of numpy calls, and a search keeps it this long each time.
_SWITCH_INTERVAL = 2e-4
_NICENESS = 5  # A skipped scan costs more skill than a late search. On a busy core, jobs get a third of a node's share.


class _Jobs:
    """Each job gets one answer. Whoever takes it out of `_running` gives that."""

    def __init__(self, link: Link) -> None:
        self._link = link
        self._running: dict[int, threading.Thread] = {}
        self._last_logged = ""

    def start(self, number: int, job: Callable[[], object]) -> None:
        thread = self._running[number] = threading.Thread(target=self._run, args=(number, job), daemon=True)
        thread.start()

    def cancel(self, number: int) -> None:
        """End the job at its next line of Python."""
        if thread := self._running.pop(number, None):
            ctypes.pythonapi.PyThreadState_SetAsyncExc(ctypes.c_ulong(thread.ident or 0), ctypes.py_object(SystemExit))
            self._link.send(Kind.FAILED, number, "it was cancelled")

    def _run(self, number: int, job: Callable[[], object]) -> None:
        try:
            result = job()
        except BaseException as error:  # A user's class may raise anything, and `cancel` raises SystemExit.
            if self._running.pop(number, None):
                self._fail(number, error)
            return
        if self._running.pop(number, None):
            try:
                self._link.send(Kind.DONE, number, result)
            except Exception as error:
                self._fail(number, error)

    def _fail(self, number: int, error: BaseException) -> None:
        reason = describe(error)
        if not isinstance(error, MiwfError) and reason != self._last_logged:
            self._last_logged = reason
            traceback.print_exception(error)
        self._link.send(Kind.FAILED, number, reason)


def serve() -> None:
    """Run the jobs that come through the socket whose descriptor is the first argument, until the node has gone."""
    end_with_parent(signal.SIGKILL)  # A job may hold the interpreter, so that the socket's end goes unseen.
    with suppress(OSError, AttributeError):
        # Waking up for a job must not take the core from the tick that sent it.
        os.sched_setscheduler(0, os.SCHED_BATCH, os.sched_param(0))
    os.nice(_NICENESS)
    sys.setswitchinterval(_SWITCH_INTERVAL)
    link = Link(socket.socket(fileno=int(sys.argv[1])), is_worker=True)
    jobs = _Jobs(link)
    released_at = time.monotonic()
    link.notify(Kind.ALIVE, 0)
    while True:
        try:
            kind, subject, body = link.receive()
        except (EOFError, ConnectionError):
            os._exit(0)
        if time.monotonic() > released_at + RELEASE_PERIOD:
            release_memory()
            released_at = time.monotonic()
        if kind is Kind.RUN:
            jobs.start(subject, body)
        elif kind is Kind.CANCEL:
            jobs.cancel(subject)
        else:
            link.forget(subject)
