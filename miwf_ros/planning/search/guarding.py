"""Futures for a guarded region: each draw counts for as much of the window as its own path spends inside."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

import numpy as np

from miwf_ros.arrays import Array
from miwf_ros.estimation.walking import resampled
from miwf_ros.models.region import Region
from miwf_ros.planning.search.futures import DRAWS_OF_UNSEEN, Draws, Futures

Windows = Sequence[tuple[float, float]]  # Each one's start and end, counted from some time.

DRAWS_TO_SIFT = 6 * DRAWS_OF_UNSEEN  # Few of the unseen will enter.
_CHECKS = 48  # Times at which a path is tested for being inside.
_FURTHEST = 8.0  # Horizons. A window that ends later is brought forward, since so long a path tells nothing more.
_STAND_INS = 12
_STAND_INS_WORTH = 1e-3  # In targets, together.


def guarded_futures(
    draws: Draws | None,
    walk: Callable[[Draws, Array], Futures],
    look_times: Array,
    windows: Sequence[Windows],
    region: Region,
    random: np.random.Generator,
) -> Futures:
    """The draws of every track, and of the unseen those that enter, each with its importance at the look times.

    Args:
        walk: carries draws to given times.
        windows: as they stand at each look time.
    """
    stand_ins = _stand_ins(region, len(look_times), random)
    if draws is None or not any(windows):
        return stand_ins
    check_times, shares = _checks(look_times, windows)
    times = np.union1d(look_times, check_times)
    futures = walk(draws, times)
    inside = region.contains(futures.places[times.searchsorted(check_times)])
    futures = futures._replace(places=futures.places[times.searchsorted(look_times)], importance=shares @ inside)
    return _joined(_sifted(futures, random), stand_ins)


def _checks(look_times: Array, windows: Sequence[Windows]) -> tuple[Array, Array]:
    """Evenly spaced times (checks,), and the share of each look time's windows that each stands for (looks, checks)."""
    spans = [np.add(own, time) if own else np.zeros((0, 2)) for time, own in zip(look_times, windows, strict=True)]
    first = min(span.min(initial=math.inf) for span in spans)
    last = max(span.max(initial=0.0) for span in spans)
    step = max(last - first, 1e-9 * look_times[-1]) / _CHECKS
    edges = first + step * np.arange(_CHECKS + 1)
    shares = np.zeros((len(look_times), _CHECKS))
    for row, span in zip(shares, spans, strict=True):
        for start, end in span:
            # An instant is widened, so that it overlaps the check nearest to it.
            overlaps = np.minimum(edges[1:], end + 1e-3 * step) - np.maximum(edges[:-1], start - 1e-3 * step)
            row += np.maximum(overlaps, 0.0)
        row /= row.sum() or 1.0
    hurry = min(_FURTHEST * look_times[-1] / max(last, look_times[-1]), 1.0)
    return hurry * (edges[1:] - 0.5 * step), shares


def _sifted(futures: Futures, random: np.random.Generator) -> Futures:
    """Keep all draws of tracks, since the robot must keep clear of them. Draw the unseen anew, by their stakes."""
    kept = np.flatnonzero(futures.tracks >= 0)
    weights = futures.weights.copy()
    stakes = futures.stakes.mean(axis=0) * (futures.tracks < 0)
    if stakes.any():
        picks, repeats = np.unique(resampled(stakes, DRAWS_OF_UNSEEN, random), return_counts=True)
        weights[picks] *= repeats * stakes.sum() / (DRAWS_OF_UNSEEN * stakes[picks])
        kept = np.append(kept, picks)
    importance = np.asarray(futures.importance)[:, kept]
    return Futures(futures.places[:, kept], weights[kept], futures.ages[kept], futures.tracks[kept], importance)


def _stand_ins(region: Region, times: int, random: np.random.Generator) -> Futures:
    """Faint stand-ins for targets on the region's edge, so that a robot that expects nobody watches the region."""
    corners = region.corners
    sides = np.roll(corners, -1, axis=0) - corners
    picks = resampled(np.hypot(*sides.T), _STAND_INS, random)
    places = corners[picks] + random.random((_STAND_INS, 1)) * sides[picks]
    return Futures(
        places=np.tile(places, (times, 1, 1)),
        weights=np.full(_STAND_INS, _STAND_INS_WORTH / _STAND_INS),
        ages=np.full(_STAND_INS, np.inf),
        tracks=np.full(_STAND_INS, -1),
        importance=np.ones((times, _STAND_INS)),
    )


def _joined(first: Futures, second: Futures) -> Futures:
    return Futures(
        places=np.concatenate([first.places, second.places], axis=1),
        weights=np.append(first.weights, second.weights),
        ages=np.append(first.ages, second.ages),
        tracks=np.append(first.tracks, second.tracks),
        importance=np.column_stack([first.importance, second.importance]),
    )
