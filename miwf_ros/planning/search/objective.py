"""The expected windowed information along candidate motions."""

from __future__ import annotations

import math

import numpy as np

from miwf_ros.arrays import Array, plane
from miwf_ros.models.coverage import Coverage
from miwf_ros.planning.search.futures import Futures
from miwf_ros.planning.search.horizon import Horizon
from miwf_ros.planning.search.sight import Sight
from miwf_ros.planning.search.value import TrackValue
from miwf_ros.planning.strategies.strategy import PlanningState
from miwf_ros.planning.team import TeamPlan

_DISCOUNT = 2.0  # The weight of a moment falls by e over this many horizons.
_TRUST_IN_MATES = 0.85  # The chance that a team-mate looks where it said that it would.
_EDGE = 0.92  # The share of the reach and of the field of view that counts. A target beyond is soon out.
# Two things stand in for what the robot will do once it knows more, which a fixed motion cannot show.
_KEPT = 0.6  # A robot with no track follows the first target that it finds, and so keeps this share of its worth.
_SLACK = 0.35  # At the horizon a track must be nearer by this share of the reach, so that it can be followed on.


class SearchObjective:
    """Scores motions on one draw of futures, so that all candidates meet the same luck.

    Along a motion each draw has known times at which it is detected. Its information is then the
    linear-Gaussian one, which depends on the time since the last of them. That is summed over the draws by
    weight and importance, and averaged along the horizon. What a detection or a miss says by itself is left out.

    Attributes:
        fresh: the nats of one target that has just been detected.
    """

    def __init__(
        self,
        state: PlanningState,
        futures: Futures,
        coverage: Coverage,
        sight: Sight | None,
        value: TrackValue,
        horizon: Horizon,
        random: np.random.Generator,
    ) -> None:
        self._coverage = coverage
        self._sight = sight
        self._centre = np.array(state.pose[:2])  # Single precision is enough for places that count from here.
        self._targets = (futures.places - self._centre).astype(np.float32)
        self._stakes = futures.stakes.astype(np.float32)
        self._draws = len(futures.weights)
        self._times = times = horizon.look_times
        durations = np.diff(times, prepend=0.0)
        discounts = durations * np.exp(-times / (_DISCOUNT * horizon.duration))
        self._discounts = discounts / discounts.sum()

        # A draw that would be missed at some time is given a reach of zero then.
        tracked = futures.tracks >= 0
        scans = durations / (coverage.period or horizon.step)
        chances = 1.0 - (1.0 - coverage.detection_probability) ** scans
        detected = random.random(futures.places.shape[:2]) < chances[:, None]
        reaches = horizon.reach * (_EDGE - _SLACK * np.outer(times / horizon.duration, tracked))
        self._squared_reaches = (detected * reaches**2).astype(np.float32)

        # _worth[k, j]: at time k, the information of a draw that was last detected at time j.
        now = state.windowed.belief.time
        self._worth = value.by_age(np.abs(times[:, None] - times), now).astype(np.float32)
        self.fresh = float(self._worth[0, 0])
        held = futures.weights[tracked & self._stakes.any(axis=0)].sum()
        kept = _KEPT / (1.0 + held) ** 2
        self._kept_worth = np.where(tracked, 0.0, kept * self.fresh).astype(np.float32)
        # _anyway[k, i]: at time k, the information of draw i if this robot never detects it.
        self._anyway = value.by_age(futures.ages + times[:, None], now).astype(np.float32)
        for mate in state.mates:
            self._count_mate(mate, random)

    def sightings(self, places: Array, yaws: Array) -> Array:
        """At each look, the last look that detected each draw, or -1: (times, candidates, draws).

        `places` and `yaws` are the vehicle's at the look times, (candidates, times, ...).
        """
        sightings = np.full((len(self._times), len(places), self._draws), -1, dtype=np.int8)
        for index, detected in enumerate(self._detections(places, yaws)):
            sightings[index] = sightings[max(index - 1, 0)]
            sightings[index].put(detected, index)
        return sightings

    def information(self, sightings: Array) -> Array:
        """The nats that each candidate adds by its `sightings`."""
        information = np.zeros(sightings.shape[1])
        for index, last_seen in enumerate(sightings):
            worth = np.maximum(self._worth[index].take(last_seen), self._kept_worth)
            gains = np.maximum(worth - self._anyway[index], 0.0) * (last_seen >= 0)
            information += self._discounts[index] * (gains @ self._stakes[index])
        return information

    def _count_mate(self, mate: TeamPlan, random: np.random.Generator) -> None:
        places = mate.places_at(self._times)
        yaws = np.interp(self._times, mate.times, np.unwrap(_yaws(mate)))
        trusted = random.random(self._draws) < _TRUST_IN_MATES
        for index, detected in enumerate(self._detections(places[None], yaws[None])):
            draws = detected[trusted[detected]]
            self._anyway[index:, draws] = np.maximum(self._anyway[index:, draws], self._worth[index:, index, None])

    def _detections(self, places: Array, yaws: Array) -> list[Array]:
        """For each time, the pairs that give a detection, as flat indices into (candidates, draws)."""
        mount = self._coverage.mount
        places = places + plane(complex(mount.x, mount.y) * np.exp(1j * yaws))
        yaws = (yaws + mount.yaw).astype(np.float32)
        eyes = (places - self._centre).astype(np.float32)
        rows = self._sight.rows(places) if self._sight else None
        return [
            self._detected(index, eyes[:, index], yaws[:, index, None], None if rows is None else rows[:, index])
            for index in range(len(self._times))
        ]

    def _detected(self, index: int, eyes: Array, yaws: Array, rows: Array | None) -> Array:
        east = self._targets[index, :, 0] - eyes[:, :1]
        north = self._targets[index, :, 1] - eyes[:, 1:]
        squared_ranges = east * east + north * north
        in_sector = squared_ranges < self._squared_reaches[index]
        if self._coverage.field_of_view < math.tau:
            # ahead > range × cosine, with both sides squared and their signs kept, which saves a root.
            ahead = east * np.cos(yaws) + north * np.sin(yaws)
            cosine = math.cos(0.5 * _EDGE * self._coverage.field_of_view)
            in_sector &= ahead * np.abs(ahead) > np.float32(cosine * abs(cosine)) * squared_ranges
        pairs = np.flatnonzero(in_sector)
        if self._sight is None or rows is None:
            return pairs
        bearings = np.arctan2(north.take(pairs), east.take(pairs))
        free_ranges = self._sight.free_range(rows[pairs // self._draws], bearings)
        return pairs[squared_ranges.take(pairs) < free_ranges * free_ranges]


def _yaws(mate: TeamPlan) -> Array:
    """One that does not say where it faces is taken to face along its path."""
    if mate.yaws is not None:
        return mate.yaws
    first, last = mate.places_at(mate.times[[0, -1]])
    return np.full(len(mate.times), math.atan2(last[1] - first[1], last[0] - first[0]))
