"""The simulated detector has the faults that `simulation.detector` names, in the measure that it names."""

from itertools import groupby

import numpy as np
import pytest
from support import example

from miwf_ros.errors import InputError
from miwf_ros.models.coverage import Coverage
from miwf_ros.problem.read_simulation import DetectorFaults
from miwf_ros.simulation.faults import FaultyDetector
from miwf_ros.simulation.world import World

CAMERA = np.array([5.15, 8.0])  # It looks east, and reaches 10 m.


def scans(places, steps, faults, robots=1, **vehicle):
    """Of people who stand at these offsets from the camera, in the open. Each is named by its row."""
    targets = [
        {"id": f"p{row}", "mean": [x, 0, 0, y, 0, 0], "covariance": 0}
        for row, (x, y) in enumerate((CAMERA + places).tolist())
    ]
    problem = example(
        "search",
        search=None,
        area=None,
        model={"acceleration_sigma": 0},
        targets=targets,
        vehicle={"detection_probability": 1, "clutter": 0} | vehicle,
        simulation={"detector": faults},
    )
    world = World(problem, 0, robots)
    found = []
    for _ in range(steps):
        world.step()
        found += world.detections()
    return found


def share_of_scans_with(name, found):
    return np.mean([name in scan.ids for scan in found])


def errors_of(name, place, found):
    return np.array([scan.points[scan.ids.index(name)] for scan in found]) - CAMERA - place


def test_misses_come_in_runs_as_long_as_a_real_cameras_and_no_more_often_than_the_data_sheet_says():
    coverage = Coverage(detection_probability=0.8)
    detector = FaultyDetector(DetectorFaults(miss_after_miss=0.66), coverage, np.random.default_rng(0))
    names = [str(row) for row in range(50)]
    missed = ~np.array([detector.hits(names, np.ones((50, 2))) for _ in range(4000)])
    runs = np.array([len(list(run)) for person in missed.T for miss, run in groupby(person) if miss])
    assert missed.mean() == pytest.approx(0.2, abs=0.015)
    assert missed[1:][missed[:-1]].mean() == pytest.approx(0.66, abs=0.02)
    assert runs[runs >= 10].sum() / runs.sum() == pytest.approx(0.23, abs=0.05)  # With one chance of ending, 0.10.


def test_people_hide_those_behind_them_and_nobody_else():
    places = [(3, 0), (6, 0.3), (6, 1), (-2, -0.33)]
    found = scans(places, 500, {"seen_when_hidden": 0.2, "id_probability": 1})
    shares = [share_of_scans_with(f"p{row}", found) for row in range(3)]
    assert shares == [1.0, pytest.approx(0.2, abs=0.08), 1.0]


def test_detection_falls_with_range():
    found = scans([(1, 0.5), (9, 0)], 600, {"far_detection_probability": 0.4, "id_probability": 1})
    assert share_of_scans_with("p0", found) == pytest.approx(0.93, abs=0.05)
    assert share_of_scans_with("p1", found) == pytest.approx(0.46, abs=0.09)


def test_range_noise_grows_with_range_and_errors_persist():
    found = scans([(8, 0)], 2000, {"far_noise": 3, "error_correlation": 0.7, "id_probability": 1})
    errors = errors_of("p0", (8, 0), found)
    np.testing.assert_allclose(errors.std(axis=0), [0.26, 8 * 0.02], rtol=0.13)
    assert np.corrcoef(errors[1:, 0], errors[:-1, 0])[0, 1] == pytest.approx(0.7, abs=0.07)


def test_team_mates_do_not_share_their_errors():
    found = scans([(9, 0)], 500, {"error_correlation": 0.9, "id_probability": 1}, robots=2)
    first, second = (errors_of("p0", (9, 0), found[robot::2])[:, 0] for robot in range(2))
    assert np.std(first - second) > 0.08  # 0.14 if they are independent, and 0.045 if one follows the other.


