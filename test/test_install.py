"""Installing from a copy of the checkout, and running once that copy is gone."""

import json
import os
import shutil
import subprocess
import sys
import sysconfig

import pytest
import yaml
from support import ROOT, keys_of

CLEAN = {key: value for key, value in os.environ.items() if key != "PYTHONPATH"}


def run(*command, cwd, env=CLEAN):
    result = subprocess.run(list(map(str, command)), cwd=cwd, env=env, capture_output=True, text=True, timeout=900)
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


def short_search(installation, folder):
    """The first 2 s of an installation's own example, with its own map."""
    keys = keys_of(next(installation.rglob("examples/search.yaml")), simulation={"duration": 2})
    (folder / "short.yaml").write_text(yaml.safe_dump(keys))
    return folder / "short.yaml"


@pytest.fixture
def clone(tmp_path):
    """What git would hand out, with any uncommitted work."""
    if not (ROOT / ".git").exists():
        pytest.skip("this is not a git checkout")
    clone = tmp_path / "clone"
    for name in run("git", "ls-files", "--cached", "--others", "--exclude-standard", cwd=ROOT).splitlines():
        if (ROOT / name).exists():
            (clone / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(ROOT / name, clone / name)
    run("git", "init", cwd=clone)
    run("git", "add", ".", cwd=clone)
    run("git", "-c", "user.name=test", "-c", "user.email=test@example.org", "commit", "-m", "copy", cwd=clone)
    return clone


@pytest.mark.parametrize("way", ["wheel", "git"])
def test_pip_gives_the_library_and_the_command(tmp_path, clone, way):
    """One way installs its dependencies afresh. The other borrows ours, to save a minute."""
    programs, pip = tmp_path / "new" / "bin", [sys.executable, "-m", "pip"]
    run(sys.executable, "-m", "venv", "--without-pip", "new", cwd=tmp_path)
    install = [*pip, "--python", programs / "python", "install", "--no-compile"]
    if way == "wheel":
        run(*pip, "wheel", "--no-deps", clone, cwd=tmp_path)
        run(*install, *tmp_path.glob("*.whl"), cwd=tmp_path)
    else:
        run(*install, "--no-deps", f"git+file://{clone}", cwd=tmp_path)
        (next(tmp_path.glob("new/lib/*/site-packages")) / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    shutil.rmtree(clone)
    assert str(tmp_path / "new") in run(programs / "python", "-c", "import miwf_ros.api as a; print(a)", cwd=tmp_path)
    search = short_search(tmp_path / "new", tmp_path)
    for words in (("simulate", search), ("schedule", "network"), ("path", "weather")):
        assert json.loads(run(programs / "miwf", *words, "--json", cwd=tmp_path))["information"] > 0.0


@pytest.mark.skipif(shutil.which("colcon") is None, reason="there is no colcon here")
def test_a_colcon_install_runs_the_nodes_without_its_sources(tmp_path, clone):
    run("colcon", "build", "--cmake-args", f"-DPython3_EXECUTABLE={sys.executable}", cwd=tmp_path, env=os.environ)
    assert "tests" in run("ctest", "--show-only", cwd=tmp_path / "build" / "miwf_ros")
    shutil.rmtree(clone)
    shutil.rmtree(tmp_path / "build")
    script = """source install/local_setup.bash
        python3 -c 'import miwf_ros.msg as m; print(m)'
        install/miwf_ros/lib/miwf_ros/demo --speedup 10"""
    output = run("bash", "-ec", script, cwd=tmp_path, env=os.environ)
    assert str(tmp_path / "install") in output
    assert "information gathered" in output


def test_the_messages_import_from_inside_the_checkout():
    pytest.importorskip("rclpy")
    assert "Belief" in run(
        sys.executable, "-c", "from miwf_ros.msg import Belief; print(Belief())", cwd=ROOT, env=os.environ
    )


def test_run_names_a_missing_tool_and_how_to_get_it(tmp_path):
    for tool in ("bash", "cksum", "cut", "dirname", "find", "flock", "mkdir", "realpath", "rm", "sort", "touch"):
        (tmp_path / tool).symlink_to(shutil.which(tool))
    environment = {"PATH": str(tmp_path), "MIWF_HOME": str(tmp_path / "home")}
    result = subprocess.run([ROOT / "run", "demo"], env=environment, capture_output=True, text=True)
    assert result.returncode == 1
    assert "sudo apt install cmake make g++ python3 python3-venv python3-dev" in result.stderr
