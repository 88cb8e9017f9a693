"""Predicts the head of many candidates at once, and the glances ahead that the safety filter will ask for."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from miwf_ros.arrays import Array
from miwf_ros.models.coverage import Coverage
from miwf_ros.models.head import Head, wrapped_angles
from miwf_ros.planning.safety.head_control import COURSES, GLANCE, HeadState

_SURELY_SEEN = 0.4  # Of the field of view, from its middle. A course further out is in too few scans of a glance.
_IN_HAND = 0.4  # Seconds by which a glance comes early, for its scans to be taken and to arrive.


class Heads(NamedTuple):
    """One state of each candidate's head."""

    pans: Array
    commands: Array
    seen_for: Array  # (candidates, courses): the seconds for which it may still drive each way without a look.


class HeadPaths(NamedTuple):
    """Each array is (..., steps). Angles are those at the end of each step."""

    aims: Array  # Where it would like to look, in radians from +x. A glance ahead comes first.
    commands: Array
    pans: Array

    def of(self, candidate: int) -> HeadPaths:
        return HeadPaths(*(part[candidate] for part in self))


class HeadModel:
    """A head that answers as late as its vehicle does. It starts in this `state`, and a `step` is that many seconds."""

    def __init__(self, head: Head, coverage: Coverage, state: HeadState, response_time: float, step: float) -> None:
        self.head = head
        self.coverage = coverage
        self.state = state
        self._step = step
        self._response_time = response_time
        self._response = 1.0 - math.exp(-step / max(response_time, 1e-9))
        self._mean_response = 1.0 - self._response * response_time / step
        self._glance = GLANCE * coverage.field_of_view
        self._surely_seen = max(_SURELY_SEEN * coverage.field_of_view, 0.5 * COURSES[1])

    def start(self, count: int) -> Heads:
        state = self.state
        return Heads(np.full(count, state.pan), np.full(count, state.command), np.tile(state.seen_for, (count, 1)))

    def moved(self, heads: Heads, aims: Array, yaws: Array, turn_rates: Array, courses: Array) -> tuple[Heads, Array]:
        """The heads a step later, and which vehicles may drive meanwhile. One that stands has a course of NaN."""
        drives = ~np.isnan(courses)
        courses = np.where(drives, courses, 0.0)
        mounts = yaws + self.coverage.mount.yaw
        seen_for = heads.seen_for[np.arange(len(aims)), np.rint(courses / COURSES[1]).astype(int) % len(COURSES)]

        off_course = np.abs(wrapped_angles(mounts + heads.pans - courses))
        time_to_glance = np.maximum(off_course - self._glance, 0.0) / self.head.rate + self._response_time + _IN_HAND
        glances = courses + np.clip(wrapped_angles(aims - courses), -self._glance, self._glance)
        aims = np.where(drives & (seen_for < time_to_glance + self._step), glances, aims)

        # By the time that the head has answered, the body has turned on.
        targets = self.head.toward(heads.commands, aims - mounts - (self._step + self._response_time) * turn_rates)
        # Its rate does not add to the body's, or the view would pass people in too few scans to tell where they walk.
        most_left = np.clip(self.head.rate - turn_rates, 0.0, self.head.rate) * self._step
        most_right = np.clip(self.head.rate + turn_rates, 0.0, self.head.rate) * self._step
        changes = np.clip(targets - heads.commands, -most_right, most_left)
        pans = heads.pans + self._response * (heads.commands - heads.pans) + self._mean_response * changes
        looks = mounts + self._step * turn_rates + pans
        in_view = np.abs(wrapped_angles(looks[:, None] - COURSES)) <= self._surely_seen
        later = np.maximum(heads.seen_for - self._step, (self.state.memory - _IN_HAND) * in_view)
        return Heads(pans, heads.commands + changes, later), seen_for > 0.0

    def as_if_fixed(self, places: Array, yaws: Array, pans: Array) -> tuple[Array, Array]:
        """The places and yaws at which a vehicle with no head would have its sensor where these have."""
        mount = complex(*self.coverage.mount[:2])
        shifts = mount * (np.exp(1j * yaws) - np.exp(1j * (yaws + pans)))
        return places + np.stack([shifts.real, shifts.imag], axis=-1), yaws + pans
