"""Stamps, as other tools write them."""

from datetime import datetime

import numpy as np
import pytest
from recording_files import EPOCH, SECONDS, assert_is_the_track, read, stamp, table, xy

from miwf_ros.errors import InputError
from miwf_ros.recordings.dates import parse_date


def timed(write, header="time", seconds=SECONDS):
    return table(f"{header},id,x,y", lambda second: f"{write(second)},a,{xy(second)}", seconds)


@pytest.mark.parametrize(
    ("write", "noted"),
    [
        (lambda t: (EPOCH + t) * 10**3, "milliseconds since 1970"),
        (lambda t: (EPOCH + t) * 10**6, "microseconds since 1970"),
        (lambda t: (EPOCH + t) * 10**9, "nanoseconds since 1970"),
        (lambda t: f"{(EPOCH + t) * 1e9:.12e}", "nanoseconds since 1970"),
        (lambda t: f"{45_356.4 + t / 86_400:.9f}", "day numbers"),
        (lambda t: f"{2_460_374.9 + t / 86_400:.9f}", "Julian days"),
        (lambda t: stamp(t + 40, "%Y%m%d%H%M%S"), "YYYYMMDDhhmmss"),
        (lambda t: stamp(t - 20, "%H%M%S.00"), "times of day, hhmmss"),
    ],
)
def test_an_unmistakable_count_is_recognised_and_noted(tmp_path, write, noted):
    assert_is_the_track(read(tmp_path, timed(write)), noted)


@pytest.mark.parametrize(
    ("header", "per_second"),
    [("time [ms]", 1e3), ("Time (µs)", 1e6), ("time_ns", 1e9), ("%time", 1e9), ("t/h", 1 / 3600)],
)
def test_the_header_may_name_the_unit(tmp_path, header, per_second):
    assert_is_the_track(read(tmp_path, timed(lambda t: (t + 1700) * per_second, header)), "as the file says")


def test_time_unit_settles_the_rest(tmp_path):
    since_boot = timed(lambda t: (t + 1700) * 10**9)  # As large as milliseconds since 1970.
    with pytest.raises(InputError, match="too large for seconds; give `time_unit`"):
        read(tmp_path, since_boot)
    assert_is_the_track(read(tmp_path, since_boot, time_unit=1e-9))
    assert "give `time_unit`" in read(tmp_path, timed(lambda t: 1000 * t)).notes[0]
    with pytest.raises(InputError, match="dates, so `time_unit` does not apply"):
        read(tmp_path, timed(stamp), time_unit=0.001)


def test_hourly_day_numbers_are_told_from_seconds_of_the_day_by_speed(tmp_path):
    def log(scale):
        return table("time,id,x,y", lambda t: f"{45_356 + t / 24:.8f},a,{xy(t, scale=scale)}")

    assert read(tmp_path, log(1000.0)).tracks[0].times[-1] == pytest.approx(40 * 3600.0)
    assert read(tmp_path, log(0.05)).tracks[0].times[-1] == pytest.approx(40 / 24)


@pytest.mark.parametrize("at_end", [False, True])
@pytest.mark.parametrize(
    ("write", "strays"),
    [
        (stamp, ["1970-01-01T00:00:00Z"]),
        (stamp, ["1980-01-06T00:00:12Z"]),
        (stamp, ["2106-02-07T06:28:15Z"]),
        (stamp, ["2024-01-05T10:00:00Z"]),
        (stamp, [stamp(t, start=datetime(2000, 1, 1)) for t in range(60)]),
        (stamp, [stamp(t, start=datetime(2004, 7, 20)) for t in range(9)]),
        (lambda t: stamp(t, "%d/%m/%Y %H:%M:%S"), ["01/01/1970 00:00:00"]),
        (lambda t: EPOCH + t, [0, 1, 2, 3, 4]),
        (lambda t: (EPOCH + t) * 1000, [0]),
        (lambda t: t, [EPOCH]),
        (lambda t: t, [-999]),
    ],
)
def test_stamps_from_a_clock_that_was_not_set_are_left_out(tmp_path, write, strays, at_end):
    header, rows = timed(write).split("\n", 1)
    extra = "".join(f"{stray},a,3,-2\n" for stray in strays)
    recording = read(tmp_path, f"{header}\n{rows + extra if at_end else extra + rows}")
    assert_is_the_track(recording, f"left out {len(strays)} row", "clock that was not set")


