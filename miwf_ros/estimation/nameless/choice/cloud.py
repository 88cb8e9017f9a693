"""Where the chosen target is if no track stands for it: particles, and the chance that it is not on the floor."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from miwf_ros.arrays import Array, sampling_root
from miwf_ros.estimation.nameless import constants
from miwf_ros.estimation.nameless.density import kernel
from miwf_ros.estimation.nameless.measurements import Measurements, missed
from miwf_ros.estimation.nameless.scales import Scales, finite_reach
from miwf_ros.estimation.walking import SITTING, Walkers, Walking, resampled


class Origin(NamedTuple):
    """Where new particles come from."""

    detectable: float = 1.0  # The probability that a target there is not in a run of misses.
    age: float = 0.0  # Seconds since it left a track. The older they are, the further apart they lie.
    track: str = ""  # The name of the track that it leaked from, until that is detected again.


class ChosenCloud:
    """Its weights are probabilities.

    Attributes:
        walking: how the particles move. With None there is no floor, and they drift.
        astray: the probability that the target has done what no particle did. It soon turns up anywhere.
        absent: that it has left. No look rules that out, so no stranger becomes certain by being the last one there.
    """

    def __init__(self, scales: Scales, random: np.random.Generator) -> None:
        self._scales = scales
        self._random = random
        self.walking: Walking | None = None
        self.walkers = Walkers.none()
        self.weights = np.zeros(0)
        self.astray = 0.0
        self.absent = 0.0
        self._detectable, self._ages, self._tracks = np.zeros(0), np.zeros(0), np.zeros(0, dtype=object)

    @property
    def total(self) -> float:
        """The probability that the target has no track."""
        return float(self.weights.sum()) + self.astray + self.absent

    @property
    def traced(self) -> Array:
        """The weights of the particles that have come from a track or a given place, and 0 for the rest."""
        return np.asarray(self.weights * np.isfinite(self._ages))

    def scale(self, factor: float) -> None:
        """Multiply every probability."""
        self.weights = factor * self.weights
        self.astray *= factor
        self.absent *= factor

    def move_to(self, walking: Walking) -> None:
        """Change to another map."""
        self.walking = walking
        places, velocities, _, goals = self.walkers
        self.walkers = walking.walkers_at(places, velocities, self._random, goals == SITTING)

    def add_near(self, probability: float, mean: Array, covariance: Array, sitting: float, origin: Origin) -> None:
        """Add particles from a Gaussian of place and velocity, (4,). They sit with the chance `sitting`."""
        count = self._count_for(probability)
        offsets = self._random.standard_normal((count, 4)) @ sampling_root(covariance).T
        sits = self._random.random(count) < sitting
        if self.walking:
            walkers = self.walking.walkers_near(mean[None], offsets[None], self._random, sits)
        else:
            walkers = _drifters(mean[:2] + offsets[:, :2], (mean[2:] + offsets[:, 2:]) * ~sits[:, None], sits)
        self.add(walkers, np.full(count, probability / count), origin)

    def add_anywhere(self, probability: float, measurements: Measurements) -> None:
        """Add particles all over the floor, or with none, all round the sensor."""
        count = self._count_for(probability)
        if self.walking:
            walkers = self.walking.walkers_anywhere(count, self._random)
        else:
            places = self._random.normal(measurements.view.pose[:2], finite_reach(measurements.sensor), (count, 2))
            velocities = self._random.normal(0.0, self._scales.speed / math.sqrt(2.0), (count, 2))
            walkers = _drifters(places, velocities, np.zeros(count, dtype=bool))
        self.add(walkers, np.full(count, probability / count), Origin(age=math.inf))

    def add_in_view(self, probability: float, measurements: Measurements, distance: float) -> None:
        """Add particles that stand in the sensor's view, about so far from it."""
        places = self._random.normal(measurements.view.pose[:2], distance, (constants.CHOSEN_PARTICLES, 2))
        places = places[measurements.view.contains(places)]
        if self.walking:
            places = places[self.walking.routes.serves(places)]
            walkers = self.walking.walkers_at(places, np.zeros_like(places), self._random)
        else:
            walkers = _drifters(places, np.zeros_like(places), np.zeros(len(places), dtype=bool))
        origin = Origin(constants.MAYBE_HIDDEN, age=math.inf)
        self.add(walkers, np.full(len(places), probability / max(len(places), 1)), origin)

    def add(self, walkers: Walkers, weights: Array, origin: Origin) -> None:
        """Take in more particles."""
        self.walkers = self.walkers.joined(walkers)
        self.weights = np.concatenate([self.weights, weights])
        self._detectable = np.append(self._detectable, np.full(len(weights), origin.detectable))
        self._ages = np.append(self._ages, np.full(len(weights), origin.age))
        self._tracks = np.append(self._tracks, np.full(len(weights), origin.track, dtype=object))
        count = constants.CHOSEN_PARTICLES
        if len(self.weights) > 1.5 * count:
            rows = resampled(self.weights, count, self._random)
            self.walkers, self._detectable, self._ages = (
                self.walkers.take(rows),
                self._detectable[rows],
                self._ages[rows],
            )
            self._tracks = self._tracks[rows]
            self.weights = np.full(count, self.weights.sum() / count)

    def predict(self, duration: float, measurements: Measurements) -> None:
        """Let `duration` seconds pass. Some particles go astray or leave, and some of those come back anywhere."""
        self.walkers = self.moved(duration, self._random)
        self._ages = self._ages + duration
        rates = np.array([constants.DOUBT_RATE, self._scales.turnover, 1.0 / constants.ASTRAY_SECONDS])
        straying, leaving, turning_up = 1.0 - np.exp(-duration * rates)
        present = float(self.weights.sum())
        returning = turning_up * self.astray + leaving * self.absent
        self.astray += straying * present - turning_up * self.astray
        self.absent += leaving * ((1.0 - straying) * present - self.absent)
        self.weights = self.weights * (1.0 - straying) * (1.0 - leaving)
        if returning > 0.0:
            self.add_anywhere(returning, measurements)

    def moved(self, duration: float, random: np.random.Generator) -> Walkers:
        """The particles `duration` seconds on."""
        if self.walking:
            return self.walking.walk(self.walkers, duration, random)
        places, velocities, paces, goals = self.walkers
        kept = math.exp(-duration / (constants.DRIFT_LEADS * self._scales.lead_time))
        changes = random.normal(0.0, self._scales.speed * math.sqrt(0.5 * (1.0 - kept**2)), velocities.shape)
        later = (kept * velocities + changes) * (goals != SITTING)[:, None]
        return Walkers(places + 0.5 * duration * (velocities + later), later, paces, goals)

    def observe(
        self, measurements: Measurements, lateness: float, elapsed: float, on_others: Array, novelty: Array
    ) -> Array:
        """Count a scan as a miss. It is `lateness` seconds old, and came `elapsed` seconds after the last.

        Args:
            on_others: marks its detections of long-tracked targets, (m,). Two people at one place give one detection.
            novelty: for each detection, the chance that it is of someone who had no track, over their density, (m,).

        Returns:
            The probability, per m², that the target gave a detection at each of the scan's points, (m,).
        """
        if not self.weights.any():
            return np.zeros(len(measurements.points))
        places = self.walkers.places - lateness * self.walkers.velocities
        width = self._scales.speed * np.clip(0.5 * constants.KERNEL_SHARE * self._ages, constants.BLUR_SECONDS, 1.0)
        chances = np.zeros(len(places))
        chances.put(*measurements.detection_chances(places))
        chances *= cdist(places, measurements.points[on_others]).min(axis=1, initial=np.inf) > constants.MERGED_WITHIN
        detectable = measurements.sensor.detectable_after(self._detectable, elapsed)
        undetected, self._detectable = missed(detectable, chances)
        densities = kernel(measurements.points, places, width) * detectable
        densities *= measurements.chances_if_in_view(measurements.points)[:, None]
        odds = self.weights * self._shares_kept(undetected + novelty @ densities)
        self.weights = odds * undetected
        return np.asarray(densities @ odds)

    @property
    def sources(self) -> set[str]:
        """The names of the tracks that particles have leaked from."""
        return set(self._tracks.tolist()) - {""}

    def give_back(self, track: str, takeover_rate: float) -> float:
        """Remove what has leaked from a track that is detected again, and return how much.

        Some stays, since at that rate a second the track has gone on with a stranger.
        """
        own = self._tracks == track
        given = self.weights * own * np.exp(-takeover_rate * np.where(own, self._ages, 0.0))
        self.weights = self.weights - given
        self._tracks[own] = ""
        return float(given.sum())

    def _shares_kept(self, likelihoods: Array) -> Array:
        """A factor on each particle that keeps the probability of all that left one track together.

        That person is somewhere near, whoever they are. So a scan says where they are, and little of who they are.
        `likelihoods` are the scan's, given each particle.
        """
        factors = np.ones(len(likelihoods))
        for track in self.sources:
            own = (self._tracks == track) & (self.weights > 0.0)
            if own.any():
                shares = self.weights[own] / self.weights[own].sum()
                near = constants.STILL_NEAR * math.exp(-(shares @ self._ages[own]) / constants.STILL_NEAR_SECONDS)
                factors[own] = 1.0 / (1.0 - near + near * (shares @ likelihoods[own]))
        return factors

    def _count_for(self, probability: float) -> int:
        """So many that the new particles weigh about as much as the old."""
        return math.ceil(constants.CHOSEN_PARTICLES * probability / (probability + self.weights.sum()))


def _drifters(places: Array, velocities: Array, sitting: Array) -> Walkers:
    return Walkers(places, velocities, np.zeros(len(places)), np.where(sitting, SITTING, 0))
