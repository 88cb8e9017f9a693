"""Where those who will enter a region are, at the time at which they must be seen.

An entrant can only be forecast if it is in view when the forecast is made, or was shortly before. Routes run both ways:
so the places where entrants are, so long before they enter, are those that targets reach, so long after they leave.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from miwf_ros.arrays import Array, plane
from miwf_ros.information.target_motion import TargetMotion
from miwf_ros.information.window_shares import Windows, window_nodes
from miwf_ros.models.coverage import View
from miwf_ros.models.dynamics import LinearModel
from miwf_ros.models.occupancy import OccupancyMap
from miwf_ros.models.region import Region

_PATHS = 300  # The share of them that a view holds is then known to about 0.03.
_PACE_SPREAD = 0.25  # Of the usual speed.
_LAGS = np.array([0.3, 1.0, 2.5])  # Seconds before a forecast. A track takes some scans to start, and then can coast.
_LAG_SHARES = np.array([0.4, 0.4, 0.2])  # Tuned.
_LINGERING = 0.15  # The share of entrants that are in the region already, and stay. Tuned.
_ONWARD = 3.0  # Seconds for which a path is followed further, to see whether it ends in a corner.


class Approaches(NamedTuple):
    """Places (n, 2), and the share of the entrants that each stands for."""

    places: Array
    shares: Array

    def left_by(self, views: Sequence[View]) -> Approaches:
        """Without what these views hold."""
        shares = self.shares
        for view in views:
            shares = shares * ~view.contains(self.places)
        return self._replace(shares=shares)


def approaches_of(
    region: Region, windows: Windows, motion: TargetMotion, model: LinearModel, speed: float, walls: OccupancyMap | None
) -> Approaches:
    """For `windows` that count from now, and targets of this usual `speed`. The same input gives the same draws."""
    random = np.random.default_rng(0)
    inside = _places_in(region, walls, random)
    courses = np.exp(1j * math.tau * (np.arange(_PATHS) + random.random()) / _PATHS)
    velocities = plane(speed * np.abs(random.normal(1.0, _PACE_SPREAD, _PATHS)) * courses)

    leads, lead_shares = window_nodes(windows, 2)
    times, rows = np.unique(leads[:, None] + _LAGS, return_inverse=True)
    time_shares = np.bincount(rows.ravel(), np.outer(lead_shares, _LAG_SHARES).ravel())
    states = model.whole_states(inside, velocities)
    *paths, ends = motion.paths(states, 0.0, np.append(times, times[-1] + _ONWARD), random)

    # More come by a way that has more floor behind it.
    floor_behind = ((ends - inside) ** 2).sum(axis=1) + 1e-9
    coming = (1.0 - _LINGERING) * np.outer(time_shares, floor_behind / floor_behind.sum())
    return Approaches(np.concatenate([inside, *paths]), np.append(np.full(_PATHS, _LINGERING / _PATHS), coming))


def _places_in(region: Region, walls: OccupancyMap | None, random: np.random.Generator) -> Array:
    """Spread evenly over its free floor, or over all of it if it has none."""
    places = random.uniform(region.corners.min(axis=0), region.corners.max(axis=0), (20 * _PATHS, 2))
    places = np.concatenate([places[region.contains(places)], region.corners])
    if walls and (is_free := walls.is_free(places)).any():
        places = places[is_free]
    return np.resize(places, (_PATHS, 2))
