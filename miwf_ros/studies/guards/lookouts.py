"""Where on a floor a region's approaches are, and from where a camera sees the most of them."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from miwf_ros.arrays import Array
from miwf_ros.models.coverage import View
from miwf_ros.models.region import Region
from miwf_ros.models.vehicle import Pose
from miwf_ros.studies.search_baselines import Navigator

_MOST_SOURCES = 12  # Places in the region from which ways are measured.
_MOST_SAMPLES = 400  # Of the floor that is to be seen.
_MOST_CANDIDATES = 250
_YAWS = np.arange(48) * math.tau / 48
_FAR_DISCOUNT = 0.2  # A detection at full reach is less precise, and counts this much less.
_LEAST_STAY = 0.1  # Of a run. Where every lookout is too far, the best still wins.
_SEEN_BY_MATE = 0.1  # What is left of a place's weight once a team-mate watches it.


def ways_to_region(navigator: Navigator, region: Region) -> Array:
    """About how far one walks to the region, from each of the navigator's places."""
    walkways = navigator.walkways
    distances = region.distances(walkways.places)
    inside = np.flatnonzero(distances <= max(distances.min(), 0.0))
    ways = np.min([walkways.costs_to(int(place)) for place in _thinned(inside, _MOST_SOURCES)], axis=0)
    ways[inside] = 0.0
    return ways


class Lookouts:
    """A place on the floor counts fully in the region, and less along its approaches, as a Gaussian of `extent`."""

    def __init__(self, navigator: Navigator, region: Region, extent: float, starts: Sequence[Pose]) -> None:
        places = navigator.walkways.places
        weights = np.exp(-0.5 * (ways_to_region(navigator, region) / extent) ** 2)
        samples = _thinned(np.flatnonzero(weights > 0.02), _MOST_SAMPLES)
        self._weights = weights[samples]
        distances = region.distances(places)
        within_reach = np.flatnonzero(distances <= max(distances.min(), 0.0) + navigator.reach)
        self._navigator = navigator
        at_starts = navigator.walkways.nearest(np.array([start[:2] for start in starts]))
        self._numbers = np.append(at_starts, _thinned(within_reach, _MOST_CANDIDATES))
        self._candidates = places[self._numbers]

        all_round = replace(navigator.mission.coverage, field_of_view=math.tau)
        walls = navigator.mission.walls and navigator.mission.walls.coarsened(navigator.walkways.spacing / 2.0)
        views = [View(all_round, Pose(*place), walls) for place in self._candidates.tolist()]
        in_sight = np.array([view.contains(places[samples]) for view in views])
        offsets = places[samples] - self._candidates[:, None]  # (candidates, samples, 2)
        ranges = np.linalg.norm(offsets, axis=-1)
        self._clarity = in_sight * (1.0 - _FAR_DISCOUNT * np.minimum(ranges / navigator.reach, 1.0))
        self._bearings = np.arctan2(offsets[..., 1], offsets[..., 0])

    def take(self, field_of_view: float, start: Pose, duration: float) -> Pose:
        """The sensor's pose that sees the most of what those taken before it do not.

        It counts for the part of the `duration` that is left after the drive from `start`.
        """
        walkways = self._navigator.walkways
        ways = walkways.costs_to(int(walkways.nearest(np.array(start[:2]))))[self._numbers]
        vehicle = self._navigator.mission.vehicle
        about_turns = math.tau / vehicle.max_turn_rate * (ways > 0.0)  # One to set off, and one to look back.
        time_there = np.maximum(duration - ways / vehicle.speed - about_turns, _LEAST_STAY * duration)
        worth = time_there * np.array([self._seen(yaw, field_of_view) @ self._weights for yaw in _YAWS])
        turn, candidate = np.unravel_index(worth.argmax(), worth.shape)
        best_yaw = float(_YAWS[turn])
        self._weights[self._seen(best_yaw, field_of_view)[candidate] > 0.0] *= _SEEN_BY_MATE
        x, y = self._candidates[candidate].tolist()
        return Pose(x, y, best_yaw)

    def _seen(self, yaw: float, field_of_view: float) -> Array:
        """How well each sample is seen from each candidate, (candidates, samples)."""
        return self._clarity * (np.cos(self._bearings - yaw) >= math.cos(0.5 * field_of_view))


def _thinned(numbers: Array, most: int) -> Array:
    """At random, since every n-th place of a lattice would lie in stripes."""
    return np.random.default_rng(0).permutation(numbers)[:most]
