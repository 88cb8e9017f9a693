"""Runs a comparison's trials on a Dask cluster.

Every function that is sent there is the standard library's. So the scheduler needs no miwf_ros, and a
worker that lacks it can still say so.
"""

from __future__ import annotations

import logging
import pickle
import time
import warnings
from collections import deque
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import CancelledError
from contextlib import suppress
from operator import methodcaller
from pkgutil import resolve_name
from typing import Any

import cloudpickle
from distributed import Client, Future, KilledWorker
from distributed import TimeoutError as DaskTimeoutError

from miwf_ros.errors import InputError, MiwfError
from miwf_ros.problem.problem import Problem
from miwf_ros.studies import fingerprint
from miwf_ros.studies.comparison import Trial
from miwf_ros.studies.parcel import Parcel

CONNECT_TIMEOUT = 10.0  # Seconds.
NO_WORKERS_TIMEOUT = 60.0  # Seconds.
_CHECK_PERIOD = 1.0  # Seconds between looks at the workers.
_MOST_SUBMITTED = 1_000  # Trials at a time, so that a long comparison does not flood the scheduler.


def trials_on_cluster(
    problem: Problem, cases: Sequence[tuple[int, str]], address: str, warn: Callable[[str], None]
) -> Generator[Trial, None, None]:
    """The trial of each (seed, strategy), in order. Dask runs a dead worker's trials again on the others."""
    parcel = Parcel(problem, cloudpickle.dumps)  # Unlike pickle, it carries a model that a script defines.
    client = _connect(address)
    workers = _Workers(client, warn)
    try:
        workers.check()
        sent = _send(client, parcel)
        submitted: deque[Future[Trial]] = deque()
        for index, (seed, strategy) in enumerate(cases):
            # Early seeds go first, so that an interrupted comparison has whole ones.
            run = methodcaller("run", seed, strategy)
            submitted.append(client.submit(run, sent, pure=False, priority=-index))
            if len(submitted) == _MOST_SUBMITTED:
                yield _result(submitted.popleft(), workers)
        while submitted:
            yield _result(submitted.popleft(), workers)
    except KilledWorker:
        raise MiwfError("one run has killed several workers in turn; they may have too little memory") from None
    except (OSError, CancelledError) as error:
        raise MiwfError(f"{address}: the Dask scheduler was lost") from error
    finally:
        _close(client)


def _connect(address: str) -> Client:
    try:
        return Client(address, timeout=CONNECT_TIMEOUT, set_as_default=False)
    except OSError:
        raise InputError(f"{address}: no Dask scheduler answered within {CONNECT_TIMEOUT:g} s") from None
    except (RuntimeError, TypeError, ValueError) as error:
        raise InputError(f"{address!r}: is not a usable address such as tcp://HOST:8786: {error}") from None


def _close(client: Client) -> None:
    """This cancels the trials that still wait. With its scheduler lost, a client would log a traceback or time out."""
    logger = logging.getLogger("distributed.client")
    was_disabled = logger.disabled
    logger.disabled = True
    try:
        with suppress(DaskTimeoutError):
            client.close()
    finally:
        logger.disabled = was_disabled


def _send(client: Client, parcel: Parcel) -> Future[Parcel]:
    """As a task, which the scheduler keeps. Scattered data would be lost with the workers that hold it."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Sending large graph")
        return client.submit(pickle.loads, pickle.dumps(parcel), pure=False)


def _result(future: Future[Trial], workers: _Workers) -> Trial:
    while True:
        try:
            return future.result(timeout=_CHECK_PERIOD)
        except DaskTimeoutError:
            workers.check()
        except (AttributeError, ImportError, MiwfError):
            workers.check()  # The cause may be one that has just joined with other code.
            raise


class _Workers:
    """Watches a cluster's workers, which may come and go."""

    def __init__(self, client: Client, warn: Callable[[str], None]) -> None:
        self._client = client
        self._warn = warn
        self._checked: set[str] = set()
        self._libraries = {fingerprint.LIBRARIES}
        self._empty_since: float | None = None

    def check(self) -> None:
        """Refuse a worker with other code than ours, and a cluster that stays empty."""
        present = set(self._client.nthreads())
        for worker in sorted(self._checked - present):
            self._warn(f"worker {worker} has left; its unfinished runs will be repeated")
        self._checked &= present
        if new := sorted(present - self._checked):
            self._check_code(new)
            self._check_libraries(new)
            self._checked.update(new)
        if present:
            self._empty_since = None
        elif self._empty_since is None:
            self._empty_since = time.monotonic()
            self._warn(f"the cluster has no workers; waiting up to {NO_WORKERS_TIMEOUT:g} s for one")
        elif time.monotonic() - self._empty_since > NO_WORKERS_TIMEOUT:
            raise MiwfError(f"the cluster has had no workers for {NO_WORKERS_TIMEOUT:g} s; `dask worker` starts some")

    def _check_code(self, workers: list[str]) -> None:
        for worker, code in self._ask(workers, "CODE").items():
            if code == fingerprint.CODE:
                continue
            missing = isinstance(code, ModuleNotFoundError) and code.name == "miwf_ros"
            fault = "has no miwf_ros" if missing else "has another version of miwf_ros"
            raise MiwfError(f"worker {worker} {fault}; install this machine's version there, and restart the worker")

    def _check_libraries(self, workers: list[str]) -> None:
        for worker, libraries in self._ask(workers, "LIBRARIES").items():
            if libraries not in self._libraries:
                self._libraries.add(libraries)
                self._warn(f"worker {worker} has {libraries}, not {fingerprint.LIBRARIES}, so results may differ")

    def _ask(self, workers: list[str], name: str) -> dict[str, Any]:
        """Each one's value of this name in `fingerprint`, or its error. One that has just died gives nothing."""
        answers = self._client.run(resolve_name, f"{fingerprint.__name__}:{name}", workers=workers, on_error="return")
        return {worker: answer for worker, answer in answers.items() if not isinstance(answer, OSError)}
