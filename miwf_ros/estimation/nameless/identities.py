"""How far a sensor's ids, here called tags, can be trusted. They count as far as they have proved good."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence

import numpy as np

from miwf_ros.arrays import Array
from miwf_ros.estimation.nameless import constants
from miwf_ros.estimation.nameless.association import Pairs
from miwf_ros.estimation.nameless.tracks import Tracks

_MOST_CLASSES = 100  # COCO has 80. More repeated ids than this are numbers that happened to clash.


class Identities:
    """Of all sensors together, since a tag must mean the same target to each of them."""

    def __init__(self) -> None:
        self._classes: set[str] = set()
        self._checks = 0.0
        self._changes = 0.0

    @property
    def error(self) -> float:
        """The chance that a target's tag differs from its last."""
        first = 0.5 * constants.FIRST_COUNT
        return (self._changes + first * constants.FIRST_ID_ERROR) / (self._checks + first)

    @property
    def are_names(self) -> bool:
        """Whether tags last well enough for tracks to be named after them. One change may be a mishap."""
        return self._changes < 1.5 or self.error < 0.2 * constants.FIRST_ID_ERROR

    def tags(self, ids: Sequence[str] | None, followed: str | None = None) -> tuple[str, ...] | None:
        """A scan's ids, less those that have ever been repeated within a scan, as a class's name is.

        The id that is `followed` is no class. If it is repeated, a recogniser has erred, in that scan alone.
        """
        if not ids:
            return None
        repeated = [name for name, count in Counter(ids).items() if count > 1]
        if len(self._classes) + len(repeated) > _MOST_CLASSES:
            self._classes.clear()
        self._classes.update(repeated)
        ignored = self._classes.difference([followed]).union(repeated)
        tags = tuple("" if name in ignored else name for name in ids)
        return tags if any(tags) else None

    def weigh(self, tracks: Tracks, pairs: Pairs, tags: tuple[str, ...], odds: Array, time: float) -> Array:
        """Check the tags against the pairs' `odds` by place, and return the factor that they put on each, (pairs,)."""
        given = np.array(tags, dtype=object)[pairs.detections]
        held = tracks.tags[pairs.tracks]
        alike = (given != "") & ((given == held) | (given == tracks.names[pairs.tracks]))
        comparable = (given != "") & (held != "")

        likely = odds > 1.0
        is_alone = likely & _is_only(likely, pairs.tracks) & _is_only(likely, pairs.detections)
        checked = comparable & is_alone & (time - tracks.tagged[pairs.tracks] < constants.ID_CHECK_SECONDS)
        kept = 1.0 - checked.sum() / constants.MEMORY_COUNT
        self._checks = kept * self._checks + float(checked.sum())
        self._changes = kept * self._changes + float((checked & ~alike).sum())
        return np.where(alike, 1.0 / self.error, np.where(comparable, self.error, 1.0))


def _is_only(chosen: Array, groups: Array) -> Array:
    return np.bincount(groups, chosen)[groups] == 1.0
