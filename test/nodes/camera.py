"""A robot with a camera, as the rig feeds it, in a room that is 20 m square."""

import numpy as np
import yaml
from geometry_msgs.msg import Point32, Polygon, PolygonStamped, PoseArray
from geometry_msgs.msg import Pose as PoseMessage

from miwf_ros.models.coverage import to_local
from miwf_ros.models.occupancy import OCCUPIED, OccupancyMap
from miwf_ros.models.vehicle import Pose
from miwf_ros.nodes import convert
from miwf_ros.nodes.inputs.grids import grid_message

CAMERA = {
    "sensor": "range_bearing",
    "sigma": [0.1, 0.02],
    "period": 0.05,
    "reach": 8,
    "field_of_view": 1.5,
    "detection_probability": 0.8,
    "clutter": 0.2,
}
BODY = {"drive": "differential", "speed": 1.0, "max_acceleration": 1.5, "max_turn_rate": 1.5, "radius": 0.25}
SEARCH = {
    "area": {"fence": [[-10, -10], [10, -10], [10, 10], [-10, 10]]},
    "search": {"expected": 3, "arrival_rate": 0, "speed": 1.0},
}


def camera_problem(rig, vehicle=(), **keys):
    keys = {
        "model": {"type": "singer", "time_constant": 0.5, "acceleration_sigma": 0.6},
        "verification": {"quantity": "position", "window": [1, 2], "sliding": True},
        "vehicle": BODY | CAMERA | dict(vehicle),
    } | keys
    path = rig.folder / "camera.yaml"
    path.write_text(yaml.safe_dump({key: value for key, value in keys.items() if value is not None}))
    return path


def scan(time, points, frame="base_link"):
    poses = [PoseMessage(position=convert.point(*point)) for point in points]
    return PoseArray(header=convert.header(time, frame), poses=poses)


def sight(time, pose, people, facing=0.0):
    """The scan of a camera that is turned by `facing` on a robot with this pose."""
    local = to_local(pose, np.reshape(people, (-1, 2)))
    bearings = np.angle((local @ [1.0, 1.0j]) * np.exp(-1j * facing))
    return scan(time, local[np.abs(bearings) < 0.75].tolist())


def room(wall_at=None, size=12.0, frame="map"):
    """A grid round the origin, whose columns run north. `wall_at` is the x of a wall right across it."""
    cells = np.zeros((round(size / 0.1),) * 2, dtype=np.int8)
    grid = OccupancyMap(cells, 0.1, Pose(0.5 * size, -0.5 * size, 0.5 * np.pi))
    if wall_at is not None:
        row = round((0.5 * size - wall_at) / 0.1)
        grid.cells[row - 2 : row] = OCCUPIED
    return grid_message(grid, 0.0, frame)


def places(belief):
    """Of each estimate, from west to east."""
    return sorted((estimate.mean[0], estimate.mean[3]) for estimate in belief.estimates)


def are_at(people, tolerance=0.15):
    return lambda belief: len(belief.estimates) == len(people) and np.allclose(places(belief), people, atol=tolerance)


def park(rig, people, pose=(0.0, 0.0, 0.0), prefix=""):
    """Feed the poses and scans of a robot that stands still. Simulated time advances if it is set."""

    def where():
        if rig.time is not None and prefix in ("", "a/"):
            rig.time += 0.05
        return convert.pose_message(Pose(*pose), rig.now(), "map")

    rig.feeds[f"{prefix}pose"] = where
    rig.feeds[f"{prefix}detections"] = lambda: sight(rig.now(), Pose(*pose), people)


def square(x, y, half=1.0):
    return [[x - half, y - half], [x + half, y - half], [x + half, y + half], [x - half, y + half]]


def polygon(rig, corners, frame="map"):
    points = [Point32(x=float(x), y=float(y)) for x, y in corners]
    return PolygonStamped(header=convert.header(rig.now(), frame), polygon=Polygon(points=points))
