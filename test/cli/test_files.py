"""No output replaces an input, and what is assumed of a problem's files reaches the user."""

import os
from pathlib import Path

import pytest
import yaml
from PIL import Image
from support import ROOT, keys_of

from miwf_ros.cli.main import main
from miwf_ros.problem import load_problem

EXAMPLES = ROOT / "miwf_ros" / "examples"
MAP = "{image: hall.png, resolution: 0.1, origin: [0, 0, 0], occupied_thresh: 0.65, free_thresh: 0.196}"


@pytest.fixture(autouse=True)
def _a_hall_whose_files_must_stay(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    picture = Image.new("L", (100, 100), 254)
    picture.paste(205, (80, 0, 100, 100))
    picture.save("hall.png")
    Path("map.yaml").write_text(MAP)
    keys = keys_of(EXAMPLES / "search.yaml", area={"map": "map.yaml"}, simulation={"duration": 0.2})
    Path("hall.yaml").write_text(yaml.safe_dump(keys))
    Path("walk.csv").write_text("time,x,y\n0,1,1\n1,2,1\n")
    Path("replay.yaml").write_text("{tracks: {file: walk.csv}, area: {map: map.yaml}}")
    before = {name: Path(name).read_bytes() for name in ("hall.png", "walk.csv", "replay.yaml")}
    yield
    assert {name: Path(name).read_bytes() for name in before} == before


def test_a_default_figure_takes_another_name(capsys):
    assert main(["simulate", "hall.yaml"]) == 0
    assert "saved hall_2.png" in capsys.readouterr().err
    os.link("walk.csv", "walk_tracks.png")
    assert main(["tracks", "walk.csv"]) == 0
    assert "saved walk_tracks_2.png" in capsys.readouterr().err


@pytest.mark.parametrize("link", [os.link, os.symlink])
@pytest.mark.parametrize(
    ("command", "name", "target"),
    [
        *((f"{name} hall.yaml --figure out.png", "out.png", "hall.png") for name in ("simulate", "compare", "path")),
        ("schedule hall.yaml --figure out.png", "out.png", "map.yaml"),
        ("simulate hall.yaml --animation out.gif", "out.gif", "hall.yaml"),
        ("tracks replay.yaml --figure out.png", "out.png", "hall.png"),
        ("tracks replay.yaml --figure out.png", "out.png", "walk.csv"),
        ("fit walk.csv -o out.yaml", "out.yaml", "walk.csv"),
        ("fit walk.csv -o out.yaml", "out_cycle.csv", "walk.csv"),
    ],
)
def test_an_output_that_is_an_input_is_refused(command, name, target, link, capsys):
    link(target, name)
    assert main(command.split()) == 2
    assert f"{name}: would overwrite the input {target}" in capsys.readouterr().err


def test_the_demo_refuses_it_too(monkeypatch, capsys):
    from miwf_ros.nodes.demo import main as demo

    monkeypatch.setattr("sys.argv", ["demo", "hall.yaml", "--figure", "hall.png"])
    monkeypatch.setattr("signal.signal", lambda *arguments: None)
    assert demo() == 2
    assert "would overwrite the input hall.png" in capsys.readouterr().err


def test_what_is_assumed_of_a_problem_or_its_map_is_a_warning(capsys):
    Path("map.yaml").write_text(MAP.replace("0.196", "0.25"))
    Path("hall.yaml").write_bytes("# зал\n".encode("cp1251") + Path("hall.yaml").read_bytes())
    with pytest.warns(UserWarning, match=r"\.yaml: ") as raised:
        load_problem("hall.yaml")
    assert ["is not UTF-8" in str(raised[0].message), "free_thresh" in str(raised[1].message)] == [True, True]
    main(["evaluate", "hall.yaml"])
    assert capsys.readouterr().err.splitlines()[:2] == [f"warning: {warning.message}" for warning in raised]


def test_an_id_that_the_terminal_cannot_show_is_escaped(monkeypatch):
    Path("guests.csv").write_text("time,id,x,y\n0,Zoë,1,1\n1,Zoë,2,1\n", encoding="utf-8")
    with open("terminal", "w", encoding="ascii") as terminal:
        monkeypatch.setattr("sys.stdout", terminal)
        assert main(["tracks", "guests.csv"]) == 0
    assert r"Zo\xeb" in Path("terminal").read_text()
