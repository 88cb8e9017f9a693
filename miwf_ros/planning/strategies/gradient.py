"""Gradient ascent on the information rate, and what to do where it has no gradient."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from miwf_ros.arrays import Array
from miwf_ros.information.rate_field import NEGLIGIBLE_RATE, RateField
from miwf_ros.information.smoother import WindowedBelief
from miwf_ros.models.region import Region
from miwf_ros.planning.mission import Mission
from miwf_ros.planning.setpoint import Setpoint
from miwf_ros.planning.settings import PlannerSettings
from miwf_ros.planning.status import Status
from miwf_ros.planning.strategies.strategy import PlanningState, Proposal
from miwf_ros.planning.team import TeamPlan

_STENCIL = np.array([[0.0, 0.0], [1.0, 0.0], [0.0, 1.0]])
_COMPASS = np.array([[math.cos(angle), math.sin(angle)] for angle in np.arange(8) * math.tau / 8])
_MOST_LANDMARKS = 16
_CREST_PERIOD = 0.5  # Seconds.
_CREST_SAMPLES = np.geomspace(0.002, 1.2, 32)  # Of the distance to the furthest landmark.
_MATE_SAMPLES = (0.25, 0.75)  # Shares of a team-mate's plan at which it is taken to measure.


def lookahead(mission: Mission, settings: PlannerSettings) -> float:
    """Seconds: how far to look where the field is flat, and how long a straight plan is."""
    closes = mission.task.smoother.window(0.0)[1]
    return settings.lookahead or max(closes / 4.0, 4.0 / settings.rate)


class GradientStrategy:
    """The paper's steering law: head up the gradient of the information rate."""

    def __init__(self, mission: Mission, settings: PlannerSettings) -> None:
        self._mission = mission
        self._smoother = mission.task.smoother
        self._speed = mission.vehicle.speed
        self._period = 1.0 / settings.rate
        self._settling_time = mission.vehicle.settling_time(self._period)
        self._arrival_time = max(self._period, 3.0 * mission.vehicle.response_time)
        self._lookahead = lookahead(mission, settings)
        self._crest = np.zeros(2)
        self._crest_time = -math.inf

    def guard(self, region: Region | None) -> None:
        self._smoother = self._smoother.with_region(region)

    def steer(self, state: PlanningState) -> Proposal:
        windowed = state.windowed
        place = np.array(state.pose[:2])
        if not windowed.belief.ids:
            return Proposal(self._wait(place))
        field = self._smoother.field(windowed, self._mission.sensor)
        if state.mates:
            climbed = field.after(windowed.belief.covariances, *_measurements(state.mates))
            _, setpoint = self._climb(climbed, place, Status.CLIMBING)
            rate = sum(field.rate_by_target(place[None]).ravel().tolist())
        else:
            climbed = field
            rate, setpoint = self._climb(field, place, Status.CLIMBING)
        if setpoint is None:
            climbed = self._later_field(self._given_mates(windowed, state.mates))
            _, setpoint = self._climb(climbed, place, Status.LOOKING_AHEAD)
        if setpoint is None:
            return Proposal(self._seek(climbed, place), rate, field)
        if state.free_space:
            setpoint = setpoint._replace(goal=self._goal(climbed, place, setpoint.heading, windowed.belief.time))
        return Proposal(setpoint, rate, field)

    def _climb(self, field: RateField, place: Array, status: Status) -> tuple[float, Setpoint | None]:
        """The rate here, and steepest ascent if there is a slope.

        Near a crest the speed falls with the distance left, so the vehicle settles instead of chattering.
        """
        probe = 0.01 * self._speed * self._period
        rates, gradients = field.rate_and_gradient(place + probe * _STENCIL)
        rate = max(float(rates[0]), 0.0)
        (x, y), east, north = gradients.tolist()
        slope = math.hypot(x, y)
        if not (rate > NEGLIGIBLE_RATE and slope * probe > 1e-12 * rate):
            return rate, None
        # How much the slope falls over one probe's length uphill gives the distance to the crest.
        along_x, along_y = x / slope, y / slope
        fall = along_x * ((x - east[0]) * along_x + (y - east[1]) * along_y)
        fall += along_y * ((x - north[0]) * along_x + (y - north[1]) * along_y)
        to_crest = slope * probe / fall if fall > 0.0 else math.inf
        speed = min(self._speed, to_crest / self._settling_time)
        return rate, Setpoint(math.atan2(y, x), speed, status)

    def _goal(self, field: RateField, place: Array, heading: float, time: float) -> Array:
        """The first crest of the field along a heading. It is looked for only now and then."""
        if 0.0 <= time - self._crest_time < _CREST_PERIOD:
            return self._crest
        direction = np.array([math.cos(heading), math.sin(heading)])
        landmarks = np.hypot(*(self._mission.landmarks(field.means) - place).T)
        furthest = landmarks.max(initial=self._speed * self._lookahead)
        distances = np.append(0.0, furthest * _CREST_SAMPLES)
        for _ in range(2):  # Coarsely, and then between the neighbours of the best.
            rates = field.rate(place + distances[:, None] * direction)
            falls = np.append(rates[1:] < rates[:-1], True)
            best = int(falls.argmax())
            self._crest = place + distances[best] * direction
            distances = np.linspace(distances[max(best - 1, 0)], distances[min(best + 1, len(rates) - 1)], 12)
        self._crest_time = time
        return self._crest

    def _seek(self, later: RateField, place: Array) -> Setpoint:
        """With no slope now or `later`: make for the best place in sight."""
        reach = self._speed * self._lookahead
        candidates = self._candidates(later, place, reach)
        distances = np.hypot(*(candidates - place).T)
        worth = later.rate(candidates) / (1.0 + distances / reach)
        best = int(worth.argmax())
        if not worth[best] > NEGLIGIBLE_RATE:
            return self._wait(place)
        if worth[best] <= worth[0] * (1.0 + 1e-9):
            return Setpoint(0.0, 0.0, Status.FLAT)
        return self._go_to(candidates[best], place, Status.SEEKING)

    def _wait(self, place: Array) -> Setpoint:
        """With nothing to measure: stay, or go to the region's nearest corner, which does not block it."""
        if self._smoother.region is None:
            return Setpoint(0.0, 0.0, Status.FLAT)
        corners = self._smoother.region.corners
        return self._go_to(corners[np.hypot(*(corners - place).T).argmin()], place, Status.GUARDING)

    def _go_to(self, goal: Array, place: Array, status: Status) -> Setpoint:
        x, y = goal - place
        speed = min(self._speed, math.hypot(x, y) / self._arrival_time)
        return Setpoint(math.atan2(y, x), speed, status, goal=goal)

    def _later_field(self, windowed: WindowedBelief) -> RateField:
        later = windowed.belief.time + self._lookahead
        if not self._smoother.sliding:
            later = min(later, self._smoother.window(0.0)[1])
        return self._smoother.field(self._smoother.predict(windowed, later), self._mission.sensor)

    def _candidates(self, field: RateField, place: Array, reach: float) -> Array:
        """Rings of places round the vehicle and the nearest landmarks. The first is the vehicle's own."""
        landmarks = self._mission.landmarks(field.means)
        nearest = np.argsort(np.hypot(*(landmarks - place).T))[:_MOST_LANDMARKS]
        centres = np.concatenate([[place], landmarks[nearest]])
        rings = np.concatenate([[[0.0, 0.0]], 0.05 * reach * _COMPASS, 0.5 * reach * _COMPASS])
        return (centres[:, None] + rings).reshape(-1, 2)

    def _given_mates(self, windowed: WindowedBelief, mates: Sequence[TeamPlan]) -> WindowedBelief:
        """As if the team-mates had already measured all along their plans."""
        if not mates:
            return windowed
        rows = [
            self._mission.sensor.rows(place, windowed.belief.means) * math.sqrt(duration)
            for place, duration in zip(*_measurements(mates), strict=True)
        ]
        return self._smoother.read(windowed, np.concatenate(rows, axis=1), 1.0)[0]


def _measurements(mates: Sequence[TeamPlan]) -> tuple[Array, Array]:
    """Where the team-mates are taken to measure, (places, 2), and for how many seconds at each."""
    places = []
    durations = []
    for mate in mates:
        end = mate.times.item(-1)
        for share in _MATE_SAMPLES:
            places.append(mate.place_at(share * end))
            durations.append(max(end, 0.0) / len(_MATE_SAMPLES))
    return np.array(places), np.array(durations)
