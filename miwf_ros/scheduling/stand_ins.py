"""Stand-ins for the targets that nobody has seen, so that cameras watch the approaches to a region.

Futures are drawn from the density of unseen targets, and a few of those that enter the region are kept.
Each is a target with one known way of being seen. Its prior is as vague as the whole density.
"""

from __future__ import annotations

import numpy as np

from miwf_ros.arrays import Array
from miwf_ros.estimation.walking import resampled
from miwf_ros.information.sightings import DRAWS, Sightings, look_times, seen_shares, walk
from miwf_ros.information.smoother import WindowedBelief, WindowSmoother
from miwf_ros.models.belief import Belief
from miwf_ros.models.network import Network
from miwf_ros.models.population import Unseen
from miwf_ros.scheduling.stakes import Stakes

_FUTURES = 32 * DRAWS
_TIMES_PER_WINDOW = 8


def draw_stand_ins(
    smoother: WindowSmoother, unseen: Unseen, known: Belief, network: Network, horizon: float, intervals: int
) -> Stakes | None:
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
    states = np.zeros((_FUTURES, model.size))
    for pair, values in zip(model.planar_states(), (unseen.places, unseen.velocities), strict=False):
        states[:, pair] = values[picks]

    looks = look_times(np.linspace(0.0, horizon, intervals + 1))
    window_times, window_shares = _window_nodes(windows)
    times = np.union1d(looks, window_times)
    drawn_at = min(unseen.time, known.time)
    groups = states.reshape(-1, DRAWS, model.size)
    starts = groups[..., list(model.position)]
    since_drawn = times + (known.time - drawn_at)
    places = walk(smoother.motion, model.position, drawn_at, starts, groups, since_drawn, network.sites, random)
    places = places.reshape(_FUTURES, len(times), 2)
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
    return Stakes(WindowedBelief(belief), importance, Sightings(np.arange(count), np.ones(count), shares[is_seen]))


def _window_nodes(windows: list[tuple[float, float]]) -> tuple[Array, Array]:
    """Evenly spaced times in each window, and each one's share of all the windows. Instants share alike."""
    starts, ends = np.array(windows).T
    lengths = ends - starts
    times = starts[:, None] + lengths[:, None] * (np.arange(_TIMES_PER_WINDOW) + 0.5) / _TIMES_PER_WINDOW
    shares = np.repeat(lengths if lengths.any() else np.ones(len(windows)), _TIMES_PER_WINDOW)
    return times.ravel(), shares / shares.sum()
