"""The probability that each track is the chosen target, scan by scan.

Track i, which exists with the probability r, is the chosen target with the probability w. The target may instead have
no track, and the density p of a cloud. With the association's marginals p_ij, and m for "it exists, and was missed",

    w_i ← (w_i / r_i) (Σ_j p_ij N_j + m_i) + Σ_j N_j P_D p(z_j) / λ_j × (track i's share of detection j),

where N is the likelihood ratio of a detection's id, and λ the density of all that could have given it. For a confirmed
track, r is that after the scan, so only ids change its share. All is then scaled to sum to 1. A track that is missed
leaks into the cloud until it is detected again. Tracks that contend for a detection mix, as in Shin, Guibas and Zhao
(2003).
"""

from __future__ import annotations

import math

import numpy as np
from scipy.spatial.distance import cdist
from scipy.special import expit

from miwf_ros.arrays import Array
from miwf_ros.estimation.nameless import constants
from miwf_ros.estimation.nameless.choice.cloud import ChosenCloud, Origin
from miwf_ros.estimation.nameless.choice.naming import Naming
from miwf_ros.estimation.nameless.correction import Assignment
from miwf_ros.estimation.nameless.density import kernel
from miwf_ros.estimation.nameless.measurements import Measurements
from miwf_ros.estimation.nameless.modes import Modes
from miwf_ros.estimation.nameless.out_of_sight import OutOfSight
from miwf_ros.estimation.nameless.scales import Scales
from miwf_ros.estimation.nameless.tracks import Tracks


