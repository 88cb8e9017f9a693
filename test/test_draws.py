"""A seeded draw does not depend on which eigenvectors a processor's LAPACK returns."""

import numpy as np
import pytest

from miwf_ros.arrays import gram, sampling_root
from miwf_ros.estimation.entering.paths import FEW, GaussianPaths
from miwf_ros.information.motion import Motion
from miwf_ros.problem import load_problem
from miwf_ros.simulation.truth import make_truth

ISOTROPIC = np.kron([[2.0, 1.0], [1.0, 1.0]], np.eye(2))
UNITS = np.array([1e-9, 1.0, 1e3, 1e9])
COVARIANCES = np.array(
    [np.eye(4), ISOTROPIC, ISOTROPIC * np.outer(UNITS, UNITS), np.ones((4, 4)), np.diag([0, 1, 1, 0]), np.zeros((4, 4))]
)


@pytest.fixture
def on_two_processors(monkeypatch):
    """Calls a function twice. The second time, `eigh` picks other signs, and another basis where eigenvalues tie."""
    eigh = np.linalg.eigh

    def other_eigh(matrix):
        turn, _ = np.linalg.qr(np.random.default_rng(0).standard_normal(matrix.shape[-2:]))
        values, vectors = eigh(turn.T @ matrix @ turn)
        return values, turn @ vectors

    def both(function):
        first = function()
        monkeypatch.setattr(np.linalg, "eigh", other_eigh)
        return first, function()

    return both


def test_a_sampling_root_is_a_root_in_any_units_and_is_unique(on_two_processors):
    first, second = on_two_processors(lambda: sampling_root(COVARIANCES))
    deviations = np.sqrt(COVARIANCES.diagonal(0, 1, 2))[..., None]
    assert (np.abs(gram(first) - COVARIANCES) <= 1e-12 * gram(deviations)).all()
    assert (np.abs(first - second) <= 1e-7 * deviations).all()


def test_a_seed_gives_one_truth(on_two_processors):
    first, second = on_two_processors(lambda: make_truth(load_problem("tracking"), 0).at(1.0).states)
    np.testing.assert_allclose(first, second, atol=1e-6)


@pytest.mark.parametrize(("noise", "variances"), [(1.0, [1] * 6), (0.0, [1] * 6), (0.0, [0, 0, 0, 1, 1, 0])])
def test_the_lattice_gives_one_set_of_paths(on_two_processors, noise, variances):
    transition, process_noise = Motion(load_problem("tracking").model).between(0.0, 0.5)
    paths = GaussianPaths([(transition, noise * process_noise)] * 12, [0, 3])
    first, second = on_two_processors(lambda: paths.draw(np.zeros(6), np.diag(variances), FEW))
    np.testing.assert_allclose(first, second, atol=1e-3)
