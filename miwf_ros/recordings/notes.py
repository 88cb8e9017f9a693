"""What a reader assumed, and what it left out."""

from __future__ import annotations

from collections import Counter, defaultdict
from enum import Enum
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from miwf_ros.errors import InputError

_LINES_SHOWN = 5


class Why(Enum):
    """Why a row is left out. Each completes "left out 3 rows …"."""

    REPEATED = "repeating an earlier id and time"
    BLANK = "with a blank cell"
    SHORT = "with fewer cells than there are columns"
    FOOTER = "of totals or remarks below the table"
    NO_FIX = "whose receiver had no fix"
    IMPOSSIBLE = "with an impossible latitude or longitude"
    STAND_IN = "with a stand-in for no position, such as (0, 0) or -999"
    UNSET_CLOCK = "stamped far from all the others, as by a clock that was not set"
    WILD = "with a wild position, far from the reports around it"
    SHARED_ID = "of an id that more than one target shares"
    TOO_FAST = "of a target that moves faster than `max_speed`"
    ONLY_REPORT = "with no other report of the same id"
    ISOLATED = "more than `max_gap` from every other report of the same id"
    OTHER_ID = "of ids that were not chosen"


class Notes:
    """Collects the notes on one file.

    Args:
        row: what the file is made of, such as a row or a message.
        line: what the numbers that locate a row count.
    """

    def __init__(self, path: Path, row: str = "row", line: str = "line") -> None:
        self.path = path
        self.row = row
        self.line = line
        self._remarks: list[str] = []
        self._counts: Counter[Why] = Counter()
        self._first_lines: dict[Why, list[int]] = defaultdict(list)

    def add(self, remark: str) -> None:
        """Say something of the file, once."""
        if remark not in self._remarks:
            self._remarks.append(remark)

    def leave_out(self, why: Why, lines: ArrayLike) -> None:
        """Count the rows at these lines as left out."""
        lines = np.sort(lines)
        self._counts[why] += len(lines)
        self._first_lines[why] = sorted(self._first_lines[why] + lines[:_LINES_SHOWN].tolist())[:_LINES_SHOWN]

    def sentences(self) -> list[str]:
        """Every note, without the file's name."""
        return self._remarks + [self._left_out(why) for why in Why if self._counts[why]]

    def texts(self) -> list[str]:
        """Every note, ready to show."""
        return [f"{self.path.name}: {sentence}" for sentence in self.sentences()]

    def error(self, cause: str, line: int | None = None) -> InputError:
        """An error that names the file, and the line if one is given."""
        where = "" if line is None else f"{self.line} {line}: "
        return InputError(f"{self.path}: {where}{cause}")

    def _left_out(self, why: Why) -> str:
        count = self._counts[why]
        plural = "s" if count > 1 else ""
        lines = ", ".join(map(str, self._first_lines[why])) + (", …" if count > _LINES_SHOWN else "")
        return f"left out {count:,} {self.row}{plural} {why.value} ({self.line}{plural} {lines})"
