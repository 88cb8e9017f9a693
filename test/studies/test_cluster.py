"""`miwf compare` on a Dask cluster on loopback, whose workers are processes in a folder of their own."""

import itertools
import json
import os
import shutil
import socket
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest
import yaml
from support import ROOT, example, keys_of

from miwf_ros.cli.main import main
from miwf_ros.errors import MiwfError
from miwf_ros.studies.comparison import trial
from miwf_ros.studies.parcel import Parcel
from miwf_ros.studies.runner import trials

distributed = pytest.importorskip("distributed")

EXAMPLES = ROOT / "miwf_ros" / "examples"
SHORT = ["compare", "short.yaml", "--json", "--strategies", "nearest", "random"]


def until(condition):
    end = time.monotonic() + 60.0
    while not condition():
        assert time.monotonic() < end
        time.sleep(0.02)


def empty_cluster():
    web = {"dashboard_address": "127.0.0.1:0", "scheduler_kwargs": {"dashboard": False}}
    return distributed.LocalCluster(n_workers=0, host="127.0.0.1", protocol="tcp", **web)


@contextmanager
def worker(cluster, folder, python_path=ROOT):
    """It joins the cluster, under the name of its folder."""
    command = [sys.executable, "-m", "distributed.cli.dask_worker", cluster.scheduler_address, "--name", folder.name]
    command += ["--no-nanny", "--nthreads", "1", "--local-directory", "."]
    command += ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    with subprocess.Popen(command, cwd=folder, env=os.environ | {"PYTHONPATH": str(python_path)}) as process:
        try:
            until(lambda: folder.name in cluster.scheduler.aliases)
            yield process
        finally:
            process.kill()
    until(lambda: folder.name not in cluster.scheduler.aliases)


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    with empty_cluster() as cluster, worker(cluster, tmp_path_factory.mktemp("steady")):
        yield cluster


@pytest.fixture(autouse=True)
def users_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("matplotlib.figure.Figure.savefig", lambda *arguments, **options: None)
    Path("short.yaml").write_text(yaml.safe_dump(keys_of(EXAMPLES / "tracking.yaml", simulation={"duration": 0.5})))


def after_five_runs(monkeypatch, mishap):
    def progress(items, **options):
        yield from itertools.islice(items, 5)
        mishap()
        yield from items

    monkeypatch.setattr("miwf_ros.cli.console.progress", progress)


def test_workers_without_the_users_files_give_the_local_results(cluster, capsys):
    shutil.copytree(EXAMPLES / "maps", "maps")
    Path("t.csv").write_text("time,id,x,y\n0,a,8.5,8\n20,a,8.5,6\n")
    keys = keys_of(EXAMPLES / "search.yaml", area={"map": "maps/floor.yaml"}, simulation={"duration": 1})
    keys["vehicle"]["start"] = [5, 8, 0]
    Path("my.yaml").write_text(yaml.safe_dump(keys | {"tracks": {"file": "t.csv"}}))
    results = []
    for where in (["--cluster", cluster.scheduler_address], ["--jobs", "1"]):
        assert main(["compare", "my.yaml", "--json", "--seeds", "2", "--strategies", "search", *where]) == 0
        results.append(json.loads(capsys.readouterr().out))
    assert results[0] == results[1]
    assert results[0]["strategies"]["search"]["information"]["value"] > 0.0


def test_a_killed_workers_runs_are_repeated(tmp_path):
    """It is the only one, so that it surely has work, and the only copy of the problem dies with it."""
    problem = example("tracking", simulation={"duration": 1})
    strategies, seeds = ["windowed_gradient", "random"], range(4)
    with empty_cluster() as cluster:
        pending = trials(problem, strategies, seeds, cluster=cluster.scheduler_address, warn=print)
        with worker(cluster, tmp_path) as process:
            results = [next(pending)]
            process.kill()
        with worker(cluster, tmp_path):
            results += pending
    np.testing.assert_equal(results, [trial(problem, name, seed) for seed in seeds for name in strategies])


