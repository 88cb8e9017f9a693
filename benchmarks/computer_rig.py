"""A simulated robot that the real tracker and planner drive in real time, through the topics that Nav2 would give."""

import importlib.util
import time
from contextlib import contextmanager
from pathlib import Path

import miwf_ros.msg as msg
import numpy as np
import rclpy
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import PoseStamped, TransformStamped, TwistStamped
from jitter import command, with_worker
from nav_msgs.msg import OccupancyGrid
from sensor_msgs.msg import PointCloud
from std_srvs.srv import SetBool

from miwf_ros.models.coverage import to_local
from miwf_ros.models.occupancy import OCCUPIED, OccupancyMap
from miwf_ros.models.vehicle import Pose, Velocity
from miwf_ros.nodes import convert
from miwf_ros.nodes.inputs.grids import grid_message
from miwf_ros.nodes.outputs.scans import scan_message
from miwf_ros.nodes.processes import children, keep_traffic_local
from miwf_ros.planning.settings import PlannerSettings

HAS_TF = importlib.util.find_spec("tf2_ros") is not None
STEP = 0.02  # Seconds between poses.
COSTMAP_EVERY = 10  # Steps.
LOCALISER_EVERY = 5
COSTMAP_CELLS, COSTMAP_CELL = 60, 0.05  # Nav2's stock local costmap.
COMMAND_LIFE = 0.5  # Seconds, as in diff_drive_controller.


def costmap(world, walls):
    """What a lidar would mark round the robot: walls and people."""
    corner = np.round(np.array(world.poses[0][:2]) / COSTMAP_CELL - 0.5 * COSTMAP_CELLS) * COSTMAP_CELL
    rows, columns = np.indices((COSTMAP_CELLS, COSTMAP_CELLS))
    centres = corner + COSTMAP_CELL * (np.stack([columns, rows], axis=-1) + 0.5)
    marked = ~walls.is_free(centres)
    for person in people(world):
        if 0.6 < np.hypot(*(person - world.poses[0][:2])) < 2.5:  # They walk through the robot, which clears itself.
            marked |= np.linalg.norm(centres - person, axis=-1) < 0.15
    return OccupancyMap(np.where(marked, OCCUPIED, 0).astype(np.int8), COSTMAP_CELL, Pose(*corner))


def people(world):
    return world.targets.states[:, [0, 3]]


class Computer:
    """The nodes' processes."""

    def __init__(self, tracker, planner):
        self.pids = [tracker.pid, *(int(folder.name) for folder in with_worker(planner))]

    def cpu_seconds(self):
        """Of the tracker, the planner and its worker. Linux numbers a process's CPU clock so."""
        return np.array([time.clock_gettime(~pid << 3 | 2) for pid in self.pids])

    def megabytes(self, kind):
        """Of them all. `kind` is Rss, in which shared libraries count once for each process, or Pss."""
        texts = [Path(f"/proc/{pid}/smaps_rollup").read_text() for pid in self.pids]
        return sum(int(text.split(f"\n{kind}:")[1].split()[0]) for text in texts) * 1024e-6


