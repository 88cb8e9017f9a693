"""Quick verdicts among polygons and team-mates, which spare most ticks the full check of `Surroundings`.

A verdict is given only where the full check must agree, so it changes no command. It rests on three facts:

1. A team-mate's region or an edge is convex, so it lies wholly behind its tangent at the point nearest to the vehicle.
   The distance to that line is linear, so a path is nearest to it at a sample, and the rim is no nearer than the ends.
2. A path that is shorter than the distance to something cannot reach it.
3. Between two samples that are d or more from a boundary, and a step apart, the full check finds at least
   √(d² − (step / 2)²). See `least_on_steps`.

Within this module places are complex numbers x + iy, because plain Python is quicker than numpy for so few.
"""

from __future__ import annotations

import cmath
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from miwf_ros.arrays import Array
from miwf_ros.models.area import Area
from miwf_ros.models.free_space import Part, distances_to_segments
from miwf_ros.models.vehicle import Pose
from miwf_ros.planning.safety.mates import MateSpace
from miwf_ros.planning.safety.stopping import longest_rim_step
from miwf_ros.planning.safety.surroundings import DRIFT, ROUNDING

_HORIZON = 1.5  # Of the vehicle's reach. This affects only how often there is a verdict.
_TO_COMPLEX = np.array([1.0, 1.0j])


class _Capsule(NamedTuple):
    """All within `radius` of a segment: a team-mate's stopping region, or with no radius a polygon's edge."""

    start: complex
    end: complex
    radius: float

    def offset(self, place: complex) -> complex:
        """To `place`, from the nearest point of the segment."""
        along = self.end - self.start
        share = ((place - self.start) / along).real if along else 0.0
        if share <= 0.0:
            return place - self.start
        if share >= 1.0:
            return place - self.end
        return place - self.start - share * along


class _Obstacle(NamedTuple):
    """A capsule as the vehicle sees it."""

    capsule: _Capsule
    needed: float  # The distance to keep from it.
    distance: float
    away: complex  # The direction from it to the vehicle, of length 1.


class Screen(NamedTuple):
    """The view from a vehicle that is no nearer to anything than it should be."""

    here: complex
    parts: list[Part]  # Those that are within its reach.
    obstacles: list[_Obstacle]
    horizon: float  # It has at least this to spare from all that is not among the obstacles.

    def is_run_clear(self, heading: float, run: float, step: float) -> bool | None:
        """Whether a straight `run`, sampled at most `step` apart, passes the full check. None if that is in doubt."""
        ahead = cmath.rect(run, heading)
        drift = DRIFT * run
        extent = run + drift
        is_certain = extent <= self.horizon
        for capsule, needed, distance, away in self.obstacles:
            if extent <= distance - needed:
                continue
            at_end = abs(capsule.offset(self.here + ahead)) - capsule.radius - drift
            if at_end < needed - 2.0 * ROUNDING:
                return False
            gain = (ahead / away).real - drift
            if distance + min(gain, 0.0) < math.hypot(needed, 0.5 * step):
                is_certain = False
        return True if is_certain else None

    def passes(self, paths: Array) -> bool:
        """Whether a bundle of paths from here, (paths, n, 2), is certain to pass the full check."""
        places = paths @ _TO_COMPLEX
        steps = places[:, 1:] - places[:, :-1]
        lengths = np.abs(steps)
        rim_step = longest_rim_step(paths)
        longest_step = max(lengths.max(), rim_step)
        # By fact 2. A step of the rim does not lead away from here, so fact 3 must allow for it.
        extent = (1.0 + DRIFT) * lengths.sum(axis=1).max() + 0.5 * rim_step
        if not extent <= self.horizon:
            return False
        for _, needed, distance, away in self.obstacles:
            if extent <= distance - needed:
                continue
            # By facts 1 and 3. A gain is what a step adds to the distance from the tangent, less the drift.
            gains = (steps / away).real - DRIFT * lengths
            least_gain = gains.cumsum(axis=1).min()
            if distance + min(least_gain, 0.0) < math.hypot(needed, 0.5 * longest_step):
                return False
        return True


class Screener:
    """Makes each tick's `Screen`. Polygons keep still, so it lists their nearby edges only now and then."""

    def __init__(self) -> None:
        self._nearby: _NearbyEdges | None = None

    def screen(self, pose: Pose, parts: Sequence[Part], reach: float) -> Screen | None:
        """It is None if there is a map or a target to keep clear of, or if the vehicle is too near to something."""
        here = complex(pose.x, pose.y)
        horizon = _HORIZON * reach
        within_reach: list[Part] = []
        obstacles = []
        for part, needed in parts:
            if isinstance(part, MateSpace):
                capsules = [_capsule(*region) for region in part.regions]
            elif isinstance(part, Area) and (nearby := self._edges(part, here, needed + horizon)).is_allowed:
                capsules = nearby.edges
            else:
                return None
            least_spare = math.inf
            for capsule in capsules:
                offset = capsule.offset(here)
                distance = abs(offset) - capsule.radius
                spare = distance - needed
                if not spare > 0.0:
                    return None
                if spare < horizon:
                    obstacles.append(_Obstacle(capsule, needed, distance, offset / abs(offset)))
                    least_spare = min(least_spare, spare)
            if least_spare < reach:
                within_reach.append((part, needed))
        return Screen(here, within_reach, obstacles, horizon)

    def _edges(self, area: Area, here: complex, distance: float) -> _NearbyEdges:
        if not (self._nearby and self._nearby.serves(area, here, distance)):
            self._nearby = _NearbyEdges(area, here, distance)
        return self._nearby


class _NearbyEdges:
    """The `edges` of an area that are within `distance` of anywhere in a disc round `centre`.

    No edge crosses the disc, so the whole of it `is_allowed`, or none of it is.
    """

    def __init__(self, area: Area, centre: complex, distance: float) -> None:
        place = np.array([centre.real, centre.imag])
        starts, ends = area.edges
        to_edges = distances_to_segments(place, starts, ends)
        self._area = area
        self._centre = centre
        self._distance = distance
        self._radius = min(float(to_edges.min()), distance)
        self.is_allowed = bool(area.distances(place).min() > 0.0)
        near = np.flatnonzero(to_edges <= distance + self._radius)
        self.edges = [_capsule(starts[edge], ends[edge], 0.0) for edge in near]

    def serves(self, area: Area, here: complex, distance: float) -> bool:
        return area is self._area and distance <= self._distance and abs(here - self._centre) < self._radius


def _capsule(start: Array, end: Array, radius: float) -> _Capsule:
    return _Capsule(complex(*start.tolist()), complex(*end.tolist()), radius)
