"""The globe, stand-ins for no position, and ids that are shared."""

import numpy as np
import pytest
from recording_files import SECONDS, assert_is_the_track, degrees, read, table, xy

from miwf_ros.errors import InputError
from miwf_ros.recordings.geography import east_north

GLOBE, PLANE = "time,id,lat,lon", "time,id,x,y"


def test_the_plane_is_projs_topocentric_one():
    pyproj = pytest.importorskip("pyproj")
    random = np.random.default_rng(0)
    for origin in random.uniform([-80, -180], [80, 180], (5, 2)):
        places = origin + random.uniform(-5, 5, (9, 2))
        pipeline = "+proj=pipeline +step +proj=cart +step +proj=topocentric +lat_0={} +lon_0={}".format(*origin)
        east, north, _ = pyproj.Transformer.from_pipeline(pipeline).transform(*places.T[::-1], np.zeros(9))
        np.testing.assert_allclose(east_north(places, origin), np.transpose([east, north]), atol=1e-3)


@pytest.mark.parametrize(("longitude", "count_from"), [(180.0, -180.0), (0.0, 0.0), (181.0, 0.0), (0.0, -180.0)])
@pytest.mark.parametrize("seconds", [SECONDS, np.delete(SECONDS, 20)], ids=["odd", "even"])
def test_a_track_across_a_seam(tmp_path, longitude, count_from, seconds):
    content = table(GLOBE, lambda t: f"{t},a,{degrees(t, -17.0, longitude, count_from)}", seconds)
    assert_is_the_track(read(tmp_path, content))


def test_the_origin_counts_only_the_rows_that_are_kept(tmp_path):
    content = table(GLOBE, lambda t: f"{t},a,{degrees(t)}\n{t + 0.2},a,91,181\n{t + 0.4},a,0,0\n{t},b{t},-30,100")
    assert_is_the_track(read(tmp_path, content), "41 rows with an impossible", "41 rows with no other report")


@pytest.mark.parametrize(
    ("other", "keys", "advice"),
    [((-30.0, -170.0), {}, "with `ids`"), ((47.6, 8.5), {"origin": [8.4, 47.6]}, "`origin`")],
)
def test_an_extent_too_large_for_one_plane_is_refused(tmp_path, other, keys, advice):
    content = table(GLOBE, lambda t: f"{t},a,{degrees(t)}\n{t},b,{degrees(t, *other)}")
    with pytest.raises(InputError, match=f"too large for one plane.*{advice}"):
        read(tmp_path, content, **keys)


@pytest.mark.parametrize(
    "run", [range(-60, 0), range(15, 23), range(41, 45), [7]], ids=["before", "in", "after", "one"]
)
@pytest.mark.parametrize(
    ("header", "place", "stand_in"),
    [
        *((GLOBE, degrees, text) for text in ("0,0", "91,181", "47.6,181", "-999,-999", "-1,-1", "-0.0,0.000")),
        *((PLANE, xy, text) for text in ("0,0", "-999,-999", "-9999.0,5", "999.9,999.9", "1e36,1e36", "-99,-99")),
    ],
)
def test_stand_ins_for_no_position_are_left_out_and_counted(tmp_path, header, place, stand_in, run):
    seconds = sorted({*SECONDS, *run})
    content = table(header, lambda t: f"{t},a,{stand_in if t in run else place(t)}", seconds)
    assert_is_the_track(read(tmp_path, content), f"left out {len(run)} row", start=-seconds[0])


@pytest.mark.parametrize("bogus", ["0,8.4", "47.62,8.4"], ids=["half a fix", "a stale fix"])
@pytest.mark.parametrize("run", [range(-8, 0), range(15, 23)], ids=["before", "in"])
def test_a_run_at_any_place_out_of_reach_is_wild(tmp_path, bogus, run):
    seconds = sorted({*SECONDS, *run})
    content = table(GLOBE, lambda t: f"{t},a,{bogus if t in run else degrees(t)}", seconds)
    assert_is_the_track(read(tmp_path, content), "8 rows with a wild position", start=-seconds[0])


