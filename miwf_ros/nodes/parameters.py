"""Node parameters that take `1` for `1.0`, and refuse a bad value with its reason."""

from __future__ import annotations

import importlib
import math
import sys
from collections.abc import Callable, Collection
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import Any, TypeVar

from rcl_interfaces.msg import ParameterDescriptor, SetParametersResult

from miwf_ros.errors import InputError, MiwfError
from miwf_ros.information.task import Task
from miwf_ros.limits import MAX_FILE_BYTES
from miwf_ros.models.dynamics import LinearModel
from miwf_ros.nodes.worker.link import Recipe
from miwf_ros.problem import Problem, load_problem
from miwf_ros.recordings.text import parse_number, read_text
from miwf_ros.recordings.yaml_document import parse_yaml

Value = TypeVar("Value")


class Parameters:
    """Declares a node's parameters.

    Attributes:
        advice: what the user should know about their files.
        recipes: how a worker makes the user's own model and sensor, which need not be picklable.
    """

    def __init__(self, node: Any) -> None:
        self._node = node
        self.advice = self._missed_files()
        self.recipes: list[Recipe] = []

    def fixed(self, name: str, default: Value) -> Value:
        """A parameter that is read once."""
        return self._declare(name, default, read_only=True)

    def positive(self, name: str, default: float) -> float:
        """A number above 0 that is read once."""
        value = self.fixed(name, default)
        if not 0.0 < value < math.inf:
            raise InputError(f"{name}: must be above 0, not {value:g}")
        return value

    def listed(self, name: str, kind: type[Value]) -> list[Value]:
        """A list that is read once, and is empty by default."""
        descriptor = ParameterDescriptor(read_only=True, dynamic_typing=True)
        value = self._node.declare_parameter(name, None, descriptor).value
        return [] if value is None else _converted(name, value, [kind()])

    def one_each(self, name: str, defaults: list[Value], kind: type[Value]) -> list[Value]:
        """A list with one entry for each of some topics. If it is not given, `defaults`."""
        values = self.listed(name, kind)
        if values and len(values) != len(defaults):
            raise InputError(f"{name}: must have one entry for each topic ({len(defaults)}), not {len(values)}")
        return values or defaults

    def choice(self, name: str, choices: Collection[str]) -> str:
        """The first choice is the default. Case, and a message type's package, do not matter."""
        value = self.fixed(name, next(iter(choices)))
        for choice in choices:
            if value.rpartition("/")[2].lower() == choice.lower():
                return choice
        raise InputError(f"{name}: must be one of {', '.join(choices)}, not {value!r}")

    def tunable(self, defaults: dict[str, Any], apply: Callable[[dict[str, Any]], None]) -> None:
        """Parameters that may change. `apply` gets them all, now and on each change, and raises to refuse."""
        values = {name: self._declare(name, default, read_only=False) for name, default in defaults.items()}
        apply(values)

        def on_change(parameters: list[Any]) -> SetParametersResult:
            try:
                changed = {
                    p.name: _converted(p.name, p.value, defaults[p.name]) for p in parameters if p.name in defaults
                }
                if changed:
                    apply(values | changed)
            except MiwfError as error:
                return SetParametersResult(successful=False, reason=str(error))
            values.update(changed)
            return SetParametersResult(successful=True)

        self._node.add_on_set_parameters_callback(on_change)

    def problem(self) -> Problem:
        """The problem file, with the user's own classes if they are named."""
        path = self.fixed("problem", "")
        if not path:
            raise InputError("; ".join(["problem: this parameter must name a problem file", *self.advice]))
        model_class = self.fixed("model_class", "")
        sensor_class = self.fixed("sensor_class", "")
        sensor = _own("sensor_class", sensor_class)
        problem = load_problem(path, _own("model_class", model_class), sensor, warn=self._node.warn)
        if model_class:
            self.recipes.append((problem.task.model, partial(_own_model, model_class)))
        if sensor_class:
            self.recipes.append((sensor, partial(_own, "sensor_class", sensor_class)))
        return problem

    def _declare(self, name: str, default: Value, read_only: bool) -> Value:
        descriptor = ParameterDescriptor(read_only=read_only, dynamic_typing=True)
        value = self._node.declare_parameter(name, default, descriptor).value
        return default if value is None else _converted(name, value, default)

    def _missed_files(self) -> list[str]:
        """ROS silently skips a parameter file that names a node without its namespace."""
        if self._node.get_namespace() == "/":
            return []
        name = self._node.get_name()
        advice = []
        for path in _parameter_files():
            keys = _keys_of(path)
            if name in keys or f"/{name}" in keys:
                advice.append(f"{path}: `{name}:` misses this node's namespace; write `/**/{name}:` or `/**:`")
        return advice


def window_parameters(task: Task) -> dict[str, Any]:
    """The defaults of the parameters that `Task.with_times` takes."""
    ends = [end for window in task.windows for end in (window.start, window.end)]
    return {"window": ends, "sliding": task.sliding}


def check_parameter_files() -> None:
    """Name a parameter file that is missing, before ROS fails on it at greater length."""
    for path in _parameter_files():
        if not path.exists():
            raise InputError(f"{path}: there is no such parameter file (looked from {Path.cwd()})")


def _own(parameter: str, name: str) -> Any:
    if not name:
        return None
    module, _, attribute = name.replace(":", ".").rpartition(".")
    try:
        return getattr(importlib.import_module(module), attribute)()
    except Exception as error:  # It is the user's code: anything may go wrong.
        raise InputError(f"{parameter}: cannot make {name!r}: {type(error).__name__}: {error}") from None


def _own_model(name: str) -> LinearModel:
    return LinearModel.of(_own("model_class", name))


def _parameter_files() -> list[Path]:
    return [Path(path) for flag, path in pairwise(sys.argv) if flag == "--params-file"]


def _keys_of(path: Path) -> Collection[str]:
    try:
        return parse_yaml(read_text(path, MAX_FILE_BYTES))
    except InputError:
        return ()


def _converted(name: str, value: Any, default: Any) -> Any:
    if isinstance(default, list):
        if isinstance(value, (str, int, float)) or value is None:
            raise InputError(f"{name}: must be a list, not {value!r}")
        return [_converted(name, item, default[0]) for item in value]
    if type(default) is float and isinstance(value, str):
        value = value if parse_number(value) is None else parse_number(value)
    if type(value) is type(default) or (type(value) is int and type(default) in (float, str)):
        return type(default)(value)
    kind = {bool: "true or false", int: "a whole number", float: "a number", str: "text"}[type(default)]
    raise InputError(f"{name}: must be {kind}, not {value!r}")
