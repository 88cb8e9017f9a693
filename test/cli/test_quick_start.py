"""Help, and the refusal of a misspelt key, come before the slow libraries are imported."""

import json
import os
import subprocess
import sys

import pytest
import yaml
from released import surface
from support import ROOT, keys_of

from miwf_ros.cli.main import main
from miwf_ros.problem.keys import FILE_KEYS

SLOW = {"numpy", "scipy", "matplotlib", "PIL", "tqdm", "dateutil", "distributed", "rclpy"}
READERS = ("miwf simulate", "miwf evaluate", "miwf schedule", "miwf path", "miwf compare", "demo")
SECTIONS = list(surface.released("problem_keys"))
# Runs each command line through the entry point, and prints their statuses and the modules that they imported.
PROGRAM = """
import json, sys
from miwf_ros.cli.start import start

statuses = []
for words in json.loads(sys.argv[1]):
    sys.argv = words
    try:
        statuses.append(start(words[0]))
    except SystemExit as end:
        statuses.append(end.code)
print(json.dumps([statuses, list(sys.modules)]))
"""


def in_a_new_python(command_lines):
    """Their exit statuses, their lines on standard error, and the slow libraries that were imported."""
    command = [sys.executable, "-c", PROGRAM, json.dumps(command_lines)]
    result = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=True)
    statuses, modules = json.loads(result.stdout.splitlines()[-1])
    return set(statuses), result.stderr.splitlines(), SLOW.intersection(modules)


def with_unknown_key(folder, section):
    entry = {"nonsense": 1}
    for outer in reversed(section.split(".") if section != "top" else []):
        entry = {outer.removesuffix("[]"): [entry] if outer.endswith("[]") else entry}
    path = folder / f"{section}.yaml"
    path.write_text(yaml.safe_dump(entry))
    return str(path)


def test_help_imports_nothing_slow():
    commands = ["miwf", "demo", *surface.commands(surface.parser_of(main))]
    assert in_a_new_python([[*command.split(), "--help"] for command in commands]) == ({0}, [], set())


def test_an_unknown_key_in_any_section_imports_nothing_slow(tmp_path):
    cases = [(command, section) for command in READERS for section in SECTIONS]
    cases += [("miwf tracks", "top"), ("miwf tracks", "tracks")]
    lines = [[*command.split(), with_unknown_key(tmp_path, section)] for command, section in cases]
    statuses, errors, slow = in_a_new_python(lines)
    assert (statuses, slow) == ({2}, set())
    for (_, section), (*_, file), error in zip(cases, lines, errors, strict=True):
        key = f"{section}.nonsense".replace("[]", "[0]").removeprefix("top.")
        assert error.startswith(f"{file}: {key}: is not a known key; ")


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"vehicle": {"sped": 1}}, "vehicle.sped: is not a known key; did you mean `speed`?"),
        ({"Horizon": 1}, "Horizon: is not a known key; did you mean `horizon`?"),
        ({"zzz": 1}, f"zzz: is not a known key; the keys are {', '.join(FILE_KEYS)}"),
        ({"vehicle": [{"sped": 1}]}, "vehicle: must hold keys such as `start: …`"),
    ],
)
def test_the_early_check_gives_the_readers_messages(tmp_path, capsys, changes, message):
    path = tmp_path / "p.yaml"
    path.write_text(yaml.safe_dump(keys_of(surface.FOLDER / "problems" / "tracking.yaml", **changes)))
    assert main(["simulate", str(path)]) == 2
    assert capsys.readouterr().err == f"{path}: {message}\n"


def test_a_problem_is_read_only_once_so_it_may_come_through_a_pipe(capsys):
    reading, writing = os.pipe()
    os.write(writing, (surface.FOLDER / "problems" / "network.yaml").read_bytes())
    os.close(writing)
    assert main(["schedule", f"/dev/fd/{reading}", "--method", "nearest", "--json"]) == 0
    os.close(reading)
    assert json.loads(capsys.readouterr().out)["information"] > 0.0
