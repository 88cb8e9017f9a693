"""An old transforms3d works beside a new numpy."""

import runpy
import sys

import numpy as np

from miwf_ros.nodes import quaternions

# What transforms3d 0.3.1 asks of numpy as it is imported.
OLD = "import numpy as np\nwidest = np.maximum_sctype(np.float)\nquat2mat = np.finfo(np.float).eps"


def test_ubuntu_22s_transforms3d_is_imported_and_numpy_is_left_as_it_was(tmp_path, monkeypatch):
    (tmp_path / "transforms3d").mkdir()
    (tmp_path / "transforms3d" / "__init__.py").touch()
    (tmp_path / "transforms3d" / "quaternions.py").write_text(OLD)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, "transforms3d")
    monkeypatch.delitem(sys.modules, "transforms3d.quaternions")
    names = set(vars(np))
    assert runpy.run_path(quaternions.__file__)["quat2mat"] == np.finfo(float).eps
    assert set(vars(np)) == names
