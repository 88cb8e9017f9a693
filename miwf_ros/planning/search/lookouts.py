"""What a place is worth to a guard that stands there: the share of the approaches that it sees, out of people's way."""

from __future__ import annotations

import math

import numpy as np
from scipy.spatial import cKDTree
from scipy.spatial.distance import cdist

from miwf_ros.arrays import Array, plane
from miwf_ros.models.detection_model import BODY_RADIUS, DetectionModel
from miwf_ros.models.region import Region
from miwf_ros.planning.search.approaches import Approaches
from miwf_ros.planning.search.cache import MapCache
from miwf_ros.planning.search.roadmap import Roadmap

_YAWS = math.tau * (np.arange(72) + 0.5) / 72 - math.pi  # The middles of equal sectors.
_PLACES = 250  # That are tried all round the region. Half as many more are tried near the best few.
_BEST_FEW = 4
_FAR_DISCOUNT = 0.1  # A detection at full reach is less precise, and counts this much less. Tuned.
_OFF_CENTRE = 0.1  # One that is a whole field of view aside would count this much less, which centres a view.
_IN_THE_WAY = 2.0  # An entrant who must walk round the vehicle costs as much as so many who are not seen.
_NARROW = 0.6  # Metres. Where the vehicle cannot move so far to either side, it would block a door or a passage.
_LAST_RESORT = 0.1  # The share of its worth that such a place keeps, since a floor may have no other.


class Lookouts:
    """The places round a region, for a vehicle of this `radius` whose sensor has this finite `reach`."""

    def __init__(
        self,
        region: Region,
        approaches: Approaches,
        sensor: DetectionModel,
        maps: MapCache,
        reach: float,
        radius: float,
    ) -> None:
        self._region = region
        self._approaches = approaches
        self._sensor = sensor
        self._sight = maps.sight
        self._roadmap = maps.roadmap
        self._reach = reach
        self._radius = radius
        self._berth = radius + 2.0 * BODY_RADIUS  # From its middle, to leave room for a person.
        self._narrows = cKDTree(_narrows(maps.roadmap))

    def candidates(self) -> Array:
        """Places (n, 2) outside the region that have room for the vehicle. The same map gives the same ones."""
        roadmap = self._roadmap
        distances = self._region.distances(roadmap.places)
        is_beside = (distances > self._berth + roadmap.spacing) & (distances < self._reach)
        has_room = roadmap.room(roadmap.places) > roadmap.spacing
        places = np.random.default_rng(0).permutation(roadmap.places[is_beside & has_room])
        spread, others = places[:_PLACES], places[_PLACES:]
        if not len(others):
            return spread
        best = spread[self.weigh(spread)[0].argsort()[-_BEST_FEW:]]
        spacing = roadmap.spacing * math.sqrt(len(places) / _PLACES)
        near_best = others[cdist(others, best).min(axis=1) < spacing]
        return np.concatenate([spread, near_best[: _PLACES // 2]])

    def weigh(self, places: Array) -> tuple[Array, Array]:
        """For each place (n, 2): its worth, from 0 to 1, and the sensor's best yaw there."""
        seen = self._seen_by_sector(places) @ _in_view(self._sensor.coverage.field_of_view)
        return seen.max(axis=1) * self._out_of_the_way(places), _YAWS[seen.argmax(axis=1)]

    def _seen_by_sector(self, places: Array) -> Array:
        """The share of the entrants that can be detected from each place, in each direction: (places, sectors)."""
        east, north = (self._approaches.places - places[:, None]).astype(np.float32).transpose(2, 0, 1)
        ranges, bearings = np.hypot(east, north), np.arctan2(north, east)
        visible = (ranges < self._reach) & (ranges >= self._sensor.coverage.min_range)
        if self._sight:
            visible &= ranges < self._sight.free_range(self._sight.rows(places)[:, None], bearings)
        clarity = self._sensor.probability(ranges) * (1.0 - _FAR_DISCOUNT * ranges / self._reach)
        seen = visible * clarity * self._approaches.shares

        count = len(_YAWS)
        sectors = ((bearings + math.pi) * (count / math.tau)).astype(int) % count
        bins = sectors + count * np.arange(len(places))[:, None]
        return np.bincount(bins.ravel(), seen.ravel(), count * len(places)).reshape(-1, count)

    def _out_of_the_way(self, places: Array) -> Array:
        """The factor on each place's worth. It is 0 in the region."""
        passing = (cdist(places, self._approaches.places) < self._berth) @ self._approaches.shares
        is_in_narrow = self._narrows.query(places)[0] < self._berth + BODY_RADIUS
        factors = np.where(is_in_narrow, _LAST_RESORT, np.maximum(1.0 - _IN_THE_WAY * passing, _LAST_RESORT))
        return factors * (self._region.distances(places) > self._radius)


def _narrows(roadmap: Roadmap) -> Array:
    """Its places (n, 2) that have an edge close on two opposite sides, and a way on between them."""
    places = roadmap.places[roadmap.room(roadmap.places) < _NARROW]
    steps = plane(_NARROW * np.exp(1j * math.tau * np.arange(16) / 16))
    is_open = roadmap.room(places[:, None] + steps) > 0.0
    ahead, left, behind, right = (np.roll(is_open, quarter, axis=1) for quarter in (0, 4, 8, 12))
    return places[(ahead & behind & ~left & ~right).any(axis=1)]


def _in_view(field_of_view: float) -> Array:
    """How much each sector counts at each yaw, (sectors, yaws)."""
    angles = np.abs(np.angle(np.exp(1j * (_YAWS - _YAWS[:, None]))))
    if field_of_view >= math.tau:
        return np.ones_like(angles)
    inside = np.clip(0.5 + (0.5 * field_of_view - angles) * len(_YAWS) / math.tau, 0.0, 1.0)
    return inside * (1.0 - _OFF_CENTRE * (angles / field_of_view) ** 2)
