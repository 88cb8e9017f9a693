"""Dates as people write them. dateutil's general parser would guess, so only whole dates reach it."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import timezone
from functools import lru_cache

import numpy as np
from dateutil.parser import isoparse

from miwf_ros.arrays import Array

ORDERS = ("day first", "month first", "year first")
NO_DATE = math.inf  # A reading that no calendar has. A blank is NaN.

_MONTHS = ["JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC"]
_WEEKDAY = re.compile(r"^(MON|TUE|WED|THU|FRI|SAT|SUN)[A-Z]*,? +")
_DATE = re.compile(r"(\d{4}|\d\d?|[A-Z]{3,9})([-/. ]) ?(\d\d?|[A-Z]{3,9})(?:[-/. ]|[,.] )(\d{4}|\d\d?)", re.ASCII)
_CLOCK = re.compile(r"(?:^|[T _/,]+)(\d\d?):(\d\d?)(?::([0-6]?\d(?:[.,]\d+)?))?(?![\d:.,])", re.ASCII)
_PACKED = re.compile(r"(\d{4})-?(\d\d)-?(\d\d)[T _](\d\d)-?(\d\d)?-?(\d\d)?([.,]\d+)?(Z|\+[\d:]+)?", re.ASCII)
_ZONE = re.compile(r"([AP]M)?(?:Z|UTC|GMT)?(?:([-+])(\d\d?):?(\d\d)?(?:\(?[A-Z]+\)?|\[.*\])?)?", re.ASCII)
_ISO_SHAPE = re.compile(r"0000-00-00[T ]00:00:00(\.0{1,9})?")
_TO_ZEROS = str.maketrans("123456789", "0" * 9)


def parse_date(text: str) -> float | None:
    """Seconds since 1970 of a date that has one reading, in UTC unless it names a zone; or None."""
    possible = set(date_readings(text)) - {NO_DATE}
    return possible.pop() if len(possible) == 1 else None


def date_readings(text: str) -> tuple[float, ...]:
    """Seconds since 1970 under each of the ORDERS, or NO_DATE. A time of day alone counts from midnight."""
    text = text.strip().upper()
    if packed := _PACKED.fullmatch(text):
        year, month, day, hour, minute, second, fraction, zone = packed.groups("")
        text = f"{year}-{month}-{day} {hour}:{minute or 0}:{second or 0}{fraction}{zone}"
    clock = _CLOCK.search(text)
    if clock is None:
        return _minute_readings(text, "0", "0", "") if text else (NO_DATE,) * len(ORDERS)
    date, zone = text[: clock.start()], text[clock.end() :]
    hour, minute, second = clock.groups("")
    seconds = float(second.replace(",", ".") or 0)
    if seconds >= 61.0 or not (date or second):  # 10:30 alone could be hours or minutes.
        return (NO_DATE,) * len(ORDERS)
    return tuple(start + seconds for start in _minute_readings(date, hour, minute, zone))


def iso_seconds(cells: Sequence[str]) -> Array | None:
    """The quick way, for cells that are all like 2024-03-05T10:00:00.5 in UTC; or None."""
    text = "\n".join(cells) + "\n"
    for utc in ("Z\n", "+00:00\n", " +0000 UTC\n", " UTC\n"):
        text = text.replace(utc, "\n")
    shapes = set(text.translate(_TO_ZEROS).splitlines())
    stamps = text.splitlines()
    if len(stamps) == len(cells) and all(map(_ISO_SHAPE.fullmatch, shapes)):
        with suppress(ValueError):
            return np.array(stamps, dtype="datetime64[us]").astype(np.int64) / 1e6
    return None


@lru_cache(maxsize=16_384)
def _minute_readings(date: str, hour: str, minute: str, zone: str) -> tuple[float, ...]:
    """A file's stamps share few minutes, so the slow work is done once for each."""
    date_match = _DATE.fullmatch(_WEEKDAY.sub("", date) or "1970-01-01")
    zone_match = _ZONE.fullmatch(zone.replace(" ", ""))
    if date_match is None or zone_match is None:
        return (NO_DATE,) * len(ORDERS)
    half, sign, zone_hours, zone_minutes = zone_match.groups("")
    if half and int(hour) <= 12:
        hour = str(int(hour) % 12 + 12 * (half == "PM"))
    offset = f"{sign}{zone_hours:0>2}:{zone_minutes or '00'}" if sign else ""
    clock = f"{hour:0>2}:{minute:0>2}{offset}"
    return tuple(_seconds(year, month, day, clock) for year, month, day in _orders(*date_match.groups()))


def _orders(first: str, mark: str, second: str, third: str) -> list[tuple[str, str, str]]:
    """Year, month and day under each of the ORDERS. Where the text settles the order, all are alike."""
    day_first, month_first, year_first = (third, second, first), (third, first, second), (first, second, third)
    if first.isalpha():
        return [month_first] * len(ORDERS)
    if len(first) == 4:
        return [year_first] * len(ORDERS)
    if second.isalpha() or (mark == "." and len(third) == 4):
        return [day_first] * len(ORDERS)
    return [day_first, month_first, year_first if len(third) == 2 else ("", "", "")]


def _seconds(year: str, month: str, day: str, clock: str) -> float:
    if len(year) == 2:
        year = ("19" if year >= "69" else "20") + year  # As POSIX has it.
    if month[:3] in _MONTHS:
        month = str(_MONTHS.index(month[:3]) + 1)
    try:
        moment = isoparse(f"{year}-{month:0>2}-{day:0>2}T{clock}")
        return moment.replace(tzinfo=moment.tzinfo or timezone.utc).timestamp() if len(year) == 4 else NO_DATE
    except (ValueError, OverflowError):
        return NO_DATE
