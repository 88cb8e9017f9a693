"""One scan's correction of the tracks: the track-oriented Poisson multi-Bernoulli update.

See Williams, "Marginal multi-Bernoulli filters: RFS derivation of MHT, JIPDA and association-based MeMBer" (2015).
Track i exists with the probability r, and is then detected with the chance P_D. Detection j is at z, where clutter
and new targets have the density λ. The odds of their pairing, against a miss and an unclaimed detection, are

    w_ij = r P_D N(z; H x, S) L_j / ((1 − r P_D) λ_j),      S = H P H' + R,

where L is the likelihood ratio of the detection's score. `marginals` turns the odds into probabilities p_ij, with p_i0
for a miss. Then

    r ← Σ_j p_ij + p_i0 r (1 − P_D) / (1 − r P_D),

and the track's hypotheses, a miss or one of the detections, are merged into one Gaussian for each mode.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from miwf_ros.arrays import Array, symmetric, transpose
from miwf_ros.estimation.nameless import constants
from miwf_ros.estimation.nameless.association import Pairs, gated_pairs, marginals
from miwf_ros.estimation.nameless.identities import Identities
from miwf_ros.estimation.nameless.measurements import Measurements, missed
from miwf_ros.estimation.nameless.tracks import Tracks, merged
from miwf_ros.estimation.nameless.visibility import POINTS, Exposure, exposure_of
from miwf_ros.models.detection_model import BODY_RADIUS

_COFACTOR_SIGNS = np.array([[1.0, -1.0], [-1.0, 1.0]])


class Assignment(NamedTuple):
    """Which of the n tracks gave which of the m detections."""

    pairs: Pairs
    paired: Array  # (pairs,): p_ij.
    missed: Array  # (n,): the probability that the track exists, and gave none.
    newborn: Array  # (m,): that the detection is of a target that had no track.
    densities: Array  # (m,): per m², of all that could have given it: clutter, newcomers and tracks.
    id_error: float  # The chance that its id is wrong.


class Outcome(NamedTuple):
    """What a scan's m detections turned out to be, and what they show of the detector."""

    assignment: Assignment
    clutter: Array  # (m,): the probability that each is false, and in view.
    of_walkers: Array  # (m,) of bool: it is surely of a target that has walked.
    unexplained: float  # How many in view no confirmed track accounts for.
    # (n, 8): a pair's range and probability. Then, along the sight and across: ν / √S, its track's last, and R / S.
    residuals: Array
    runs: Array  # (n, 2): the range of a sure track that was detected in clear view, and its misses before that.
    behind_bodies: Array  # (n,): for each sure track that was behind someone, the probability that it was detected.


