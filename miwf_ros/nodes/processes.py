"""Child processes that cannot outlive their parent."""

from __future__ import annotations

import ctypes
import os
import signal
import subprocess
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress

_SET_PARENT_DEATH_SIGNAL = 1  # PR_SET_PDEATHSIG.
_prctl = getattr(ctypes.CDLL(None), "prctl", lambda option, value: 0)  # Only Linux has it.


def keep_traffic_local() -> int:
    """Confine this process and its children to loopback and to a domain of their own, and return that."""
    domain = 1 + os.getpid() % 100
    os.environ.update(ROS_DOMAIN_ID=str(domain), ROS_AUTOMATIC_DISCOVERY_RANGE="LOCALHOST")
    for name in ("ROS_STATIC_PEERS", "ROS_DISCOVERY_SERVER"):
        os.environ.pop(name, None)
    if os.environ.get("ROS_DISTRO") == "humble":
        os.environ["ROS_LOCALHOST_ONLY"] = "1"
    return domain


def end_with_parent(number: int) -> None:
    """Have this signal sent to this process when the thread that started it ends, in whatever way."""
    _prctl(_SET_PARENT_DEATH_SIGNAL, number)


@contextmanager
def children(commands: Sequence[Sequence[str]]) -> Iterator[list[subprocess.Popen[bytes]]]:
    """Start each command, and end them all on leaving. They also end if this process is killed."""
    started: list[subprocess.Popen[bytes]] = []
    try:
        for command in commands:
            started.append(
                subprocess.Popen(command, preexec_fn=lambda: end_with_parent(signal.SIGTERM), start_new_session=True)
            )
        yield started
    finally:
        for process in started:
            process.terminate()
        for process in started:
            with suppress(subprocess.TimeoutExpired, KeyboardInterrupt):
                process.wait(5.0)
            process.kill()
            process.wait()
