"""Candidate motions with a purpose: take a route, then watch something. Inside this file a point is x + iy."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from miwf_ros.arrays import Array
from miwf_ros.planning.search.rollout import Bodies, Rollouts, Simulator

_AHEAD = np.arange(6)  # The nodes among which the nearest is looked for at each step.
_FEWEST_NODES_AHEAD, _MOST_NODES_AHEAD = 3, 14
_STOPS_TO_TURN = 1.1  # Radians off its aim, from which a differential drive turns on the spot.


class Manoeuvres(NamedTuple):
    """Each candidate follows its route, and then faces its subject and closes in on it."""

    routes: Array  # (candidates, nodes, 2), evenly spaced. The last place repeats.
    speeds: Array  # (candidates,)
    subjects: Array  # (candidates, steps, 2): what it watches.
    gaps: Array  # (candidates,): how near it goes to its subject. Infinite to stay.
    route_steps: Array  # (candidates,): when it leaves its route, if it has not come to the end.


def roll_out(simulator: Simulator, manoeuvres: Manoeuvres, spacing: float, mount_yaw: float) -> Rollouts:
    """Fly each manoeuvre by pure pursuit. The nodes of a route are about `spacing` apart."""
    routes = manoeuvres.routes @ [1.0, 1.0j]
    subjects = manoeuvres.subjects @ [1.0, 1.0j]
    count, nodes = routes.shape
    everyone = np.arange(count)
    progress = np.zeros(count, dtype=int)
    on_route = np.ones(count, dtype=bool)
    settling_time = simulator.step + simulator.vehicle.response_time

    def policy(step: int, bodies: Bodies) -> tuple[Array, Array]:
        nonlocal progress, on_route
        coming = np.minimum(progress[:, None] + _AHEAD, nodes - 1)
        progress = coming[everyone, np.abs(routes[everyone[:, None], coming] - bodies.places[:, None]).argmin(axis=1)]
        on_route = on_route & (np.abs(routes[:, -1] - bodies.places) > 2.0 * spacing)
        on_route = on_route & (step < manoeuvres.route_steps)

        # In the open it aims far ahead, which straightens the lattice's zigzag. In a door it aims near.
        nodes_ahead = np.minimum(_FEWEST_NODES_AHEAD + 2.0 * simulator.room(bodies.places) / spacing, _MOST_NODES_AHEAD)
        carrots = routes[everyone, np.minimum(progress + nodes_ahead.astype(int), nodes - 1)]
        to_subject = subjects[:, step] - bodies.places
        aims = np.where(on_route, carrots - bodies.places, to_subject)
        closing = np.maximum(np.abs(to_subject) - manoeuvres.gaps, 0.0) / (2.0 * settling_time)
        speeds = np.where(on_route, manoeuvres.speeds, np.minimum(closing, manoeuvres.speeds))

        facing = np.exp(1j * (bodies.yaws + 0.5 * settling_time * bodies.turn_rates))
        look_errors = np.angle(to_subject / (facing * np.exp(1j * mount_yaw)))
        if simulator.holonomic:
            return speeds * np.exp(1j * np.angle(aims)), look_errors / settling_time
        course_errors = np.angle(aims / facing)
        turn_rates = np.where(speeds > 0.0, course_errors, look_errors) / settling_time
        return speeds * np.maximum(1.0 - (course_errors / _STOPS_TO_TURN) ** 2, 0.0), turn_rates

    return simulator.run(policy, count)
