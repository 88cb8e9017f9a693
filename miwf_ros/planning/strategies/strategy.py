"""What every strategy is given, and what it answers."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple, Protocol, runtime_checkable

from miwf_ros.information.rate_field import RateField
from miwf_ros.information.smoother import WindowedBelief
from miwf_ros.models.detector_report import DetectorReport
from miwf_ros.models.free_space import ConfigurationSpace
from miwf_ros.models.occupancy import OccupancyMap
from miwf_ros.models.population import Unseen
from miwf_ros.models.region import Region
from miwf_ros.models.vehicle import Pose, Velocity
from miwf_ros.planning.safety.head_control import HeadState
from miwf_ros.planning.setpoint import Setpoint
from miwf_ros.planning.team import TeamPlan
from miwf_ros.planning.trajectory import Trajectory


class PlanningState(NamedTuple):
    """The robot and its belief at one tick. The belief's time is now, on the mission's clock."""

    windowed: WindowedBelief
    pose: Pose
    velocity: Velocity  # The last command.
    mates: Sequence[TeamPlan]
    unseen: Unseen | None = None  # The tracker's latest, with its time on the mission's clock.
    walls: OccupancyMap | None = None  # The live map, or else the mission's.
    free_space: ConfigurationSpace | None = None  # Of the polygons, the map and the costmap together.
    detector: DetectorReport = DetectorReport()
    head: HeadState | None = None

    @property
    def pan(self) -> float:
        """The head's angle, or 0 with no head."""
        return self.head.pan if self.head else 0.0


class Proposal(NamedTuple):
    """A strategy's answer. All but the setpoint is for users and team-mates to see."""

    setpoint: Setpoint
    rate: float = 0.0  # Nats per second, here and now.
    field: RateField | None = None
    trajectory: Trajectory | None = None  # If one is being followed.


class Strategy(Protocol):
    """Chooses where to go. The safety filter has the last word, so a strategy need not be safe."""

    def steer(self, state: PlanningState) -> Proposal:
        """Called at every tick at which there is something to measure. It must not wait.

        Raises:
            WorkerError: its last search failed.
        """


@runtime_checkable
class Replanner(Protocol):
    """A strategy that follows one plan while it searches for the next."""

    def take_over(self, old: Any) -> None:
        """Carry on with the plan and the search of an `old` strategy of the same class."""


@runtime_checkable
class Guard(Protocol):
    """A strategy whose region can be moved."""

    def guard(self, region: Region | None) -> None:
        """Plan for this region from the next search on. The plan under way is kept until then."""