@pytest.mark.parametrize(
    ("header", "place"),
    [
        (PLANE, lambda t: f"{max(t - 9, 0) * 0.3},0"),
        (PLANE, lambda t: f"{t - 20},{t - 20}"),
        (PLANE, lambda t: f"{980 + t},-99"),
        (PLANE, lambda t: "0,0"),
        (GLOBE, lambda t: f"{max(t - 9, 0) * 1e-5},0"),
    ],
    ids=["parked at the origin", "through it", "through 999", "never moves", "a simulator's GPS"],
)
def test_a_real_visit_to_such_a_place_is_kept(tmp_path, header, place):
    recording = read(tmp_path, table(header, lambda t: f"{t},a,{place(t)}"))
    assert (len(recording.tracks[0].times), recording.notes) == (41, [])


@pytest.mark.parametrize(
    "row",
    [
        lambda t: f"{t},7,{degrees(t, 47.6 + t % 2)}",
        lambda t: f"{t},7,{degrees(t, 47.6 + t % 3)}",
        lambda t: f"{t},7,{degrees(t, 47.6 + (t % 3 == 0))}",
        lambda t: f"{t},7,{degrees(t, 47.6 + (t * t % 7 < 2))}",
        lambda t: f"{t},7,{degrees(t, 47.6 + (t > 20))}",
        lambda t: f"{t},7,{degrees(t, 47.6 + 0.001 * (t % 2))}",
        lambda t: f"{t},7,{degrees(t)}\n{t},7,{degrees(t, 47.601)}",
        lambda t: f"{t},7,{47.6 + t % 2},8.4",
    ],
    ids=["in turn", "three", "unequal", "unevenly", "one after the other", "close", "at one time", "both moored"],
)
def test_two_ships_under_one_id_are_named_as_the_cause(tmp_path, row):
    with pytest.raises(InputError, match="targets share the id") as refusal:
        read(tmp_path, table(GLOBE, row))
    assert "`start`" not in str(refusal.value)
    beside_another = table(GLOBE, lambda t: f"{row(t)}\n{t},a,{degrees(t)}")
    assert_is_the_track(read(tmp_path, beside_another), "targets share the id")


def test_targets_in_a_table_with_no_known_id_column_are_not_merged(tmp_path):
    content = table("time,boat,x,y", lambda t: f"{t},p,{xy(t)}\n{t},q,{xy(t + 0.3)}")
    with pytest.raises(InputError, match="Name the column of ids with `id`"):
        read(tmp_path, content)
    assert len(read(tmp_path, content, id="boat").tracks) == 2


def test_a_target_faster_than_max_speed_is_named_as_the_cause(tmp_path):
    with pytest.raises(InputError, match=r"moves at 1\.3e\+03 m/s, faster than 340: raise `max_speed`"):
        read(tmp_path, table(PLANE, lambda t: f"{t},a,{xy(t, scale=1000.0)}"))


@pytest.mark.parametrize("seed", range(10))
def test_one_noisy_target_is_never_taken_for_two(tmp_path, seed):
    """Some stand, some are logged twice for each fix, and some have stamps that are too coarse."""
    random = np.random.default_rng(seed)
    places = np.outer(SECONDS, random.choice([0.0, 0.1, 5.0], 2)) + random.normal(0.0, 3.0, (41, 2))
    held = table(PLANE, lambda t: "{},a,{},{}".format(t, *places[t // (1 + seed % 2)]))
    coarse = table(PLANE, lambda t: "{},a,{},{}".format(t // 2, *places[t]))
    assert [len(read(tmp_path, content).tracks[0].times) for content in (held, coarse)] == [41, 21]


@pytest.mark.parametrize("seed", range(10))
def test_every_row_is_in_a_track_or_counted_in_a_note(tmp_path, seed):
    random = np.random.default_rng(seed)
    faults = ["{t},{id},,1", "{t},{id}x{t},1,1", "{t},{id},-999,-999", "{t},{id},9e5,1", "2e9,{id},1,1", "{t},,1,1"]
    rows = [
        (random.choice(faults) if random.random() < 0.15 else "{t},{id}," + xy(t)).format(t=t, id=name)
        for name in "abc"
        for t in random.integers(0, 200, 60)
    ]
    recording = read(tmp_path, "\n".join([PLANE, *rows]), max_gap=8, ids=["a", "b"] if seed % 2 else None)
    counted = sum(int(note.split()[3]) for note in recording.notes if "left out" in note)
    assert counted + sum(len(track.times) for track in recording.tracks) == len(rows)
