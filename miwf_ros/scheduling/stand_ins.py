"""Stand-ins for the targets that nobody has seen, so that cameras watch the approaches to a region.

Futures are drawn from the density of unseen targets, and a few of those that enter the region are kept.
Each is a target with one known way of being seen. Its prior is as vague as the whole density.
"""

from __future__ import annotations

import numpy as np

from miwf_ros.estimation.walking import resampled
from miwf_ros.information.sightings import DRAWS, Sightings, look_times, seen_shares
from miwf_ros.information.smoother import WindowedBelief, WindowSmoother
from miwf_ros.information.window_shares import window_nodes
from miwf_ros.models.belief import Belief
from miwf_ros.models.network import Network
from miwf_ros.models.population import Unseen
from miwf_ros.scheduling.weighted_targets import WeightedTargets, motion_in

_FUTURES = 32 * DRAWS
_TIMES_PER_WINDOW = 8


def draw_stand_ins(
    smoother: WindowSmoother, unseen: Unseen, known: Belief, network: Network, horizon: float, intervals: int
) -> WeightedTargets | None:
    """At most `DRAWS` stand-ins, for a schedule from the time of `known`. None if no sensor would see one that enters.

    Each one's importance is a number of targets, times the share of the window that they spend inside.
    `unseen.time` is on the mission's clock. The particles of `known` targets are left out.
    """
    model = smoother.model
    windows = smoother.windows_left(known.time)
    known_owners = [owner for owner, name in enumerate(unseen.ids) if name in known.ids]
    weights = np.where(np.isin(unseen.owners, known_owners), 0.0, unseen.weights)
    if smoother.region is None or model.position is None or not windows or not weights.any():
        return None
    random = np.random.default_rng(0)
    picks = resampled(weights, _FUTURES, random)
    states = model.whole_states(unseen.places[picks], unseen.velocities[picks])

    looks = look_times(np.linspace(0.0, horizon, intervals + 1))
    window_times, window_shares = window_nodes(windows, _TIMES_PER_WINDOW)
    times = np.union1d(looks, window_times)
    drawn_at = min(unseen.time, known.time)
    motion = motion_in(network, smoother, unseen)
    places = motion.paths(states, drawn_at, times + (known.time - drawn_at), random).swapaxes(0, 1)
    inside = smoother.region.contains(places[:, times.searchsorted(window_times)]) @ window_shares
    if not inside.any():
        return None

    kept = resampled(inside, DRAWS, random)
    at_looks = places[kept][:, times.searchsorted(looks)]
    shares = seen_shares(at_looks[None], looks, horizon / intervals, network.sites, random)[0]
    is_seen = shares.any(axis=(1, 2))
    count = int(is_seen.sum())
    if count == 0:
        return None
    names = tuple(f"unseen {number}" for number in range(count))
    covariances = np.tile(np.cov(states.T), (count, 1, 1))
    belief = smoother.motion.predict(Belief(drawn_at, names, states[kept[is_seen]], covariances), known.time)
    importance = np.full(count, weights.sum() * inside.mean() / DRAWS)
    return WeightedTargets(
        WindowedBelief(belief), importance, Sightings(np.arange(count), np.ones(count), shares[is_seen])
    )
