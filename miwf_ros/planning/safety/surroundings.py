"""What a stopping region must keep clear of at one tick."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from miwf_ros.arrays import Array
from miwf_ros.models.area import Area, segment_distance
from miwf_ros.planning.safety.stopping import StoppingRegion


class Surroundings:
    """The area's polygons and the team-mates' stopping regions, seen from `here`."""

    def __init__(
        self, here: complex, area: Area | None, margin: float, mates: Sequence[StoppingRegion], separation: float
    ) -> None:
        self.here = here
        self.distances = area.clearance(np.array(here)) if area else np.zeros(0)
        self._area = area
        self._margin = margin
        self._mates = mates
        self._separation = separation

    def room_from_edges(self, regions: Sequence[StoppingRegion]) -> Array:
        """What each region has to spare, (regions, polygons). One that the vehicle has already crossed is no bar."""
        if not self._area:
            return np.zeros((len(regions), 0))
        starts, ends, radii = _columns(regions)
        room = self._area.segment_clearance(starts, ends) - self._margin - radii[:, None]
        return np.where(self.distances < 0.0, np.inf, room)

    def room_from_mates(self, regions: Sequence[StoppingRegion]) -> Array:
        """What each region has to spare, (regions, team-mates)."""
        if not self._mates:
            return np.zeros((len(regions), 0))
        starts, ends, radii = _columns(regions)
        their_starts, their_ends, their_radii = _columns(self._mates)
        apart = segment_distance(starts[:, None], ends[:, None], their_starts, their_ends)
        return apart - their_radii - self._separation - radii[:, None]


def _columns(regions: Sequence[StoppingRegion]) -> tuple[Array, ...]:
    return tuple(np.array(column) for column in zip(*regions, strict=True))
