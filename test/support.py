"""Cases, data and random problems for the tests."""

import json
import os
from pathlib import Path

import numpy as np
import pytest
import yaml

from miwf_ros.models import Leg, LinearModel, Verification
from miwf_ros.problem import load_problem

ROOT = Path(__file__).parents[1]
CASES = ROOT / "test" / "cases"
DATA = Path(os.environ.get("MIWF_DATA", ROOT.parent / "shared" / "data")).resolve()


def expected(folder):
    return json.loads((CASES / folder / "expected.json").read_text())


def case_path(folder, name):
    return CASES / folder / f"{name}.yaml"


def case(folder, name, **changes):
    return load_problem(keys_of(case_path(folder, name), **changes))


def example(name, **changes):
    return load_problem(keys_of(ROOT / "miwf_ros" / "examples" / f"{name}.yaml", **changes))


def keys_of(path, **changes):
    """A file's keys. A change that is a mapping is merged in, and None removes a key."""
    keys = yaml.safe_load(path.read_text())
    if "map" in keys.get("area", {}):
        keys["area"]["map"] = str(path.parent / keys["area"]["map"])  # So that the keys work in any folder.
    for key, change in changes.items():
        keys[key] = keys.get(key, {}) | change if isinstance(change, dict) else change
    return keys


def data_file(name):
    if not (DATA / name).exists():
        pytest.skip(f"{name} is other people's data and is not shipped; name its folder in MIWF_DATA")
    return DATA / name


def random_covariance(random, size, rank=None):
    root = random.standard_normal((size, rank or size + 2))
    return root @ root.T / size


def random_system(seed, overlap=True):
    """Two to five states, often with fewer noises than verified rows: the arguments of `evaluate`."""
    random = np.random.default_rng(seed)
    size = int(random.integers(2, 6))
    A = 0.6 * random.standard_normal((size, size)) - 0.3 * np.eye(size)
    B = random.standard_normal((size, random.integers(1, size + 1)))
    opens = random.uniform(0.2 if overlap else 1.6, 2.5)
    M = random.standard_normal((random.integers(1, size), size))
    legs = [Leg(until, random.standard_normal((2, size)), random_covariance(random, 2)) for until in (0.7, 1.5)]
    window = (opens, opens + random.uniform(0.2, 1.5))
    return LinearModel(A, B, 0.3), random_covariance(random, size), Verification(M, window), legs
