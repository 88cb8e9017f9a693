"""One scan's correction of the tracks: the track-oriented Poisson multi-Bernoulli update.

See Williams, "Marginal multi-Bernoulli filters: RFS derivation of MHT, JIPDA and association-based MeMBer" (2015).
Each track's hypotheses, a miss or one of the detections, are merged into one Gaussian for each mode.
"""

from __future__ import annotations

import math

import numpy as np

from miwf_ros.arrays import Array, symmetric, transpose
from miwf_ros.estimation.nameless.association import Pairs, gated_pairs, marginals
from miwf_ros.estimation.nameless.looks import Look
from miwf_ros.estimation.nameless.tracks import Tracks, merged
from miwf_ros.estimation.nameless.visibility import POINTS, spread_points

_GATE = 4.5  # Standard deviations.
_MOST_EXISTENCE = 1.0 - 1e-6
_MOST_ODDS = 1e12  # Beyond this, sums lose the 1 that stands for a miss.
_TAG_TRUST = 1e4  # How much likelier a pair is for having the same tag.
_IN_A_WALL = 0.05  # What a scan leaves of a point in a wall. Not 0, for a map can be wrong.
_COFACTOR_SIGNS = np.array([[1.0, -1.0], [-1.0, 1.0]])


def correct(tracks: Tracks, look: Look, observation: Array, background: Array) -> Array:
    """Update the tracks in place. Returns the chance that each detection belongs to none of them, (m,).

    Args:
        observation: H, (2, states): from a track's state to its place at the time of the scan.
        background: the clutter and new targets that the scan should hold, per m², at each detection, (m,).
    """
    expected = tracks.means @ observation.T
    cross = tracks.covariances @ observation.T
    spreads = observation @ cross
    places, place_spreads = merged(tracks.mode_weights, expected, spreads)
    undetected, emphasis, points_if_missed = _exposure(tracks, look, places, place_spreads)

    widest_noise = (look.noises[:, 0, 0] + look.noises[:, 1, 1]).max(initial=0.0)
    radii = _GATE * np.sqrt(place_spreads[:, 0, 0] + place_spreads[:, 1, 1] + widest_noise)
    pairs = gated_pairs(places, radii, look.points)
    if look.tags:
        pairs, trust = _pairs_by_tags(pairs, tracks, look.tags)
    rows, columns = pairs

    innovations = look.points[columns, None] - expected[rows]
    precisions, determinants = _inverse(spreads[rows] + look.noises[columns, None])
    pulls = (precisions @ innovations[..., None])[..., 0]
    densities = np.exp(-0.5 * (pulls * innovations).sum(axis=-1)) / (math.tau * np.sqrt(determinants))
    by_mode = densities * tracks.mode_weights[rows] + 1e-300
    likelihoods = by_mode.sum(axis=1)

    hidden = tracks.existence * undetected
    no_detection = 1.0 - tracks.existence + hidden
    track_odds = tracks.existence * look.detection_probability * emphasis / no_detection
    odds = track_odds[rows] * likelihoods / background[columns]
    if look.tags:
        odds *= trust
    chances = marginals(pairs, np.minimum(odds, _MOST_ODDS), len(tracks), len(look.points))

    detected = 1.0 - chances.missed
    missed = chances.missed * hidden / no_detection
    existence = detected + missed + 1e-300
    pair_weights = by_mode * (chances.paired / likelihoods)[:, None]
    _merge_hypotheses(tracks, pairs, missed, pair_weights, cross, pulls, precisions)
    share_detected = detected / existence
    tracks.existence = np.minimum(existence, _MOST_EXISTENCE)
    tracks.point_weights = points_if_missed + share_detected[:, None] * (1.0 / POINTS - points_if_missed)
    tracks.hits = tracks.hits + share_detected
    tracks.seen = np.where(share_detected > 0.5, np.maximum(tracks.seen, look.time), tracks.seen)
    if look.tags:
        for pair in np.flatnonzero(chances.paired > 0.5):
            tracks.tags[rows[pair]] = look.tags[columns[pair]] or tracks.tags[rows[pair]]
    return chances.unclaimed


def _exposure(tracks: Tracks, look: Look, places: Array, spreads: Array) -> tuple[Array, Array, Array]:
    """How the tracks lie in the view.

    Returns:
        The chance that each target, if it exists, goes undetected, (n,). How much likelier than its Gaussian says
        it is to be in view, given earlier looks, (n,). Its points' weights if it goes undetected, (n, POINTS).
    """
    points = spread_points(places, spreads)
    visible = look.view.contains(points)
    weights = tracks.point_weights
    if look.walls is not None:
        weights = weights * np.where(look.walls.is_free(points), 1.0, _IN_A_WALL)
        weights /= weights.sum(axis=1, keepdims=True)
    in_view = weights * visible
    left = weights - look.detection_probability * in_view
    undetected = left.sum(axis=1)
    emphasis = (POINTS * in_view.sum(axis=1) + 0.5) / (visible.sum(axis=1) + 0.5)
    return undetected, emphasis, left / undetected[:, None]


def _pairs_by_tags(pairs: Pairs, tracks: Tracks, tags: tuple[str, ...]) -> tuple[Pairs, Array]:
    """The pairs that the sensor's tags allow, and the factor by which they favour each, (pairs,)."""
    given = np.array(tags, dtype=object)[pairs.detections]
    held = tracks.tags[pairs.tracks]
    untagged = given == ""
    alike = ~untagged & ((given == held) | (given == tracks.names[pairs.tracks]))
    spoken_for = np.isin(pairs.tracks, pairs.tracks[alike]) | np.isin(pairs.detections, pairs.detections[alike])
    allowed = alike | (~spoken_for & (untagged | (held == "")))
    return Pairs(pairs.tracks[allowed], pairs.detections[allowed]), np.where(alike[allowed], _TAG_TRUST, 1.0)


def _merge_hypotheses(
    tracks: Tracks, pairs: Pairs, missed: Array, pair_weights: Array, cross: Array, pulls: Array, precisions: Array
) -> None:
    """Replace each mode's Gaussian by the moments of its Kalman updates and of its miss.

    With C = P H' (`cross`), S⁻¹ (`precisions`) and a = S⁻¹ ν (`pulls`), an update moves the mean by C a and the
    covariance by −C S⁻¹ C'. So the hypotheses can be averaged in the plane, before C is applied.
    """
    weights = tracks.mode_weights * missed[:, None] + 1e-300
    np.add.at(weights, pairs.tracks, pair_weights)
    shares = pair_weights / weights[pairs.tracks]
    pull = np.zeros((*weights.shape, 2))
    np.add.at(pull, pairs.tracks, shares[..., None] * pulls)
    change = -pull[..., :, None] * pull[..., None, :]
    np.add.at(change, pairs.tracks, shares[..., None, None] * (pulls[..., :, None] * pulls[..., None, :] - precisions))
    tracks.mode_weights = weights / weights.sum(axis=1, keepdims=True)
    tracks.means = tracks.means + (cross @ pull[..., None])[..., 0]
    tracks.covariances = symmetric(tracks.covariances + cross @ change @ transpose(cross))


def _inverse(matrices: Array) -> tuple[Array, Array]:
    """The inverses and determinants of symmetric 2 × 2 matrices."""
    determinants = matrices[..., 0, 0] * matrices[..., 1, 1] - matrices[..., 0, 1] ** 2
    return matrices[..., ::-1, ::-1] * _COFACTOR_SIGNS / determinants[..., None, None], determinants
