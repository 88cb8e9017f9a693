"""What one cell of a table holds."""

from __future__ import annotations

import re

from miwf_ros.recordings.text import is_nan, parse_number

# Numbers with thousands marks: by their decimal mark, and with spaces or apostrophes.
GROUPED = {
    ".": re.compile(r"[-+]?\d{1,3}((,\d{3})+\.\d*|(,\d{3}){2,})"),
    ",": re.compile(r"[-+]?\d{1,3}((\.\d{3})+,\d*|(\.\d{3}){2,})"),
}
SPACED = re.compile(r"[-+]?\d{1,3}([ '’]\d{3})+([.,]\d*)?")
_SPREADSHEET_ERRORS = ("#n/a", "#div/0!", "#value!", "#ref!", "#num!", "#name?", "#null!")
_BLANKS = {
    *("", "-", "--", "–", "—", "?", "\\n", "na", "n/a", "<na>", "null", "none", "missing"),
    *("nat", "inf", "-inf", "infinity", "-infinity"),
    *_SPREADSHEET_ERRORS,
}


def is_blank(cell: str) -> bool:
    """Whether a cell says that it has no value."""
    return cell.strip().lower() in _BLANKS or is_nan(cell)


def is_number(cell: str) -> bool:
    """Whether a cell is a number, with either decimal mark and any thousands marks."""
    cell = cell.strip()
    grouped = any(pattern.fullmatch(cell) for pattern in (SPACED, *GROUPED.values()))
    return grouped or parse_number(cell.replace(",", ".")) is not None


def is_comment(line: str) -> bool:
    """Whether a line starts with a # that is not a spreadsheet's error."""
    line = line.lstrip().lower()
    return line.startswith("#") and not line.startswith(_SPREADSHEET_ERRORS)
