"""Turns a setpoint into a command that breaks no limit, and keeps clear of edges, walls, team-mates and targets.

A command is given only if, after it, the vehicle could still escape: brake in a line, or circle.
If no command passes, the escape that passed last time is flown. docs/safety.md has the assumptions.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from miwf_ros.errors import InputError
from miwf_ros.models.free_space import ConfigurationSpace, FreeSpace
from miwf_ros.models.grid_space import GridSpace
from miwf_ros.models.vehicle import Drive, Pose, Velocity
from miwf_ros.planning.live_space import edge_margin
from miwf_ros.planning.mission import Mission
from miwf_ros.planning.safety.check import SafetyCheck, Scene
from miwf_ros.planning.safety.deflection import deflected, turn_aside
from miwf_ros.planning.safety.mates import MateSpace, region_shift
from miwf_ros.planning.safety.options import alternatives
from miwf_ros.planning.safety.recovery import WayBack, way_out
from miwf_ros.planning.safety.response import CommandHistory, Responses
from miwf_ros.planning.safety.standoff import Targets
from miwf_ros.planning.safety.stopping import Option, StoppingRegion
from miwf_ros.planning.safety.surroundings import Surroundings
from miwf_ros.planning.setpoint import Setpoint
from miwf_ros.planning.status import Status

_GRAZING = math.radians(50.0)
_FIRST_BATCH = 4  # One of the first few alternatives usually passes, so they are checked apart from the rest.


class SafetyFilter:
    """Flies one vehicle, which gets a command every `period` and keeps `separation` from its team-mates.

    Attributes:
        velocity: the last command.
        side: where a fixed-wing would circle: +1 for left, −1 for right.
        history: the commands sent.
        margin: how far from the edges a path must keep, for the filter to leave it alone.
    """

    def __init__(self, mission: Mission, period: float, separation: float = 0.0) -> None:
        vehicle = mission.vehicle
        self.vehicle = vehicle
        self.velocity = Velocity(vehicle.min_speed)
        self.side = 1.0
        self.history = CommandHistory(self.velocity)
        self.margin = edge_margin(mission, period) + 1.5 * vehicle.speed * period
        self._period = period
        self._standoff = mission.standoff
        self._mate_margin = separation and max(separation, 2.0 * vehicle.radius) + region_shift(vehicle, period)
        self._check = SafetyCheck(vehicle, period, mission.standoff)
        self._typical = Responses.typical([vehicle.response_time])
        roomy = 2.0 * (self.margin + vehicle.turning_radius(vehicle.speed))
        self._way_back = mission.area and WayBack(mission.area, roomy)
        self._scene: Scene | None = None  # The last one.
        self._halted = False

    def take_over(self, old: SafetyFilter, must_escape: bool) -> None:
        """Carry on from a filter with other limits. With `must_escape`, refuse if they take away its escape."""
        self.velocity = old.velocity
        self.side = old.side
        self.history = old.history
        self._scene = old._scene
        self._halted = old._halted
        if must_escape and self._loses_escape(old):
            raise InputError(
                "the vehicle could no longer stop or turn in time: make this change when it is slower, or has more room"
            )

    @property
    def reaction_time(self) -> float:
        """The longest that the vehicle may carry on after a tick, before an escape takes hold."""
        return self._check.model.reaction_time

    def record(self, now: float) -> None:
        """Note that `velocity` is sent at `now`."""
        self.history.record(now, self.velocity, self.vehicle, self._period)

    def halt(self) -> Velocity:
        """Stop at once, or circle. This needs no pose."""
        self._halted = True
        self.velocity = self.vehicle.escape(self.velocity, self.side, math.inf)
        return self.velocity

    def stopping_region(self, now: float, pose: Pose) -> StoppingRegion:
        """The space that the vehicle needs for its last command, given at `now`, and then its escape."""
        return self._check.model.paths(now, pose, self.history, [Option(self.velocity, self.side)]).region()

    def expected_velocity(self, now: float) -> Velocity:
        """The mean over the tick from `now`, for a typical vehicle with this response time."""
        if not self.vehicle.response_time:
            return self.velocity
        travel = self.history.travel(self._typical, now, np.array([0.0, self._period]))
        return Velocity(*(travel[0, 1] / self._period).tolist())

    def fly(
        self,
        now: float,
        pose: Pose,
        setpoint: Setpoint,
        space: ConfigurationSpace | None,
        mates: Sequence[StoppingRegion] = (),
        targets: Targets | None = None,
    ) -> Setpoint:
        """Set `velocity`, and return the setpoint as it had to be changed."""
        self._halted = False
        self._scene = scene = self._look_around(now, pose, space, mates, targets)
        if scene is None or (scene.targets is None and scene.surroundings.spare > self._reach()):
            self.velocity = self._wanted(now, pose, setpoint)
            return setpoint
        if space and setpoint.status not in (Status.PAUSED, Status.WINDOW_PASSED):
            setpoint = self._recovery(scene, space, setpoint) or setpoint
        if setpoint.speed and setpoint.velocity is None and setpoint.status is not Status.CREEPING:
            setpoint = deflected(setpoint, scene.surroundings, self._run(pose, setpoint))
        wanted = self._wanted(now, pose, setpoint)
        option = self._first_safe(scene, wanted, sidestep=setpoint.velocity is not None)
        stalled = self.vehicle.drive is Drive.DIFFERENTIAL and wanted.x > 0.0 and option.command.x == 0.0
        if stalled and setpoint.velocity is not None and scene.targets is None:
            option = self._turn_from_wall(scene, wanted) or option
        self.velocity, self.side = option
        return setpoint

    def _look_around(
        self,
        now: float,
        pose: Pose,
        space: ConfigurationSpace | None,
        mates: Sequence[StoppingRegion],
        targets: Targets | None,
    ) -> Scene | None:
        """None if there is nothing to keep clear of."""
        parts: list[tuple[FreeSpace, float]] = list(space.parts) if space else []
        if mates and self._mate_margin:
            parts.append((MateSpace(mates), self._mate_margin))
        if targets:
            time_to_rest = self.reaction_time + self.vehicle.speed / self.vehicle.max_acceleration
            targets = targets.near(np.array(pose[:2]), self._reach() + self._standoff, time_to_rest)
            parts += [(targets, self._standoff)] if targets.boundaries else []
        if not parts:
            return None
        kinds = [type(part) for part, _ in parts for _ in range(part.boundaries)]
        is_mate = np.array([kind is MateSpace for kind in kinds])
        is_target = np.array([kind is Targets for kind in kinds])
        surroundings = Surroundings(ConfigurationSpace(parts), np.array(pose[:2]))
        targets = targets if is_target.any() else None
        return Scene(now, pose, Option(self.velocity, self.side), surroundings, is_mate, is_target, targets)

    def _reach(self) -> float:
        """No stopping path gets further than this from the vehicle."""
        speed = max(self.vehicle.speed, self.history.top_speed)
        swerve = 2.0 * self.vehicle.turning_radius(speed) + speed * self.reaction_time
        return 1.1 * self._check.model.stopping_distance(speed) + swerve

    def _recovery(self, scene: Scene, space: ConfigurationSpace, setpoint: Setpoint) -> Setpoint | None:
        """What to do instead, if the vehicle is across a boundary or has used up half of its margin."""
        first = 0
        for part, needed in space.parts:
            nearest = scene.surroundings.distances[first : first + part.boundaries].min()
            first += part.boundaries
            if nearest >= 0.5 * needed:
                continue
            if isinstance(part, GridSpace):
                creeping = way_out(part, space, scene.pose, self.vehicle)
                return creeping if nearest < 0.0 or creeping.speed else None
            assert self._way_back
            status = Status.RETURNING if nearest < 0.0 else setpoint.status
            return Setpoint(self._way_back.heading(scene.surroundings.here), self.vehicle.speed, status)
        return None

    def _run(self, pose: Pose, setpoint: Setpoint) -> float:
        """How far ahead a heading must be clear."""
        run = self._check.model.stopping_distance(self.velocity.speed) + self.vehicle.speed * self._period
        if setpoint.goal is None or self.vehicle.drive is Drive.FIXED_WING:
            return run
        return min(run, math.dist(pose[:2], setpoint.goal))

    def _wanted(self, now: float, pose: Pose, setpoint: Setpoint) -> Velocity:
        """The command that follows the setpoint within the vehicle's limits."""
        if setpoint.velocity is not None:
            return self.vehicle.limited(self.velocity, setpoint.velocity, self._period)
        if not setpoint.speed:
            return self.vehicle.escape(self.velocity, self.side, self._period)
        if self.vehicle.response_time and self.vehicle.drive is not Drive.HOLONOMIC:
            pose = pose._replace(yaw=pose.yaw + self._turn_to_come(now))
        return self.vehicle.toward(pose, self.velocity, setpoint.heading, setpoint.speed, self._period)

    def _turn_to_come(self, now: float) -> float:
        """Radians that were commanded and are not yet turned. Steering that ignores them oscillates."""
        times = np.array([0.0, self._typical.memory])
        if_held = self.history.travel(self._typical, now, times)[0, 1, 2]
        from_now_on = self.history.last.turn_rate * self._typical.step_travel(times)[0, 1]
        return float(if_held - from_now_on)

    def _first_safe(self, scene: Scene, wanted: Velocity, sidestep: bool) -> Option:
        if self._check.shortfalls(scene, self.history, [Option(wanted, self.side)])[0] == 0.0:
            return Option(wanted, self.side)
        others = alternatives(self.vehicle, scene.current, wanted, self._period, sidestep)
        for options in (others[:_FIRST_BATCH], others[_FIRST_BATCH:]):
            if options and (safe := self._check.shortfalls(scene, self.history, options) == 0.0).any():
                return options[int(safe.argmax())]
        return self._escape(scene)

    def _turn_from_wall(self, scene: Scene, wanted: Velocity) -> Option | None:
        """Turn on the spot to face along a wall, or a command that just grazes it would stall for ever."""
        lead = wanted.turn_rate * self._period
        heading = scene.pose.yaw + lead
        turn = turn_aside(heading, scene.surroundings, self.vehicle.speed * self._period)
        if not turn or abs(lead + turn) > _GRAZING:
            return None
        steered = self._wanted(scene.time, scene.pose, Setpoint(heading + turn, wanted.x, Status.SEEKING))
        option = Option(Velocity(turn_rate=steered.turn_rate), self.side)
        return option if self._check.shortfalls(scene, self.history, [option])[0] == 0.0 else None

    def _escape(self, scene: Scene) -> Option:
        """The one that passed last time. Only a fixed-wing whose circle does not fit as it is may change sides."""
        escapes = [
            Option(self.vehicle.escape(self.velocity, side, self._period), side) for side in (self.side, -self.side)
        ]
        if self.vehicle.drive is Drive.FIXED_WING and self._check.circle_distances(scene).min() < 0.0:
            return escapes[int(self._check.shortfalls(scene, self.history, escapes).argmin())]
        return escapes[0]

    def _loses_escape(self, old: SafetyFilter) -> bool:
        if old._scene is None:
            return False
        speed = max(self.velocity.speed, self.vehicle.min_speed)
        if old._halted:  # There may be no pose to check with.
            return self.vehicle.turning_radius(speed) > old.vehicle.turning_radius(self.velocity.speed)
        # A new response time changes what is known of the escape, and not the escape itself.
        check = SafetyCheck(replace(self.vehicle, response_time=old.vehicle.response_time), self._period, 0.0)
        command = self.velocity._replace(x=speed) if self.vehicle.min_speed else self.velocity
        before = old._check.least_distances(old._scene, self.history, Option(self.velocity, self.side))
        after = check.least_distances(old._scene, self.history, Option(command, self.side))
        return bool(old._scene.surroundings.shortfalls(after, before) > 0.0)
