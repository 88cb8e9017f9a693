"""The simple ways to turn a head. Each has the planner's own tracker and safety filter."""

import math

import numpy as np

from miwf_ros.models.head import Head
from miwf_ros.planning.safety.head_control import COURSES, GLANCE
from miwf_ros.planning.setpoint import Setpoint
from miwf_ros.planning.status import Status
from miwf_ros.planning.strategies.strategy import Proposal
from miwf_ros.planning.sweep import Sweep
from miwf_ros.studies.search_baselines import USABLE_SPREAD, position_spreads

LOYALTY = 1.5  # How much nearer another track must be, to replace the one that is watched.
DRIVING_SWEEP = 1.3  # Radians to either side. Any wider, and it would have to break off to glance ahead.
GLANCE_IN_HAND = 1.0  # Seconds before the safety filter would brake.


class Stand:
    """The body of a camera that stays where it is."""

    def steer(self, state):
        return Proposal(Setpoint(state.pose.yaw, 0.0, Status.SEARCHING))


class SweepingHead:
    """The `body` drives, and the head sweeps at `rate`. With `tracks`, it watches the nearest person if there is one.

    It glances ahead in time, so the safety filter need not brake for it.
    """

    def __init__(self, mission, settings, body, rate, tracks):
        self._mission, self._body, self._tracks = mission, body, tracks
        head = mission.vehicle.pan
        swept = head if mission.vehicle.stays else Head(head.rate, -DRIVING_SWEEP, DRIVING_SWEEP)
        self._sweep = Sweep(swept, rate, 1.0 / settings.rate)
        self._watched = ""

    def steer(self, state):
        proposal, mission = self._body.steer(state), self._mission
        person = self._nearest(state) if self._tracks else None
        sensor = mission.coverage.sensor_pose(state.pose)
        if person is None:
            pan = self._sweep.pan(state.head)
        else:
            turn_to_come = state.velocity.turn_rate * mission.vehicle.response_time
            bearing = math.atan2(person[1] - sensor.y, person[0] - sensor.x) - sensor.yaw - turn_to_come
            pan = float(mission.vehicle.pan.toward(state.head.pan, bearing))
        course = round(state.pose.yaw / COURSES[1]) % len(COURSES)
        if proposal.setpoint.speed and state.head.seen_for[course] < GLANCE_IN_HAND:
            glance = GLANCE * mission.coverage.field_of_view
            pan = min(max(pan, -glance), glance)
        return proposal._replace(setpoint=proposal.setpoint._replace(pan=pan))

    def _nearest(self, state):
        """Where that person will be when the head has answered."""
        mission, belief = self._mission, state.windowed.belief
        spreads = position_spreads(mission, belief)
        usable = spreads < USABLE_SPREAD * mission.coverage.reach
        if not usable.any():
            return None
        later = mission.task.smoother.motion.predict(belief, belief.time + mission.vehicle.response_time)
        places = mission.landmarks(later.means)
        distances = np.hypot(*(places - state.pose[:2]).T) + 3.0 * spreads  # One that is in view comes first.
        distances[np.array(belief.ids) == self._watched] /= LOYALTY
        nearest = int(np.where(usable, distances, np.inf).argmin())
        self._watched = belief.ids[nearest]
        return places[nearest]
