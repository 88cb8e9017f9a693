"""Messages for rviz."""

from __future__ import annotations

import zlib
from array import array
from collections.abc import Iterable, Sequence

import numpy as np
from nav_msgs.msg import OccupancyGrid
from std_msgs.msg import ColorRGBA, Header
from visualization_msgs.msg import Marker, MarkerArray

from miwf_ros.arrays import Array
from miwf_ros.information.rate_field import RateField
from miwf_ros.nodes.convert import point
from miwf_ros.plots.colours import Colour
from miwf_ros.plots.geometry import Grid

FIELD_CELLS = 100


class Sketch:
    """One marker per name. An empty one is deleted, which rviz takes better than an empty list.

    Places are (n, 2), in the header's frame. Sizes follow the `view`.
    """

    def __init__(self, header: Header, view: Grid, author: str = "") -> None:
        self._id = zlib.crc32(author.encode()) >> 1  # So that a team can share one topic.
        self._header = header
        self._pen = 0.003 * view.cell * max(view.columns, view.rows)
        self.message = MarkerArray()

    def lines(self, name: str, strips: Iterable[Array], colour: Colour) -> None:
        ends = [np.repeat(strip, 2, axis=0)[1:-1] for strip in strips]
        self._add(name, Marker.LINE_LIST, np.concatenate([np.zeros((0, 2)), *ends]), colour, (1.0, 0.0, 0.0))

    def strip(self, name: str, places: Array, colour: Colour) -> None:
        self._add(name, Marker.LINE_STRIP, places if len(places) > 1 else places[:0], colour, (1.0, 0.0, 0.0))

    def dots(self, name: str, places: Array, colour: Colour, size: float = 3.0) -> None:
        self._add(name, Marker.SPHERE_LIST, places, colour, (size, size, size))

    def boxes(self, name: str, places: Array, colour: Colour) -> None:
        self._add(name, Marker.CUBE_LIST, places, colour, (5.0, 5.0, 5.0))

    def arrow(self, name: str, start: Array, heading: float, share: float, colour: Colour) -> None:
        tip = start + 25.0 * self._pen * share * np.array([np.cos(heading), np.sin(heading)])
        ends = np.array([start, tip]) if share > 0.3 else np.zeros((0, 2))  # A shorter one would be all head.
        self._add(name, Marker.ARROW, ends, colour, (1.8, 4.5, 6.0))

    def labels(self, name: str, labels: Sequence[tuple[Array, str]], colour: Colour, most: int) -> None:
        """Each text just north of its place. Those left of an earlier call with the same `most` are deleted."""
        for slot in range(most):
            marker = Marker(header=self._header, ns=name, id=self._id ^ slot, action=Marker.DELETE)
            marker.type = Marker.TEXT_VIEW_FACING
            marker.scale.z = 8.0 * self._pen
            marker.color = ColorRGBA(r=colour[0], g=colour[1], b=colour[2], a=1.0)
            if slot < len(labels):
                (x, y), marker.text = labels[slot]
                marker.action = Marker.ADD
                rise = 1.0 + 0.6 * len(marker.text.splitlines())  # In letters' heights. rviz centres a text.
                marker.pose.position = point(x, y + rise * marker.scale.z, marker.scale.z)
            self.message.markers.append(marker)

    def _add(self, name: str, kind: int, places: Array, colour: Colour, size: tuple[float, float, float]) -> None:
        marker = Marker(header=self._header, ns=name, id=self._id, type=kind, action=Marker.DELETE)
        if len(places) and np.isfinite(places).all():
            # rviz holds points as 32-bit floats, so they are kept small.
            marker.action = Marker.ADD
            marker.pose.position = point(places[0, 0], places[0, 1], self._pen)
            marker.points = [point(x, y) for x, y in (places - places[0]).tolist()]
        marker.scale.x, marker.scale.y, marker.scale.z = (self._pen * part for part in size)
        marker.color = ColorRGBA(r=colour[0], g=colour[1], b=colour[2], a=1.0)
        self.message.markers.append(marker)


def field_message(header: Header, view: Grid, field: RateField) -> OccupancyGrid:
    """Scaled to its own peak: 1 to 98 is the costmap colour scheme's gradient."""
    rates = np.nan_to_num(view.rates(field), posinf=0.0)
    message = OccupancyGrid(header=header)
    message.info.resolution = view.cell
    message.info.width = view.columns
    message.info.height = view.rows
    message.info.origin.position = point(*view.corner)
    message.data = array("b", (1.0 + 97.0 * np.sqrt(rates / (rates.max() or 1.0))).astype(np.int8).tobytes())
    return message
