"""YAML to lists, mappings and text.

Every scalar stays text until a key asks for a number, so `1e-3` is a number and the id `007` keeps
its zeros. Building from the parser's events lets sizes be refused before anything is expanded.
"""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from typing import Any

import yaml

from miwf_ros.errors import InputError
from miwf_ros.limits import MAX_FILE_VALUES

_MOST_DEPTH = 16
_NULLS = ("", "~", "null", "Null", "NULL")


def parse_yaml(text: str) -> Any:
    text = re.sub(r"(?m)^[ \t]+$", "", text)
    try:
        return _Builder(iter(yaml.parse(text, Loader=getattr(yaml, "CSafeLoader", yaml.SafeLoader)))).document()
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line if error.problem_mark else 0
        tabbed = re.match(r" *\t", "".join(text.split("\n")[line : line + 1]))
        cause = "indent with spaces, not tabs" if tabbed else error.problem
        raise InputError(f"line {line + 1}: is not valid YAML: {cause}") from None
    except yaml.YAMLError as error:
        raise InputError(f"is not valid YAML: {str(error).splitlines()[0]}") from None


def as_document(value: Any) -> Any:
    """Python values in the form that `parse_yaml` gives."""
    value = value.tolist() if hasattr(value, "tolist") else value
    if isinstance(value, Mapping):
        return {str(key): as_document(item) for key, item in value.items()}
    if isinstance(value, (list, tuple)):
        return [as_document(item) for item in value]
    return None if value is None else str(value)


class _Builder:
    def __init__(self, events: Iterator[Any]) -> None:
        self._events = events
        self._anchors: dict[str, tuple[Any, int]] = {}
        self._values = 0

    def document(self) -> Any:
        starts = (event for event in self._events if isinstance(event, yaml.DocumentStartEvent))
        documents = [document for _ in starts if (document := self._value(next(self._events), 0)) is not None]
        if len(documents) != 1:
            raise InputError("holds more than one YAML document" if documents else "is empty")
        return documents[0]

    def _value(self, event: Any, depth: int) -> Any:
        before = self._values
        if depth > _MOST_DEPTH:
            raise _at(event, f"is nested more than {_MOST_DEPTH} deep")
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self._anchors:
                raise _at(event, f"the alias *{event.anchor} has no anchor before it")
            value, size = self._anchors[event.anchor]
            self._count(event, size)
            return value
        self._count(event, 1)
        if isinstance(event, yaml.ScalarEvent):
            value = None if not event.style and event.value in _NULLS else event.value
        elif isinstance(event, yaml.SequenceStartEvent):
            value = [self._value(item, depth + 1) for item in self._until(yaml.SequenceEndEvent)]
        else:
            value = self._mapping(depth + 1)
        if event.anchor:
            self._anchors[event.anchor] = value, self._values - before
        return value

    def _mapping(self, depth: int) -> dict[str, Any]:
        mapping: dict[str, Any] = {}
        for event in self._until(yaml.MappingEndEvent):
            key = self._value(event, depth)
            if not isinstance(key, str):
                raise _at(event, "a key must be plain text")
            if key in mapping:
                raise _at(event, f"{key}: is given twice")
            mapping[key] = self._value(next(self._events), depth)
        merged = mapping.pop("<<", [])
        for defaults in merged if isinstance(merged, list) else [merged]:
            if not isinstance(defaults, dict):
                raise InputError("<<: can merge only mappings")
            mapping = defaults | mapping
        return mapping

    def _until(self, end: type) -> Iterator[Any]:
        while not isinstance(event := next(self._events), end):
            yield event

    def _count(self, event: Any, values: int) -> None:
        self._values += values
        if self._values > MAX_FILE_VALUES:
            raise _at(event, f"expands to more than the limit of {MAX_FILE_VALUES:,} values")


def _at(event: Any, cause: str) -> InputError:
    return InputError(f"line {event.start_mark.line + 1}: {cause}")
