"""From a file's stamps to seconds: what they count, and which came from a clock that was not set."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from miwf_ros.arrays import Array
from miwf_ros.recordings.dates import parse_date
from miwf_ros.recordings.notes import Notes
from miwf_ros.recordings.stand_ins import outlying_fills
from miwf_ros.recordings.units import DAY, SECONDS, YEAR

_EPOCH_UNITS = {"milliseconds": 1e3, "microseconds": 1e6, "nanoseconds": 1e9}  # Counts in a second.
_OUR_TIMES = (5.0 * YEAR, 130.0 * YEAR)  # Since 1970.
_DAY_COUNTS = {  # Each with its count on 1 January 1970.
    "a spreadsheet's day numbers": 25_569.0,
    "MATLAB's day numbers": 719_529.0,
    "Julian days": 2_440_587.5,
}
_DAYS_AROUND_1970 = (-5_569.0, 54_431.0)  # From 1954 to 2119.
_QUICKEST_STEP = 9e-4  # Seconds. Nothing reports a target more than a thousand times a second.
_PACKED_DATES = {8: "YYYYMMDD", 10: "YYYYMMDDhh", 12: "YYYYMMDDhhmm", 14: "YYYYMMDDhhmmss"}
_RESETS = np.array(["1970-01-01", "1980-01-06", "2000-01-01"], dtype="datetime64[s]").astype(float)  # Unix, GPS, RTCs.
_FEW_STAMPS = 3


class Stamps(NamedTuple):
    """A file's stamps as they stand. A blank is NaN."""

    kept: Array  # Of the rows that are kept.
    others: Array  # A few of the other rows, the earliest among them.
    unit: str  # As the file names it, in plain form, such as "ms" or "hours_since_2020-01-01"; or empty.
    dated: bool  # They were dates, and are seconds since 1970.


class Pace(NamedTuple):
    """How a file's reports follow each other, which helps to tell its unit of time."""

    step: float  # The usual one, in counts.
    too_fast: bool  # Whether that is too little time, if counts are seconds.
    longest: float  # Seconds. A longer usual step is more likely a wrong unit.


class Times(NamedTuple):
    seconds: Array  # Of the kept rows; since 1970 if the file tells the date.
    unset: Array  # Which of them came from a clock that was not set.
    earliest: float  # Of the whole file, less those.
    assumed: bool  # Whether counts were taken for seconds only because nothing said otherwise.


def to_seconds(stamps: Stamps, time_unit: float | None, pace: Pace, notes: Notes, key: str) -> Times:
    """`time_unit` is the user's seconds per count, if given, and `key` says how it is given."""
    counts = np.concatenate([stamps.kept, stamps.others])
    fills = np.zeros(len(counts), dtype=bool)
    if stamps.dated:
        if time_unit not in (None, 1.0):
            raise notes.error(f"its times are dates, so {key} does not apply")
        seconds: Array | None = counts
    else:
        fills = outlying_fills(counts, 3.0)
        seconds = _counted(np.where(fills, np.nan, counts), stamps.unit, time_unit, pace, notes, key)
    like_dates = _within(np.fmax.reduce(counts, initial=0.0), _OUR_TIMES) and pace.step < pace.longest
    assumed = seconds is None and not like_dates
    seconds = np.where(fills, np.nan, counts) if seconds is None else seconds
    kept, others = np.split(seconds, [len(stamps.kept)])
    unset, others_unset = from_unset_clock(kept, others)
    credible = np.concatenate([kept[~unset], others[~others_unset]])
    earliest = float(np.fmin.reduce(credible, initial=math.inf))
    return Times(kept, unset | fills[: len(kept)], earliest, assumed)


