"""`miwf tracks` and `miwf fit` on files with known answers."""

import json
import shutil

import numpy as np
import pytest
import yaml
from singer_tracks import singer_tracks
from support import CASES, expected, keys_of

from miwf_ros.cli.main import main
from miwf_ros.problem import load_problem

FOLDER = CASES / "recordings"
ANSWERS = expected("recordings")


@pytest.fixture(autouse=True)
def _in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def assert_tracks(path, answer, capsys, *words):
    assert main(["tracks", str(path), "--json", *words]) == 0
    (track,) = json.loads(capsys.readouterr().out)["tracks"]
    assert (track["start"], track["end"]) == pytest.approx((0.0, answer["seconds"]), abs=1e-6)
    np.testing.assert_allclose(np.subtract(track["last"], track["first"]), answer["moved"], rtol=5e-3)
    np.testing.assert_allclose(track["length"], np.hypot(*answer["moved"]), rtol=5e-3)
    assert np.hypot(*track["first"]) < 1e3


@pytest.mark.parametrize("name", [name for name in ANSWERS if name.endswith(".yaml")])
def test_tracks_with_known_answers(name, capsys):
    assert_tracks(FOLDER / name, ANSWERS[name], capsys)


@pytest.mark.parametrize(
    "name", ["gpx.gpx", "nanoseconds.csv", "one_ambiguous_day.csv", "row_of_units.csv", "spaces.txt"]
)
def test_a_recording_with_unmistakable_columns_needs_no_problem_file(name, capsys):
    assert_tracks(FOLDER / name, ANSWERS["gpx.yaml"], capsys)


def test_ids_may_be_chosen_on_the_command_line(capsys):
    assert main(["tracks", str(FOLDER / "others_far_away.csv")]) == 2
    assert "too large for one plane" in capsys.readouterr().err
    assert_tracks(FOLDER / "others_far_away.csv", ANSWERS["gpx.yaml"], capsys, "--ids", "a")


def test_tracks_prints_a_table_and_what_was_left_out_and_draws_a_picture(tmp_path, capsys):
    (tmp_path / "log.csv").write_text((FOLDER / "zeros_in_a_run.csv").read_text().replace(",a,", r",$\a$,"))
    (tmp_path / "only.yaml").write_text("tracks: {file: log.csv}")
    assert main(["tracks", "only.yaml"]) == 0
    output = capsys.readouterr()
    assert output.out.splitlines()[2].split()[:4] == [r"$\a$", "33", "0.0", "40.0"]
    assert "left out 8 rows with a stand-in for no position" in output.err
    assert (tmp_path / "only_tracks.png").read_bytes().startswith(b"\x89PNG")


def test_tracks_prints_a_model_that_a_problem_file_takes(tmp_path, capsys):
    drawn = singer_tracks(20.0, 0.05, 3.0, 10.0, np.random.default_rng(0), 20, 100)
    rows = [
        f"{time},{one.id},{x + 30 * time},{y}"
        for one in drawn
        for time, (x, y) in zip(one.times, one.places, strict=True)
    ]
    (tmp_path / "ships.csv").write_text("\n".join(["time,id,x,y", *rows]))
    assert main(["tracks", "ships.csv"]) == 0
    *_, model, advice, speeds = capsys.readouterr().out.splitlines()
    problem = load_problem(keys_of(FOLDER / "no_id.yaml") | yaml.safe_load(model))
    assert -1.0 / problem.model.A[2, 2] == pytest.approx(20.0, rel=0.3)
    assert "give `smoothing: " in advice
    assert "give `covariance: " in speeds


@pytest.mark.parametrize(("file", "cause"), [("gone.csv", "No such file"), ("tracking", "tracks: is missing")])
def test_what_has_no_tracks_is_refused(file, cause, capsys):
    assert main(["tracks", file]) == 2
    assert cause in capsys.readouterr().err


@pytest.mark.parametrize("name", [name for name in ANSWERS if name.startswith("grid")])
def test_grids_with_known_answers(name, tmp_path):
    if name.endswith(".nc"):
        pytest.importorskip("netCDF4")
    answer = ANSWERS[name]
    shutil.copy(FOLDER / name, tmp_path)
    assert main(["fit", name, *answer["options"], "--points", "32", "-o", "field.yaml"]) == 0
    keys = yaml.safe_load((tmp_path / "field.yaml").read_text())
    np.testing.assert_allclose(np.ptp(keys["model"]["points"], axis=0) / 1e3, answer["kilometres"], rtol=0.05)
    assert (len(keys["model"]["points"]), keys["horizon"]) == (32, answer["horizon"])
    assert np.diagonal(keys["prior_covariance"]).max() < answer["variance_below"]
