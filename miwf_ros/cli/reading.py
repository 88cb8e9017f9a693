"""A sign of life while a large file is read."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

from miwf_ros.cli import console
from miwf_ros.recordings.text import Progress

_FORMAT = "reading {percentage:3.0f}%|{bar}| {elapsed}<{remaining}"


@contextmanager
def reading_progress() -> Iterator[Progress]:
    """What a reader calls with the fraction that is done. The bar appears only if the reading takes a while."""
    with console.progress(total=1000, bar_format=_FORMAT) as bar:
        yield lambda fraction: bar.update(round(1000 * fraction) - bar.n)
