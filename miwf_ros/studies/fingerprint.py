"""What tells one installation from another. A cluster's workers are asked for it."""

from __future__ import annotations

import hashlib
from pathlib import Path

import numpy
import scipy

_PACKAGE = Path(__file__).parents[1]
_NOT_IN_EVERY_INSTALL = ("nodes", "msg")  # pip leaves these out.


def _source_digest() -> str:
    """Of the source itself, since commits between two releases share a version number."""
    digest = hashlib.sha256()
    # Not the __init__.py files, for colcon replaces the topmost.
    for path in sorted(_PACKAGE.rglob("[a-z]*.py")):
        if path.relative_to(_PACKAGE).parts[0] not in _NOT_IN_EVERY_INSTALL:
            digest.update(path.read_text(encoding="utf-8").encode())
    return digest.hexdigest()[:12]


CODE = _source_digest()
LIBRARIES = f"numpy {numpy.__version__} and scipy {scipy.__version__}"
