"""Which draws a sensor detects along each candidate motion, and from where."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from miwf_ros.arrays import Array
from miwf_ros.models.detection_model import DetectionModel, shade
from miwf_ros.planning.search import constants
from miwf_ros.planning.search.futures import Futures
from miwf_ros.planning.search.horizon import Horizon
from miwf_ros.planning.search.sight import Sight

_RANGES = 16  # At which the chance of a detection is worked out.


class Look(NamedTuple):
    """The detections at one of the look times."""

    pairs: Array  # Flat indices into (candidates, draws).
    ranges: Array
    bearings: Array  # In the world frame.
    offsets: Array | float = 0.0  # From the middle of the view, as a share of the way to its edge.


class Looks:
    """Each draw's luck is drawn once, so that all candidates meet the same. `centre` is a place nearby."""

    def __init__(
        self,
        futures: Futures,
        sensor: DetectionModel,
        sight: Sight | None,
        horizon: Horizon,
        centre: Array,
        random: np.random.Generator,
    ) -> None:
        self._sensor = sensor
        self._coverage = sensor.coverage
        self._sight = sight
        self._centre = centre  # Single precision is enough for places that count from here.
        self._targets = (futures.places - centre).astype(np.float32)
        self._draws = len(futures.weights)
        self._squared_reaches = (_reaches(futures, sensor, horizon, random) ** 2).astype(np.float32)
        self._tracks = futures.tracks
        is_opaque = sensor.calibration.opacity > constants.LEAST_OPACITY
        self._bodies = futures.first_draws()[: constants.SHADOWS * is_opaque]
        self._shadow_luck = random.random(self._draws)

    def along(self, places: Array, yaws: Array) -> list[Look]:
        """`places` and `yaws` are the vehicle's at the look times, (candidates, times, ...)."""
        ahead, left, turn = self._coverage.mount
        cosines, sines = np.cos(yaws), np.sin(yaws)
        eyes = places + np.stack([ahead * cosines - left * sines, ahead * sines + left * cosines], axis=-1)
        rows = self._sight.rows(eyes) if self._sight else None
        eyes = (eyes - self._centre).astype(np.float32)
        yaws = (yaws + turn).astype(np.float32)
        return [
            self._look(look, eyes[:, look], yaws[:, look, None], None if rows is None else rows[:, look])
            for look in range(len(self._targets))
        ]

    def _look(self, look: int, eyes: Array, yaws: Array, sight_rows: Array | None) -> Look:
        east = self._targets[look, :, 0] - eyes[:, :1]
        north = self._targets[look, :, 1] - eyes[:, 1:]
        squared_ranges = east * east + north * north
        in_sector = squared_ranges < self._squared_reaches[look]
        if self._coverage.min_range:
            in_sector &= squared_ranges >= self._coverage.min_range**2
        if self._coverage.field_of_view < math.tau:
            # ahead > range × cosine, with both sides squared and their signs kept, which saves a root.
            ahead = east * np.cos(yaws) + north * np.sin(yaws)
            cosine = math.cos(0.5 * constants.EDGE * self._coverage.field_of_view)
            in_sector &= ahead * np.abs(ahead) > np.float32(cosine * abs(cosine)) * squared_ranges
        pairs = np.flatnonzero(in_sector)
        ranges, bearings = np.sqrt(squared_ranges.take(pairs)), np.arctan2(north.take(pairs), east.take(pairs))
        seen = np.ones(len(pairs), dtype=bool)
        if self._sight and sight_rows is not None:
            seen = ranges < self._sight.free_range(sight_rows[pairs // self._draws], bearings)
        if len(self._bodies):
            seen[seen] = self._past_bodies(pairs[seen], east, north)
        pairs, ranges, bearings = pairs[seen], ranges[seen], bearings[seen]
        if self._coverage.field_of_view >= math.tau:
            return Look(pairs, ranges, bearings)
        angles = (bearings - yaws.take(pairs // self._draws) + math.pi) % math.tau - math.pi
        return Look(pairs, ranges, bearings, angles / (0.5 * self._coverage.field_of_view))

    def _past_bodies(self, pairs: Array, east: Array, north: Array) -> Array:
        """Which pairs no other track's body hides. `east` and `north` (candidates, draws) count from each sensor."""
        candidates, draws = np.divmod(pairs, self._draws)
        to_draws = east.take(pairs), north.take(pairs)
        to_bodies = east[:, self._bodies].T[:, candidates], north[:, self._bodies].T[:, candidates]
        is_own = self._tracks[self._bodies, None] == self._tracks[draws]
        light = self._sensor.past_bodies((shade(to_draws, to_bodies) * ~is_own).T)
        return self._shadow_luck[draws] < light


def _reaches(futures: Futures, sensor: DetectionModel, horizon: Horizon, random: np.random.Generator) -> Array:
    """From how far each draw would be detected at each look, (times, draws). Its luck sets that, and may make it 0."""
    times = horizon.look_times
    scans = np.diff(times, prepend=0.0) / (sensor.coverage.period or horizon.step)
    ranges = np.linspace(0.0, horizon.reach, _RANGES)
    chances = sensor.probability_within(ranges, scans[:, None])
    chances = np.maximum.accumulate(chances[:, ::-1], axis=1)[:, ::-1]  # Coming nearer never hurts.
    lucky_ranges = (random.random(futures.places.shape[:2])[..., None] < chances[:, None]).sum(axis=-1)
    slack = constants.SLACK * np.outer(times / horizon.duration, (futures.tracks >= 0) & ~futures.sitting)
    return horizon.reach * np.minimum(lucky_ranges / _RANGES, constants.EDGE - slack)