class Rig:
    """Call `step` again and again. It has no executor, so that it costs little beside the nodes.

    Attributes:
        silenced: "pose" or "detections", to withhold that input.
        commands: each one's stamp, the time at which it was sent, and its velocity.
        beliefs: each one's stamp, and the time at which it was sent.
        scans: when each was sent, by its stamp.
        belief: the newest.
        statuses: the nodes', from diagnostics.
    """

    def __init__(self, node, world, walls, wants_forecast):
        self.world = world
        self.computer = None
        self.silenced = ""
        self.commands, self.beliefs, self.statuses, self.scans = [], [], [], {}
        self.belief = msg.Belief()
        self.origin = 0.0  # Of the world's time, on the wall clock.
        self._walls = walls
        self._steps = 0
        if HAS_TF:
            from tf2_msgs.msg import TFMessage

            self._poses = node.create_publisher(TFMessage, "/tf", 100)
        else:
            self._poses = node.create_publisher(PoseStamped, "pose", 10)
        self._detections = node.create_publisher(PointCloud, "detections", 10)
        self._costmap = node.create_publisher(OccupancyGrid, "costmap", 1)
        self._pause = node.create_client(SetBool, "pause")
        kinds = {"cmd_vel": TwistStamped, "belief": msg.Belief, "/diagnostics": DiagnosticArray}
        if wants_forecast:
            node.create_subscription(msg.Forecast, "forecast", lambda _: None, 1)
        self._heard = {
            topic: node.create_subscription(kind, topic, lambda _: None, 50) for topic, kind in kinds.items()
        }

    def wait_for(self, tracker, planner):
        """Show the nodes an empty room from a standing robot, until the planner has made a search."""
        while not (self.beliefs and any(any(velocity) for _, _, velocity in self.commands)):
            assert (tracker.poll(), planner.poll()) == (None, None)
            now = time.time()
            self._publish_pose(now)
            self._detections.publish(PointCloud(header=convert.header(now, "base_link")))
            time.sleep(5 * STEP)
            self._listen()
        self.commands, self.beliefs, self.statuses = [], [], []
        self.computer = Computer(tracker, planner)
        self.origin = time.time()

    def values(self, key):
        """Each value that diagnostics have had for it."""
        return [each.value for status in self.statuses for each in status.values if each.key == key]

    def pause(self, paused):
        self._pause.call_async(SetBool.Request(data=paused))

    def step(self):
        world = self.world
        now = self.origin + world.time + STEP
        time.sleep(max(now - time.time(), 0.0))
        self._listen()
        in_force = (velocity for _, sent, velocity in self.commands[:-50:-1] if now - COMMAND_LIFE < sent <= now)
        world.commands = [next(in_force, Velocity())]
        world.step()
        self._steps += 1
        if self.silenced != "pose":
            self._publish_pose(now)
        for _, scan in world.published() if self.silenced != "detections" else ():
            points = to_local(world.poses[0], scan.points)
            self.scans[round(now, 3)] = time.time()
            self._detections.publish(scan_message(PointCloud, convert.header(now, "base_link"), points, scan))
        if self._steps % COSTMAP_EVERY == 0:
            self._costmap.publish(grid_message(costmap(world, self._walls), now, "odom" if HAS_TF else "map"))

    def _publish_pose(self, now):
        pose = convert.pose_message(self.world.poses[0], now, "odom" if HAS_TF else "map")
        if not HAS_TF:
            self._poses.publish(pose)
            return
        odometry = TransformStamped(header=pose.header, child_frame_id="base_link")
        odometry.transform.translation.x = pose.pose.position.x
        odometry.transform.translation.y = pose.pose.position.y
        odometry.transform.rotation = pose.pose.orientation
        self._poses.publish(self._poses.msg_type(transforms=[odometry]))
        if self._steps % LOCALISER_EVERY == 0:  # AMCL dates its transform ahead.
            correction = TransformStamped(header=convert.header(now + 1.0, "map"), child_frame_id="odom")
            self._poses.publish(self._poses.msg_type(transforms=[correction]))

    def _listen(self):
        for message, sent in self._taken("cmd_vel"):
            velocity = Velocity(message.twist.linear.x, 0.0, message.twist.angular.z)
            self.commands.append((convert.seconds(message.header.stamp), sent, velocity))
        for message, sent in self._taken("belief"):
            self.belief = message
            self.beliefs.append((convert.seconds(self.belief.header.stamp), sent))
        for message, _ in self._taken("/diagnostics"):
            self.statuses += message.status

    def _taken(self, topic):
        subscription = self._heard[topic]
        while taken := subscription.handle.take_message(subscription.msg_type, False):
            yield taken[0], 1e-9 * taken[1]["source_timestamp"]


@contextmanager
def running(problem, world, wants_forecast):
    """A `Rig` whose nodes are up, with default parameters, on a domain of their own."""
    keep_traffic_local()
    rclpy.init(args=[])
    rig = Rig(rclpy.create_node("robot"), world, problem.walls, wants_forecast)
    tracker = command("tracker", problem.path, detection_type="PointCloud")
    # The example's `simulation.step` would lower the planner's rate.
    with children(
        [tracker, command("planner", problem.path, pose_from_tf=HAS_TF, rate=PlannerSettings.rate)]
    ) as processes:
        rig.wait_for(*processes)
        yield rig
    rclpy.shutdown()