def correct(
    tracks: Tracks,
    measurements: Measurements,
    observation: Array,
    births: Array,
    evidence: Array,
    identities: Identities,
    people: bool,
) -> Outcome:
    """Update the tracks in place.

    Args:
        observation: H, (2, states): from a track's state to its place at the time of the scan.
        births: the detections of targets with no track that the scan should hold, per m², at each detection, (m,).
        evidence: what each detection's score says for a person and against a decoy, (m,).
        people: whether targets have bodies, which hide each other and can be detected twice.
    """
    points, noises = measurements.points, measurements.noises
    expected = tracks.means @ observation.T  # H x, for each mode.
    cross = tracks.covariances @ observation.T  # P H'
    spreads = observation @ cross  # H P H'
    places, place_spreads = merged(tracks.mode_weights, expected, spreads)
    exposure = exposure_of(tracks, measurements, places, place_spreads, people)
    undetected, detectable_if_missed = missed(tracks.detectable, exposure.chance)

    widest_noise = (noises[:, 0, 0] + noises[:, 1, 1]).max(initial=0.0)
    body = BODY_RADIUS**2 * people
    radii = constants.GATE * np.sqrt(place_spreads[:, 0, 0] + place_spreads[:, 1, 1] + widest_noise + body)
    rows, columns = pairs = gated_pairs(places, radii, points, constants.TRACKS_PER_DETECTION)
    innovations = points[columns, None] - expected[rows]  # ν, for each mode.
    mode_likelihoods, precisions, scaled_innovations = gaussian(innovations, spreads[rows] + noises[columns, None])
    by_mode = mode_likelihoods * tracks.mode_weights[rows] + 1e-300
    likelihoods = by_mode.sum(axis=1)

    merged_innovations = points[columns] - places[rows]
    merged_covariances = place_spreads[rows] + noises[columns]
    clutter = np.full(len(points), measurements.sensor.clutter_density(measurements.area))
    doubles: Array = np.zeros(len(points))
    if people:
        on_bodies = gaussian(merged_innovations, merged_covariances + 2.0 * body * np.eye(2))[0]
        sources = tracks.existence * tracks.confirmed * tracks.detectable
        doubles = constants.DOUBLES * np.bincount(columns, sources[rows] * on_bodies, len(points))
    newcomers = births * measurements.score_odds
    background = clutter + doubles + newcomers

    no_detection = 1.0 - tracks.existence * (1.0 - undetected)
    track_odds = tracks.existence * tracks.detectable * exposure.chance_if_in_view / no_detection
    score_odds = np.where(tracks.is_decoy[rows], 1.0, measurements.score_odds[columns])
    odds = track_odds[rows] * likelihoods * score_odds / background[columns]
    if measurements.tags:
        odds *= identities.weigh(tracks, pairs, measurements.tags, odds, measurements.time)
    densities = background * (1.0 + np.bincount(columns, odds * no_detection[rows], len(points)))
    chances = marginals(pairs, np.minimum(odds, constants.MOST_ODDS), len(tracks), len(points))

    exists_unseen = chances.missed * tracks.existence * undetected / no_detection
    existence = 1.0 - chances.missed + exists_unseen + 1e-300
    share_detected = (1.0 - chances.missed) / existence
    pair_weights = by_mode * (chances.paired / likelihoods)[:, None]
    _merge_hypotheses(tracks, pairs, exists_unseen, pair_weights, cross, scaled_innovations, precisions)
    tracks.existence = np.minimum(existence, np.maximum(tracks.existence, constants.MOST_EXISTENCE))
    tracks.detectable = share_detected + (1.0 - share_detected) * detectable_if_missed
    if_missed = exposure.point_weights_if_missed
    tracks.point_weights = if_missed + share_detected[:, None] * (1.0 / POINTS - if_missed)
    tracks.hits = tracks.hits + share_detected

    sure = chances.paired > 0.5
    is_fresh = measurements.time - tracks.seen < constants.SHADOW_SECONDS
    is_behind = is_fresh & (exposure.shade > 0.7) & tracks.confirmed & (tracks.hits > constants.PROVEN_HITS)
    runs = _count_misses(tracks, exposure, chances.missed < 0.5)
    _note_detections(tracks, measurements, rows[sure], columns[sure], evidence)
    of_walkers = np.zeros(len(points), dtype=bool)
    of_walkers[columns[sure]] = (tracks.believed & tracks.has_walked)[rows[sure]]
    of_confirmed = np.bincount(columns, chances.paired * tracks.confirmed[rows], len(points))
    unexplained = (1.0 - of_confirmed) * measurements.in_view * (1.0 - doubles / background)
    newborn = chances.unclaimed * newcomers / background
    return Outcome(
        assignment=Assignment(pairs, chances.paired, exists_unseen, newborn, densities, identities.error),
        clutter=chances.unclaimed * (clutter + doubles) / background * measurements.in_view,
        of_walkers=of_walkers,
        unexplained=float(unexplained.sum()),
        residuals=_residuals(tracks, measurements, pairs, chances.paired, merged_innovations, merged_covariances),
        runs=runs,
        behind_bodies=1.0 - chances.missed[is_behind],
    )


def gaussian(innovations: Array, covariances: Array) -> tuple[Array, Array, Array]:
    """N(ν; 0, S), S⁻¹ and S⁻¹ ν, for innovations ν (..., 2) and their covariances S (..., 2, 2)."""
    determinants = covariances[..., 0, 0] * covariances[..., 1, 1] - covariances[..., 0, 1] ** 2
    precisions = covariances[..., ::-1, ::-1] * _COFACTOR_SIGNS / determinants[..., None, None]
    scaled_innovations = (precisions @ innovations[..., None])[..., 0]
    squared_distances = (scaled_innovations * innovations).sum(axis=-1)
    return np.exp(-0.5 * squared_distances) / (math.tau * np.sqrt(determinants)), precisions, scaled_innovations


