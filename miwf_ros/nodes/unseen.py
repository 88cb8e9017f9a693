"""Carries the places where unseen targets may be, and the chosen one, from the tracker to the planner."""

from __future__ import annotations

import math
from array import array

import numpy as np
from geometry_msgs.msg import Vector3

import miwf_ros.msg as msg
from miwf_ros.arrays import Array, check_plausible
from miwf_ros.errors import InputError
from miwf_ros.estimation.placing.transform import Transform
from miwf_ros.models.chosen import Chosen, Sighting
from miwf_ros.models.population import Unseen
from miwf_ros.nodes import convert

SIGHTINGS = (Sighting.SEEN, Sighting.LOST, Sighting.SEARCHING)  # By their numbers in messages.
_FARTHEST = 1e9  # Metres. It stands for a naming range with no limit.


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
    places, velocities, weights = _particles_from(message, convert.xyz(message.origin), to_world)
    owners = np.asarray(message.owners, dtype=int)
    if len(owners) != len(weights):
        raise InputError("its arrays differ in length")
    if (weights < 0.0).any() or (owners < -1).any() or (owners >= len(message.ids)).any():
        raise InputError("a weight is negative, or an owner is not among its ids")
    return Unseen(time, places, velocities, weights, owners, tuple(message.ids))


def chosen_message(chosen: Chosen | None, time: float, frame: str) -> msg.Chosen:
    """With an empty id if nobody is chosen."""
    if chosen is None:
        return msg.Chosen(header=convert.header(time, frame))
    offsets = chosen.places - chosen.position
    return msg.Chosen(
        header=convert.header(time, frame),
        id=chosen.id,
        sighting=SIGHTINGS.index(chosen.sighting),
        probability=float(chosen.probability),
        position=convert.point(*chosen.position),
        velocity=Vector3(x=float(chosen.velocity[0]), y=float(chosen.velocity[1])),
        covariance=chosen.covariance.ravel().tolist(),
        unseen_for=float(chosen.unseen_for) if chosen.unseen_for < math.inf else -1.0,
        track_ids=[name for name, _ in chosen.tracks],
        track_probabilities=[float(probability) for _, probability in chosen.tracks],
        x=_floats(offsets[:, 0]),
        y=_floats(offsets[:, 1]),
        velocity_x=_floats(chosen.velocities[:, 0]),
        velocity_y=_floats(chosen.velocities[:, 1]),
        weights=_floats(chosen.weights),
        naming_range=min(float(chosen.naming_range), _FARTHEST),
        naming_rate=float(chosen.naming_rate),
    )


def chosen_from(message: msg.Chosen, to_world: Transform) -> Chosen | None:
    """The inverse of `chosen_message`, in the world frame."""
    if not message.id:
        return None
    position, velocity = convert.xyz(message.position), convert.xyz(message.velocity)
    check_plausible([*position, *velocity, *message.covariance, message.unseen_for])
    places, velocities, weights = _particles_from(message, position, to_world)
    if len(message.track_ids) != len(message.track_probabilities):
        raise InputError("its arrays differ in length")
    probabilities = np.concatenate([[message.probability], message.track_probabilities, weights])
    if not ((probabilities >= 0.0) & (probabilities <= 1.0 + 1e-6)).all() or message.sighting >= len(SIGHTINGS):
        raise InputError("a probability, a weight or its sighting is out of range")
    if not (0.0 <= message.naming_range <= _FARTHEST and 0.0 <= message.naming_rate < 1e12):
        raise InputError("its naming_range or its naming_rate is out of range")
    turn = to_world.vectors(np.eye(2, 3)).T
    return Chosen(
        id=message.id,
        sighting=SIGHTINGS[message.sighting],
        probability=message.probability,
        position=to_world.points(position[None])[0],
        velocity=to_world.vectors(velocity[None])[0],
        covariance=turn @ np.reshape(message.covariance, (2, 2)) @ turn.T,
        unseen_for=message.unseen_for if message.unseen_for >= 0.0 else math.inf,
        tracks=tuple(zip(message.track_ids, message.track_probabilities, strict=True)),
        places=places,
        velocities=velocities,
        weights=weights,
        naming_range=message.naming_range,
        naming_rate=message.naming_rate,
    )


def _particles_from(message: msg.Unseen | msg.Chosen, origin: Array, to_world: Transform) -> tuple[Array, Array, Array]:
    """Their places, velocities and weights."""
    columns = (message.x, message.y, message.velocity_x, message.velocity_y, message.weights)
    if any(len(column) != len(message.weights) for column in columns):
        raise InputError("its arrays differ in length")
    x, y, velocity_x, velocity_y, weights = (np.asarray(column, dtype=float) for column in columns)
    level = np.zeros_like(x)
    places = to_world.points(np.column_stack([x, y, level]) + origin)
    velocities = to_world.vectors(np.column_stack([velocity_x, velocity_y, level]))
    if not all((np.abs(part) < 1e12).all() for part in (places, velocities, weights)):
        raise InputError("holds NaN, infinity or a number beyond 1e12")
    return places, velocities, weights


def _floats(values: Array) -> array[float]:
    return array("f", values.astype(np.float32).tobytes())