def test_time_0_is_the_files_first_real_stamp_whichever_id_has_it(tmp_path):
    others = f"1970-01-01T00:00:00Z,b,0,0\n{stamp(-7)},b,0,0\nnonsense,c,0,0\n"
    assert_is_the_track(read(tmp_path, timed(stamp) + others, ids=["a"]), "3 rows of ids that were not", start=7.0)


@pytest.mark.parametrize("pause", [3e5, 1e8])
def test_two_real_sessions_are_both_kept(tmp_path, pause):
    content = timed(stamp) + table("", lambda t: f"{stamp(t + pause)},b,{xy(t)}", range(9))
    assert [track.times[0] for track in read(tmp_path, content).tracks] == [0.0, pause]


@pytest.mark.parametrize(
    "text",
    [
        *("2024-03-05 13:00:01.5 +0000 UTC", "2024-03-05 14:00:01.5 +0100 CET", "2024-03-05T08:00:01,5-05:00"),
        *("20240305T130001.5Z", "2024/03/05/13:00:01.5", "2024-03-05_13-00-01.5", "5.3.2024 13:00:01.5"),
        *("Mar 5, 2024 1:00:01.5 PM", "Tue, 05 Mar 2024 13:00:01.5 GMT", "05-Mar-24 15:00:01.5 GMT+2"),
    ],
)
def test_a_date_in_any_spelling(text):
    assert parse_date(text) == EPOCH + 3 * 3600 + 1.5


@pytest.mark.parametrize("text", ["2024-02-30", "2024-03-05 10:00 EST", "05/03/2024", "10:30", "2024-03-05 25:00", ""])
def test_what_has_no_one_reading_is_no_date(text):
    assert parse_date(text) is None


@pytest.mark.parametrize("start", [datetime(2024, 3, 5, 10), datetime(2024, 3, 5, 23, 59, 40)], ids=["day", "midnight"])
@pytest.mark.parametrize("form", ["%d/%m/%Y %H:%M:%S", "%m/%d/%y %I:%M:%S %p", "%m-%d-%Y %H:%M:%S", "%H:%M:%S"])
def test_day_and_month_may_be_in_doubt_if_the_differences_are_not(tmp_path, form, start):
    assert_is_the_track(read(tmp_path, timed(lambda t: stamp(t, form, start))))


def test_a_13th_in_another_ids_row_settles_day_and_month(tmp_path):
    content = "time,id,x,y\n01/02/2024 10:00,a,1,2\n02/02/2024 10:00,a,2,3\n"
    with pytest.raises(InputError, match=r"line 2: .* day first or month first"):
        read(tmp_path, content)
    assert read(tmp_path, content + "02/13/2024 10:00,b,1,2\n", ids=["a"]).tracks[0].times[-1] == 31 * 86_400.0


@pytest.mark.parametrize(
    ("header", "write", "keys"),
    [
        ("sec,nanosec", lambda t: f"{EPOCH + int(t)},{int(t % 1 * 1e9)}", {}),
        ("stamp.secs,stamp.nsecs", lambda t: f"{EPOCH + int(t)},{int(t % 1 * 1e9)}", {}),
        ("tv_sec,tv_usec", lambda t: f"{int(t)},{int(t % 1 * 1e6)}", {"time": ["tv_sec", "tv_usec"]}),
        ("Date,Time", lambda t: stamp(t, "%d.%m.%Y,%H:%M:%S.%f", datetime(2024, 3, 5, 23, 59, 40)), {}),
        ("day,clock", lambda t: stamp(t, "%Y-%m-%d,%H:%M:%S.%f"), {"time": ["day", "clock"]}),
    ],
)
def test_a_stamp_in_two_columns(tmp_path, header, write, keys):
    seconds = np.arange(81) / 2
    np.testing.assert_allclose(read(tmp_path, timed(write, header, seconds), **keys).tracks[0].times, seconds)
