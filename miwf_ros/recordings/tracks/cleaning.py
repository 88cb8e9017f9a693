"""Judges one id's reports, in order of time. `points` are (reports, 2 or 3), in metres."""

from __future__ import annotations

import numpy as np

from miwf_ros.arrays import Array
from miwf_ros.recordings.stand_ins import HUGE, NO_LONGITUDE, is_fill

_NEIGHBOURS = 3
_JITTER = 2.0  # Seconds by which a report's time may be off.
_OVERSEAS = 1e5  # Metres. However long the silence, a local track does not go this far to reach (0, 0).
_LEAST_HOPS = 5  # To know how a target usually moves.
_SECOND_TARGET = 0.2  # A smaller share of an id's reports is taken for noise.


def stand_ins(times: Array, places: Array, points: Array, geographic: bool, max_speed: float) -> Array:
    """Which reports stand for "no position". `places` are as the file has them.

    A robot can really be at (0, 0), or at x = 999. So a run of such reports goes only if the track leaps to it.
    """
    fills = is_fill(places)
    zeros = (places == 0.0).all(axis=1)
    pairs = fills.all(axis=1) | (places == -1.0).all(axis=1)
    halves = fills.any(axis=1) | ((places[:, 1] == NO_LONGITUDE) & geographic)
    ordinary = ~(zeros | pairs | halves)
    if ordinary.all():
        return ~ordinary
    if not ordinary.any():
        never_fixed = (pairs | (geographic & (zeros | (places[:, 1] == NO_LONGITUDE)))).all()
        return never_fixed | (np.abs(places) >= HUGE).any(axis=1)

    own_times, own_points = times[ordinary], points[ordinary]
    hops = _hops(own_points)
    steps = np.diff(own_times)
    timed = steps > 0.0
    known = timed.sum() >= _LEAST_HOPS and hops.any()
    long_hop = np.percentile(hops, 95) if known else np.inf
    top_speed = np.percentile(hops[timed] / steps[timed], 95) if known else max_speed
    suspects = np.flatnonzero(~ordinary)
    kinds = (zeros + 2 * pairs)[suspects]
    found = np.zeros(len(times), dtype=bool)
    for run in np.split(suspects, 1 + np.flatnonzero((np.diff(suspects) > 1) | (np.diff(kinds) != 0))):
        after = run[0] - np.searchsorted(suspects, run[0])  # The next ordinary report, counted among those.
        for own, row in ((after - 1, run[0]), (after, run[-1])):
            if 0 <= own < len(own_times):
                leap = np.linalg.norm(points[row] - own_points[own])
                step = abs(times[row] - own_times[own])
                unusual = leap > 2.0 * max(long_hop, top_speed * step) > 0.0
                impossible = leap > max_speed * (step + _JITTER)
                overseas = geographic and leap > _OVERSEAS > long_hop
                found[run] |= unusual or impossible or overseas
    return found


def wild(times: Array, points: Array, max_speed: float) -> Array:
    """Which reports the target could not have made, alone or in runs."""
    against, asked = np.zeros(len(times)), np.zeros(len(times))
    for lag in range(1, min(_NEIGHBOURS, len(times) - 1) + 1):
        too_far = leaps(times, points, max_speed, lag)
        for side in (slice(lag, None), slice(None, -lag)):
            against[side] += too_far
            asked[side] += 1
    found = against > 0.5 * asked
    rest = np.flatnonzero(~found)
    found[rest] = _wild_runs(times[rest], points[rest], max_speed)
    return found


def leaps(times: Array, points: Array, max_speed: float, lag: int = 1) -> Array:
    """Whether each report is too far from the one `lag` after it, (reports - lag,)."""
    return _hops(points, lag) > max_speed * (times[lag:] - times[:-lag] + _JITTER)


def repeats_are_elsewhere(points: Array, repeated: Array) -> bool:
    """Whether many reports repeat a time at another place, further off than coarse stamps would explain."""
    if repeated.sum() < max(3, _SECOND_TARGET * len(points)) or (~repeated).sum() < 2:
        return False
    firsts = points[~repeated]
    offsets = np.linalg.norm(points - firsts[np.cumsum(~repeated) - 1], axis=1)[repeated]
    # If the targets come in either order, many of the hops are between them. The shorter ones are still their own.
    short_hop, usual_hop = np.percentile(_hops(firsts), [25, 50])
    return bool(np.median(offsets) > max(min(4.0 * usual_hop, 20.0 * short_hop), 1.0))


def wild_ones_form_a_track(times: Array, points: Array, found: Array, max_speed: float) -> bool:
    """Whether the wild reports are many, and most of them follow one another as a moving target's do."""
    if found.sum() < max(3, _SECOND_TARGET * len(times)):
        return False
    times, points = times[found], points[found]
    followed = np.zeros(len(times), dtype=bool)
    for lag in range(1, min(5, len(times) - 1) + 1):
        followed[:-lag] |= ~leaps(times, points, max_speed, lag) & (_hops(points, lag) > 0.0)
    return bool(followed.mean() > 0.5)


def zigzags(times: Array, points: Array) -> bool:
    """Whether the reports go back and forth between two tracks that are too close for a leap."""
    if len(times) < 12:
        return False
    detour = 2.0 * _hops(points).sum() > 1.5 * _hops(points, 2).sum()
    moving = np.median(_hops(points, 2)) > 0.0  # A moored ship's last digit may flicker.
    return bool(detour and moving and _sidestep(times, points, 1) > 5.0 * _sidestep(times, points, 2))


def _wild_runs(times: Array, points: Array, max_speed: float) -> Array:
    """Cut the reports at leaps. From the longest piece outward, keep those that the target could reach."""
    pieces = np.split(np.arange(len(times)), 1 + np.flatnonzero(leaps(times, points, max_speed)))
    found = np.zeros(len(times), dtype=bool)
    longest = int(np.argmax([len(piece) for piece in pieces]))

    def reachable(row: int, other: int) -> bool:
        return np.linalg.norm(points[row] - points[other]) <= max_speed * (abs(times[row] - times[other]) + _JITTER)

    onward = pieces[longest:]
    backward = [piece[::-1] for piece in pieces[longest::-1]]
    for last_kept, *outer in (onward, backward):
        for piece in outer:
            # A localiser that corrects itself leaps once, and goes on from there to the end.
            corrected = piece is outer[-1] and _hops(points[piece]).any() and reachable(last_kept[-1], piece[-1])
            if corrected or reachable(last_kept[-1], piece[0]):
                last_kept = piece
            else:
                found[piece] = True
    return found


def _hops(points: Array, lag: int = 1) -> Array:
    return np.linalg.norm(points[lag:] - points[:-lag], axis=1)


def _sidestep(times: Array, points: Array, lag: int) -> float:
    """The usual distance of a report from the line between those `lag` before and after it."""
    before, middle, after = slice(None, -2 * lag), slice(lag, -lag), slice(2 * lag, None)
    share = (times[middle] - times[before]) / (times[after] - times[before])
    expected = points[before] + share[:, None] * (points[after] - points[before])
    return float(np.median(np.linalg.norm(points[middle] - expected, axis=1)))
