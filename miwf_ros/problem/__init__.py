"""Reads and checks the problem file. The names exported here are public."""

from importlib import import_module
from typing import TYPE_CHECKING

__all__ = ["Problem", "load_problem"]

if TYPE_CHECKING:
    from miwf_ros.problem.problem import Problem
    from miwf_ros.problem.reader import load_problem
else:

    def __getattr__(name: str) -> object:
        """They are imported on first use, so that `keys` and `document` can be had without numpy and scipy."""
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module("miwf_ros.problem.reader"), name)
