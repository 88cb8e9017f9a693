"""A problem file, parsed and with its keys checked. Nothing here imports numpy."""

from __future__ import annotations

import os
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from miwf_ros.errors import InputError
from miwf_ros.limits import MAX_FILE_BYTES
from miwf_ros.problem.keys import FILE_KEYS, check_keys
from miwf_ros.recordings.text import read_text
from miwf_ros.recordings.yaml_document import as_document, parse_yaml

FORMAT_VERSION = 1


@dataclass(frozen=True)
class Document:
    """`content` is lists, mappings and text. No value in it has been checked yet."""

    path: Path
    content: Any
    notes: tuple[str, ...] = ()  # What was assumed in reading it.

    def __str__(self) -> str:
        return str(self.path)


def read_document(source: str | Path | Mapping[str, Any], sections: Collection[str] = FILE_KEYS) -> Document:
    """Of a YAML file, a bundled example's name, or a mapping. The keys within `sections` are checked."""
    notes: list[str] = []
    if isinstance(source, Mapping):
        path, text = Path("problem"), None
    else:
        path = Path(source).expanduser()
        path = path if os.path.isfile(path) else bundled_examples().get(str(source), path)
        text = read_text(path, MAX_FILE_BYTES, notes.append)
    try:
        content = as_document(source) if text is None else parse_yaml(text)
        if isinstance(content, dict) and content.get("format") not in (None, str(FORMAT_VERSION)):
            raise InputError(f"format: this release reads format {FORMAT_VERSION}, not {content['format']}")
        check_keys(content, sections)
    except InputError as error:
        raise InputError(f"{path}: {'. The file '.join([str(error), *notes])}") from None
    return Document(path, content, tuple(f"{path}: {note}" for note in notes))


def bundled_examples() -> dict[str, Path]:
    """Their files, by name."""
    return {path.stem: path for path in sorted((Path(__file__).parents[1] / "examples").glob("*.yaml"))}