def usual_step(steps: Array) -> float:
    """The lower median of the steps that are above 0, or NaN."""
    steps = np.sort(steps[steps > 0.0])
    return float(steps[(len(steps) - 1) // 2]) if len(steps) else math.nan


def from_unset_clock(kept: Array, others: Array) -> tuple[Array, Array]:
    """Which of these seconds lie far from the recording proper, and are too few or too far off to be real.

    Stamps fall into eras, parted by long silences. The recording proper is the era with the most kept
    stamps, unless it starts on a date that clocks are reset to and a real era follows.
    """
    own = np.unique(kept[~np.isnan(kept)])
    every = np.union1d(own, others[~np.isnan(others)])
    silence = max(DAY, 1000.0 * usual_step(np.diff(own)))
    breaks = np.flatnonzero(np.diff(every) > silence)
    if len(own) < 3 or not len(breaks):
        return np.zeros(len(kept), dtype=bool), np.zeros(len(others), dtype=bool)
    eras = np.split(every, breaks + 1)
    starts = np.array([era[0] for era in eras])
    ends = np.array([era[-1] for era in eras])
    sizes = np.array([len(era) for era in eras])
    own_sizes = np.searchsorted(own, ends, "right") - np.searchsorted(own, starts)
    reset = (np.abs(starts[:, None] - _RESETS) < 2.0 * DAY).any(axis=1)
    proper = own_sizes.argmax()
    real_and_later = ~reset & (own_sizes > _FEW_STAMPS) & (starts > starts[proper] + YEAR)
    if reset[proper] and real_and_later.any():
        proper = (own_sizes * real_and_later).argmax()

    # An era is judged by the silence between it and the nearest era that is surely real.
    sure = (sizes > _FEW_STAMPS) & (np.abs(starts - starts[proper]) < 10.0 * YEAR) & ~reset
    sure[proper] = True
    first, last = starts[sure].min(), ends[sure].max()
    distances = np.maximum(first - ends, starts - last)
    lone = (sizes <= _FEW_STAMPS) & (distances > 100.0 * (last - first)) & (sizes.sum() > 4 * sizes)
    ages_away = distances > max(10.0 * YEAR, 10.0 * (last - first))
    unset = lone | ages_away | (reset & (distances > YEAR))

    def in_unset_era(seconds: Array) -> Array:
        return unset[np.searchsorted(starts, seconds, "right") - 1] & ~np.isnan(seconds)

    return in_unset_era(kept), in_unset_era(others)


def _counted(counts: Array, unit: str, time_unit: float | None, pace: Pace, notes: Notes, key: str) -> Array | None:
    """The counts as seconds, or None if nothing tells what they count."""
    distinct = np.unique(counts[~np.isnan(counts)])
    if not len(distinct):
        return counts
    typical = distinct[len(distinct) // 2]
    unit, _, since = unit.partition("_since_")
    zero = parse_date(since.replace("_", " ")) if since else None
    size = time_unit or SECONDS.get(unit)
    day_count = next((name for name, start in _DAY_COUNTS.items() if _within(typical - start, _DAYS_AROUND_1970)), "")
    if size == DAY and day_count and zero is None:
        zero = -_DAY_COUNTS[day_count] * DAY
    # A header that says seconds is often wrong about stamps that no clock shows in seconds.
    if size is not None and (time_unit or size != 1.0 or abs(typical) < _OUR_TIMES[1]):
        if time_unit is None and size != 1.0:
            notes.add(f"times are read in {unit}, as the file says")
        return (counts / round(1.0 / size) if size in (1e-3, 1e-6, 1e-9) else counts * size) + (zero or 0.0)
    if unit.rstrip("s") in ("frame", "tick", "step", "month", "year"):
        raise notes.error(f"its times count {unit}; give {key}, the seconds per count")

    def assume(meaning: str) -> None:
        notes.add(f"times are read as {meaning}; give {key} (seconds per count) if that is wrong")

    if (dates := _unpacked_dates(counts, typical)) is not None:
        assume(f"dates, {_PACKED_DATES[len(str(int(typical)))]}")
        return dates
    for name, per_second in _EPOCH_UNITS.items():
        if _within(typical / per_second, _OUR_TIMES) and not pace.step / per_second > pace.longest:
            assume(f"{name} since 1970")
            return counts / per_second
    if abs(typical) > _OUR_TIMES[1]:
        raise notes.error(f"has times such as {typical:.0f}, too large for seconds; give {key}, the seconds per count")
    if _are_times_of_day(distinct, pace.step):
        assume("times of day, hhmmss")
        return _unpacked_times_of_day(counts)
    if day_count and (pace.step < _QUICKEST_STEP or (pace.too_fast and pace.step < 1.0)):
        assume(day_count)
        return np.round((counts - _DAY_COUNTS[day_count]) * DAY, 3)
    if day_count and pace.too_fast and pace.step == 1.0:
        raise notes.error(f"its times could be seconds or {day_count}; give {key} as 1 or 86400")
    if day_count and np.ptp(distinct) < 10.0:
        notes.add(f"times are read as seconds, but could be {day_count}; give {key} as 1 or 86400")
    return None


def _unpacked_dates(counts: Array, typical: float) -> Array | None:
    """Seconds, if every count is a date written as one number, such as 20240305100000. 0 is an unset clock."""
    digits = len(str(int(typical)))
    if digits not in _PACKED_DATES or not 1950 <= typical // 10 ** (digits - 4) <= 2035:
        return None
    distinct, inverse = np.unique(np.nan_to_num(counts), return_inverse=True)
    seconds = np.zeros(len(distinct))
    for index, count in enumerate(distinct):
        text = str(int(count)).ljust(14, "0")
        date = parse_date(f"{text[:8]}T{text[8:]}") if count else 0.0
        if date is None or (count % 1.0 and digits != 14):
            return None
        seconds[index] = date + count % 1.0
    return np.where(np.isnan(counts), np.nan, seconds[inverse])


def _are_times_of_day(distinct: Array, step: float) -> bool:
    """Whether the counts run from 100059 straight on to 100100, as NMEA's do."""
    valid = (distinct >= 0.0) & (distinct < 240_000.0) & (distinct % 100.0 < 60.0) & (distinct % 10_000.0 < 6000.0)
    if not (valid.all() and step <= 10.0 and np.diff(distinct).max(initial=0.0) > 40.0):
        return False
    return bool(np.diff(_unpacked_times_of_day(distinct)).max() <= 2.0 * step)


def _unpacked_times_of_day(counts: Array) -> Array:
    hours, rest = np.divmod(counts, 10_000.0)
    minutes, seconds = np.divmod(rest, 100.0)
    return 3600.0 * hours + 60.0 * minutes + seconds


def _within(value: float, bounds: tuple[float, float]) -> bool:
    return bounds[0] < value < bounds[1]