def test_doubles_and_decoys_are_false_detections_with_poorer_scores():
    decoys = (CAMERA + np.array([(7, -3), (-3, 0)])).tolist()
    faults = {"doubles": 0.3, "decoys": decoys, "decoy_probability": 0.5, "true_outscores_false": 0.8}
    found = scans([(4, 1)], 1000, faults | {"id_probability": 1})
    points = np.concatenate([scan.points for scan in found]) - CAMERA
    scores = np.concatenate([scan.scores for scan in found])
    true = np.concatenate([scan.ids for scan in found]) == "p0"
    at_person, at_decoy = (np.hypot(*(points - place).T) < 1.5 for place in [(4, 1), (7, -3)])
    assert (at_person | at_decoy).all()
    assert (true.sum(), (at_person & ~true).sum(), at_decoy.sum()) == pytest.approx((1000, 300, 500), abs=70)
    assert np.mean(scores[true, None] > scores[~true]) == pytest.approx(0.8, abs=0.05)


def test_someone_who_was_lost_for_long_enough_is_renumbered():
    found = scans([(4, 0)], 300, {"renumber_after": 0.25}, detection_probability=0.5)
    seen = [scan for scan in found if scan.ids]
    renumbered = np.diff([int(scan.ids[0]) for scan in seen]) != 0
    assert renumbered.any()
    assert (renumbered == (np.diff([scan.time for scan in seen]) > 0.25)).all()
    every_time = [name for scan in scans([(4, 0)], 20, {"renumber_after": 0}, clutter=2) for name in scan.ids]
    assert len(set(every_time)) == len(every_time) > 20


def test_a_name_may_come_only_now_and_then():
    found = scans([(4, 0)], 500, {"id_probability": 0.2})
    assert {scan.ids for scan in found} == {("",), ("p0",)}
    assert share_of_scans_with("p0", found) == pytest.approx(0.2, abs=0.08)


def names_at(place, found):
    """What the target at this offset was called in each scan."""
    return [scan.ids[np.argmin(np.hypot(*(scan.points - CAMERA - place).T))] for scan in found]


def test_a_recogniser_names_only_the_faces_that_it_knows_and_only_from_nearby():
    places = [(3, 0), (7, 2), (3, -2)]
    found = scans(places, 20, {"id_range": 5, "known_ids": ["p0", "p1"]})
    assert [set(names_at(place, found)) for place in places] == [{"p0"}, {""}, {""}]


@pytest.mark.parametrize(("known", "mistaken_for"), [({}, "p1"), ({"known_ids": ["p0"]}, "")])
def test_a_recogniser_errs_as_often_as_it_is_said_to(known, mistaken_for):
    found = scans([(3, 1), (3, -2)], 400, {"id_error": 0.2} | known)
    own, stranger = names_at((3, 1), found), names_at((3, -2), found)
    assert set(own) == {"p0", mistaken_for}
    assert (own.count(mistaken_for), stranger.count("p0")) == pytest.approx((80, 80), abs=35)


def test_nothing_is_detected_within_the_least_range():
    found = scans([(1.5, 0), (4, 2)], 50, {"id_probability": 1}, min_range=3, clutter=5)
    points = np.concatenate([scan.points for scan in found])
    assert np.hypot(*(points - CAMERA).T).min() >= 3.0
    assert share_of_scans_with("p1", found) == 1.0


@pytest.mark.parametrize(
    ("faults", "cause"),
    [
        ({"dubles": 0.1}, "simulation.detector.dubles: is not a known key; did you mean `doubles`"),
        ({"doubles": 1.2}, "simulation.detector.doubles: must be from 0 to 1"),
        ({"miss_after_miss": 1}, "miss_after_miss: must be above 0 and below 1"),
        ({"far_detection_probability": 0}, "far_detection_probability: must be above 0"),
        ({"id_range": 0}, "id_range: must be above 0"),
        ({"known_ids": ["p0"], "renumber_after": 1}, "known_ids: is for a detector that gives names"),
        ({"decoys": [1, 2]}, "decoys: must be a matrix"),
        ({"decoys": [[1, 2]] * 1001}, "decoys: has 1001 entries"),
    ],
)
def test_faults_that_cannot_be_are_refused(faults, cause):
    with pytest.raises(InputError, match=cause):
        example("search", simulation={"detector": faults})
