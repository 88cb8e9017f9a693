"""What is used of transforms3d, imported so that a distribution's own copy works with a newer numpy from pip."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

__all__ = ["quat2mat"]

# Ubuntu 22.04's transforms3d 0.3.1 reads these as it is imported. numpy 1.24 removed the first, and 2.0 the second.
_REMOVED = {"float": float, "maximum_sctype": lambda kind: np.longdouble}


@contextmanager
def _removed_names_lent() -> Iterator[None]:
    lent = {name: value for name, value in _REMOVED.items() if name not in vars(np)}
    vars(np).update(lent)
    try:
        yield
    finally:
        for name in lent:
            delattr(np, name)


with _removed_names_lent():
    from transforms3d.quaternions import quat2mat
