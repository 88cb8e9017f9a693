"""The commands on a problem with `search`, as a newcomer would chain them."""

import json

import pytest
import yaml
from PIL import Image

from miwf_ros.cli.main import main


@pytest.fixture
def own_copy(tmp_path, monkeypatch, capsys):
    """What `miwf examples search > my.yaml` leaves in another folder, cut short."""
    monkeypatch.chdir(tmp_path)
    assert main(["examples", "search"]) == 0
    keys = yaml.safe_load(capsys.readouterr().out)
    keys["simulation"]["duration"] = 1.5
    keys["search"]["expected"] = 30  # So that someone is in view at once.
    (tmp_path / "my.yaml").write_text(yaml.safe_dump(keys))
    return "my.yaml"


def test_a_copy_of_the_example_runs_as_a_team_and_is_drawn(own_copy, capsys, monkeypatch):
    monkeypatch.setattr("miwf_ros.plots.animation.MOST_PICTURES", 3)
    assert main(["simulate", own_copy, "--json", "--robots", "2", "--animation", "a.gif"]) == 0
    result = json.loads(capsys.readouterr().out)
    assert result["skill"] > 0.0
    assert result["missed_targets"] > 10.0
    with Image.open("a.gif") as animation, Image.open("my.png") as figure:
        assert animation.n_frames == 3
        assert animation.convert("RGB").getpixel((0, 0)) == (255, 255, 255)
        assert figure.width > 1000


def test_compare_runs_the_search_beside_its_rivals(own_copy, capsys):
    assert main(["compare", own_copy, "--json", "--seeds", "2", "--jobs", "1"]) == 0
    result = json.loads(capsys.readouterr().out)
    assert (list(result["strategies"]), result["reference"]) == (["search", "follow", "seek", "patrol"], "follow")
    search, follow = (result["strategies"][name] for name in ("search", "follow"))
    assert search["skill_gain"]["value"] == pytest.approx(search["skill"]["value"] - follow["skill"]["value"])
