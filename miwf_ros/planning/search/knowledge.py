"""What would be known of each draw along each candidate motion: a Kalman filter's covariance, by table.

A covariance is an ellipse. Each of its two axes has a level (see `TrackValue`), and the sharper axis has a direction.
A detector is sharper in one direction too, across the line of sight or along it. When that direction differs from the
ellipse's by δ, it meets the variance

    v = v_sharp cos² δ + v_blunt sin² δ,

and the other axis keeps v_sharp v_blunt / v. So a look from another side teaches more.
"""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from miwf_ros.arrays import Array
from miwf_ros.models.detection_model import DetectionModel
from miwf_ros.planning.search.constants import LEVELS
from miwf_ros.planning.search.futures import Futures
from miwf_ros.planning.search.horizon import Horizon
from miwf_ros.planning.search.looks import Look
from miwf_ros.planning.search.value import TrackValue

_RANGES = 48  # At which the sensor's rates are worked out. Fewer would make the value a staircase.


class Knowledge:
    """For one search. `time` is now, on the mission's clock. A draw slower than `still_below` does not age."""

    def __init__(
        self,
        futures: Futures,
        sensor: DetectionModel,
        value: TrackValue,
        horizon: Horizon,
        time: float,
        still_below: float = 0.0,
    ) -> None:
        self._tables = [value.after(round(step, 9)) for step in np.diff(horizon.look_times, prepend=0.0).tolist()]
        # A forecast that someone stays where they are is as good as new until they move.
        speeds = np.linalg.norm(np.diff(futures.places, axis=0), axis=-1) / np.diff(horizon.look_times)[:, None]
        self._ages_then = np.vstack([speeds[:1], speeds]) >= still_below
        self._nats_of_axis = (0.5 * value.by_level(time)).astype(np.float32)
        self._level_step = np.float32(value.level_step)
        self._per_metre = np.float32((_RANGES - 1) / horizon.reach)
        rates = value.rates(sensor, np.linspace(0.0, horizon.reach, _RANGES).clip(min=0.05 * horizon.reach))
        self._sharp_rows, self._blunt_rows = LEVELS * value.rate_numbers(np.sort(rates)[:, ::-1].T)
        self._sharp_turns = np.where(rates[:, 1] > rates[:, 0], 0.5 * math.pi, 0.0).astype(np.float32)

        # A track's present ellipse sets how its level is shared between the axes. The last is a circle, for no track.
        variances, axes = np.linalg.eigh(np.concatenate([futures.ellipses, np.eye(2)[None]]))
        own = np.where(futures.tracks < len(futures.ellipses), futures.tracks, -1)
        spreads = 0.5 * np.log((variances[own, 1] + 1e-12) / (variances[own, 0] + 1e-12)) / value.level_step
        levels = value.levels(futures.ages)
        spreads = np.minimum(spreads, np.minimum(levels, LEVELS - 1 - levels))
        self._start = np.round([levels - spreads, levels + spreads]).astype(np.int16)
        self._start_directions = np.arctan2(axes[own, 1, 0], axes[own, 0, 0]).astype(np.float32)

    def along(self, looks: list[Look], candidates: int) -> Iterator[Array]:
        """At each look, the nats of each draw, (candidates, draws)."""
        sharp, blunt = np.tile(self._start, candidates)
        directions = np.tile(self._start_directions, candidates)
        for table, ages, (pairs, ranges, bearings, _) in zip(self._tables, self._ages_then, looks, strict=True):
            rows = (ranges * self._per_metre + np.float32(0.5)).astype(np.int32)
            new_directions = bearings + self._sharp_turns.take(rows)
            met, left = self._turned(sharp.take(pairs), blunt.take(pairs), new_directions - directions.take(pairs))
            ageing = np.tile(ages, candidates)
            sharp, blunt = (np.where(ageing, table[0].take(each), each) for each in (sharp, blunt))
            sharp[pairs] = table.take(self._sharp_rows.take(rows) + met)
            blunt[pairs] = table.take(self._blunt_rows.take(rows) + left)
            directions[pairs] = new_directions
            yield (self._nats_of_axis.take(sharp) + self._nats_of_axis.take(blunt)).reshape(candidates, -1)

    def _turned(self, sharp: Array, blunt: Array, angles: Array) -> tuple[Array, Array]:
        """The levels of two new axes, at these angles to the old."""
        ratios = np.exp((blunt - sharp) * self._level_step)
        shifts = np.rint(np.log1p(np.sin(angles) ** 2 * (ratios - 1.0)) / self._level_step).astype(np.int16)
        return sharp + shifts, blunt - shifts
