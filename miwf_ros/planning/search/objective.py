"""The expected windowed information along candidate motions.

Along a motion u, each draw i of a target's future is detected at known looks, from known ranges and sides. Its
information about the window is then the linear-Gaussian one, I. The objective is

    J(u) = Σ_k γ_k Σ_i w_ik (c_i max(I_ik(u) − B_ik, 0) + (1 − c_i) N_ik(u) F),

where k counts the looks, γ discounts them, w is the number of targets that matter which the draw stands for, and the
baseline B is what would be known without this robot. c is 1 unless one target is followed. It is then how sure the
tracker would be that the draw is that target, N is the chance that a name will settle it, and F is the worth of that.
A followed track's I fades while it goes undetected, and any track loses a little for being off the middle of the view.
What a detection or a miss says by itself is left out.
"""

from __future__ import annotations

import math

import numpy as np

from miwf_ros.arrays import Array
from miwf_ros.models.detection_model import DetectionModel
from miwf_ros.planning.search import constants
from miwf_ros.planning.search.futures import Futures
from miwf_ros.planning.search.horizon import Horizon
from miwf_ros.planning.search.knowledge import Knowledge
from miwf_ros.planning.search.looks import Look, Looks
from miwf_ros.planning.search.sight import Sight
from miwf_ros.planning.search.value import TrackValue
from miwf_ros.planning.strategies.strategy import PlanningState
from miwf_ros.planning.team import TeamPlan

_NOTHING = Look(np.zeros(0, dtype=int), np.zeros(0, dtype=np.float32), np.zeros(0, dtype=np.float32))


