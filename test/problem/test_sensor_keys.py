"""The keys of real sensors, and those that go with them."""

import math

import numpy as np
import pytest

from miwf_ros.api import simulate
from miwf_ros.errors import InputError
from miwf_ros.models.coverage import Coverage
from miwf_ros.models.population import Population
from miwf_ros.models.vehicle import Pose
from miwf_ros.problem import load_problem
from miwf_ros.simulation.world import World

MODEL = {"type": "singer", "time_constant": 2, "acceleration_sigma": 0.1}
BASE = {"model": MODEL, "verification": {"quantity": "position", "window": [1, 2], "sliding": True}}
RANGE = {"sensor": "range", "sigma": 0.1, "period": 0.5}
CAMERA = {"sensor": "range_bearing", "sigma": [0.1, 0.02], "period": 0.5, "reach": 8}


def vehicle(*keys, **more):
    return {"vehicle": {"speed": 1} | dict(*keys) | more}


def network(*sensors, **keys):
    return {"network": RANGE | keys | {"sensors": list(sensors)}}


def sites(*sensors, **keys):
    return load_problem(BASE | network(*sensors, **keys)).network.sites


def test_a_time_constant_and_an_acceleration_sigma_give_the_papers_model():
    plain = load_problem(BASE).model
    papers = load_problem(BASE | {"model": {"type": "singer", "kappa": 0.5, "process_noise": 0.01}}).model
    np.testing.assert_allclose(plain.A, papers.A)
    np.testing.assert_allclose(plain.process_noise, papers.process_noise)


@pytest.mark.parametrize(
    ("keys", "variances"),
    [(RANGE, [0.01]), (CAMERA, [0.01, 0.0004]), (RANGE | {"sensor": "position"}, [0.01, 0.01])],
)
def test_one_reading_has_the_data_sheets_sigma(keys, variances):
    mission = load_problem(BASE | vehicle(keys)).mission
    np.testing.assert_allclose(mission.sensor.noise / mission.coverage.period, np.diag(variances))


def test_a_vehicles_coverage():
    keys = vehicle(CAMERA, field_of_view=1.5, detection_probability=0.9, clutter=2, mount=[0.3, 0, 0.5])
    assert load_problem(BASE | keys).mission.coverage == Coverage(8.0, 1.5, 0.9, 2.0, Pose(0.3, 0.0, 0.5), 0.5)


def test_a_site_takes_the_networks_keys_but_for_its_own():
    usual, own = sites([0, 0], {"position": [5, 0], "sigma": 0.2, "reach": 3, "yaw": 1}, reach=9, field_of_view=2)
    assert (usual.coverage.reach, own.coverage.reach, own.coverage.field_of_view, own.yaw) == (9, 3, 2, 1)
    assert own.sensor.noise == pytest.approx(4.0 * usual.sensor.noise)


def test_the_search_key():
    problem = load_problem(BASE | vehicle(CAMERA) | {"search": {"expected": 3, "arrival_rate": 0.1, "speed": 1.2}})
    assert problem.population == Population(3.0, 0.1, 1.2)


@pytest.mark.parametrize(
    ("site", "keys"),
    [
        ([1, 1, 13], {"target_height": 1}),
        ([1, 1, -12], {}),
        ([1, 1, 12], {"height": 50}),
        ([1, 1], {"height": 13, "target_height": 1}),
        ({"position": [1, 1], "height": 12}, {"height": 50}),
        ({"position": [1, 1, 0], "target_height": 12}, {}),
    ],
)
def test_a_range_is_the_distance_in_space(site, keys):
    (anchor,) = sites(site, **keys)
    place, target = np.array(anchor.position), np.array([4.0, 5.0])
    assert anchor.sensor.measure(place, target) == pytest.approx([13.0])
    np.testing.assert_allclose(anchor.sensor.jacobian(place, target), [[3.0 / 13.0, 4.0 / 13.0]])


def test_heights_count_for_a_pseudo_range_and_on_a_vehicle():
    keys = vehicle(alpha=170, beta=1, noise=1, height=12.5, target_height=0.5)
    sensor = load_problem(BASE | keys).mission.sensor.source
    assert sensor.measure(np.zeros(2), np.array([3.0, 4.0])) == pytest.approx([1.0])


