"""The expected windowed information along candidate motions."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from miwf_ros.arrays import Array
from miwf_ros.models.coverage import Coverage
from miwf_ros.planning.mission import Mission
from miwf_ros.planning.search.futures import Futures
from miwf_ros.planning.search.rollout import Rollouts
from miwf_ros.planning.search.sight import Sight
from miwf_ros.planning.search.value import TrackValue
from miwf_ros.planning.strategies.strategy import PlanningState
from miwf_ros.planning.team import TeamPlan

_DISCOUNT = 1.0  # The weight of a moment falls by e over this many horizons.
_KEPT = 0.6  # Of the worth of a newly found target, which a robot with no other goes on to keep.
_TRUST_IN_MATES = 0.85  # The chance that a team-mate looks where it said that it would.
_CROWDING = 1.0  # In fresh tracks: the cost of driving at full speed within the standoff of a target.
_BLOCKED = 0.15  # In fresh tracks: the cost of pushing against an edge.
_EFFORT = 0.01  # The share of the information that full speed costs, and a brisk turn too.
_BRISK_TURN = 0.4  # Radians in one step.
_SLACK = (
    0.2  # Of the reach, by which a tracked target must be nearer at the horizon, so that it is not lost soon after.
)
_JERK = 0.005
_EDGE = 0.92  # Of the reach and the field of view, since a target at the very edge is soon out.


class Sensing(NamedTuple):
    """What the robots of a team can see."""

    coverage: Coverage
    reach: float  # Finite.
    sight: Sight | None


class SearchObjective:
    """Scores motions on one draw of futures, so that all candidates meet the same luck.

    Along a motion each draw has known times at which it is detected. Its information is then the
    linear-Gaussian one, which depends on the time since the last of them. The score is that information,
    summed over the draws by weight and averaged along the horizon: in nats.

    Args:
        steps: the steps of a rollout at whose ends the futures' places stand.
        step: seconds.
    """

    def __init__(
        self,
        mission: Mission,
        state: PlanningState,
        sensing: Sensing,
        futures: Futures,
        value: TrackValue,
        steps: Array,
        step: float,
        random: np.random.Generator,
    ) -> None:
        self._sensing = sensing
        self._steps = steps
        self._standoff = 1.3 * mission.standoff
        self._speed = mission.vehicle.speed
        self._step = step
        self._command = np.array(state.velocity)
        time = state.windowed.belief.time
        self._centre = futures.places[0, 0]  # Single precision is enough for places that count from here.
        self._targets = (futures.places - self._centre).astype(np.float32)
        self._tracked_weights = futures.weights[futures.tracks >= 0].astype(np.float32)
        times = (steps + 1) * step
        durations = np.diff(times, prepend=0.0)
        discounts = durations * np.exp(-times / (_DISCOUNT * times[-1]))
        self._discounts = discounts / discounts.sum()

        coverage = sensing.coverage
        scans = durations / (coverage.period or step)
        chances = 1.0 - (1.0 - coverage.detection_probability) ** scans
        detected = random.random(futures.places.shape[:2]) < chances[:, None]
        reaches = sensing.reach * (_EDGE - _SLACK * (times / times[-1])[:, None] * (futures.tracks >= 0))
        self._squared_reaches = (detected * reaches**2).astype(np.float32)

        # worth[k, j]: at time k, the information of a draw that was last detected at time j.
        worth = value.by_age(np.abs(times[:, None] - times), time)
        self.fresh = float(worth[0, 0])
        coasting = value.by_age(np.minimum(futures.ages + times[:, None], value.lost_after), time)
        for mate in state.mates:
            coasting = np.maximum(coasting, self._given_mate(mate, times, worth, random))
        kept = np.where(futures.tracks < 0, _KEPT / (1.0 + self._tracked_weights.sum()) ** 2, 0.0)
        self._worth = worth.astype(np.float32)
        self._least_worth = (kept * self.fresh).astype(np.float32)
        self._coasting = coasting.astype(np.float32)
        self._weights = futures.weights.astype(np.float32)

    def information(self, rollouts: Rollouts) -> tuple[Array, Array]:
        """For each candidate: the nats that it adds, and its time among targets at speed, as a share of the horizon."""
        places, yaws = self._sensor_poses(rollouts.places[:, self._steps], rollouts.yaws[:, self._steps])
        rows = self._sensing.sight.rows(places) if self._sensing.sight else np.zeros(yaws.shape, dtype=int)
        count, draws = len(places), len(self._weights)
        last_seen = np.full((count, draws), -1, dtype=np.int8)
        information, crowding = np.zeros(count), np.zeros(count)
        for index, discount in enumerate(self._discounts.tolist()):
            seen, squared_ranges = self._seen(index, places[:, index], yaws[:, index], rows[:, index])
            last_seen.put(seen, index)
            # The last entry is for draws not seen at all, whose index is -1.
            worth = np.append(self._worth[index], np.float32(-np.inf)).take(last_seen)
            worth = np.maximum(worth, self._least_worth * (last_seen >= 0))
            information += discount * (np.maximum(worth - self._coasting[index], 0.0) @ self._weights)
            close = squared_ranges[:, : len(self._tracked_weights)] < self._standoff**2
            crowding += discount * (close @ self._tracked_weights) * rollouts.speeds[:, self._steps[index]]
        return information, crowding

    def scores(self, rollouts: Rollouts) -> Array:
        """The information of each candidate, less the costs of crowding targets, of hitting edges and of effort."""
        information, crowding = self.information(rollouts)
        turns = rollouts.commands[..., 2] * self._step
        effort = (rollouts.speeds / self._speed) ** 2 + (turns / _BRISK_TURN) ** 2
        costs = _CROWDING * crowding / self._speed + _BLOCKED * rollouts.blocked.mean(axis=1)
        changes = np.diff(rollouts.commands[:, :8], axis=1, prepend=np.broadcast_to(self._command, (len(turns), 1, 3)))
        jerk = ((changes / [self._speed, self._speed, _BRISK_TURN / self._step]) ** 2).sum(axis=(1, 2))
        return information * (1.0 - _EFFORT * effort.mean(axis=1) - _JERK * np.minimum(jerk, 10)) - self.fresh * costs

    def _sensor_poses(self, places: Array, yaws: Array) -> tuple[Array, Array]:
        mount = self._sensing.coverage.mount
        offsets = complex(mount.x, mount.y) * np.exp(1j * yaws)
        return places + np.stack([offsets.real, offsets.imag], axis=-1), yaws + mount.yaw

    def _seen(self, index: int, places: Array, yaws: Array, rows: Array) -> tuple[Array, Array]:
        """At one time: which (pose, draw) pairs give a detection, as flat indices, and all their squared ranges."""
        coverage, _, sight = self._sensing
        eyes = (places - self._centre).astype(np.float32)
        east = self._targets[index, :, 0] - eyes[:, :1]
        north = self._targets[index, :, 1] - eyes[:, 1:]
        squared_ranges = east * east + north * north
        seen = squared_ranges < self._squared_reaches[index]
        if coverage.field_of_view < math.tau:
            ahead = east * np.cos(yaws, dtype=np.float32)[:, None] + north * np.sin(yaws, dtype=np.float32)[:, None]
            cosine = math.cos(0.5 * _EDGE * coverage.field_of_view)
            seen &= ahead * np.abs(ahead) > np.float32(cosine * abs(cosine)) * squared_ranges
        pairs = np.flatnonzero(seen)
        if sight:
            bearings = np.arctan2(north.take(pairs), east.take(pairs))
            free_ranges = sight.free_range(rows[pairs // east.shape[1]], bearings)
            pairs = pairs[squared_ranges.take(pairs) < free_ranges * free_ranges]
        return pairs, squared_ranges

    def _given_mate(self, mate: TeamPlan, times: Array, worth: Array, random: np.random.Generator) -> Array:
        """The information of each draw at each time, (times, draws), from a team-mate's sensor alone."""
        yaws = np.interp(times, mate.times, np.unwrap(_yaws(mate)))
        places, yaws = self._sensor_poses(mate.places_at(times)[:, None], yaws[:, None])
        rows = self._sensing.sight.rows(places) if self._sensing.sight else np.zeros(yaws.shape, dtype=int)
        draws = self._targets.shape[1]
        trusted = random.random(draws) < _TRUST_IN_MATES
        given = np.zeros((len(times), draws))
        for index in range(len(times)):
            seen = self._seen(index, places[index], yaws[index], rows[index])[0]
            given[index:, seen[trusted[seen]]] = worth[index:, index, None]
        return given


def _yaws(mate: TeamPlan) -> Array:
    """One that does not say where it faces is taken to face along its path."""
    if mate.yaws is not None:
        return mate.yaws
    first, last = mate.places_at(mate.times[[0, -1]])
    return np.full(len(mate.times), math.atan2(last[1] - first[1], last[0] - first[0]))
