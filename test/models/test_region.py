import numpy as np
import pytest
from matplotlib.path import Path
from scipy.stats import norm
from support import random_covariance

from miwf_ros.errors import InputError
from miwf_ros.models.region import Region

SQUARE = [[0, 0], [2, 0], [2, 2], [0, 2]]


def star(random):
    """A concave polygon, in either winding."""
    angles = (np.arange(9) + random.random(9)) * 2 * np.pi / 9
    corners = random.uniform(0.3, 3.0, (9, 1)) * np.stack([np.cos(angles), np.sin(angles)], axis=1)
    return corners[:: random.choice([1, -1])]


@pytest.mark.parametrize("seed", range(8))
def test_the_chance_inside_is_the_share_of_samples_inside(seed):
    random = np.random.default_rng(seed)
    corners, mean, covariance = star(random), random.standard_normal(2), random_covariance(random, 2)
    samples = random.multivariate_normal(mean, covariance, 60_000, method="cholesky")
    inside = Path(corners).contains_points(samples)
    assert Region(corners).chance_inside(mean, covariance) == pytest.approx(inside.mean(), abs=0.01)
    assert np.array_equal(Region(corners).contains(samples), inside)


@pytest.mark.parametrize("mean", [(1, 1), (0, 0), (0, 1), (2, 5), (-3, 0), (9, 1), (1e6, 1)])
def test_a_turned_rectangle_holds_the_product_of_two_intervals(mean):
    deviations = np.array([1.5, 0.7])
    exact = np.prod(norm.cdf(2, mean, deviations) - norm.cdf(0, mean, deviations))
    turn = np.array([[0.8, -0.6], [0.6, 0.8]])
    chance = Region(SQUARE @ turn.T).chance_inside(turn @ mean, turn @ np.diag(deviations**2) @ turn.T)
    assert chance == pytest.approx(exact, abs=1e-14)


def test_a_singular_covariance_is_a_point_or_a_line():
    means = np.array([[1.0, 1.0], [3.0, 1.0], [1.0, 1.0], [1.0, 1.0]])
    covariances = np.array([np.zeros((2, 2)), np.zeros((2, 2)), np.ones((2, 2)), np.diag([0.0, 1.0])])
    one_deviation = norm.cdf(1) - norm.cdf(-1)
    assert Region(SQUARE).chance_inside(means, covariances) == pytest.approx([1, 0, one_deviation, one_deviation])


@pytest.mark.parametrize(
    ("corners", "complaint"),
    [
        (SQUARE[:2], "three different corners"),
        ([[0, 0], [2, 2], [2, 0], [0, 2]], "crosses itself"),
        ([[0, 0], [1, 0], [2, 0]], "no area"),
        ([[0, 0], [1, 0], [np.nan, 1]], "NaN"),
        ([[0, 0], [1, 0], [1]], "region"),
        ([[np.cos(angle), np.sin(angle)] for angle in np.linspace(0, 6, 101)], "limit of 100"),
    ],
)
def test_a_bad_polygon_is_refused(corners, complaint):
    with pytest.raises(InputError, match=complaint):
        Region(corners)
