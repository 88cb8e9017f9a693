"""The Lorenz model and its ensemble filter."""

import numpy as np
import pytest

from miwf_ros.simulation import lorenz
from miwf_ros.simulation.ensrf import SITES, WeatherFilter, site_cells
from miwf_ros.studies.weather import CYCLES

STATE = 3.0 + 3.0 * np.random.default_rng(0).standard_normal(lorenz.SHAPE)


@pytest.mark.parametrize(("i", "j"), [(0, 0), (71, 16), (30, 8), (2, 3)])
def test_the_tendency_is_the_papers_formula(i, j):
    def phi(i, j):
        return 3.0 if j < 0 else 0.0 if j > 16 else STATE[i % 72, j]

    def zeta(i, j):
        return sum(phi(i + k, j) for k in (-1, 0, 1)) / 3.0

    def eta(i, j):
        return sum(phi(i, j + k) for k in (-1, 0, 1)) / 3.0

    zonal = -zeta(i - 4, j) * zeta(i - 2, j) + sum(zeta(i - 2 + k, j) * phi(i + 2 + k, j) for k in (-1, 0, 1)) / 3.0
    meridional = -eta(i, j - 4) * eta(i, j - 2) + sum(eta(i, j - 2 + k) * phi(i, j + 2 + k) for k in (-1, 0, 1)) / 3.0
    assert lorenz.tendency(STATE)[i, j] == pytest.approx(zonal + 0.66 * meridional - phi(i, j) + 8.0)


@pytest.mark.parametrize("corner", [(46, 11), (70, 0), (5, 14)])
def test_the_jacobian_agrees_with_finite_differences(corner):
    cells = (corner + np.indices((4, 3)).reshape(2, -1).T) % lorenz.SHAPE
    columns = []
    for cell in cells:
        nudge = np.zeros(lorenz.SHAPE)
        nudge[tuple(cell)] = 1e-5
        columns.append((lorenz.tendency(STATE + nudge) - lorenz.tendency(STATE - nudge))[tuple(cells.T)] / 2e-5)
    np.testing.assert_allclose(lorenz.jacobian(STATE, cells), np.transpose(columns), atol=1e-8)


def test_the_sites_are_distinct():
    assert len(np.unique(site_cells(), axis=0)) == SITES == 186


@pytest.mark.parametrize("seed", range(3))
def test_the_filter_is_accurate_and_knows_its_error(seed):
    weather = WeatherFilter(seed)
    for _ in range(CYCLES):
        weather.cycle()
    assert weather.error < weather.truth.std() / 5.0
    assert 0.5 < weather.error / weather.spread < 2.0
