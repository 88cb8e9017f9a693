"""The region, changed while a node runs."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from geometry_msgs.msg import PolygonStamped

from miwf_ros.arrays import check_plausible
from miwf_ros.models.region import Region
from miwf_ros.nodes import convert
from miwf_ros.nodes.inputs.frames import FramedInputs, Heard


class RegionInput:
    """Hears `region`. Each polygon that differs from the last goes to `deliver`, and an empty one as None.

    A polygon is placed in the world frame once, at its stamp. One that is bad, or that `deliver` refuses with an
    InputError, is named in diagnostics.

    Attributes:
        region: the last good one. At first, what is given.
    """

    def __init__(self, inputs: FramedInputs, region: Region | None, deliver: Callable[[Region | None], None]) -> None:
        self.region = region
        self._deliver = deliver
        inputs.listen(PolygonStamped, "region", self._on_polygon)

    def summary(self) -> str:
        """The region in force, for diagnostics."""
        if self.region is None:
            return "none"
        x, y = self.region.corners.mean(axis=0)
        return f"{len(self.region.corners)} corners round ({x:.1f}, {y:.1f})"

    def _on_polygon(self, heard: Heard) -> None:
        region = _region_from(heard)
        if region != self.region:
            self._deliver(region)
            self.region = region


def _region_from(heard: Heard) -> Region | None:
    points = np.array([convert.xyz(point) for point in heard.message.polygon.points])
    if not len(points):
        return None
    check_plausible(points.flat)
    return Region(heard.transform().points(points))
