"""Recorded tracks."""

import numpy as np
import pytest
from support import DATA, data_file, example

from miwf_ros.api import simulate
from miwf_ros.errors import InputError
from miwf_ros.problem import load_problem
from miwf_ros.recordings.geography import east_north
from miwf_ros.simulation.world import World

CLEAN = "time,id,x,y\n" + "".join(f"{time},007,{1.5 * time},2.25\n" for time in range(9))


def problem_with(tmp_path, content, **keys):
    path = tmp_path / "tracks.csv"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return example("tracking", targets=None, tracks={"file": str(path), "max_speed": 10} | keys)


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        CLEAN.encode("utf-8-sig"),
        CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
        CLEAN.replace(",", ";").replace(".", ","),
        "Harbour log, January\n\n" + CLEAN.upper().replace(",", " , ") + ",,,\n\n",
        "time,id,x,y\n"
        + "".join(f'2016-01-12T23:59:{50 + time}Z,"007",{1.5 * time},2.25\n' for time in range(8, -1, -1)),
    ],
    ids=range(6),
)
def test_a_table_as_people_save_it_reads_like_a_clean_one(tmp_path, content):
    (track,), notes = problem_with(tmp_path, content).tracks.load()
    assert (track.id, track.times.tolist(), notes) == ("007", list(range(9)), [])
    assert track.places.tolist() == [[1.5 * time, 2.25] for time in range(9)]


@pytest.mark.parametrize(("unit", "warned"), [(1.0 / 1440.0, True), (60.0, False)], ids=["days", "time of day"])
def test_a_spreadsheets_day_numbers_are_not_read_in_silence(tmp_path, unit, warned):
    content = "time,id,x,y\n" + "".join(f"{45_000 + minute * unit},a,0,0\n" for minute in range(9))
    assert any("day numbers" in note for note in problem_with(tmp_path, content).tracks.load()[1]) == warned


@pytest.mark.parametrize("row", [0, 4, 8])
def test_bad_rows_are_reported_and_left_out(tmp_path, row):
    content = CLEAN.replace(f"{row},007,{1.5 * row}", f"{row},007,9000") + "2,007,3.0,2.25\n9,007,,2.25\n"
    (track,), notes = problem_with(tmp_path, content).tracks.load()
    assert track.times.tolist() == [time for time in range(9) if time != row]
    assert [note.split(" row ")[1] for note in notes] == [
        "repeating an earlier id and time (line 11)",
        "with a blank cell (line 12)",
        f"with a wild position, far from the reports around it (line {row + 2})",
    ]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (CLEAN.replace("x", "u"), "has no column 'x'"),
        (CLEAN.replace("4.5", "far"), "line 5: x: 'far' is not a number"),
        (CLEAN.replace("4.5", '"4,500"'), "line 5: x: '4,500' its comma could mark thousands"),
        (CLEAN.replace("4.5", "4,5"), "line 5: has more cells than the header"),
        ("time,id,x,y\n01/02/2024 10:00,a,1,2\n02/02/2024 10:00,a,1,2\n", "day first or month first"),
        ("time,id,x,y\n2024-01-01,a,1,2\nnoon,a,1,2\n", "line 3: time: 'noon' is not a time"),
        ("time,id,x,y\n", "has no rows"),
    ],
    ids=range(7),
)
def test_an_ambiguous_table_is_refused(tmp_path, content, cause):
    with pytest.raises(InputError, match=cause):
        World(problem_with(tmp_path, content), 0)


@pytest.mark.parametrize("smoothing", [0, 2])
def test_replayed_targets_appear_move_and_vanish(tmp_path, smoothing):
    problem = problem_with(tmp_path, CLEAN + "3,$late$,0,0\n20,$late$,0,17\n", smoothing=smoothing)
    run = simulate(problem)
    assert [run.records[20 * time].belief.ids for time in (1, 5, 12, 25)] == [
        ("007",),
        ("007", "$late$"),
        ("$late$",),
        (),
    ]
    np.testing.assert_allclose(run.truths[20].states, [[1.5, 1.5, 0, 2.25, 0, 0]], atol=1e-6)


def test_the_covariance_tells_the_tracker_how_fast_a_new_target_may_be(tmp_path):
    (tmp_path / "jet.csv").write_text("time,x,y\n" + "".join(f"{time},{250 * time},0\n" for time in range(9)))
    sites = [[-500, -900], [2500, -900], [1000, 1500]]
    keys = {"targets": None, "vehicle": None, "network": {"sensor": "range", "noise": 1, "sensors": sites}}
    keys |= {"simulation": {"duration": 2, "step": 0.5}}
    runs = [
        simulate(example("tracking", tracks={"file": tmp_path / "jet.csv", "covariance": variance}, **keys))
        for variance in (1, 250**2)
    ]
    untold, told = (run.records[2].belief.means[0, 1] for run in runs)
    assert told == pytest.approx(250.0, abs=15.0)
    assert untold < 50.0


@pytest.mark.parametrize("date", ["13.01.2016", "13/01/2016", "1/13/2016", "13 Jan 2016", "2016/1/13"])
def test_dates_that_have_one_reading(tmp_path, date):
    content = f"time,id,x,y\n2016-01-13T01:00:00+01:00,a,0,0\n{date} 0:01:30.5,a,1,1\n"
    lines = content.splitlines()
    (track,), _ = problem_with(tmp_path, "\n".join([lines[0], lines[2], lines[1]])).tracks.load()
    assert track.times.tolist() == [0.0, 90.5]


def test_a_legacy_code_page_is_read_and_reported(tmp_path):
    (track,), (note,) = problem_with(tmp_path, CLEAN.replace("007", "Zoë").encode("cp1252")).tracks.load()
    assert (track.id, "Windows-1252" in note) == ("Zoë", True)


def test_degrees_become_metres():
    """On WGS 84 at 50° north, a degree is 111,229 m of latitude and 71,696 m of longitude."""
    offsets = east_north(np.array([[50.001, 179.9995], [50.0, -179.9995]]), np.array([50.0, 179.9995]))
    np.testing.assert_allclose(offsets, [[0.0, 111.229], [71.696, 0.0]], atol=2e-3)


def test_the_solent_recording(monkeypatch):
    data_file("solent_ais.csv")
    monkeypatch.setenv("MIWF_DATA", str(DATA))
    tracks, notes = example("solent", tracks={"ids": None}).tracks.load()
    assert "3 rows repeating" in notes[0]
    assert "1 row with a wild position" in notes[1]
    assert max(np.abs(track.places).max() for track in tracks) < 1e5
    assert simulate(load_problem("solent")).nees < 2.0


def test_missing_data_says_where_to_get_it(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("MIWF_DATA", raising=False)
    with pytest.raises(InputError, match=r"tracks\.file: .* Get it from https://github.com/dstl/Stone-Soup"):
        simulate(load_problem("solent"))
