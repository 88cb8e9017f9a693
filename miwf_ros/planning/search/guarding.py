"""Futures for a guarded region: each draw counts for as much of the window as its own path spends inside."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from miwf_ros.arrays import Array
from miwf_ros.estimation.walking import resampled
from miwf_ros.information.target_motion import TargetMotion
from miwf_ros.information.window_shares import Windows, window_nodes
from miwf_ros.models.region import Region
from miwf_ros.planning.search import constants
from miwf_ros.planning.search.futures import Draws, Futures


def guarded_futures(
    draws: Draws | None,
    motion: TargetMotion,
    now: float,
    look_times: Array,
    windows: Sequence[Windows],
    region: Region,
    random: np.random.Generator,
) -> Futures:
    """The draws of every track, and of the unseen those that enter, each with its importance at the look times.

    The `look_times` count from `now`. The `windows` are as they stand at each of them, and count from it.
    """
    stand_ins = _stand_ins(region, len(look_times), random)
    if draws is None or not any(windows):
        return stand_ins
    check_times, shares = _checks(look_times, windows)
    times = np.union1d(look_times, check_times)
    futures = draws.futures(motion, now, times, random)
    inside = region.contains(futures.places[times.searchsorted(check_times)])
    futures = futures._replace(places=futures.places[times.searchsorted(look_times)], importance=shares @ inside)
    return _joined(_sifted(futures, random), stand_ins)


def _checks(look_times: Array, windows: Sequence[Windows]) -> tuple[Array, Array]:
    """Evenly spaced times (checks,), and the share of each look time's windows that each stands for (looks, checks)."""
    nodes = {look: window_nodes(own, 4 * constants.WINDOW_CHECKS) for look, own in enumerate(windows) if own}
    first = min(look_times[look] + windows[look][0][0] for look in nodes)
    last = max(look_times[look] + windows[look][-1][1] for look in nodes)
    step = max(last - first, 1e-9 * look_times[-1]) / constants.WINDOW_CHECKS
    shares = np.zeros((len(look_times), constants.WINDOW_CHECKS))
    for look, (times, node_shares) in nodes.items():
        checks = np.clip((look_times[look] + times - first) // step, 0, constants.WINDOW_CHECKS - 1).astype(int)
        shares[look] = np.bincount(checks, node_shares, constants.WINDOW_CHECKS)
    hurry = min(constants.FURTHEST_WINDOW * look_times[-1] / max(last, look_times[-1]), 1.0)
    return hurry * (first + step * (np.arange(constants.WINDOW_CHECKS) + 0.5)), shares


def _sifted(futures: Futures, random: np.random.Generator) -> Futures:
    """Keep all draws of tracks, since the robot must keep clear of them. Draw the unseen anew, by their worth."""
    kept = np.flatnonzero(futures.tracks >= 0)
    weights = futures.weights.copy()
    worth = futures.worth.mean(axis=0) * (futures.tracks < 0)
    if worth.any():
        picks, repeats = np.unique(resampled(worth, constants.DRAWS_OF_UNSEEN, random), return_counts=True)
        weights[picks] *= repeats * worth.sum() / (constants.DRAWS_OF_UNSEEN * worth[picks])
        kept = np.append(kept, picks)
    importance = np.asarray(futures.importance)[:, kept]
    return Futures(
        futures.places[:, kept],
        weights[kept],
        futures.ages[kept],
        futures.tracks[kept],
        futures.sitting[kept],
        importance,
    )


def _stand_ins(region: Region, times: int, random: np.random.Generator) -> Futures:
    """Faint stand-ins for targets on the region's edge, so that a robot that expects nobody watches the region."""
    corners = region.corners
    sides = np.roll(corners, -1, axis=0) - corners
    picks = resampled(np.hypot(*sides.T), constants.STAND_INS, random)
    places = corners[picks] + random.random((constants.STAND_INS, 1)) * sides[picks]
    return Futures(
        places=np.tile(places, (times, 1, 1)),
        weights=np.full(constants.STAND_INS, constants.STAND_INS_WORTH / constants.STAND_INS),
        ages=np.full(constants.STAND_INS, np.inf),
        tracks=np.full(constants.STAND_INS, -1),
        sitting=np.zeros(constants.STAND_INS, dtype=bool),
        importance=np.ones((times, constants.STAND_INS)),
    )


def _joined(first: Futures, second: Futures) -> Futures:
    return Futures(
        places=np.concatenate([first.places, second.places], axis=1),
        weights=np.append(first.weights, second.weights),
        ages=np.append(first.ages, second.ages),
        tracks=np.append(first.tracks, second.tracks),
        sitting=np.append(first.sitting, second.sitting),
        importance=np.column_stack([first.importance, second.importance]),
    )
