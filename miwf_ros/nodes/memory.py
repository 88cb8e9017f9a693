"""Gives freed memory back to the system. glibc keeps what a large map's preparation once took: tens of megabytes."""

from __future__ import annotations

import ctypes

RELEASE_PERIOD = 10.0  # Seconds. What is needed again must be fetched again, so it is not done often.
_malloc_trim = getattr(ctypes.CDLL(None), "malloc_trim", lambda pad: 0)  # Only glibc has it.


def release_memory() -> None:
    _malloc_trim(0)
