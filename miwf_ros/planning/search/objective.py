"""The expected windowed information along candidate motions.

Along a motion u, each draw i of a target's future has known looks at which it is detected. Its information about the
window is then the linear-Gaussian one, I(a), which depends on the age a of its last detection. The objective is

    J(u) = Σ_k γ_k Σ_i w_ik max(I(a_ik(u)) − B_ik, 0),

where k counts the looks, γ discounts them, w is the number of targets that matter which the draw stands for, and the
baseline B is what would be known without this robot. What a detection or a miss says by itself is left out.
"""

from __future__ import annotations

import math

import numpy as np

from miwf_ros.arrays import Array
from miwf_ros.models.detection_model import DetectionModel, shade
from miwf_ros.planning.search import constants
from miwf_ros.planning.search.futures import Futures
from miwf_ros.planning.search.horizon import Horizon
from miwf_ros.planning.search.sight import Sight
from miwf_ros.planning.search.value import TrackValue
from miwf_ros.planning.strategies.strategy import PlanningState
from miwf_ros.planning.team import TeamPlan

_RANGES = 16  # At which the chance of a detection is worked out.


class SearchObjective:
    """Scores motions on one draw of futures, so that all candidates meet the same luck.

    Attributes:
        fresh: I(0), the nats of one target that has just been detected.
    """

    def __init__(
        self,
        state: PlanningState,
        futures: Futures,
        sensor: DetectionModel,
        sight: Sight | None,
        value: TrackValue,
        horizon: Horizon,
        random: np.random.Generator,
    ) -> None:
        self._sensor = sensor
        self._coverage = sensor.coverage
        self._sight = sight
        self._centre = np.array(state.pose[:2])  # Single precision is enough for places that count from here.
        self._targets = (futures.places - self._centre).astype(np.float32)
        self._weights = futures.worth.astype(np.float32)
        self._draws = len(futures.weights)
        self._times = times = horizon.look_times
        discounts = np.diff(times, prepend=0.0) * np.exp(-times / (constants.DISCOUNT * horizon.duration))
        self._discounts = discounts / discounts.sum()

        self._squared_reaches = (_reaches(futures, sensor, horizon, random) ** 2).astype(np.float32)
        self._tracks = futures.tracks
        self._bodies = futures.first_draws()[
            : constants.SHADOWS if sensor.calibration.opacity > constants.LEAST_OPACITY else 0
        ]
        self._shadow_luck = random.random(self._draws)

        now = state.windowed.belief.time
        # [k, j]: at look k, the information of a draw that was last detected at look j.
        self._information = value.by_age(np.abs(times[:, None] - times), now).astype(np.float32)
        self.fresh = float(self._information[0, 0])
        self._least_information = (self.fresh * _lasting_shares(futures)).astype(np.float32)
        ages = futures.ages + np.outer(times, ~futures.sitting)
        self._baseline = value.by_age(ages, now).astype(np.float32)
        for mate in state.mates:
            self._count_mate(mate, random)

    def sightings(self, places: Array, yaws: Array) -> Array:
        """At each look, the last look that detected each draw, or -1: (times, candidates, draws).

        `places` and `yaws` are the vehicle's at the look times, (candidates, times, ...).
        """
        sightings = np.full((len(self._times), len(places), self._draws), -1, dtype=np.int8)
        for look, detected in enumerate(self._detections(places, yaws)):
            sightings[look] = sightings[max(look - 1, 0)]
            sightings[look].put(detected, look)
        return sightings

    def information(self, sightings: Array) -> Array:
        """J, in nats, for each candidate with these `sightings`."""
        total = np.zeros(sightings.shape[1])
        for look, last_seen in enumerate(sightings):
            information = np.maximum(self._information[look].take(last_seen), self._least_information)
            gains = np.maximum(information - self._baseline[look], 0.0) * (last_seen >= 0)
            total += self._discounts[look] * (gains @ self._weights[look])
        return total

    def _count_mate(self, mate: TeamPlan, random: np.random.Generator) -> None:
        """Raise the baseline by what a team-mate will see."""
        places = mate.places_at(self._times)
        yaws = np.interp(self._times, mate.times, np.unwrap(_yaws(mate)))
        trusted = random.random(self._draws) < constants.TRUST_IN_MATES
        lasting = self._least_information * (self._least_information >= self.fresh)
        for look, detected in enumerate(self._detections(places[None], yaws[None])):
            draws = detected[trusted[detected]]
            from_then_on = np.maximum(self._information[look:, look, None], lasting[draws])
            self._baseline[look:, draws] = np.maximum(self._baseline[look:, draws], from_then_on)

    def _detections(self, places: Array, yaws: Array) -> list[Array]:
        """For each look, the pairs that give a detection, as flat indices into (candidates, draws)."""
        ahead, left, turn = self._coverage.mount
        cosines, sines = np.cos(yaws), np.sin(yaws)
        eyes = places + np.stack([ahead * cosines - left * sines, ahead * sines + left * cosines], axis=-1)
        rows = self._sight.rows(eyes) if self._sight else None
        eyes = (eyes - self._centre).astype(np.float32)
        yaws = (yaws + turn).astype(np.float32)
        return [
            self._detected(look, eyes[:, look], yaws[:, look, None], None if rows is None else rows[:, look])
            for look in range(len(self._times))
        ]

    def _detected(self, look: int, eyes: Array, yaws: Array, sight_rows: Array | None) -> Array:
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
        if self._sight and sight_rows is not None:
            bearings = np.arctan2(north.take(pairs), east.take(pairs))
            free_ranges = self._sight.free_range(sight_rows[pairs // self._draws], bearings)
            pairs = pairs[squared_ranges.take(pairs) < free_ranges * free_ranges]
        if len(self._bodies):
            pairs = pairs[self._past_bodies(pairs, east, north)]
        return pairs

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


def _lasting_shares(futures: Futures) -> Array:
    """The share of I(0) that each draw keeps once it has been detected, (draws,)."""
    is_tracked = futures.tracks >= 0
    if_walking = np.where(is_tracked, 0.0, constants.KEPT / (1.0 + futures.walkers_held()) ** 2)
    is_news = futures.sitting & np.isinf(futures.ages)
    return np.where(is_news, constants.SITTER_WORTH, np.where(futures.sitting, 1.0, if_walking))


def _yaws(mate: TeamPlan) -> Array:
    """One that does not say where it faces is taken to face along its path."""
    if mate.yaws is not None:
        return mate.yaws
    first, last = mate.places_at(mate.times[[0, -1]])
    return np.full(len(mate.times), math.atan2(last[1] - first[1], last[0] - first[0]))
