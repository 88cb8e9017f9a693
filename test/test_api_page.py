"""docs/api.md says what the code does."""

import importlib
import json
import re

import numpy as np
import pytest
import yaml
from released import surface
from support import ROOT, keys_of

from miwf_ros import api
from miwf_ros.cli.main import main
from miwf_ros.problem import Problem, load_problem

PAGE = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
ROWS = [line.strip("|").split("|") for line in PAGE.splitlines() if line.startswith("| `")]


def names(cell):
    return re.findall(r"`([^`]+)`", cell)


@pytest.mark.parametrize("row", [row for row in ROWS if "miwf_ros." in row[0]], ids=lambda row: names(row[0])[0])
def test_each_module_has_the_names_in_its_row(row):
    module = importlib.import_module(names(row[0])[0])
    members = {*dir(Problem), *Problem.__annotations__} if module.__name__ == "miwf_ros.problem" else set()
    assert [name for name in names(row[1]) if not hasattr(module, name) and name not in members] == []
    assert set(getattr(module, "__all__", [])) <= set(names(row[1]))


def test_every_command_has_a_row():
    documented = {name.split()[0] for row in ROWS for name in names(row[0])}
    assert {command.split()[1] for command in surface.commands(surface.parser_of(main))} <= documented


@pytest.mark.parametrize(
    ("command", "example", "function"),
    [
        ("evaluate", "tracking", api.evaluate_problem),
        ("schedule", "network", api.plan_schedule),
        ("path", "weather", api.plan_path),
        ("simulate", "tracking", api.simulate),
    ],
)
def test_a_result_has_its_commands_json_keys_as_attributes(command, example, function, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    keys = keys_of(surface.FOLDER / "problems" / f"{example}.yaml", simulation={"duration": 0.5}, headings=[0] * 7)
    (tmp_path / "problem.yaml").write_text(yaml.safe_dump(keys))
    assert main([command, "problem.yaml", "--json"]) == 0
    printed = json.loads(capsys.readouterr().out)
    (row,) = [row for row in ROWS if names(row[0]) == [f"{command} FILE"]]
    assert set(printed) <= set(names(row[2]))
    result = function(load_problem(keys))
    assert [key for key in names(row[2]) if not hasattr(result, key)] == []
    for key, value in printed.items():
        if key == "seconds":
            assert min(value, result.seconds) > 0.0
        elif value is not None:
            np.testing.assert_allclose(getattr(result, key), value, rtol=1e-9)
