"""From a gridded series to a problem."""

import json

import numpy as np
import pytest
from scipy.linalg import expm
from support import data_file

from miwf_ros.api import plan_path
from miwf_ros.cli.main import main
from miwf_ros.errors import InputError
from miwf_ros.fitting.field import fit_field
from miwf_ros.problem import load_problem
from miwf_ros.recordings.grids.series import read_series

HOUR = 3600.0
A = np.kron(np.eye(2), 0.3 * np.eye(3, k=-1) - 0.35 * np.eye(3)) / HOUR  # A west wind over 3 × 2 cells.
X, Y = np.array([0.0, 1000.0, 2000.0]), np.array([0.0, 1000.0])


def windy(hours):
    random, transition, state, values = np.random.default_rng(0), expm(A * HOUR / 4.0), np.zeros(6), []
    for _ in range(4 * hours):
        state = transition @ state + random.standard_normal(6) * np.tile([0.5, 0.1, 0.1], 2)
        values.append(state)
    values = np.array(values[::4]) + 280.0 + 3.0 * np.cos(2.0 * np.pi * np.arange(hours) / 24.0)[:, None]
    return {"time": np.datetime64("2020-01-01T00") + np.arange(hours), "x": X, "y": Y, "heat": values.reshape(-1, 2, 3)}


def test_it_finds_a_known_model_through_gaps_and_a_daily_cycle(tmp_path):
    arrays, random = windy(20_000), np.random.default_rng(1)
    arrays["heat"][random.random(arrays["heat"].shape) < 0.02] = np.nan
    kept = np.r_[:500, 560:20_000]
    np.savez(tmp_path / "w.npz", **arrays | {"time": arrays["time"][kept], "heat": arrays["heat"][kept]})
    fitted = fit_field(read_series(tmp_path / "w.npz"), None, 30, None, (3 * HOUR,))
    np.testing.assert_allclose(fitted.dynamics.A * HOUR, A * HOUR, atol=0.08)
    np.testing.assert_allclose(fitted.cycle, np.tile([[280.0], [3.0], [0.0], [0.0], [0.0]], 6), atol=0.2)
    assert fitted.skills[0].score > 0.2


def test_a_growing_field_still_gives_a_stable_model(tmp_path):
    arrays = windy(300)
    np.savez(tmp_path / "w.npz", **arrays | {"heat": arrays["heat"] + np.exp(np.arange(300) / 40.0)[:, None, None]})
    dynamics = fit_field(read_series(tmp_path / "w.npz"), None, 30, None, (HOUR,)).dynamics
    assert np.linalg.eigvals(dynamics.A).real.max() < 0.0 < np.linalg.eigvalsh(dynamics.process_noise).min()


@pytest.mark.parametrize("form", ["csv", "nc"])
def test_every_form_reads_alike(tmp_path, form):
    arrays, path = windy(30), tmp_path / f"w.{form}"
    np.savez(tmp_path / "w.npz", **arrays)
    if form == "csv":
        cells = np.ndenumerate(arrays["heat"])
        rows = [
            f"{arrays['time'][t]}:00;{X[i]};{Y[j]};{float(value)!r}".replace(".", ",") for (t, j, i), value in cells
        ]
        path.write_text("\n".join(["Time;X;Y;Heat;Remarks", rows[-1] + ";gusty", *rows[-2::-1]]), encoding="utf-16")
    else:
        xarray = pytest.importorskip("xarray")
        coordinates = {"time": arrays["time"].astype("datetime64[ns]"), "y": Y, "x": X}
        heat = xarray.DataArray(arrays["heat"], coordinates, list(coordinates), "heat")
        heat.transpose("x", "time", "y").to_netcdf(path)
    for read, clean in zip(read_series(path), read_series(tmp_path / "w.npz"), strict=True):
        np.testing.assert_array_equal(read, clean)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"damp": np.zeros((30, 2, 3))}, "--variable must name one of its fields: heat, damp"),
        ({"x": X[:2]}, "heat: must be time × y × x"),
        ({"time": np.zeros(30)}, "none repeated"),
        ({"heat": np.array([None])}, "not an NPZ file of plain arrays"),
    ],
)
def test_a_wrong_series_is_named(tmp_path, change, cause):
    np.savez(tmp_path / "w.npz", **windy(30) | change)
    with pytest.raises(InputError, match=cause):
        read_series(tmp_path / "w.npz")


def test_the_command_writes_a_ready_problem_and_overwrites_nothing_unasked(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    np.savez("w.npz", **windy(600))
    assert main(["fit", "w.npz", "--horizon", "2h", "--verify", "2000", "0", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["skill"][-1]["skill"] > 0.0
    assert plan_path(load_problem("w.yaml")).information > 0.0
    assert main(["fit", "w.npz"]) == 2
    (tmp_path / "w.yaml").unlink()
    assert main(["fit", "w.npz"]) == 2
    assert "w_cycle.csv: exists already" in capsys.readouterr().err


def test_era5_beats_plain_persistence():
    series = read_series(data_file("era5_t2m_uk.npz"))
    fitted = fit_field(series, np.array([-4.0, 1.0, 51.0, 54.0]), 30, series.start + 480 * HOUR, (HOUR, 6 * HOUR))
    assert all(skill.model < skill.persistence for skill in fitted.skills)