class ChosenFilter:
    """Keeps the column `chosen` of the tracks, and a cloud for the rest of the probability.

    Args:
        expected: how many targets are present, on average.

    Attributes:
        seen: when the target was last detected, or −∞.
    """

    def __init__(self, name: str, naming: Naming, modes: Modes, scales: Scales, expected: float) -> None:
        self.name = name
        self.naming = naming
        self.cloud = ChosenCloud(scales, np.random.default_rng(0))
        self.seen = -math.inf
        self._modes = modes
        self._scales = scales
        self._expected = expected
        self._world: OutOfSight | None = None
        self._time = -math.inf
        self._unplaced = 0.0  # The probability that waits for the next scan to be spread over the floor.

    def move_to(self, world: OutOfSight | None) -> None:
        """Walk on this floor."""
        self._world = world
        if world and world.walking is not self.cloud.walking:
            self.cloud.move_to(world.walking)

    def start_by_name(self, tracks: Tracks, is_id: bool) -> None:
        """It is the track of its name. Failing that, it is anyone but a known stranger.

        `is_id` is false for a name that the tracker made up, which no sensor will give.
        """
        named = (tracks.believed & (tracks.names == self.name)) | (tracks.confirmed & (tracks.tags == self.name))
        lost = self._world and self._world.clouds.only(self._world.clouds.names == self.name)
        tracks.chosen = np.zeros(len(tracks))
        if named.any():
            row = np.flatnonzero(named)[tracks.existence[named].argmax()]
            tracks.chosen[row] = 1.0
            self.naming.choose(self.name if is_id else tracks.tags[row], is_placed=True)
        elif lost:
            self.cloud.add(lost.walkers, lost.weights.ravel(), Origin())
            self.cloud.astray = max(1.0 - self.cloud.total, 0.0)
            self.naming.choose(self.name if is_id else "")
        else:
            self.naming.choose(self.name)
            candidates = tracks.existence * (tracks.believed & (tracks.tags == ""))
            self._unplaced = max(self._expected - tracks.expected_targets, 1.0)
            tracks.chosen = candidates
        self._normalise(tracks)
        self._note_sighting(tracks)

    def start_at(self, tracks: Tracks, place: Array) -> None:
        """It is whoever is near the `place`, tracked or not."""
        width = constants.POINTING_SECONDS * self._scales.speed
        nearness = kernel(place[None], self._modes.places(tracks), width)[0] * math.tau * width**2
        tracks.chosen = tracks.existence * tracks.believed * nearness
        deviations = np.repeat([2.0 * width, 0.5 * self._scales.speed], 2)
        mean = np.append(place, [0.0, 0.0])
        self.cloud.add_near(constants.UNTRACKED_AT_PLACE, mean, np.diag(deviations**2), constants.STAYING, Origin())
        self._normalise(tracks)
        is_sure = tracks.chosen > constants.SURELY_CHOSEN
        self.naming.choose("".join(tracks.tags[is_sure]))
        self._note_sighting(tracks)

    def update(
        self, before: Tracks, tracks: Tracks, measurements: Measurements, assignment: Assignment, now: float
    ) -> None:
        """Take in a scan. `before` is a copy of the tracks before it. `tracks` are those after it, and the newborn."""
        elapsed, self._time = max(now - self._time, 0.0) if self._time > -math.inf else 0.0, now
        paired = np.zeros((len(before), len(measurements.points)))
        paired[assignment.pairs] = assignment.paired
        gaps = np.maximum(measurements.time - before.seen - self._scales.period, 0.0)
        if self._unplaced:
            self._place(measurements)
        self.cloud.predict(elapsed, measurements)
        self._take_back(before, paired.sum(axis=1) > 0.5)

        name_odds, is_named = self._name_odds(measurements, assignment.id_error)
        shares = np.vstack([paired, np.diag(assignment.newborn)[assignment.newborn > constants.ENDED_BELOW]])
        of_targets = shares.sum(axis=0) + 1e-12
        shares /= of_targets
        # Only a track that had a gap, or a new one, can have come to stand for someone who had none.
        openness = np.append(1.0 - np.exp(-gaps / constants.LEAK_SECONDS), np.ones(len(tracks) - len(before)))
        on_others = (before.hits > constants.PROVEN_HITS) @ paired > 0.5
        # Looks thin the tracker's density more than is safe here: it would make any newcomer the chosen one.
        # The least holds for a detection that is of a target, so one that is probably false gains that much less.
        least = self._expected / self._world.walking.routes.area if self._world else 0.0
        others = np.maximum(assignment.densities / measurements.score_odds, least / of_targets)
        own = self.cloud.observe(measurements, now - measurements.time, elapsed, on_others, openness @ shares / others)
        tracks.chosen = openness * (shares @ (name_odds * own / others))
        tracks.chosen += shares @ (is_named * constants.NAMED_SURPRISE / assignment.id_error)
        fits = paired * name_odds * self._silence(before, measurements, is_named)
        tracks.chosen[: len(before)] += self._carry_on(before, tracks, fits, assignment.missed, elapsed)

        self._mix(tracks, paired * before.confirmed[:, None])
        self._normalise(tracks)
        self._doubt_reversals(tracks, elapsed)
        self._note_courses(tracks, measurements.time, elapsed)
        self._note_sighting(tracks)
        self._adopt_tag(tracks)

    def _take_back(self, tracks: Tracks, is_detected: Array) -> None:
        """Give the tracks that are detected again what has leaked from them, in place. Less, with others about."""
        sources, places = self.cloud.sources, self._modes.places(tracks)
        for row in np.flatnonzero(tracks.confirmed & is_detected):
            if tracks.names[row] in sources:
                is_near = np.hypot(*(places - places[row]).T) < constants.COMPANY_WITHIN
                in_company = (is_near & tracks.confirmed & ~tracks.is_decoy).sum() > 1
                tracks.chosen[row] += self.cloud.give_back(tracks.names[row], constants.TAKEOVER_RATES[int(in_company)])

    def _carry_on(self, before: Tracks, tracks: Tracks, fits: Array, missed: Array, elapsed: float) -> Array:
        """What each of the old tracks keeps of its own. The rest goes to the cloud.

        `fits` (n, m) are p_ij N_j, and `missed` (n,) is m.
        """
        existence = tracks.existence[: len(before)] + 1e-300
        # The chosen target does not cease to exist. If its confirmed track does, that has gone astray.
        per_existence = before.chosen / np.where(before.confirmed, existence, before.existence + 1e-300)
        lasting = np.where(before.confirmed, np.minimum(existence / (before.existence + 1e-300), 1.0), 1.0)
        is_missed = missed > 0.5 * existence
        staying = is_missed * lasting * math.exp(-elapsed / constants.LEAK_SECONDS)
        detected, undetected = per_existence * fits.sum(axis=1), per_existence * missed
        merged = detected * self._merging(before, elapsed)

        before.detectable = np.where(is_missed, tracks.detectable[: len(before)], before.detectable)
        self.release(before, (1.0 - staying) * undetected + merged, np.where(is_missed, before.names, ""))
        is_person = expit(tracks.evidence[: len(before)]) / expit(before.evidence)
        return np.asarray((detected - merged + staying * undetected) * is_person)

    def _silence(self, tracks: Tracks, measurements: Measurements, is_named: Array) -> Array:
        """The odds (n, m) that a lack of ids gives. One who was named again and again may have turned their back."""
        was_named = (tracks.tags == self.naming.tag) & (tracks.tag_counts >= constants.SURE_NAMINGS)
        odds = self.naming.odds_if_nameless(measurements, self._scales.period)
        return np.where(was_named[:, None] | is_named, 1.0, odds)

    def release(self, tracks: Tracks, probabilities: Array, sources: Array) -> None:
        """Give the cloud these probabilities (n,), each near its track. See `Origin.track` for the `sources`."""
        rows = probabilities > constants.NEGLIGIBLE_CHANCE
        if not rows.any():
            return
        leaving = tracks.only(rows)
        means, covariances = self._modes.kinematics(leaving)
        sitting = self._world.sitting_chances(leaving, means) if self._world else np.zeros(len(leaving))
        means = self._modes.paced(leaving, means)
        # The model's velocity spreads without end. A walker keeps their pace, and the particles turn by themselves.
        variances = 0.5 * (covariances[:, 2, 2] + covariances[:, 3, 3])
        most = (constants.LEAKED_SPREAD * self._scales.speed) ** 2
        covariances = covariances * (most / np.maximum(variances, most))[:, None, None]
        origins = [Origin(chance, track=name) for chance, name in zip(leaving.detectable, sources[rows], strict=True)]
        # The last detections before a loss are the least to be trusted, so some keep to the course before those.
        on_course = np.hstack([means[:, :2], leaving.courses])
        for share, states in ((1.0 - constants.ON_COURSE, means), (constants.ON_COURSE, on_course)):
            for each in zip(share * probabilities[rows], states, covariances, sitting, origins, strict=True):
                self.cloud.add_near(*each)

    def _place(self, measurements: Measurements) -> None:
        """Someone who has never been seen may be anywhere. But they often stand before the robot."""
        self.cloud.absent += constants.ABSENT * self._unplaced
        self.cloud.add_anywhere((1.0 - constants.IN_FRONT - constants.ABSENT) * self._unplaced, measurements)
        self.cloud.add_in_view(constants.IN_FRONT * self._unplaced, measurements, constants.FIRST_NAMING_RANGE)
        self._unplaced = 0.0

    def _name_odds(self, measurements: Measurements, error: float) -> tuple[Array, Array]:
        """N for each detection, and which carry the chosen target's id."""
        is_named = self.naming.is_chosen(measurements)
        odds = np.where(is_named, 1.0 / error, 1.0)
        for column, tag in enumerate(measurements.tags or ()):
            if self.naming.is_stranger(tag, self._scales.period):
                odds[column] = constants.MISTAKEN_FOR_ONE * error
        return odds, is_named

    def _merging(self, tracks: Tracks, elapsed: float) -> Array:
        """For each track, the chance that it goes on with someone who passes, and leaves its own target hidden."""
        places = self._modes.places(tracks)
        nearness = np.exp(-0.5 * (cdist(places, places) / constants.MERGED_WITHIN) ** 2) - np.eye(len(places))
        others = nearness @ (tracks.existence * (tracks.confirmed & ~tracks.is_decoy))
        return np.asarray(1.0 - np.exp(-elapsed * (constants.MERGING_RATE * others + constants.LONE_MERGING_RATE)))

    def _mix(self, tracks: Tracks, paired: Array) -> None:
        """Two tracks that both may have given a detection may have changed places."""
        swaps = constants.MIXING * paired @ paired.T
        own = tracks.chosen[: len(paired)]
        own += swaps @ own - swaps.sum(axis=1) * own

    def _doubt_reversals(self, tracks: Tracks, elapsed: float) -> None:
        """People seldom turn straight back. A track that does may have gone on with an oncoming stranger."""
        means, covariances = self._modes.kinematics(tracks)
        speed = self._scales.speed
        against = np.maximum(-(means[:, 2:] * tracks.courses).sum(axis=1), 0.0) / speed**2
        doubted = tracks.chosen * (1.0 - np.exp(-constants.REVERSAL_RATE * against * elapsed))
        for row in np.flatnonzero(doubted > constants.NEGLIGIBLE_CHANCE):
            onward = np.append(means[row, :2], speed * tracks.courses[row] / np.hypot(*tracks.courses[row]))
            self.cloud.add_near(doubted[row], onward, covariances[row], 0.0, Origin(constants.MAYBE_HIDDEN))
        tracks.chosen = tracks.chosen - doubted

    def _note_courses(self, tracks: Tracks, time: float, elapsed: float) -> None:
        velocities = self._modes.kinematics(tracks)[0][:, 2:]
        shares = np.maximum(1.0 - math.exp(-elapsed / constants.COURSE_SECONDS), 1.0 / tracks.hits.clip(min=1.0))
        tracks.courses += (shares * (tracks.seen == time))[:, None] * (velocities - tracks.courses)

    def _normalise(self, tracks: Tracks) -> None:
        self.cloud.absent = max(self.cloud.absent, constants.NEGLIGIBLE_CHANCE)
        factor = 1.0 / (tracks.chosen.sum() + self.cloud.total + self._unplaced)
        tracks.chosen = factor * tracks.chosen
        self.cloud.scale(factor)
        self._unplaced *= factor

    def _note_sighting(self, tracks: Tracks) -> None:
        self.seen = float(tracks.seen[(tracks.chosen > 0.5) & (tracks.hits > 1.0)].max(initial=self.seen))

    def _adopt_tag(self, tracks: Tracks) -> None:
        for tag in tracks.tags[(tracks.chosen > constants.SURELY_CHOSEN) & (tracks.tags != "")]:
            if tag != self.naming.tag and not self.naming.is_stranger(tag, self._scales.period):
                self.naming.choose(tag)