def test_an_interrupt_reports_the_whole_seeds_and_frees_the_cluster(cluster, monkeypatch, capsys):
    def interrupt():
        raise KeyboardInterrupt

    after_five_runs(monkeypatch, interrupt)
    with pytest.raises(KeyboardInterrupt):
        main([*SHORT, "--seeds", "100", "--cluster", cluster.scheduler_address])
    assert json.loads(capsys.readouterr().out)["seeds"] == 2
    until(lambda: not cluster.scheduler.tasks)


def test_a_worker_with_no_miwf_ros_or_another_version_is_named(cluster, tmp_path_factory, capsys):
    folder = tmp_path_factory.mktemp("odd")
    words = [*SHORT, "--cluster", cluster.scheduler_address]
    with worker(cluster, folder, python_path=folder):
        address = cluster.scheduler.aliases[folder.name]
        assert main(words) == 1
        assert f"worker {address} has no miwf_ros" in capsys.readouterr().err
        shutil.copytree(ROOT / "miwf_ros", folder / "miwf_ros")
        with (folder / "miwf_ros" / "limits.py").open("a") as file:
            file.write("MAX_TARGETS = 1\n")
        assert main(words) == 1
        assert f"worker {address} has another version of miwf_ros" in capsys.readouterr().err


def test_other_code_that_joins_later_gives_no_result(monkeypatch):
    parcel = Parcel(example("tracking", simulation={"duration": 0.5}))
    monkeypatch.setattr("miwf_ros.studies.fingerprint.CODE", "other")
    with pytest.raises(MiwfError, match="another version"):
        parcel.run(0, "nearest")


def test_other_libraries_get_a_warning(cluster, monkeypatch, capsys):
    monkeypatch.setattr("miwf_ros.studies.fingerprint.LIBRARIES", "numpy 1 and scipy 1")
    assert main([*SHORT, "--seeds", "2", "--cluster", cluster.scheduler_address]) == 0
    assert "not numpy 1 and scipy 1, so results may differ" in capsys.readouterr().err


def test_a_cluster_with_no_workers_is_not_awaited_for_ever(monkeypatch, capsys):
    monkeypatch.setattr("miwf_ros.studies.cluster.NO_WORKERS_TIMEOUT", 0.1)
    with empty_cluster() as cluster:
        assert main([*SHORT, "--cluster", cluster.scheduler_address]) == 1
    errors = capsys.readouterr().err
    assert "has no workers; waiting" in errors
    assert "`dask worker` starts some" in errors


def test_a_lost_scheduler_is_named_and_the_whole_seeds_are_reported(tmp_path, monkeypatch, capsys):
    with empty_cluster() as cluster, worker(cluster, tmp_path):
        after_five_runs(monkeypatch, cluster.close)
        assert main([*SHORT, "--seeds", "100", "--cluster", cluster.scheduler_address]) == 1
    output, errors = capsys.readouterr()
    assert json.loads(output)["seeds"] >= 2
    assert "the Dask scheduler was lost" in errors


def test_a_scheduler_that_is_not_there_is_named(monkeypatch, capsys):
    monkeypatch.setattr("miwf_ros.studies.cluster.CONNECT_TIMEOUT", 0.2)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        assert main([*SHORT, "--cluster", address]) == 2
    assert f"{address}: no Dask scheduler answered" in capsys.readouterr().err


@pytest.mark.parametrize("address", ["", "127.0.0.1", "pigeon://127.0.0.1:1"])
def test_a_bad_address_is_refused(address, capsys):
    assert main([*SHORT, "--cluster", address]) == 2
    assert "is not a usable address" in capsys.readouterr().err


def test_the_missing_extra_is_named(monkeypatch, capsys):
    monkeypatch.delitem(sys.modules, "miwf_ros.studies.cluster", raising=False)
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert main([*SHORT, "--cluster", "tcp://127.0.0.1:1"]) == 2
    assert "pip install distributed" in capsys.readouterr().err
