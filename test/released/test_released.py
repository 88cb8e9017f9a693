"""What has been released keeps working. Additions are fine."""

import importlib
import json
from dataclasses import replace
from functools import reduce

import numpy as np
import pytest
import yaml
from released import surface
from support import ROOT, keys_of

from miwf_ros import api
from miwf_ros.cli.main import main
from miwf_ros.errors import InputError
from miwf_ros.information import Snapshot, evaluate
from miwf_ros.models import Leg, LinearModel, Verification
from miwf_ros.problem import load_problem

PROBLEMS = surface.FOLDER / "problems"


def each(part):
    entries = surface.released(part)
    return pytest.mark.parametrize(("name", "released"), entries.items(), ids=list(entries))


def imported(name):
    module, _, attributes = name.partition(":")
    return reduce(getattr, attributes.split("."), importlib.import_module(module))


@each("signatures")
def test_every_call_still_fits(name, released):
    assert surface.takes_every_call_of(surface.signature(imported(name)), released)


@pytest.mark.parametrize(
    ("new", "fits"),
    [
        ("(a, b=1, c=2, *, d=3, e=4)", True),
        ("(a, b=1, d=3)", True),
        ("(a, b=2, *, d=3)", False),
        ("(a, c=0, b=1, *, d=3)", False),
        ("(a, b=1, *, d=3, e)", False),
        ("(a, *, b=1, d=3)", False),
        ("(a, b=1)", False),
    ],
)
def test_a_signature_may_only_grow(new, fits):
    assert surface.takes_every_call_of(new, "(a, b=1, *, d=3)") == fits


@each("errors")
def test_errors_keep_their_bases(name, released):
    assert {base.__name__ for base in imported(name).__mro__} >= set(released)


@each("protocols")
def test_protocols_ask_no_more_of_a_users_class(name, released):
    protocol = imported(name)
    assert {member for member in {*vars(protocol), *protocol.__annotations__} if member[0] != "_"} == set(released)


def short_run():
    return load_problem(keys_of(PROBLEMS / "tracking.yaml", simulation={"duration": 0.5}))


@each("attributes")
def test_objects_keep_their_attributes(name, released):
    model, legs = LinearModel([[-1.0]], None, 1.0), [Leg(1.0, [[1.0]], 1.0)]
    make = {
        "Snapshot": lambda: Snapshot(model, 1.0, Verification([[1.0]], (2, 3)), legs, 0.5),
        "Problem": short_run,
        "Evaluation": lambda: evaluate(model, 1.0, Verification([[1.0]], (2, 3)), legs),
        "Schedule": lambda: api.plan_schedule(load_problem(PROBLEMS / "network.yaml"), time_limit=0.0),
        "Path": lambda: api.plan_path(short_run(), starts=1),
        "Run": lambda: api.simulate(short_run()),
    }
    made = make[name.partition(":")[2]]()
    assert isinstance(made, imported(name))
    assert [attribute for attribute in released if not hasattr(made, attribute)] == []


@each("robot_results")
def test_a_robots_results_keep_their_fields(name, released):
    robot, pose = api.Robot(load_problem(PROBLEMS / "guard.yaml")), (16.0, 13.4, 0.0)
    for scan in range(10):
        robot.observe(0.1 * scan, pose, [[3.0, 0.0]])
    result = robot.command(1.0, pose) if name == "command" else getattr(robot, name)(1.0)
    assert {field: list(np.shape(getattr(result, field))) for field in released} == released
    if name == "command":
        assert tuple(result) == tuple(getattr(result, field) for field in released)


@each("commands")
def test_commands_keep_their_flags_and_defaults(name, released):
    assert surface.commands(surface.parser_of(main))[name].items() >= released.items()


@each("json_keys")
def test_commands_keep_their_json_keys(name, released, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("miwf_ros.studies.weather.CYCLES", 1)
    monkeypatch.setattr("matplotlib.figure.Figure.savefig", lambda *arguments, **options: None)
    short = keys_of(PROBLEMS / "tracking.yaml", simulation={"duration": 0.5}, headings=[0] * 7)
    (tmp_path / "short.yaml").write_text(yaml.safe_dump(short))
    values = np.random.default_rng(0).standard_normal((200, 3, 3)).cumsum(axis=0)
    rows = (f"{3600 * hour},{x},{y},{value}" for (hour, y, x), value in np.ndenumerate(values))
    (tmp_path / "grid.csv").write_text("\n".join(["time,x,y,value", *rows]))
    (tmp_path / "walk.csv").write_text("time,x,y\n" + "".join(f"{t},{t},{np.sin(t / 3)}\n" for t in range(60)))
    assert main([*name.split(), "--json"]) == 0
    assert surface.key_paths(json.loads(capsys.readouterr().out)) >= set(released)


@each("messages")
def test_messages_are_unchanged(name, released):
    """Even an added field changes a message's type hash, and cuts off older nodes."""
    assert surface.message_fields(ROOT / "msg" / f"{name}.msg") == released


@each("actions")
def test_actions_are_unchanged(name, released):
    assert surface.message_fields(ROOT / "action" / f"{name}.action") == released


@each("launch_files")
def test_launch_files_keep_their_arguments_and_defaults(name, released):
    assert surface.launch_arguments(ROOT / "launch" / name).items() >= released.items()


def complaint(section, key):
    """What the reader says of a file with nonsense under this key."""
    keys = keys_of(PROBLEMS / "network.yaml", vehicle={"speed": 1, "sensor": "range", "noise": 1})
    entry = {key: {"nonsense": 1}}
    for outer in reversed(section.split(".") if section != "top" else []):
        entry = {outer.removesuffix("[]"): [entry] if outer.endswith("[]") else entry}
    try:
        load_problem(keys | entry)
    except InputError as error:
        return str(error)
    return ""


@each("problem_keys")
def test_problem_files_keep_their_keys(name, released):
    assert "no_such_key: is not a known key;" in complaint(name, "no_such_key")
    assert [key for key in released if f"{key}: is not a known key;" in complaint(name, key)] == []


@each("numbers")
def test_released_problem_files_give_the_released_numbers(name, released):
    problem = load_problem(PROBLEMS / f"{name}.yaml")
    if "headings" in released:
        assert api.plan_path(problem).information == pytest.approx(released["path"], rel=1e-5)
        planned = replace(problem, headings=np.array(released["headings"]))
    else:
        plan = api.plan_schedule(problem, time_limit=np.inf)
        assert plan.information == pytest.approx(released["best_schedule"], rel=1e-6)
        assert [list(row) for row in plan.schedule] == released["schedule"]
        planned = replace(problem, schedule=plan.schedule)
    assert api.evaluate_problem(planned).information == pytest.approx(released["evaluate"], rel=1e-7)


@pytest.mark.parametrize("name", ["search", "guard"])
def test_the_released_searches_still_run(name):
    """Their scores depend on the tracker's tuning, so they have no numbers here."""
    problem = load_problem(keys_of(PROBLEMS / f"{name}.yaml", simulation={"duration": 0.5}))
    assert (problem.planner.strategy, problem.walls.cells.shape) == ("search", (200, 300))
    assert api.simulate(problem).information >= 0.0


def test_the_released_replay_still_opens():
    """Its recording is not shipped, so it has no numbers here."""
    assert load_problem(PROBLEMS / "solent.yaml").tracks.file.name == "solent_ais.csv"
