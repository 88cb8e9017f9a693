"""Problem files: clean, as people save them, and wrong."""

import numpy as np
import pytest
import yaml
from support import CASES, case_path, keys_of

from miwf_ros.cli.main import main
from miwf_ros.errors import InputError
from miwf_ros.problem import load_problem
from miwf_ros.problem.document import bundled_examples

SINGER = case_path("steer", "singer_velocity")
TEXT = SINGER.read_text()


@pytest.mark.parametrize(
    "path", [*sorted(CASES.glob("*/*.yaml")), *bundled_examples()], ids=lambda path: str(path)[-30:]
)
def test_every_shipped_problem_opens(path):
    assert load_problem(path).verification


@pytest.mark.parametrize(
    "saved",
    [
        TEXT.encode("utf-8-sig"),
        TEXT.encode("utf-16"),
        TEXT.encode("utf-16-be"),
        TEXT.replace("\n", "\r\n").encode(),
        f"# Größe\n{TEXT}".encode("cp1252"),
        f"---\n{TEXT}\t\n...\n".replace("0.0049", "49e-4").replace("2000", "2E3").replace("true", "Yes").encode(),
        TEXT.replace("-5.11", "−5.11").replace("speed: 5", "speed: '5'").encode(),
    ],
    ids=range(7),
)
@pytest.mark.filterwarnings("ignore:.*is not UTF-8")
def test_a_file_as_people_save_it_reads_like_a_clean_one(tmp_path, saved):
    (tmp_path / "p.yaml").write_bytes(saved)
    problem, clean = load_problem(tmp_path / "p.yaml"), load_problem(SINGER)
    np.testing.assert_array_equal(problem.prior.means, clean.prior.means)
    np.testing.assert_array_equal(problem.model.process_noise, clean.model.process_noise)
    assert (problem.task.sliding, problem.mission.vehicle, problem.mission.sensor.source.alpha) == (
        True,
        clean.mission.vehicle,
        2000,
    )


def test_ids_stay_text(tmp_path):
    text = TEXT.replace("- mean: [31", "- id: 007\n  mean: [31").replace("- mean: [12", "- id: no\n  mean: [12")
    (tmp_path / "p.yaml").write_text(text)
    assert load_problem(tmp_path / "p.yaml").prior.ids == ("007", "no", "2")


def target(**changes):
    return [{"mean": [0] * 6, "covariance": 1} | changes]


BOMB = "a0: &a0 [1, 1]\n" + "".join(f"a{n + 1}: &a{n + 1} [{f'*a{n}, ' * 9}]\n" for n in range(12))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"verification": None}, "verification: has no value"),
        (TEXT.replace("kappa: 0.4, ", ""), "model.kappa: is missing"),
        (TEXT.replace("speed:", "sped:"), "vehicle.sped: is not a known key; did you mean `speed`?"),
        ({"model": {"A": [[1]]}}, "model.A: is not a known key of a singer model"),
        ({"targets": target(mean=[0, 1])}, "targets[0].mean: must be a list of 6, not a list of 2"),
        ({"targets": target(covariance=[[1, 0], [0, 1]])}, "targets[0].covariance: must be 6 × 6, not 2 × 2"),
        ({"targets": target(covariance=[[1, 0], [0]])}, "targets[0].covariance: has rows of different lengths"),
        (TEXT.replace("0.22447", "0.9"), "targets[0].covariance: is not positive semidefinite"),
        (TEXT.replace("0.22447", "0.3", 1), "targets[0].covariance: is not symmetric"),
        ({"targets": target(id="x") * 2}, "targets[1].id: 'x' is used twice"),
        ({"verification": {"window": [5, 3]}}, "verification.window: is reversed"),
        ({"verification": {"window": [[1, 3], [2, 4]]}}, "verification.window: [1, 3] overlaps [2, 4]"),
        ({"verification": {"quantity": "speed"}}, "verification.quantity: must be one of position, velocity"),
        ({"vehicle": {"noise": 0}}, "vehicle.noise: must be positive definite"),
        ({"vehicle": {"speed": "5,5"}}, "vehicle.speed: needs a finite number"),
        ({"vehicle": {"speed": float("nan")}}, "vehicle.speed: needs a finite number"),
        ({"vehicle": {"drive": "fixed_wing", "max_turn_rate": 1}}, "vehicle.min_speed: must be above 0"),
        ({"area": {"fence": [[0, 0], [1, 1], [1, 0], [0, 1]]}}, "area.fence: crosses itself"),
        ({"planner": {"rate": -1}}, "planner.rate: must be from"),
        ({"planner": {"strategy": "horizon"}}, "horizon: is missing"),
        ({"simulation": {"duration": 1e9, "step": 0.1}}, "simulation.step: must give from 1 to 100,000 steps"),
        ({"targets": target() * 2001}, "targets: has 2001 entries, more than the limit of 2000"),
        ({"intervals": 1e6}, "intervals: must be a whole number from 1 to 100"),
        ({"format": 2}, "format: this release reads format 1"),
        (TEXT + "vehicle: {}\n", "vehicle: is given twice"),
        (TEXT.replace("  speed", "\tspeed"), "indent with spaces"),
        (BOMB, "expands to more than the limit"),
        ("[" * 100_000, "nest"),
        ("- 1\n", "must hold keys"),
        ("", "is empty"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_a_wrong_file_gets_one_message_and_status_2(tmp_path, capsys, change, message):
    path = tmp_path / "wrong.yaml"
    path.write_text(change if isinstance(change, str) else yaml.safe_dump(keys_of(SINGER, **change)))
    assert main(["simulate", str(path), "--figure", str(tmp_path / "f.png")]) == 2
    output = capsys.readouterr()
    (line,) = output.err.splitlines()
    assert line.startswith(f"{path}: ")
    assert message in line
    assert output.out == ""


def test_files_that_cannot_be_read(tmp_path):
    with (tmp_path / "huge.yaml").open("wb") as file:
        file.truncate(2**30)
    (tmp_path / "binary.yaml").write_bytes(bytes(range(1, 256)) + bytes(9))
    for name, cause in (
        ("none.yaml", "No such file"),
        ("", "folder"),
        ("huge.yaml", "16 MiB"),
        ("binary.yaml", "not text"),
    ):
        with pytest.raises(InputError, match=cause):
            load_problem(tmp_path / name)