class SearchObjective:
    """Scores motions on one draw of futures.

    Attributes:
        fresh: the nats of one target that is well watched. Costs count in these.
    """

    def __init__(
        self,
        state: PlanningState,
        futures: Futures,
        sensor: DetectionModel,
        sight: Sight | None,
        value: TrackValue,
        horizon: Horizon,
        random: np.random.Generator,
    ) -> None:
        now = state.windowed.belief.time
        self.fresh = value.fresh(now)
        self._looks = Looks(futures, sensor, sight, horizon, np.array(state.pose[:2]), random)
        still_below = 0.0 if futures.chosen else _still_below(state, horizon)
        self._knowledge = Knowledge(futures, sensor, value, horizon, now, still_below)
        self._times = times = horizon.look_times
        self._durations = np.diff(times, prepend=0.0)
        patience = constants.DISCOUNT_WHILE_FOLLOWING if futures.chosen else constants.DISCOUNT
        discounts = self._durations * np.exp(-times / (patience * horizon.duration))
        worth = (discounts / discounts.sum())[:, None] * futures.worth
        self._weights = (worth * futures.sureness).astype(np.float32)
        self._doubtful_weights = (worth * (1.0 - futures.sureness)).astype(np.float32)
        self._chosen = futures.chosen
        self._is_tracked = (futures.tracks >= 0) & ~futures.sitting
        self._lasting = _lasting_shares(futures).astype(np.float32)

        self._baseline = np.concatenate(list(self._knowledge.along([_NOTHING] * len(times), 1)))
        # What is known of someone who has been found sitting does not age.
        self._baseline[:, futures.sitting & np.isfinite(futures.ages)] = np.inf
        if self._chosen:
            self._baseline *= np.exp(-np.outer(times, self._is_tracked) / constants.IDENTITY_SECONDS)
        for mate in state.mates:
            self._count_mate(mate, random)

    def sightings(self, places: Array, yaws: Array) -> list[Look]:
        """The detections along motions. `places` and `yaws` are at the look times, (candidates, times, ...)."""
        return self._looks.along(places, yaws)

    def information(self, sightings: list[Look], candidates: int) -> Array:
        """J, in nats, for each candidate with these `sightings`."""
        total = np.zeros(candidates)
        kept = np.zeros((candidates, len(self._lasting)), dtype=np.float32)
        sureness = np.ones_like(kept)
        for look, nats in enumerate(self._knowledge.along(sightings, candidates)):
            if self._chosen:
                sureness = self._faded(sureness, sightings[look], self._durations[look])
                nats = nats * sureness
            kept = np.maximum(kept, nats * self._lasting)
            total += np.maximum(np.maximum(nats, kept) - self._baseline[look], 0.0) @ self._weights[look]
        return total + self._naming(sightings, candidates) - self._off_centre(sightings, candidates)

    def _off_centre(self, sightings: list[Look], candidates: int) -> Array:
        """A track near the edge of the view is a little more easily lost. Without this, the heading would wander."""
        total = np.zeros(candidates)
        for weights, sighting in zip(self._weights * self._is_tracked, sightings, strict=True):
            rows, draws = np.divmod(sighting.pairs, len(weights))
            total += np.bincount(rows, weights[draws] * sighting.offsets**2, candidates)
        return constants.OFF_CENTRE_VIEW * self.fresh * total

    def _faded(self, sureness: Array, sighting: Look, duration: float) -> Array:
        """A track that goes undetected may be found again on someone else, and no later look mends that."""
        faded = sureness * np.exp(-duration / constants.IDENTITY_SECONDS * self._is_tracked, dtype=np.float32)
        faded.put(sighting.pairs, sureness.take(sighting.pairs))
        return faded

    def _naming(self, sightings: list[Look], candidates: int) -> Array:
        """The worth of coming near enough to learn who is who."""
        total = np.zeros(candidates)
        if not (self._chosen and self._chosen.naming_rate):
            return total
        nameless = np.ones((candidates, len(self._lasting)), dtype=np.float32)
        for look, (pairs, ranges, *_) in enumerate(sightings):
            near = pairs[ranges < constants.EDGE * self._chosen.naming_range]
            nameless.flat[near] *= math.exp(-self._chosen.naming_rate * self._durations[look])
            # One who is in view can be gone up to later, whichever way they turn.
            to_close = np.maximum(ranges / self._chosen.naming_range - constants.EDGE, 0.0)
            unchecked = nameless.copy()
            unchecked.flat[pairs] *= 1.0 - constants.PROMISE * np.exp(-to_close)
            total += (1.0 - unchecked) @ self._doubtful_weights[look]
        return constants.NAMING_WORTH * self.fresh * total

    def _count_mate(self, mate: TeamPlan, random: np.random.Generator) -> None:
        """Raise the baseline by what a team-mate will see."""
        places = mate.places_at(self._times)
        yaws = np.interp(self._times, mate.times, np.unwrap(_yaws(mate)))
        nats = np.concatenate(list(self._knowledge.along(self.sightings(places[None], yaws[None]), 1)))
        nats = np.maximum(nats, np.maximum.accumulate(nats * self._lasting * (self._lasting >= 1.0)))
        trusted = random.random(len(self._lasting)) < constants.TRUST_IN_MATES
        self._baseline = np.maximum(self._baseline, nats * trusted)


def _still_below(state: PlanningState, horizon: Horizon) -> float:
    """The speed below which a draw does not age. Where pauses are short, one who is left alone is soon lost."""
    behaviour = state.unseen and state.unseen.behaviour
    return constants.PAUSING_BELOW * behaviour.speed if behaviour and behaviour.pause_time > horizon.duration else 0.0


def _lasting_shares(futures: Futures) -> Array:
    """The share of the most that was known of it which each draw keeps, (draws,)."""
    if_found = 1.0 if futures.chosen else constants.KEPT / (1.0 + futures.walkers_held()) ** 2
    if_walking = np.where(futures.tracks >= 0, 0.0, if_found)
    return np.where(futures.sitting, constants.SITTER_WORTH, if_walking)


def _yaws(mate: TeamPlan) -> Array:
    """One that does not say where it faces is taken to face along its path."""
    if mate.yaws is not None:
        return mate.yaws
    first, last = mate.places_at(mate.times[[0, -1]])
    return np.full(len(mate.times), math.atan2(last[1] - first[1], last[0] - first[0]))
