"""Reports of targets' positions, as every kind of recording gives them before they are cleaned."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from miwf_ros.arrays import Array
from miwf_ros.limits import MAX_REPORTS, MAX_TARGETS
from miwf_ros.recordings.clock import Stamps
from miwf_ros.recordings.notes import Notes

SOLE_ID = "0"  # Of the one target in a table with no ids.


class Reports(NamedTuple):
    """The reports of the chosen ids, in the file's order. What is blank is NaN, or the id ""."""

    ids: list[str]
    targets: Array  # (reports,): places in `ids`.
    stamps: Stamps
    places: Array  # (reports, 2): x and y in metres, or latitude and longitude.
    lines: Array  # (reports,): where each is in the file.
    geographic: bool
    named: bool = True  # Whether the file tells its targets apart.


def check_count(reports: int, notes: Notes) -> None:
    """Refuse more reports than the limit."""
    if reports > MAX_REPORTS:
        raise notes.error(f"has more than the limit of {MAX_REPORTS:,} reports; choose fewer with `ids`")


def check_targets(reports_by_id: Array, notes: Notes) -> None:
    """Refuse more ids than the limit. One with a single report makes no track, and counts for less."""
    if np.count_nonzero(reports_by_id > 1) > MAX_TARGETS or len(reports_by_id) > 100 * MAX_TARGETS:
        raise notes.error(f"has more than the limit of {MAX_TARGETS} ids; choose some with `ids`")


def check_found(chosen: Collection[str] | None, found: Collection[str], others: Sequence[str], notes: Notes) -> None:
    """Refuse a chosen id that was not found, and show some of the `others` that the file has."""
    if missing := sorted(set(chosen or ()) - set(found)):
        shown = ", ".join(map(repr, others[:8])) + (", …" if len(others) > 8 else "")
        hint = f"; it has {shown}" if others else ""
        raise notes.error(f"has no {notes.row} with the id {missing[0]!r}{hint}")
