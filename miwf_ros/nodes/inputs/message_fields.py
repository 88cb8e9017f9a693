"""Message types and their fields, as users name them in parameters."""

from __future__ import annotations

import importlib
import re
from typing import Any

from miwf_ros.errors import InputError

_STEP = re.compile(r"([a-z]\w*)(?:\[(\d*)\])?", re.ASCII)  # A field, and its index: none, empty or a number.
# How rosidl spells an array's type, such as `sequence<geometry_msgs/Pose>`, `sequence<float, 9>` or `float[3]`.
_ARRAY = re.compile(r"sequence<(.+?)(?:, ?\d+)?>|(.+)\[\d+\]")
_NUMBER = re.compile(r"float|double|u?int\d+")


def message_type(name: str) -> type:
    """The class of `package/msg/Type` or `package/Type`."""
    match = re.fullmatch(r"(\w+)/(?:msg/)?([A-Z]\w*)", name)
    if not match:
        raise InputError(f"{name!r} is not a message type such as yolo_msgs/msg/DetectionArray")
    package, kind = match.groups()
    try:
        return getattr(importlib.import_module(f"{package}.msg"), kind)
    except ImportError:
        raise InputError(f"{kind} needs the package {package}; install it, and source its workspace") from None
    except AttributeError:
        raise InputError(f"the package {package} has no message {kind}") from None


class FieldPath:
    """One value for each detection of a message, such as `detections[].results[0].score`.

    `[]` marks the array that has one entry for each detection. The path is checked against the message's type.

    Args:
        parameter: the one that gave the path, which errors name.
    """

    def __init__(self, parameter: str, path: str, kind: type) -> None:
        self._blame = f"{parameter}: {path!r}"
        self._steps: list[str | int] = []
        self._type = ""  # Of the value, or of its entries if it is an array.
        self._is_array = False
        self._fields: dict[str, str] = kind.get_fields_and_field_types()  # type: ignore[attr-defined]
        if path.count("[]") != 1:
            arrays = [f"{name}[]" for name, field in self._fields.items() if _ARRAY.fullmatch(field)]
            raise self._error(f"must mark the array of detections with [], once; {kind.__name__} has {arrays}")
        for step in path.split("."):
            self._descend(step)
        mark = self._steps.index("[]")
        self._to_array, self._to_value = self._steps[:mark], self._steps[mark + 1 :]

    @property
    def is_number(self) -> bool:
        return not self._is_array and bool(_NUMBER.fullmatch(self._type))

    @property
    def is_label(self) -> bool:
        """Whether it is text, a flag or a number."""
        return not (self._is_array or self._fields)

    @property
    def is_point(self) -> bool:
        """Whether it has an x and a y, or is an array of numbers."""
        return bool(_NUMBER.fullmatch(self._type)) if self._is_array else {"x", "y"} <= self._fields.keys()

    def require(self, condition: bool, what: str) -> FieldPath:
        """Refuse it as not `what`, unless the condition holds."""
        if not condition:
            found = f"an array of {self._type}" if self._is_array else self._type
            fields = f", whose fields are {', '.join(self._fields)}" if self._fields else ""
            raise self._error(f"must lead to {what}, not to {found}{fields}")
        return self

    def entries(self, message: Any) -> Any:
        """The array that is marked."""
        array = _follow(message, self._to_array)
        return () if array is None else array

    def values(self, message: Any) -> list[Any]:
        """None stands for a value that is past the end of an array."""
        return [_follow(entry, self._to_value) for entry in self.entries(message)]

    def _descend(self, step: str) -> None:
        if self._is_array:
            raise self._error(f"passes through the array `{self._steps[-1]}`; choose an entry, as with [0]")
        match = _STEP.fullmatch(step)
        if not match or match[1] not in self._fields:
            raise self._error(f"has no field {step!r}; the fields there are: {', '.join(self._fields) or 'none'}")
        name, index = match.groups()
        array = _ARRAY.fullmatch(self._fields[name])
        if index is not None and not array:
            raise self._error(f"takes an entry of `{name}`, which is not an array")
        self._type = (array[1] or array[2]) if array else self._fields[name]
        self._is_array = bool(array) and index is None
        self._steps += [name] if index is None else [name, int(index) if index else "[]"]
        inner: Any = message_type(self._type) if "/" in self._type else None
        self._fields = inner.get_fields_and_field_types() if inner else {}

    def _error(self, cause: str) -> InputError:
        return InputError(f"{self._blame} {cause}")


def _follow(value: Any, steps: list[str | int]) -> Any:
    try:
        for step in steps:
            value = value[step] if isinstance(step, int) else getattr(value, step)
    except IndexError:
        return None
    return value
