"""Ids that a sensor gives its detections, here called tags. A tag means the same target to every sensor."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence

import numpy as np

from miwf_ros.arrays import Array
from miwf_ros.estimation.association import Pairs
from miwf_ros.estimation.tracks import Tracks

_TRUST = 1e4  # How much likelier a pair is for having the same tag.


def usable_tags(ids: Sequence[str]) -> tuple[str, ...] | None:
    """A scan's ids, or None if it has none. One that is repeated, such as a class's name, names nothing."""
    counts = Counter(ids)
    tags = tuple(name if counts[name] == 1 else "" for name in ids)
    return tags if any(tags) else None


def pairs_by_tags(pairs: Pairs, tracks: Tracks, tags: Sequence[str]) -> tuple[Pairs, Array]:
    """The pairs that the tags allow, and the factor by which they favour each, (pairs,)."""
    given = np.array(tags, dtype=object)[pairs.detections]
    held = tracks.tags[pairs.tracks]
    untagged = given == ""
    alike = ~untagged & (given == held)
    matched = np.isin(pairs.tracks, pairs.tracks[alike]) | np.isin(pairs.detections, pairs.detections[alike])
    allowed = alike | (~matched & (untagged | (held == "")))
    return Pairs(pairs.tracks[allowed], pairs.detections[allowed]), np.where(alike[allowed], _TRUST, 1.0)
