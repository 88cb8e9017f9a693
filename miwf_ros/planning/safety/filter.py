"""Turns a setpoint into a command that breaks no limit, and keeps clear of edges, walls, team-mates and targets.

A command is given only if, after it, the vehicle could still escape: brake in a line, or circle.
If no command passes, the escape that passed last time is flown. A vehicle with a head must also escape within
what it has lately seen. docs/safety.md has the assumptions.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from miwf_ros.arrays import Array
from miwf_ros.errors import InputError
from miwf_ros.models.free_space import ConfigurationSpace, Part
from miwf_ros.models.occupancy import OccupancyMap
from miwf_ros.models.vehicle import Drive, Pose, Velocity
from miwf_ros.planning.live_space import edge_margin
from miwf_ros.planning.mission import Mission
from miwf_ros.planning.safety.check import SafetyCheck
from miwf_ros.planning.safety.deflection import deflected, turn_aside
from miwf_ros.planning.safety.head_control import HeadControl, HeadState
from miwf_ros.planning.safety.mates import MateSpace, region_shift
from miwf_ros.planning.safety.options import alternatives
from miwf_ros.planning.safety.recovery import Recovery
from miwf_ros.planning.safety.response import CommandHistory
from miwf_ros.planning.safety.scene import Scene
from miwf_ros.planning.safety.screen import Screener
from miwf_ros.planning.safety.standoff import TargetSpace
from miwf_ros.planning.safety.steering import Steering
from miwf_ros.planning.safety.stopping import Option, StoppingRegion
from miwf_ros.planning.setpoint import Setpoint
from miwf_ros.planning.status import Status

_FIRST_BATCH = 4  # One of the first few alternatives usually passes, so they are checked apart from the rest.
_GRAZING = math.radians(50.0)  # The most that a stalled vehicle is turned, to face along a wall.
_UNSEEN_WAY = "the vehicle waits to see the way ahead: check that `vehicle.pan.limits` let it look where it drives"
_STUCK_HEAD = (
    "the head does not turn as commanded: check that its controller is active and subscribes to pan_command, "
    "and check `pan_command_type` and `head_joints`"
)
_PATIENCE = 3.0  # Seconds of either before it is reported.


class SafetyFilter:
    """Flies one vehicle, which gets a command every `period` and keeps `separation` from its team-mates.

    Attributes:
        velocity: the last command.
        side: where a fixed-wing would circle: +1 for left, −1 for right.
        history: the commands sent.
        margin: how far from the fence and the zones a path must keep, for the filter to leave it alone.
        reaction_time: the longest that the vehicle may carry on after a tick, before an escape takes hold.
        head: what commands the vehicle's head, if it has one.
        warning: for the user, while the head is stuck, or the vehicle has long been waiting to see its way.
    """

    def __init__(self, mission: Mission, period: float, separation: float = 0.0) -> None:
        vehicle = mission.vehicle
        self._vehicle = vehicle
        self._period = period
        self._standoff = mission.standoff
        self._mate_margin = separation and max(separation, 2.0 * vehicle.radius) + region_shift(vehicle, period)
        self._steering = Steering(vehicle, period)
        self._check = SafetyCheck(vehicle, period, mission.standoff)
        self._screener = Screener()
        self.velocity = Velocity(vehicle.min_speed)
        self.side = 1.0
        self.history = CommandHistory(self.velocity)
        self.margin = edge_margin(mission, period) + 1.5 * vehicle.speed * period
        self.reaction_time = self._check.model.reaction_time
        self._recovery = Recovery(vehicle, mission.area, self.margin)
        self._last_flown: tuple[float, Pose, list[Part]] | None = None
        self._halted = False
        self.head = HeadControl(vehicle.pan, vehicle, mission.coverage, period) if vehicle.pan else None
        self.warning = ""
        self._must_look = False
        self._ticks_unseen = 0

    @property
    def pan(self) -> float | None:
        """The last command for the head."""
        return self.head.command if self.head else None

    def look(
        self, now: float, pose: Pose, scanned: float, walls: OccupancyMap | None, must_look: bool
    ) -> HeadState | None:
        """Note where the head points, before `fly`. Without `must_look`, the vehicle may drive into the unseen."""
        if self.head is None or self.head.pan is None:
            return None
        self._must_look = must_look and not self._vehicle.stays and self._vehicle.drive is not Drive.FIXED_WING
        if self._must_look:
            self.head.seen.look(now, pose, self.head.pan, scanned, walls)
        return self.head.state(pose, self._must_look)

    def fly(
        self,
        now: float,
        pose: Pose,
        setpoint: Setpoint,
        space: ConfigurationSpace | None,
        mates: Sequence[StoppingRegion] = (),
        targets: TargetSpace | None = None,
    ) -> Setpoint:
        """Set `velocity` and `pan`, and return the setpoint as it had to be changed."""
        current = Option(self.velocity, self.side)
        parts = [] if self._vehicle.stays else self._parts(pose, space, mates, targets)
        self._last_flown = now, pose, parts
        self._halted = False
        scene = self._scene(now, pose, current, parts) if parts else None
        if scene:
            setpoint = self._keep_clear(scene, setpoint, space)
        elif self._vehicle.stays:
            self.velocity = self._vehicle.escape(*current, self._period)  # Its speed may only now have been set to 0.
        else:
            self.velocity = self._steering.command(now, pose, current, self.history, setpoint)
        if self.head:
            self._keep_in_sight(self.head, scene or Scene(now, pose, current, []), setpoint)
        return setpoint

    def _keep_clear(self, scene: Scene, setpoint: Setpoint, space: ConfigurationSpace | None) -> Setpoint:
        now, pose = scene.time, scene.pose
        if self._vehicle.drive is Drive.FIXED_WING:
            self.side = self._check.side_to_circle(scene, self.history)
            scene.current = Option(self.velocity, self.side)
        has_room = scene.screen is not None
        if space and not has_room and setpoint.status not in (Status.PAUSED, Status.WINDOW_PASSED):
            setpoint = self._recovery.setpoint(scene, space, setpoint.status) or setpoint
        is_exact = setpoint.velocity is not None
        if setpoint.speed and not is_exact and setpoint.status is not Status.CREEPING:
            setpoint = deflected(setpoint, scene, self._run(pose, setpoint))
        wanted = self._steering.command(now, pose, scene.current, self.history, setpoint)
        option = self._first_safe(scene, wanted, sidestep=is_exact)
        if is_exact and wanted.x > 0.0 and option.command.speed == 0.0:
            option = self._turn_from_wall(scene, wanted) or option
        self.velocity, self.side = option
        return setpoint

    def _keep_in_sight(self, head: HeadControl, scene: Scene, setpoint: Setpoint) -> None:
        """Turn the head as asked, unless the vehicle could not stop within what was seen: then slow, and look ahead."""
        wanted = self.velocity
        if setpoint.pan is None and not (setpoint.speed or setpoint.velocity):
            head.hold()  # The vehicle is braking already.
        elif self._must_look and wanted.speed and not self._are_seen(head, scene, [Option(wanted, self.side)])[0]:
            self.velocity = self._first_seen(head, scene, wanted)
            course = self._vehicle.course(scene.pose, wanted) or 0.0
            is_holonomic = self._vehicle.drive is Drive.HOLONOMIC
            out_of_reach = head.glance(scene.time, scene.pose, course, setpoint.pan or 0.0)
            if is_holonomic and out_of_reach:
                turn_rate = out_of_reach / self._vehicle.settling_time(self._period)
                limit = self._vehicle.max_turn_rate
                self.velocity = self.velocity._replace(turn_rate=min(max(turn_rate, -limit), limit))
        else:
            head.turn(scene.time, setpoint.pan or 0.0)
        self._ticks_unseen = self._ticks_unseen + 1 if wanted.speed and not self.velocity.speed else 0
        self.warning = _UNSEEN_WAY if self._ticks_unseen * self._period > _PATIENCE else ""
        if head.ignored_for > _PATIENCE:
            self.warning = _STUCK_HEAD

    def _are_seen(self, head: HeadControl, scene: Scene, options: Sequence[Option]) -> Array:
        return head.seen.covers(self._check.model.paths(scene.time, scene.pose, self.history, options).points)

    def _first_seen(self, head: HeadControl, scene: Scene, wanted: Velocity) -> Velocity:
        """The best command that is safe and stays within what was seen, or else the escape."""
        if options := alternatives(self._vehicle, scene.current, wanted, self._period, sidestep=False):
            passes = self._are_seen(head, scene, options) | [option.command.speed == 0.0 for option in options]
            if scene.parts:
                passes &= self._check.shortfalls(scene, self.history, options) == 0.0
            if passes.any():
                return options[int(passes.argmax())].command
        return self._vehicle.escape(*scene.current, self._period)

    def halt(self) -> Velocity:
        """Stop at once, or circle, and hold the head. This needs no pose."""
        self._halted = True
        if self.head:
            self.head.hold()
        self.velocity = self._vehicle.escape(self.velocity, self.side, math.inf)
        return self.velocity

    def record(self, now: float) -> Velocity:
        """Note that `velocity` is sent at `now`, and return the one that the vehicle should have until the next."""
        self.history.forget_from(now)
        expected = self.velocity
        if self._vehicle.response_time:
            expected = self._steering.expected_velocity(now, self.history, self.velocity)
        self.history.record(now, self.velocity, self._vehicle, self._period)
        return expected

    def stopping_region(self, now: float, pose: Pose) -> StoppingRegion:
        """The space that the vehicle needs for its last command, given at `now`, and then its escape."""
        return self._check.model.region(now, pose, self.history, Option(self.velocity, self.side))

    def take_over(self, old: SafetyFilter, must_escape: bool) -> None:
        """Carry on from a filter with other limits. With `must_escape`, refuse if they take away its escape."""
        self.velocity = old.velocity
        self.side = old.side
        self.history = old.history
        self._last_flown = old._last_flown
        self._halted = old._halted
        if self.head and old.head:
            self.head.take_over(old.head)
        if must_escape and self._loses_escape(old):
            raise InputError(
                "the vehicle could no longer stop or turn in time: make this change when it is slower, or has more room"
            )

    def _parts(
        self, pose: Pose, space: ConfigurationSpace | None, mates: Sequence[StoppingRegion], targets: TargetSpace | None
    ) -> list[Part]:
        """All that there is to keep clear of."""
        parts = list(space.parts) if space else []
        if mates and self._mate_margin:
            parts.append((MateSpace(mates), self._mate_margin))
        if targets:
            time_to_rest = self.reaction_time + self._vehicle.speed / self._vehicle.max_acceleration
            near = targets.near(np.array(pose[:2]), self._reach() + self._standoff, time_to_rest)
            if near.boundaries:
                parts.append((near, self._standoff))
        return parts

    def _scene(self, now: float, pose: Pose, current: Option, parts: Sequence[Part]) -> Scene | None:
        """None if nothing is within reach. The screen knows of braking only, so a fixed-wing has none."""
        reach = self._reach()
        can_brake = self._vehicle.drive is not Drive.FIXED_WING
        if can_brake and (screen := self._screener.screen(pose, parts, reach)):
            return Scene(now, pose, current, screen.parts, screen) if screen.parts else None
        return Scene.of(now, pose, current, parts, reach)

    def _reach(self) -> float:
        return self._check.model.reach(max(self._vehicle.speed, self.history.top_speed))

    def _run(self, pose: Pose, setpoint: Setpoint) -> float:
        """How far ahead a heading must be clear."""
        run = self._check.model.stopping_distance(self.velocity.speed) + self._vehicle.speed * self._period
        if setpoint.goal is None or self._vehicle.drive is Drive.FIXED_WING:
            return run
        return min(run, math.dist(pose[:2], setpoint.goal))

    def _first_safe(self, scene: Scene, wanted: Velocity, sidestep: bool) -> Option:
        """The best option that passes the check, or else the escape that passed last time."""
        if self._check.is_safe(scene, self.history, Option(wanted, self.side)):
            return Option(wanted, self.side)
        others = alternatives(self._vehicle, scene.current, wanted, self._period, sidestep)
        for options in filter(None, (others[:_FIRST_BATCH], others[_FIRST_BATCH:])):
            safe = self._check.shortfalls(scene, self.history, options) == 0.0
            if safe.any():
                return options[int(safe.argmax())]
        return Option(self._vehicle.escape(self.velocity, self.side, self._period), self.side)

    def _turn_from_wall(self, scene: Scene, wanted: Velocity) -> Option | None:
        """Turn on the spot to face along a wall, or a command that just grazes it would stall for ever."""
        if self._vehicle.drive is not Drive.DIFFERENTIAL or scene.targets:
            return None
        wanted_turn = wanted.turn_rate * self._period
        aside = turn_aside(scene.pose.yaw + wanted_turn, scene, self._vehicle.speed * self._period)
        if not aside or abs(wanted_turn + aside) > _GRAZING:
            return None
        along_wall = Setpoint(scene.pose.yaw + wanted_turn + aside, wanted.x, Status.SEEKING)
        steered = self._steering.command(scene.time, scene.pose, scene.current, self.history, along_wall)
        option = Option(Velocity(turn_rate=steered.turn_rate), self.side)
        return option if self._check.is_safe(scene, self.history, option) else None

    def _loses_escape(self, old: SafetyFilter) -> bool:
        """Whether the last command's escape would come too near to something, and nearer than under `old` limits."""
        if old._last_flown is None:
            return False
        time, pose, parts = old._last_flown
        option = Option(self.velocity, self.side)
        scene = Scene.of(time, pose, option, parts, math.inf)
        if scene is None:
            return False
        if old._halted:  # There may be no pose to check with, so a circle may not grow.
            speed = max(self.velocity.speed, self._vehicle.min_speed)
            return self._vehicle.turning_radius(speed) > old._vehicle.turning_radius(self.velocity.speed)

        # A new response time changes what is known of the escape, and not the escape itself.
        vehicle = replace(self._vehicle, response_time=old._vehicle.response_time)
        new_distances = SafetyCheck(vehicle, self._period, self._standoff).least_distances(scene, self.history, option)
        old_distances = old._check.least_distances(scene, self.history, option)
        return bool(scene.surroundings.shortfalls(new_distances, old_distances) > 0.0)
