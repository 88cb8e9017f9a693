"""Carries the places where unseen targets may be from the tracker to the planner."""

from __future__ import annotations

from array import array

import numpy as np

import miwf_ros.msg as msg
from miwf_ros.arrays import Array
from miwf_ros.errors import InputError
from miwf_ros.estimation.placing.transform import Transform
from miwf_ros.models.population import Unseen
from miwf_ros.nodes import convert


def unseen_message(unseen: Unseen, frame: str) -> msg.Unseen:
    """24 bytes a particle."""
    origin = unseen.places[0] if len(unseen.places) else np.zeros(2)
    offsets = unseen.places - origin
    return msg.Unseen(
        header=convert.header(unseen.time, frame),
        origin=convert.point(*origin),
        x=_floats(offsets[:, 0]),
        y=_floats(offsets[:, 1]),
        velocity_x=_floats(unseen.velocities[:, 0]),
        velocity_y=_floats(unseen.velocities[:, 1]),
        weights=_floats(unseen.weights),
        owners=array("i", unseen.owners.astype(np.int32).tobytes()),
        ids=list(unseen.ids),
    )


def unseen_from(message: msg.Unseen, time: float, to_world: Transform) -> Unseen:
    """The particles in the world frame, as they stood at `time`."""
    columns = (message.x, message.y, message.velocity_x, message.velocity_y, message.weights)
    if any(len(column) != len(message.owners) for column in columns):
        raise InputError("its arrays differ in length")
    x, y, velocity_x, velocity_y, weights = (np.asarray(column, dtype=float) for column in columns)
    level = np.zeros_like(x)
    places = to_world.points(np.column_stack([x, y, level]) + convert.xyz(message.origin))
    velocities = to_world.vectors(np.column_stack([velocity_x, velocity_y, level]))
    owners = np.asarray(message.owners, dtype=int)
    if not all((np.abs(part) < 1e12).all() for part in (places, velocities, weights)):
        raise InputError("holds NaN, infinity or a number beyond 1e12")
    if (weights < 0.0).any() or (owners < -1).any() or (owners >= len(message.ids)).any():
        raise InputError("a weight is negative, or an owner is not among its ids")
    return Unseen(time, places, velocities, weights, owners, tuple(message.ids))


def _floats(values: Array) -> array[float]:
    return array("f", values.astype(np.float32).tobytes())
