"""Runs a comparison's trials, on this machine's cores or on a cluster. `trials` is public."""

from __future__ import annotations

import signal
import warnings
from collections.abc import Callable, Generator, Iterable, Sequence
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from itertools import product
from multiprocessing import get_context

from miwf_ros.errors import InputError, MiwfError
from miwf_ros.problem.problem import Problem
from miwf_ros.studies.baselines import strategy_names
from miwf_ros.studies.comparison import Trial
from miwf_ros.studies.parcel import Parcel

__all__ = ["trials"]


def trials(
    problem: Problem,
    strategies: Sequence[str],
    seeds: Iterable[int],
    *,
    jobs: int | None = None,
    cluster: str | None = None,
    warn: Callable[[str], None] | None = None,
) -> Generator[Trial, None, None]:
    """Run each strategy on each seed. The scores come seed by seed, and within that by strategy.

    Args:
        jobs: how many processes on this machine. None is one per core.
        cluster: a Dask scheduler's address, to run there instead.
        warn: is told what is odd about the cluster. By default these are Python's warnings.

    Raises:
        InputError: for a strategy that the problem cannot run, or a scheduler that cannot be reached.
        MiwfError: if the workers cannot go on. The scores that came before it stand.
    """
    problem.need(problem.mission, "vehicle")
    known = strategy_names(problem)
    if unknown := [name for name in strategies if name not in known]:
        raise InputError(f"strategies: {unknown[0]!r} is not among this problem's: {', '.join(known)}")
    if jobs is not None and (jobs < 1 or cluster is not None):
        raise InputError("jobs: must be 1 or more, and cannot stand beside `cluster`")
    cases = list(product(seeds, strategies))
    if cluster is None:
        return _trials_here(Parcel(problem), cases, jobs)
    try:
        from miwf_ros.studies.cluster import trials_on_cluster
    except ImportError as error:
        raise InputError(f"a cluster needs Dask: pip install distributed ({error})") from None
    return trials_on_cluster(problem, cases, cluster, warn or warnings.warn)


def _trials_here(parcel: Parcel, cases: list[tuple[int, str]], jobs: int | None) -> Generator[Trial, None, None]:
    pool = ProcessPoolExecutor(jobs, get_context("spawn"), signal.signal, (signal.SIGINT, signal.SIG_IGN))
    try:
        futures = [pool.submit(parcel.run, seed, strategy) for seed, strategy in cases]
        for future in futures:
            yield future.result()
    except BrokenProcessPool:
        raise MiwfError("a worker process died; if memory ran out, use fewer jobs") from None
    finally:
        pool.shutdown(cancel_futures=True)
