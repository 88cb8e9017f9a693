"""A plain camera places people by their feet. The pictures here are made by OpenCV's formulas, written out apart."""

import math

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from miwf_ros.errors import InputError
from miwf_ros.estimation.placing.ground import GroundCamera
from miwf_ros.estimation.placing.lens import Lens
from miwf_ros.estimation.placing.transform import Transform
from miwf_ros.models.coverage import Coverage

SIZE = (640, 480)
MATRIX = np.array([[400.0, 0, 322], [0, 402, 238], [0, 0, 1]])
OPTICAL = np.array([[0.0, 0, 1], [-1, 0, 0], [0, -1, 0]])
LENSES = {
    "": [],
    "plumb_bob": [-0.28, 0.07, 0.002, -0.003, 0.0],
    "rational_polynomial": [0.5, -0.1, 0.001, 0.001, 0.02, 0.8, -0.05, 0.03],
    "equidistant": [-0.01, 0.04, -0.04, 0.007],
}


def placement(roll=0.0, pitch=0.0, yaw=0.0, height=1.2):
    """Of a camera at (1, 2). A positive pitch looks down."""
    body = Rotation.from_euler("xyz", [roll, pitch, yaw]).as_matrix()
    return Transform(body @ OPTICAL, np.array([1.0, 2.0, height]))


def picture(points, camera, model=""):
    x, y, z = ((points - camera.translation) @ camera.rotation).T
    x, y = x / z, y / z
    r2 = x * x + y * y
    if model == "equidistant":
        angle = np.arctan(np.sqrt(r2))
        scale = angle * (1 + sum(k * angle ** (2 * n + 2) for n, k in enumerate(LENSES[model]))) / np.sqrt(r2)
        x, y = scale * x, scale * y
    else:
        k1, k2, p1, p2, k3, k4, k5, k6 = [*LENSES[model], *[0] * 8][:8]
        scale = (1 + k1 * r2 + k2 * r2**2 + k3 * r2**3) / (1 + k4 * r2 + k5 * r2**2 + k6 * r2**3)
        x, y = scale * x + 2 * p1 * x * y + p2 * (r2 + 2 * x * x), scale * y + p1 * (r2 + 2 * y * y) + 2 * p2 * x * y
    return np.column_stack([400 * x + 322, 402 * y + 238])


def box_of(place, camera, model="", lift=0.0):
    """Round a person who is 1.7 m tall and 0.5 m wide at the waist, as far as the image goes."""
    turns = np.linspace(0, math.tau, 40)
    waist = np.column_stack([0.25 * np.cos(turns), 0.25 * np.sin(turns), np.full(40, 0.85)])
    pixels = picture(np.vstack([waist, (0, 0, 0), (0, 0, 1.7)]) + np.array([*place, lift]), camera, model)
    low, high = np.clip([pixels.min(axis=0), pixels.max(axis=0)], 0, SIZE)
    return np.array([[*(0.5 * (low + high)), *(high - low)]])


def ground_camera(camera, model=""):
    return GroundCamera(Lens(SIZE, MATRIX, model, LENSES[model]), camera, 0.0)


@pytest.mark.parametrize("model", LENSES)
def test_a_lens_maps_both_ways_out_to_the_images_edge(model):
    lens = Lens(SIZE, MATRIX, model, LENSES[model])
    rays = np.random.default_rng(0).uniform([-0.8, -0.6, 1], [0.8, 0.6, 1], (200, 3))
    pixels = picture(rays, Transform(np.eye(3), np.zeros(3)), model)
    np.testing.assert_allclose(lens.pixels(rays), pixels, atol=1e-6)
    np.testing.assert_allclose(lens.rays(pixels), rays / np.linalg.norm(rays, axis=1, keepdims=True), atol=1e-5)
    assert not (np.abs(lens.pixels(np.array([[0.1, 0, -1]]))) < 1000).all()


@pytest.mark.parametrize("model", LENSES)
@pytest.mark.parametrize("roll", [0, 0.6, math.pi / 2, math.pi, -math.pi / 2])
def test_people_are_placed_by_their_feet_at_any_roll(model, roll):
    camera = placement(roll, pitch=0.2, yaw=math.pi / 2)
    for place in [(1.0, 6.0), (-0.6, 6.0), (3.0, 9.0)]:
        points, cut_off = ground_camera(camera, model).places(box_of(place, camera, model))
        assert points[0] == pytest.approx(place, abs=0.05)
        assert not cut_off.any()


@pytest.mark.parametrize("roll", [0, math.pi])
@pytest.mark.parametrize("distance", [0.7, 1.0, 1.6])
def test_someone_whose_feet_are_cut_off_is_not_put_back_at_the_images_edge(roll, distance):
    camera = placement(roll)  # It sees the ground from 2 m on.
    points, cut_off = ground_camera(camera).places(box_of((1 + distance, 2), camera))
    assert points[0] == pytest.approx((1 + distance, 2), abs=0.05)
    assert cut_off.all()


def test_a_foot_above_the_horizon_has_no_place():
    camera = placement()
    assert np.isnan(ground_camera(camera).places(box_of((7, 2), camera, lift=1.5))[0]).all()
    assert ground_camera(camera).places(np.zeros((0, 4)))[0].shape == (0, 2)


def test_the_view_follows_from_the_lens_and_the_mount():
    stated = Coverage(reach=10.0, clutter=0.3)
    wide, high = 2 * math.atan(320 / 400), 2 * math.atan(240 / 402)
    for camera, expected in [
        (placement(yaw=2.0), (wide, 1.2 / math.tan(high / 2), 10)),
        (placement(roll=math.pi / 2), (high, 1.2 / math.tan(wide / 2), 10)),
    ]:
        seen = ground_camera(camera).coverage(stated)
        assert (seen.field_of_view, seen.min_range, seen.reach) == pytest.approx(expected, abs=0.06)
    assert ground_camera(placement(pitch=0.8)).coverage(stated).reach == pytest.approx(4.4, abs=0.1)
    assert ground_camera(placement()).coverage(Coverage(field_of_view=0.5)).field_of_view == 0.5


def test_a_camera_that_cannot_place_anyone_is_refused():
    with pytest.raises(InputError, match="sees no ground"):
        ground_camera(placement(pitch=-0.7)).coverage(Coverage())
    with pytest.raises(InputError, match="not above the ground"):
        ground_camera(placement(height=0.0))
    with pytest.raises(InputError, match="calibrate"):
        Lens(SIZE, np.zeros((3, 3)))
    with pytest.raises(InputError, match="'omni' with 1 coefficients is not supported"):
        Lens(SIZE, MATRIX, "omni", [0.1])