@pytest.mark.parametrize(
    ("keys", "complaint"),
    [
        (vehicle(RANGE, noise=1), "vehicle.sigma: cannot stand beside `noise`"),
        (vehicle(RANGE, period=None), "vehicle.period: has no value"),
        (vehicle(sensor="position", noise=1), "vehicle.period: is missing: a position sensor needs"),
        (vehicle(RANGE, period=0), "vehicle.period: must be above 0"),
        (vehicle(RANGE, sigma=0), "vehicle.sigma: must be one number above 0"),
        (vehicle(RANGE, sigma=[1, 2]), r"vehicle.sigma: .* readings \(1\)"),
        (vehicle(CAMERA, sigma=[1, 2, 3]), r"vehicle.sigma: .* readings \(2\)"),
        (vehicle(CAMERA, reach=-1), "vehicle.reach: must be above 0"),
        (vehicle(CAMERA, field_of_view=90), "vehicle.field_of_view: must be in radians"),
        (vehicle(CAMERA, detection_probability=90), "vehicle.detection_probability: .* at most 1"),
        (vehicle(CAMERA, clutter=-1), "vehicle.clutter: must be 0 or more"),
        (vehicle(CAMERA, clutter=1, reach=None), "vehicle.clutter: needs a `reach`"),
        (vehicle(CAMERA, mount=[1, 2]), "vehicle.mount: must be a list of 3"),
        (vehicle(RANGE, sensor="lidar"), "vehicle.sensor: must be one of .*range_bearing, position"),
        (network([0, 0, 0, 0]), r"network.sensors\[0\].position: .*\[x, y, z\], not a list of 4"),
        (network({"position": [0, 0, 2], "height": 2}), r"network.sensors\[0\].height: cannot stand beside"),
        (network([0, 0], height="high"), "network.height: needs a finite number"),
        (network([0, 0], tag_height=1), "network.tag_height: .* did you mean `target_height`"),
        ({"model": MODEL | {"kappa": 1}}, "model.time_constant: cannot stand beside `kappa`"),
        ({"model": MODEL | {"process_noise": 1}}, "model.acceleration_sigma: cannot stand beside `process_noise`"),
        ({"model": MODEL | {"time_constant": 0}}, "model.time_constant: must be above 0"),
        ({"model": {"type": "singer", "kappa": 0, "acceleration_sigma": 1}}, "acceleration_sigma: needs a `time_c"),
        (vehicle(CAMERA) | {"search": {"speed": 1}}, "search.expected: is missing"),
        (vehicle(CAMERA) | {"search": {"expected": 1e6}}, "search.expected: is more than the limit"),
        (
            vehicle(CAMERA) | {"search": {"expected": 1, "follow_distance": 99}},
            "search.follow_distance: must lie between",
        ),
        (vehicle(CAMERA) | {"search": {"expected": 1, "arrival_rate": -1}}, "search.arrival_rate: must be 0 or more"),
    ],
)
def test_a_wrong_key_is_named(keys, complaint):
    with pytest.raises(InputError, match=complaint):
        load_problem(BASE | keys)


class SquaredRange:
    """A user's sensor class, which knows nothing of coverage."""

    states = (0, 3)
    noise = 0.01

    def measure(self, place, state):
        return ((state - place) ** 2).sum(axis=-1, keepdims=True)

    def jacobian(self, place, state):
        return 2.0 * (state - place)[..., None, :]


def test_a_users_sensor_class_takes_the_coverage_keys():
    places = {"ahead": (3, 0), "far": (30, 0), "behind": (-3, 0)}
    targets = [{"id": name, "mean": [x, 0, 0, y, 0, 0], "covariance": 0.01} for name, (x, y) in places.items()]
    keys = vehicle(speed=0.1, reach=6, field_of_view=math.pi, mount=[0.5, 0, 0])
    simulation = {"duration": 2, "step": 0.1}
    problem = load_problem(BASE | keys | {"targets": targets, "simulation": simulation}, sensor=SquaredRange())
    (scan,) = World(problem, 0).step().scans
    assert scan.ids == ("ahead",)
    np.testing.assert_allclose(scan.place, [0.5, 0.0])

    ahead, far, behind = simulate(problem).records[-1].belief.covariances[:, 0, 0]
    assert far == pytest.approx(behind)
    assert ahead < 0.1 * far
