"""Which sensor sees which target in each interval of a plan, for sensors that can miss.

Whether a target will be in view is not known, so its futures are drawn from the belief. Each draw
has known times in view, and so the information of a linear-Gaussian problem. A plan's value is the
average over the draws. What a detection or a miss says by itself is left out.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple, Protocol

import numpy as np
from scipy.special import ndtri

from miwf_ros.arrays import Array, sampling_root
from miwf_ros.errors import InputError
from miwf_ros.information.motion import Motion
from miwf_ros.information.target_motion import LinearMotion, TargetMotion, stratified
from miwf_ros.limits import MAX_SCHEDULE_ENTRIES
from miwf_ros.models.belief import Belief
from miwf_ros.models.coverage import Coverage
from miwf_ros.models.detection_model import DetectionModel
from miwf_ros.models.occupancy import OccupancyMap

DRAWS = 32  # Futures of each target.
LOOKS = 5  # Times in each interval at which a draw is tested for being in view.


class Viewer(Protocol):
    """A sensor whose pose is known at every time: a site, or a vehicle on a given path."""

    @property
    def coverage(self) -> Coverage: ...

    @property
    def walls(self) -> OccupancyMap | None: ...

    @property
    def can_miss(self) -> bool: ...

    def in_view(self, points: Array, times: Array) -> Array:
        """Which of the points (..., times, 2) it sees, each at its time: (..., times)."""


class Sightings(NamedTuple):
    """The ways in which the targets may be seen. Each case is one target, and one way."""

    targets: Array  # Each case's target, (cases,). They rise.
    chances: Array  # (cases,). Those of one target add up to 1.
    shares: Array  # (cases, intervals, sensors): the factor on the sensor's C' Σ_N⁻¹ C. 0 is unseen.

    def chance_seen(self) -> Array:
        """That each sensor sees each target at all in each interval, (targets, intervals, sensors)."""
        first_cases = np.flatnonzero(np.diff(self.targets, prepend=-1))
        return np.add.reduceat((self.shares > 0.0) * self.chances[:, None, None], first_cases, axis=0)


def predict_sightings(
    motion: Motion,
    position: tuple[int, int] | None,
    belief: Belief,
    edges: Array,
    viewers: Sequence[Viewer],
    target_motion: TargetMotion | None = None,
) -> Sightings:
    """The sightings in the equal intervals between `edges`, which are seconds from the belief's time.

    `position` names the states that are a target's x and y. If no viewer can miss, each target has one
    case: it is seen throughout an interval if its mean is in reach at the interval's middle.
    Otherwise the targets' futures are drawn by `target_motion`, or else by the model.
    The same arguments give the same draws.
    """
    targets, intervals = len(belief.ids), len(edges) - 1
    if position is None:
        shares = np.ones((targets, intervals, len(viewers)))
    elif any(viewer.can_miss for viewer in viewers):
        walls = next((viewer.walls for viewer in viewers if viewer.walls), None)
        return _drawn_sightings(target_motion or LinearMotion(motion, position, walls), belief, edges, viewers)
    else:
        middles = 0.5 * (edges[:-1] + edges[1:])
        places = motion.means(belief.means, belief.time, belief.time + middles)[..., list(position)]
        shares = np.stack([viewer.in_view(places, middles) for viewer in viewers], axis=-1).astype(float)
    return Sightings(np.arange(targets), np.ones(targets), shares)


def _drawn_sightings(target_motion: TargetMotion, belief: Belief, edges: Array, viewers: Sequence[Viewer]) -> Sightings:
    targets, intervals = len(belief.ids), len(edges) - 1
    entries = targets * DRAWS * intervals * max(len(viewers), 2 * LOOKS)
    if entries > MAX_SCHEDULE_ENTRIES:
        raise InputError(
            f"intervals: {intervals} intervals, {len(viewers)} sensors that can miss and {targets} targets need "
            f"{entries:.1e} entries, more than the limit of {MAX_SCHEDULE_ENTRIES:.0e}"
        )
    random = np.random.default_rng(0)
    times = look_times(edges)
    deviations = ndtri(stratified(random, DRAWS, belief.means.shape[1])) @ sampling_root(belief.covariances).swapaxes(
        1, 2
    )
    states = belief.means[:, None] + deviations
    places = np.moveaxis(target_motion.paths(states, belief.time, times, random), 0, 2)
    shares = seen_shares(places, times, edges[1] - edges[0], viewers, random)

    # Draws that are seen alike are one case, so a well-tracked target costs little more than one.
    cases, counts = zip(*(np.unique(own, axis=0, return_counts=True) for own in shares), strict=True)
    case_targets = np.repeat(np.arange(targets), [len(own) for own in cases])
    return Sightings(case_targets, np.concatenate(counts) / DRAWS, np.concatenate(cases))


def look_times(edges: Array) -> Array:
    """LOOKS evenly spaced times in each of the equal intervals between `edges`."""
    return edges[0] + (edges[1] - edges[0]) * (np.arange((len(edges) - 1) * LOOKS) + 0.5) / LOOKS


def seen_shares(
    places: Array, times: Array, duration: float, viewers: Sequence[Viewer], random: np.random.Generator
) -> Array:
    """The factor on each viewer's precision, (targets, DRAWS, intervals, viewers), in intervals of this `duration`.

    `places`, (targets, DRAWS, times, 2), are at the `look_times`.
    """
    intervals = len(times) // LOOKS
    shares = np.empty((len(places), DRAWS, intervals, len(viewers)))
    for number, viewer in enumerate(viewers):
        in_view = viewer.in_view(places, times).reshape(len(places), DRAWS, intervals, LOOKS)
        luck = stratified(random, DRAWS, intervals)
        shares[..., number] = _detected_share(viewer.coverage, in_view.mean(axis=-1), duration, luck)
    return shares


def _detected_share(coverage: Coverage, time_in_view: Array, duration: float, luck: Array) -> Array:
    """The factor on the sensor's precision, for draws in view for this fraction of an interval.

    Scaling by the chance p of a detection alone would give log(1 + p s) for one scan, where the truth
    is p log(1 + s). So a draw misses every scan if its `luck`, from 0 to 1, is beyond the chance of
    at least one detection. The others get the number of detections that is expected given one.
    """
    sensor = DetectionModel(coverage)
    anywhere = np.zeros(())  # A schedule is made before anything has been learnt by range.
    per_scan = sensor.probability(anywhere)
    if coverage.period is None:
        return per_scan * time_in_view
    scans = time_in_view * duration / coverage.period
    at_least_one = sensor.probability_within(anywhere, scans)
    detected = luck < at_least_one
    return np.where(detected, per_scan * time_in_view / np.where(detected, at_least_one, 1.0), 0.0)
