"""Dates as people write them. dateutil's general parser would guess, so only whole dates reach it."""

from __future__ import annotations

import re
from datetime import timezone

from dateutil.parser import isoparse

_DATE = re.compile(r"(\d{4}|\d\d?)[-/. ](\d\d?|[A-Z]{3,9})[-/. ](\d{4}|\d\d?)(?:[T ]+(\d\d?)(:.*))?", re.ASCII)
_MONTHS = ["JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC"]
DAY_NUMBER_WARNING = "the times look like a spreadsheet's day numbers, but are read as seconds; save them as dates"


def may_be_day_number(time: float) -> bool:
    """Whether, counted in days from 1900, it lies between about 1955 and 2119."""
    return 20_000.0 < time < 80_000.0


def parse_date(text: str, day_first: bool) -> float | None:
    """Seconds since 1970, in UTC unless it names a zone; or None. `day_first` settles 01/02/2024."""
    match = _DATE.fullmatch(text.upper())
    if match is None:
        return None
    year, month, day, hour, rest = match.groups()
    if len(year) != 4:
        year, month, day = (day, month, year) if day_first or month.isalpha() else (day, year, month)
    if month[:3] in _MONTHS:
        month = str(_MONTHS.index(month[:3]) + 1)
    rest = (rest or ":00").replace(" ", "").replace("UTC", "Z")
    try:
        moment = isoparse(f"{year}-{month:0>2}-{day:0>2}T{hour or '0':0>2}{rest}") if len(year) == 4 else None
    except ValueError:
        return None
    return moment.replace(tzinfo=moment.tzinfo or timezone.utc).timestamp() if moment else None
