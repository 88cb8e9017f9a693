"""A mapping from a problem file that knows its own key path, so that every error can name it."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from miwf_ros.arrays import Array, checked_covariance, shape_text
from miwf_ros.errors import InputError
from miwf_ros.limits import MAX_MAGNITUDE
from miwf_ros.problem.keys import unknown_key_cause
from miwf_ros.recordings.text import parse_number

_FLAGS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}


class _NamedError(InputError):
    """It carries its whole key path already."""


class Section:
    """Each getter takes a key, and a default unless the key is required."""

    def __init__(self, mapping: Any, path: str, keys: Collection[str]) -> None:
        if not isinstance(mapping, dict):
            raise _NamedError(f"{path}: " * bool(path) + f"must hold keys such as `{next(iter(keys))}: …`")
        self._mapping, self._prefix = mapping, f"{path}." if path else ""
        self.allow(keys)

    def allow(self, keys: Collection[str], where: str = "") -> None:
        for key in self._mapping:
            if key not in keys:
                raise self.error(key, unknown_key_cause(key, keys, where))

    def __contains__(self, key: str) -> bool:
        return self._mapping.get(key) is not None

    def error(self, key: str, cause: str) -> InputError:
        return _NamedError(f"{self._prefix}{key}: {cause}")

    @contextmanager
    def blamed(self) -> Iterator[None]:
        """Put this section's path before errors from constructors, which start with an argument's name."""
        try:
            yield
        except _NamedError:
            raise
        except InputError as error:
            raise _NamedError(f"{self._prefix}{error}") from None

    def raw(self, key: str, default: Any = None) -> Any:
        if key in self:
            return self._mapping[key]
        if default is None:
            raise self.error(key, "has no value" if key in self._mapping else "is missing")
        return default

    def section(self, key: str, keys: Collection[str], optional: bool = False) -> Section:
        return Section(self.raw(key, {} if optional else None), self._prefix + key, keys)

    def items(self, key: str, most: int) -> list[Any]:
        items = self.raw(key)
        if not isinstance(items, list) or not items:
            raise self.error(key, "must be a list with at least one entry")
        if len(items) > most:
            raise self.error(key, f"has {len(items)} entries, more than the limit of {most}")
        return items

    def sections(self, key: str, keys: Collection[str], most: int, shorthand: str = "") -> list[Section]:
        """A list of mappings. An entry that is a list stands for the mapping {shorthand: list}."""
        items = [{shorthand: item} if shorthand and isinstance(item, list) else item for item in self.items(key, most)]
        return [Section(item, f"{self._prefix}{key}[{index}]", keys) for index, item in enumerate(items)]

    def text(self, key: str, default: str | None = None) -> str:
        value = self.raw(key, default)
        if not isinstance(value, str):
            raise self.error(key, "must be text, not a list or a mapping")
        return value

    def texts(self, key: str, most: int) -> list[str]:
        items = self.items(key, most)
        if not all(isinstance(item, str) for item in items):
            raise self.error(key, "must be a list of ids")
        return items

    def choice(self, key: str, choices: Collection[str], default: str | None = None) -> str:
        value = self.text(key, default).strip().lower().replace("-", "_")
        if value not in choices:
            raise self.error(key, f"must be one of {', '.join(choices)}, not {self.text(key, default)!r}")
        return value

    def flag(self, key: str) -> bool:
        value = self.text(key, "false").strip().lower()
        if value not in _FLAGS:
            raise self.error(key, f"must be true or false, not {value!r}")
        return _FLAGS[value]

    def number(self, key: str, default: float | None = None, least: float = -math.inf) -> float:
        if default is not None and key not in self:
            return default
        value = float(self.array(key, ()))
        if value < least:
            raise self.error(key, f"must be {least:g} or more, not {value:g}")
        return value

    def positive(self, key: str, default: float | None = None) -> float:
        value = self.number(key, default)
        if value <= 0.0:
            raise self.error(key, f"must be above 0, not {value:g}")
        return value

    def count(self, key: str, least: int, most: int, default: int | None = None) -> int:
        value = self.number(key, default)
        if value != int(value) or not least <= value <= most:
            raise self.error(key, f"must be a whole number from {least} to {most}, not {value:g}")
        return int(value)

    def array(self, key: str, shape: tuple[int | None, ...] | None = None) -> Array:
        return self.numbers(key, self.raw(key), shape)

    def numbers(self, key: str, value: Any, shape: tuple[int | None, ...] | None = None) -> Array:
        """`value` as an array. None in `shape` stands for any length."""
        parsed = self._parsed(key, value)
        try:
            array = np.array(parsed, dtype=object).astype(float)
        except (TypeError, ValueError):
            raise self.error(key, "has rows of different lengths") from None
        if shape is None:
            return array
        if array.ndim != len(shape) or any(
            want not in (None, got) for want, got in zip(shape, array.shape, strict=True)
        ):
            sizes = " × ".join("any" if size is None else str(size) for size in shape)
            wanted = ["a single number", f"a list of {sizes}", f"a matrix (a list of rows) of {sizes}"][len(shape)]
            raise self.error(key, f"must be {wanted}, not {shape_text(array)}")
        return array

    def covariance(self, key: str, size: int, definite: bool = False) -> Array:
        matrix = self.array(key)
        if matrix.ndim > 2:
            raise self.error(key, f"must be {size} × {size}, not {shape_text(matrix)}")
        with self.blamed():
            return checked_covariance(matrix, size, key, definite)

    def _parsed(self, key: str, value: Any) -> Any:
        if isinstance(value, list):
            return [self._parsed(key, item) for item in value]
        number = parse_number(value) if isinstance(value, str) else None
        if number is None:
            found = f"{value[:40]!r}" if isinstance(value, str) else "a blank" if value is None else "a mapping"
            raise self.error(key, f"needs a finite number such as 0.5 or 1e-3, not {found}")
        if not abs(number) < MAX_MAGNITUDE:
            raise self.error(key, f"holds {value[:40]}, beyond the limit of {MAX_MAGNITUDE:g}")
        return number