def _merge_hypotheses(
    tracks: Tracks,
    pairs: Pairs,
    miss_weights: Array,
    pair_weights: Array,
    cross: Array,
    scaled_innovations: Array,
    precisions: Array,
) -> None:
    """Replace each mode's Gaussian by the moments of its Kalman updates and of its miss.

    With C = P H' (`cross`) and a = S⁻¹ ν, an update moves the mean by C a and the covariance by −C S⁻¹ C'.
    So the hypotheses can be averaged in the plane, with their shares β, before C is applied:

        x ← x + C ā,      P ← P + C (Σ β (a a' − S⁻¹) − ā ā') C',      ā = Σ β a.
    """
    weights = tracks.mode_weights * miss_weights[:, None] + 1e-300
    np.add.at(weights, pairs.tracks, pair_weights)
    shares = pair_weights / weights[pairs.tracks]
    mean_step = np.zeros((*weights.shape, 2))
    np.add.at(mean_step, pairs.tracks, shares[..., None] * scaled_innovations)
    change = -_outer(mean_step)
    np.add.at(change, pairs.tracks, shares[..., None, None] * (_outer(scaled_innovations) - precisions))
    tracks.mode_weights = weights / weights.sum(axis=1, keepdims=True)
    tracks.means = tracks.means + (cross @ mean_step[..., None])[..., 0]
    tracks.covariances = symmetric(tracks.covariances + cross @ change @ transpose(cross))


def _count_misses(tracks: Tracks, exposure: Exposure, detected: Array) -> Array:
    """Count each track's misses in clear view, in place. Returns the runs that a detection has ended."""
    ended = detected & exposure.is_clear & tracks.believed & (tracks.hits > constants.PROVEN_HITS)
    runs = np.column_stack([exposure.ranges[ended], tracks.misses[ended]])
    tracks.misses = (tracks.misses + exposure.is_clear) * ~detected
    return runs


def _note_detections(tracks: Tracks, measurements: Measurements, rows: Array, columns: Array, evidence: Array) -> None:
    """The tracks in `rows` have had the detections in `columns`."""
    tracks.seen[rows] = np.maximum(tracks.seen[rows], measurements.time)
    tracks.is_scored[rows] |= evidence[columns] != 0.0
    tracks.is_stray[rows] &= ~measurements.in_view[columns]
    total = tracks.evidence[rows] + evidence[columns]
    tracks.evidence[rows] = np.minimum(np.maximum(total, constants.LEAST_EVIDENCE), constants.MOST_EVIDENCE)
    for row, column in zip(rows, columns, strict=True) if measurements.tags else ():
        if measurements.tags and measurements.tags[column]:
            tracks.tag_counts[row] = 1.0 + tracks.tag_counts[row] * (tracks.tags[row] == measurements.tags[column])
            tracks.tags[row], tracks.tagged[row] = measurements.tags[column], measurements.time


def _residuals(
    tracks: Tracks, measurements: Measurements, pairs: Pairs, weights: Array, innovations: Array, covariances: Array
) -> Array:
    """The rows of `Outcome.residuals`. Each track keeps its own for the next scan."""
    offsets = measurements.points[pairs.detections] - measurements.view.pose[:2]
    ranges = np.hypot(offsets[:, 0], offsets[:, 1])
    along = offsets / ranges[:, None]
    axes = np.stack([along, along[:, ::-1] * [-1.0, 1.0]], axis=1)
    variances = ((axes @ covariances) * axes).sum(axis=-1)
    noise_shares = ((axes @ measurements.noises[pairs.detections]) * axes).sum(axis=-1) / variances
    residuals = (axes @ innovations[..., None])[..., 0] / np.sqrt(variances)
    last = tracks.residuals[pairs.tracks]
    tracks.residuals = np.zeros((len(tracks), 2))
    tracks.residuals[pairs.tracks[weights > 0.5]] = residuals[weights > 0.5]
    return np.column_stack([ranges, weights, residuals, last, noise_shares])


def _outer(vectors: Array) -> Array:
    return vectors[..., :, None] * vectors[..., None, :]
