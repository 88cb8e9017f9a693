"""Each command, from its words to its output."""

import json
import re
import signal
import subprocess
import sys

import pytest
import yaml
from PIL import Image
from support import ROOT, case_path, keys_of

from miwf_ros.cli.main import main

EXAMPLES = ROOT / "miwf_ros" / "examples"


@pytest.fixture
def miwf(tmp_path, monkeypatch, capsys):
    def run(*words):
        assert main([*map(str, words), "--json"]) == 0
        return json.loads(capsys.readouterr().out)

    monkeypatch.chdir(tmp_path)
    return run


def short(tmp_path, name, **changes):
    keys = keys_of(EXAMPLES / f"{name}.yaml", simulation={"duration": 3}, **changes)
    (tmp_path / "$short^$.yaml").write_text(yaml.safe_dump(keys))
    return "$short^$.yaml"


def is_picture(path):
    with Image.open(path) as image:
        return len(image.convert("RGB").getcolors(2**24)) > 100


def test_evaluate(miwf):
    result = miwf("evaluate", case_path("evaluate", "singer_velocity"))
    assert result.keys() >= {"information", "per_interval", "seconds"}
    assert result["information"] == pytest.approx(0.986093718)


def test_a_refusal_has_status_3(tmp_path, capsys):
    keys = keys_of(case_path("evaluate", "unstable_dynamics"), verification={"window": [1e9, 2e9]})
    (tmp_path / "far.yaml").write_text(yaml.safe_dump(keys))
    assert main(["evaluate", str(tmp_path / "far.yaml")]) == 3
    assert "grow too fast" in capsys.readouterr().err


def test_schedule(miwf):
    result = miwf("schedule", case_path("schedule", "small"), "--gap", "0%", "--figure", "s.png")
    assert result.keys() >= {"information", "per_interval", "upper_bound", "seconds"}
    assert (result["schedule"], result["proven"]) == ([[1, 6], [0, 2], [0, 6]], True)
    assert is_picture("s.png")


@pytest.mark.parametrize("name", ["weather", "tracking"])
def test_path(miwf, name):
    result = miwf("path", name, "--figure", "p.png")
    assert (len(result["headings"]), result["information"] > 0.0, result["seconds"] > 0.0) == (7, True, True)
    assert is_picture("p.png")


@pytest.mark.parametrize("name", ["tracking", "plume", "team", "network"])
def test_simulate(miwf, tmp_path, name):
    assert miwf("simulate", short(tmp_path, name))["information"] > 0.0
    assert is_picture("$short^$.png")


def test_an_animation_with_an_awkward_id(miwf, tmp_path, monkeypatch):
    monkeypatch.setattr("miwf_ros.plots.animation.MOST_PICTURES", 3)
    targets = [{"id": r"$\x{$", "mean": [10, 1, 0, 30, 0, 0], "covariance": 0.1}]
    miwf("simulate", short(tmp_path, "tracking", targets=targets), "--animation", "a.gif")
    with Image.open("a.gif") as animation:
        assert animation.n_frames == 3


def test_compare(miwf, tmp_path):
    result = miwf("compare", short(tmp_path, "tracking", verification={"targets": ["A"]}), "--seeds", 2, "--jobs", 1)
    strategies = result["strategies"]
    assert len(strategies) == 10
    assert strategies["present_horizon"]["error_ratio"] == {"value": 1.0, "low": 1.0, "high": 1.0}
    assert strategies["windowed_horizon"]["information"]["value"] > strategies["random"]["information"]["value"]
    assert is_picture("$short^$_comparison.png")


def test_an_interrupted_comparison_reports_its_whole_seeds(tmp_path):
    file = short(tmp_path, "tracking")
    words = ["compare", file, "--seeds", "10000", "--strategies", "nearest", "random", "--jobs", "1", "--json"]
    program = "from miwf_ros.cli.start import start; raise SystemExit(start())"
    process = subprocess.Popen(
        [sys.executable, "-c", program, *words],
        cwd=tmp_path,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # A background shell ignores it.
    )
    try:
        for line in process.stderr:
            if (done := re.search(r"(\d+)/20000", line)) and int(done[1]) >= 6:
                break
        process.send_signal(signal.SIGINT)
        output, errors = process.communicate(timeout=60)
    finally:
        process.kill()
    assert process.returncode == 130
    assert f"the {json.loads(output)['seeds']} seeds that were finished" in errors
    assert is_picture(tmp_path / "$short^$_comparison.png")


def test_a_misspelt_target_is_named(tmp_path, capsys):
    file = tmp_path / short(tmp_path, "escort", verification={"targets": ["b"]})
    assert main(["compare", str(file), "--jobs", "1"]) == 2
    errors = capsys.readouterr().err
    assert "the simulation has no target 'b'" in errors
    assert "no target that matters lasts until the window" in errors


def test_the_papers_table_keeps_its_order(miwf):
    totals = [plan["information"] for plan in miwf("paper", "network")["plans"]]
    assert totals[0] > totals[1] > totals[2]
    assert totals[3] > totals[4] > totals[5]
    assert is_picture("paper_network.png")


def test_the_papers_weather_example(miwf, monkeypatch):
    monkeypatch.setattr("miwf_ros.studies.weather.CYCLES", 5)
    totals = miwf("paper", "weather", "--save-problem", "w.yaml")["information"]
    assert miwf("path", "w.yaml")["information"] == pytest.approx(totals["windowed, optimal"], rel=1e-3)
    assert is_picture("paper_weather.png")


def test_a_bad_output_path_is_refused_before_any_work(capsys):
    with pytest.raises(SystemExit, match="2"):
        main(["simulate", "tracking", "--figure", "/no/such/folder/f.png"])
    assert "cannot write" in capsys.readouterr().err
