"""A rigid motion in space, and what it does to points, covariances and beliefs in the plane."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from miwf_ros.arrays import Array
from miwf_ros.errors import InputError
from miwf_ros.models.belief import Belief
from miwf_ros.models.dynamics import LinearModel
from miwf_ros.models.vehicle import Pose, Velocity

_LEVEL = math.cos(math.radians(30.0))  # A frame is level if its z is this close to the vertical.
_STRAIGHT_DOWN = math.cos(math.radians(1.0))


class FrameError(InputError):
    """A message is in a frame that cannot be related to ours, or not yet."""


class Transform(NamedTuple):
    """Takes coordinates in one frame to those in its parent, whose x and y are the plane."""

    rotation: Array  # (3, 3)
    translation: Array  # (3,)

    def compose(self, child: Transform) -> Transform:
        """From the frame that `child` places in this one, to this one's parent."""
        return Transform(self.rotation @ child.rotation, self.rotation @ child.translation + self.translation)

    def toward(self, other: Transform, share: float) -> Transform:
        """That share of the way to `other`, at a steady speed and rate of turn. Past 1 it extrapolates."""
        whole_turn = Rotation.from_matrix(self.rotation.T @ other.rotation).as_rotvec()
        rotation = self.rotation @ Rotation.from_rotvec(share * whole_turn).as_matrix()
        return Transform(rotation, self.translation + share * (other.translation - self.translation))

    def points(self, points: Array) -> Array:
        """Points (..., 3), in the parent's plane: (..., 2)."""
        with np.errstate(all="ignore"):
            return (points @ self.rotation.T + self.translation)[..., :2]

    def vectors(self, vectors: Array) -> Array:
        """Velocities (..., 3), in the parent's plane: (..., 2)."""
        with np.errstate(all="ignore"):
            return (vectors @ self.rotation.T)[..., :2]

    def command(self, velocity: Velocity) -> Velocity:
        """The other way: a holonomic command in the parent's plane, in this frame's own axes."""
        x, y, _ = (self.rotation.T @ [velocity.x, velocity.y, 0.0]).tolist()
        return Velocity(x, y, velocity.turn_rate * float(self.rotation[2, 2]))

    @property
    def level(self) -> bool:
        """Whether its own x and y lie in the plane, more or less. An optical frame's do not."""
        return bool(abs(self.rotation[2, 2]) >= _LEVEL)

    def pose(self) -> Pose:
        """Where its origin is, and which way its x points."""
        return self._facing(self.rotation[:, 0])

    def sensor_pose(self, optical: bool | None = None) -> Pose:
        """The same for a sensor's frame, at any roll. An `optical` one looks along its z.

        If that is not known, a frame is taken as optical if its y points down, or its x up or down.
        """
        if optical is None:
            optical = self.rotation[2, 1] < -0.5 or abs(self.rotation[2, 0]) > _LEVEL
        if optical and abs(self.rotation[2, 2]) > _STRAIGHT_DOWN:
            return self._facing(-self.rotation[:, 1])  # The top of its image.
        return self._facing(self.rotation[:, 2 if optical else 0])

    def belief(self, belief: Belief, model: LinearModel) -> Belief:
        """A belief whose states are in this frame's x and y, with them in the parent's."""
        if self is IDENTITY or not belief.ids:
            return belief
        pairs = model.planar_states()
        if 2 * len(pairs) != model.size:
            raise FrameError("is in another frame, and this model's states cannot be rotated")
        if not self.level:
            raise FrameError("is in a frame whose x and y are not level, so it holds no place in the plane")
        turn = np.zeros((model.size, model.size))
        for pair in pairs:
            turn[np.ix_(pair, pair)] = self.rotation[:2, :2]
        means = belief.means @ turn.T
        means[:, pairs[0]] += self.translation[:2]
        return belief._replace(means=means, covariances=turn @ belief.covariances @ turn.T)

    def _facing(self, direction: Array) -> Pose:
        x, y = self.translation[:2].tolist()
        return Pose(x, y, math.atan2(direction[1], direction[0]))


IDENTITY = Transform(np.eye(3), np.zeros(3))
