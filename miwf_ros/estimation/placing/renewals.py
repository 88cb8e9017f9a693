"""When each link of the tf tree was last renewed.

Stamps cannot tell: AMCL dates its transform a second ahead, so it still looks fresh for a second after AMCL has died.
"""

from __future__ import annotations

import math
from typing import NamedTuple


class Link(NamedTuple):
    parent: str
    child: str
    stamp: float  # The newest so far.
    renewed: float  # When that stamp came. Infinite for a static link.


class Renewals:
    """Give it every transform that arrives."""

    def __init__(self) -> None:
        self._links: dict[str, Link] = {}  # By child.

    def note(self, parent: str, child: str, stamp: float, arrival: float) -> None:
        """A stamp that does not advance renews nothing. Give a static link an infinite `arrival`."""
        known = self._links.get(child)
        if known is None or stamp > known.stamp or parent != known.parent or math.inf in (arrival, known.renewed):
            self._links[child] = Link(parent, child, stamp, arrival)

    def clear(self) -> None:
        """Forget all but the static links."""
        self._links = {child: link for child, link in self._links.items() if link.renewed == math.inf}

    def oldest(self, one: str, other: str) -> Link | None:
        """Of the links between two frames, the one that has gone longest without news."""
        between = self._to_root(one) ^ self._to_root(other)
        return min(between, key=lambda link: link.renewed, default=None)

    def _to_root(self, frame: str) -> set[Link]:
        links: set[Link] = set()
        while (link := self._links.get(frame)) and link not in links:  # A faulty tree may have a loop.
            links.add(link)
            frame = link.parent
        return links
