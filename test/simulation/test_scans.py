"""Simulated sensors and vehicles do as their keys say."""

import math

import numpy as np
import pytest
from support import example

from miwf_ros.errors import InputError
from miwf_ros.models.vehicle import Velocity
from miwf_ros.simulation.world import World

CAMERA = {"sensor": "range_bearing", "sigma": [0.1, 0.02], "period": 0.1, "reach": 8, "field_of_view": 1.5}
CLEAN = {"detection_probability": 1, "clutter": 0}


def among(places, simulation=None, **changes):
    """Targets that stand still on the example's floor. The robot's camera is at (5.15, 8), and looks east."""
    targets = [{"id": name, "mean": [x, 0, 0, y, 0, 0], "covariance": 0} for name, (x, y) in places.items()]
    still = {"acceleration_sigma": 0}
    faultless = {"detector": None} | (simulation or {})
    return World(example("search", search=None, model=still, targets=targets, simulation=faultless, **changes), 0)


def scans(world, steps):
    found = []
    for _ in range(steps):
        world.step()
        found += world.detections()
    return found


PLACES = {"seen": (9, 9), "behind a wall": (12, 10), "aside": (6, 11), "behind": (2, 8), "far": (18, 6)}


def test_a_camera_sees_only_its_sector_and_not_through_walls():
    points = np.concatenate([scan.points for scan in scans(among(PLACES, vehicle=CLEAN), 20)])
    assert points.shape == (20, 2)
    assert np.abs(points - PLACES["seen"]).max() < 0.5
    assert len(scans(among(PLACES, vehicle=CLEAN, area=None), 1)[0].points) == 2


def test_the_mount_turns_and_moves_the_camera():
    (scan,) = scans(among(PLACES, vehicle=CLEAN | {"mount": [-0.2, 0.1, math.pi]}), 1)
    assert scan.pose[:2] == pytest.approx((4.8, 8.1))
    np.testing.assert_allclose(scan.points, [PLACES["behind"]], atol=0.5)


def test_misses_and_noise_are_the_data_sheets():
    vehicle = {"detection_probability": 0.6, "clutter": 0}
    points = np.concatenate([scan.points for scan in scans(among({"a": (13.15, 8)}, vehicle=vehicle, area=None), 2000)])
    assert len(points) == pytest.approx(1200, abs=4 * math.sqrt(2000 * 0.24))
    np.testing.assert_allclose(points.std(axis=0), [0.1, 8 * 0.02], rtol=0.1)


def test_clutter_is_even_over_the_open_sector_and_none_comes_through_walls():
    in_the_open = np.concatenate(
        [s.points for s in scans(among({"a": (0, 0)}, vehicle={"clutter": 20}, area=None), 100)]
    )
    assert len(in_the_open) == pytest.approx(2000, abs=4 * math.sqrt(2000))
    assert np.mean(np.hypot(*(in_the_open - (5.15, 8)).T) < 5.0) == pytest.approx(0.25, abs=0.04)

    def in_the_meeting_room(points):
        return ((points > (10.4, 8.2)) & (points < (13, 12))).all(axis=1).sum()

    indoors = np.concatenate([scan.points for scan in scans(among({"a": (0, 0)}, vehicle={"clutter": 20}), 100)])
    assert in_the_meeting_room(indoors) == 0 < in_the_meeting_room(in_the_open)


def test_each_detector_keeps_its_own_period():
    sites = [{"position": [9, 8.4], "yaw": 1.57, "period": period} for period in (0.25, 0.05)]
    found = scans(among(PLACES, vehicle=CLEAN, network=CAMERA | {"sensors": sites}), 20)
    assert [sum(scan.sensor == number for scan in found) for number in (-1, 0, 1)] == [20, 8, 40]
    assert all(len(scan.points) == 1 for scan in found)


def test_a_named_sensor_keeps_to_its_view_and_its_period():
    world = among(PLACES, vehicle=CLEAN | {"sensor": "range", "sigma": 0.2, "period": 0.4})
    readings = []
    for _ in range(1200):
        assert world.step().scans == []
        readings += world.named_readings()[1:]
    assert len(readings) == 300
    assert {(batch.duration, batch.scans[0].ids) for batch in readings} == {(0.4, ("seen",))}
    assert np.std([batch.scans[0].values for batch in readings]) == pytest.approx(0.2, rel=0.15)


def test_detections_have_ids_only_where_the_problem_needs_them():
    assert scans(among(PLACES, vehicle=CLEAN), 1)[0].ids is None
    assert scans(among(PLACES, vehicle=CLEAN, verification={"targets": ["seen"]}), 1)[0].ids == ("seen",)


@pytest.mark.parametrize(("keys", "lag"), [({}, 0.3), ({"delay": 0.3, "time_constant": 0.5}, 0.8)])
def test_the_vehicle_is_as_late_as_the_simulation_says_whatever_the_planner_is_told(keys, lag):
    world = among(PLACES, keys, area=None)
    world.commands = [Velocity(0.2)]
    scans(world, 60)
    assert world.poses[0].x == pytest.approx(5.0 + 0.2 * (6.0 - lag), abs=2e-3)


@pytest.mark.parametrize(
    ("changes", "robots", "cause"),
    [
        ({"vehicle": {"period": 1e-9}}, 1, "period: gives more than the limit"),
        ({"search": {"arrival_rate": 1e6}}, 1, "arrival_rate: brings more than the limit"),
        ({}, 8, "a wall leaves no room for robot"),
    ],
)
def test_what_cannot_be_simulated_is_refused(changes, robots, cause):
    with pytest.raises(InputError, match=cause):
        World(example("search", **changes), 0, robots)
