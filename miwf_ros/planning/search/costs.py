"""What counts against a motion, whatever it sees. The safety filter enforces limits: these keep plans clear of them."""

from __future__ import annotations

import numpy as np

from miwf_ros.arrays import Array
from miwf_ros.planning.search.futures import Futures
from miwf_ros.planning.search.horizon import LOOK_STEPS, STEPS, Horizon
from miwf_ros.planning.search.rollout import Rollouts
from miwf_ros.planning.strategies.strategy import PlanningState

# In targets' worth of information, if it went on for the whole horizon:
_CROWDING = 0.5  # Driving at full speed within the standoff of a target, or the separation from a team-mate.
_SURPRISE = 4.0  # Driving at full speed toward a target that it has not seen, and so cannot brake for in time.
_SURPRISE_WHILE_SEEKING = 0.5  # The unseen are then all that it has. More would keep it from following a lost one.
_BLOCKED = 0.15  # Pushing against an edge.
# In shares of the motion's own information:
_EFFORT = 0.01  # Full speed, and a brisk turn too.
_JERK = 0.005  # One change of command by that much.
_GRAZING = 0.2  # Keeping hard by an edge, where the safety filter may stall a plan that cuts a corner.
_MOST_JERK = 10.0
_BRISK_TURN = 0.4  # Radians in one step.
_JERK_STEPS = 8
_GRAZING_STEPS = 8.0  # Its weight falls by e over so many, since later searches will mend the rest.
_BERTH = 1.3  # Plans keep this many times the distance that the safety filter does.
_CROWD_STRIDE = 4  # A few of each track's draws are enough to show where it is.
# In standoffs, the disc in which an unseen target is in the way:
_SURPRISE_RADIUS = 1.25
_SURPRISE_AHEAD = 0.875  # From the vehicle to its centre.


class Costs:
    """The costs of one search. Plans keep `standoff` from targets, and `separation` from team-mates.

    It is `seeking` if it has neither a track to keep nor a region to guard.
    """

    def __init__(
        self,
        state: PlanningState,
        futures: Futures,
        horizon: Horizon,
        standoff: float,
        separation: float,
        seeking: bool,
    ) -> None:
        self._surprise_cost = _SURPRISE_WHILE_SEEKING if seeking else _SURPRISE
        self._command = np.array(state.velocity)
        self._speed = horizon.travel / horizon.duration
        self._scales = np.array([self._speed, self._speed, _BRISK_TURN / horizon.step])
        draws = np.flatnonzero(futures.tracks >= 0)[::_CROWD_STRIDE]
        mates = [mate.places_at(horizon.look_times)[:, None] for mate in state.mates]
        self._others = np.concatenate([futures.places[:, draws], *mates], axis=1) @ [1.0, 1.0j]
        self._weights = np.append(_CROWD_STRIDE * futures.weights[draws], np.ones(len(mates)))
        self._distances = _BERTH * np.append(np.full(len(draws), standoff), np.full(len(mates), separation))
        self._here = np.array(state.pose[:2])  # Single precision is enough for places that count from here.
        self._draws = (futures.places - self._here).astype(np.float32)
        self._unseen_weights = (futures.weights * (futures.tracks < 0)).astype(np.float32)
        self._standoff = standoff

    def net(self, rollouts: Rollouts, sightings: Array, information: Array, fresh: float) -> Array:
        """Each candidate's information less its costs. All but the `rollouts` are the objective's."""
        share_lost = _EFFORT * self._effort(rollouts) + _JERK * self._jerk(rollouts)
        share_lost += _GRAZING * self._grazing(rollouts)
        targets_lost = _CROWDING * self._crowding(rollouts) + _BLOCKED * rollouts.blocked.mean(axis=1)
        targets_lost += self._surprise_cost * self._surprise(rollouts, sightings)
        return information * (1.0 - share_lost) - fresh * targets_lost

    def _effort(self, rollouts: Rollouts) -> Array:
        return ((rollouts.commands / self._scales) ** 2).sum(axis=-1).mean(axis=1)

    def _jerk(self, rollouts: Rollouts) -> Array:
        last_command = np.broadcast_to(self._command, (len(rollouts.commands), 1, 3))
        changes = np.diff(rollouts.commands[:, :_JERK_STEPS], axis=1, prepend=last_command)
        return np.minimum(((changes / self._scales) ** 2).sum(axis=(1, 2)), _MOST_JERK)

    def _grazing(self, rollouts: Rollouts) -> Array:
        weights = np.exp(-np.arange(STEPS) / _GRAZING_STEPS)
        return np.average(rollouts.tightness**2, axis=1, weights=weights)

    def _crowding(self, rollouts: Rollouts) -> Array:
        places = rollouts.places[:, LOOK_STEPS] @ [1.0, 1.0j]
        too_close = np.abs(places[..., None] - self._others) < self._distances
        return ((too_close @ self._weights) * rollouts.speeds[:, LOOK_STEPS]).mean(axis=1) / self._speed

    def _surprise(self, rollouts: Rollouts, sightings: Array) -> Array:
        moves = np.gradient(rollouts.places, axis=1)[:, LOOK_STEPS]
        courses = moves / (np.linalg.norm(moves, axis=-1, keepdims=True) + 1e-9)
        centres = rollouts.places[:, LOOK_STEPS] + _SURPRISE_AHEAD * self._standoff * courses
        centres = (centres - self._here).astype(np.float32).swapaxes(0, 1)
        east = centres[..., :1] - self._draws[:, None, :, 0]
        north = centres[..., 1:] - self._draws[:, None, :, 1]
        near = east * east + north * north < (_SURPRISE_RADIUS * self._standoff) ** 2
        near[1:] &= sightings[:-1] < 0
        expected_near = (near @ self._unseen_weights).T
        return (expected_near * rollouts.speeds[:, LOOK_STEPS]).mean(axis=1) / self._speed
