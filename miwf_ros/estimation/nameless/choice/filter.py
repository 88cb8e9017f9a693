"""The probability that each track is the chosen target, scan by scan.

Track i, which exists with the probability r, is the chosen target with the probability w. The target may instead have
no track, and the density p of a cloud. With the association's marginals p_ij, and m for "it exists, and was missed",

    w_i ← (w_i / r_i) (Σ_j p_ij N_j + m_i) + Σ_j N_j P_D p(z_j) / λ_j × (track i's share of detection j),

where N is the likelihood ratio of a detection's id, and λ the density of all that could have given it. All is then
scaled to sum to 1. A track that is missed leaks into the cloud, and tracks that contend for a detection mix, as in
Shin, Guibas and Zhao, "A distributed algorithm for managing multi-target identities" (2003).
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
from miwf_ros.estimation.nameless.measurements import Measurements, missed
from miwf_ros.estimation.nameless.modes import Modes
from miwf_ros.estimation.nameless.out_of_sight import OutOfSight
from miwf_ros.estimation.nameless.scales import Scales
from miwf_ros.estimation.nameless.tracks import Tracks


class ChosenFilter:
    """Keeps the column `chosen` of the tracks, and a cloud for the rest of the probability.

    Attributes:
        seen: when the target was last detected, or −∞.
    """

    def __init__(self, name: str, naming: Naming, modes: Modes, scales: Scales) -> None:
        self.name = name
        self.naming = naming
        self.cloud = ChosenCloud(scales, np.random.default_rng(0))
        self.seen = -math.inf
        self._modes = modes
        self._scales = scales
        self._world: OutOfSight | None = None
        self._time = -math.inf
        self._unplaced = 0.0  # The probability that waits for the next scan to be spread over the floor.

    def move_to(self, world: OutOfSight | None) -> None:
        """Walk on this floor."""
        self._world = world
        if world and world.walking is not self.cloud.walking:
            self.cloud.move_to(world.walking)

    def start_by_name(self, tracks: Tracks, expected: float, is_id: bool) -> None:
        """It is the track of its name. Failing that, it is any of the `expected` targets but known strangers.

        `is_id` is false for a name that the tracker made up, which no sensor will give.
        """
        named = (tracks.believed & (tracks.names == self.name)) | (tracks.confirmed & (tracks.tags == self.name))
        lost = self._world and self._world.clouds.only(self._world.clouds.names == self.name)
        tracks.chosen = np.zeros(len(tracks))
        if named.any():
            row = np.flatnonzero(named)[tracks.existence[named].argmax()]
            tracks.chosen[row] = 1.0
            self.naming.choose(self.name if is_id else tracks.tags[row])
        elif lost:
            self.cloud.add(lost.walkers, lost.weights.ravel(), Origin())
            self.cloud.away = max(1.0 - self.cloud.total, 0.0)
            self.naming.choose(self.name if is_id else "")
        else:
            self.naming.choose(self.name)
            candidates = tracks.existence * (tracks.believed & (tracks.tags == ""))
            self._unplaced = max(expected - tracks.expected_targets, 1.0)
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
        """Take in a scan. `before` are the tracks before it. `tracks` are the same after it, and then the newborn."""
        count, period = len(before), self._scales.period
        elapsed, self._time = max(now - self._time, 0.0) if self._time > -math.inf else 0.0, now
        paired = np.zeros((count, len(measurements.points)))
        paired[assignment.pairs] = assignment.paired
        if self._unplaced:
            self._place(measurements)
        self.cloud.predict(elapsed, measurements)
        from_cloud = self.cloud.observe(measurements, now - measurements.time, elapsed) * measurements.score_odds

        name_odds, is_named = self._name_odds(measurements, assignment.id_error)
        # One who has been named again and again may since have turned their back.
        was_named = (before.tags == self.naming.tag) & (before.tag_counts >= constants.SURE_NAMINGS)
        silence = np.where(was_named[:, None] | is_named, 1.0, self.naming.odds_if_nameless(measurements, period))
        per_existence = before.chosen / (before.existence + 1e-300)
        detected = per_existence * (paired * name_odds * silence).sum(axis=1)
        unseen = per_existence * assignment.missed
        # The chosen target does not cease to exist. If its track does, that has gone astray.
        astray = before.chosen * before.confirmed * np.maximum(1.0 - tracks.existence[:count] / before.existence, 0.0)
        leaking = np.maximum(paired.sum(axis=1), 1.0 - math.exp(-elapsed / constants.LEAK_SECONDS))
        before.detectable = missed(before.detectable, measurements.chances_if_in_view(self._modes.places(before)))[1]
        hidden = detected * self._merging(before, elapsed)
        for name in before.names[before.confirmed & (paired.sum(axis=1) > 0.5)]:
            self.cloud.doubt(name)
        is_missed = before.confirmed & (paired.sum(axis=1) <= 0.5)
        self.release(before, astray + leaking * unseen + hidden, np.where(is_missed, before.names, ""))

        # Only a track that had a gap, or a new one, can have come to stand for someone who had none.
        gaps = np.maximum(measurements.time - before.seen - period, 0.0)
        openness = np.append(1.0 - np.exp(-gaps / constants.LEAK_SECONDS), np.ones(len(tracks) - count))
        shares = np.vstack([paired, np.diag(assignment.newborn)[assignment.newborn > constants.ENDED_BELOW]])
        found = openness * (shares @ (name_odds * from_cloud / assignment.densities))
        holders = shares / (shares.sum(axis=0) + 1e-300)
        found += holders @ (is_named * constants.NAMED_SURPRISE / assignment.id_error)

        tracks.chosen = found
        tracks.chosen[:count] += detected - hidden + (1.0 - leaking) * unseen
        tracks.chosen[:count] *= expit(tracks.evidence[:count]) / expit(before.evidence)
        self._mix(tracks, paired * before.confirmed[:, None])
        self._normalise(tracks)
        self._note_sighting(tracks)
        self._adopt_tag(tracks)

    def release(self, tracks: Tracks, probabilities: Array, sources: Array | None = None) -> None:
        """Give the cloud these probabilities (n,), each near its track. See `Origin.track` for the `sources`."""
        rows = probabilities > constants.NEGLIGIBLE_CHANCE
        if not rows.any():
            return
        leaving = tracks.only(rows)
        means, covariances = self._modes.kinematics(leaving)
        sitting = self._world.sitting_chances(leaving, means) if self._world else np.zeros(len(leaving))
        means = self._modes.paced(leaving, means)
        names = [""] * len(leaving) if sources is None else sources[rows]
        origins = [Origin(chance, track=name) for chance, name in zip(leaving.detectable, names, strict=True)]
        for each in zip(probabilities[rows], means, covariances, sitting, origins, strict=True):
            self.cloud.add_near(*each)

    def _place(self, measurements: Measurements) -> None:
        """Someone who has never been seen may be anywhere. But they often stand before the robot."""
        x, y, yaw = measurements.view.pose
        distance, speed = constants.FIRST_NAMING_RANGE, self._scales.speed
        in_front = np.array([x + distance * math.cos(yaw), y + distance * math.sin(yaw), 0.0, 0.0])
        covariance = np.diag(np.repeat([0.5 * distance, 0.5 * speed], 2) ** 2)
        self.cloud.add_anywhere((1.0 - constants.IN_FRONT) * self._unplaced, measurements)
        self.cloud.add_near(constants.IN_FRONT * self._unplaced, in_front, covariance, 0.0, Origin())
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

    def _normalise(self, tracks: Tracks) -> None:
        self.cloud.away = max(self.cloud.away, constants.NEGLIGIBLE_CHANCE)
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
