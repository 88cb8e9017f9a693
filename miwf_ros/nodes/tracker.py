"""The `tracker` node: from readings to a belief."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

import miwf_ros.msg as msg
from miwf_ros.errors import InputError
from miwf_ros.estimation.stamps import Stamps
from miwf_ros.nodes import convert
from miwf_ros.nodes.base import BaseNode, spin
from miwf_ros.nodes.frames import Frames


class TrackerNode(BaseNode):
    def __init__(self) -> None:
        super().__init__("tracker")
        self._problem = self.options.problem()
        self._tracker = self._problem.make_named_tracker(
            warn=self.warn, trust_cues=self.options.fixed("trust_cues", False)
        )
        self.options.tunable({"gate": self._tracker.gate, "track_timeout": self._tracker.timeout}, self._configure)
        self._frames, self._stamps = Frames(self), Stamps("readings", self.warn, 20.0 * self._problem.simulation.step)
        self._last_heard = -math.inf
        self._belief = self.create_publisher(msg.Belief, "belief", 10)
        self.listen(msg.Readings, "readings", self._on_readings, depth=100, latched=False)
        self.every(0.5, self._check_input)

    def figures(self) -> dict[str, object]:
        tracker = self._tracker
        return {"targets": len(tracker.belief.ids), "gated": tracker.gated, "restarted": tracker.restarted}

    def _configure(self, values: dict[str, Any]) -> None:
        for name, value in values.items():
            if not value > 0.0:
                raise InputError(f"{name}: must be above 0, not {value:g}")
        self._tracker.gate, self._tracker.timeout = values["gate"], values["track_timeout"]

    def _check_input(self) -> None:
        alive = self.now() - self._last_heard <= self._tracker.timeout
        self.set_state(alive, "tracking" if alive else "waiting for readings")

    def _on_readings(self, message: msg.Readings) -> None:
        now, model = self.now(), self._problem.model
        if now < self._last_heard:
            self.warn("clock: time jumped back, so the tracks start again")
            self._tracker.reset()
        self._last_heard = now
        transform = self._frames.transform_from(message.header.frame_id, "readings")
        readings = convert.readings_from(message, model.size, self.warn)
        scans = [
            scan._replace(place=transform.place(sent.position))
            for scan, sent in zip(readings.scans, message.scans, strict=True)
        ]
        # The tracker itself takes readings that are slightly out of order.
        time = readings.time if self._stamps.trusted(readings.time, now) else now
        with np.errstate(all="ignore"):
            belief = self._tracker.update(
                readings._replace(time=time, scans=scans, cues=transform.belief(readings.cues, model))
            )
        self._belief.publish(convert.belief_message(belief, self.frame))


def main() -> int:
    return spin(TrackerNode)
