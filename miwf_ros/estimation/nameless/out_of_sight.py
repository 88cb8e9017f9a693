"""All targets that are out of sight on a known floor: the coasting tracks, and the density of the rest."""

from __future__ import annotations

import math

import numpy as np
from scipy.spatial.distance import cdist
from scipy.special import expit

from miwf_ros.arrays import Array, sampling_root, transpose
from miwf_ros.estimation.nameless import constants
from miwf_ros.estimation.nameless.births import Newcomers
from miwf_ros.estimation.nameless.coasting import Clouds
from miwf_ros.estimation.nameless.constants import CLOUD
from miwf_ros.estimation.nameless.density import Density
from miwf_ros.estimation.nameless.measurements import Measurements
from miwf_ros.estimation.nameless.modes import Modes
from miwf_ros.estimation.nameless.tracks import Tracks
from miwf_ros.estimation.walking import SITTING, STILL_BELOW, Walkers, Walking
from miwf_ros.models.coverage import View
from miwf_ros.models.population import Behaviour, Population, Unseen


class OutOfSight:
    """Particles that walk inside the walls. `tracked` is always the number of targets that Gaussian tracks stand for.

    Attributes:
        blur: the distance over which a cloud's particle is smoothed, in metres.
    """

    def __init__(self, population: Population, walking: Walking, tracked: float, random: np.random.Generator) -> None:
        self._speed = population.speed
        # Of the targets that vanish in plain view, the share that is hidden and has not left.
        turnover = population.arrival_rate / population.expected
        self._hidden_share = constants.HIDING_RATE / (constants.HIDING_RATE + turnover)
        self._view: View | None = None  # The latest.
        self._random = random
        self._since_sighting = 0.0
        self.walking = walking
        self.density = Density(population, walking, tracked, random)
        self.clouds = Clouds.empty()
        self._last_tracks: dict[str, Tracks] = {}  # What each cloud was made from, by its name.
        self.blur = max(constants.BLUR_SECONDS * population.speed, walking.routes.floor.resolution)

    def move_to(self, walking: Walking, tracked: float) -> None:
        """Change to another map."""
        self.walking = walking
        places, velocities, _, goals = self.clouds.walkers
        self.clouds.walkers = walking.walkers_at(places, velocities, self._random, goals == SITTING)
        self.clouds.weights = self.clouds.weights * walking.routes.serves(places).reshape(-1, CLOUD)
        self.clouds = self.clouds.only(self.clouds.existence > constants.LEAST_CLOUD)
        self.density.move_to(walking, tracked + self.clouds.weights.sum())

    def behave(self, behaviour: Behaviour) -> None:
        """Take up what has been learnt of the targets."""
        old, new = self.walking.behaviour.sitting_share, behaviour.sitting_share
        if new != old:
            odds_factor = new / (1.0 - new) * (1.0 - old) / old
            self.density.weights = _reweighed(self.density.weights, self.density.walkers, odds_factor)
            self.clouds.weights = _reweighed(self.clouds.weights, self.clouds.walkers, odds_factor)
        self.walking.behaviour = behaviour

    def predict(self, duration: float, survival: float, tracked: float) -> None:
        """Let `duration` seconds pass, which a target that does not sit outlasts with the chance `survival`."""
        self._since_sighting += duration
        clouds = self.clouds
        if len(clouds):
            clouds.resample(self._random)
            clouds.walkers = self.walking.walk(clouds.walkers, duration, self._random)
            sitting = (clouds.walkers.goals == SITTING).reshape(-1, CLOUD)
            means, spreads = clouds.moments(0.0)
            clouds.weights = clouds.weights * np.where(sitting, 1.0, survival)
            too_wide = spreads[:, 0, 0] + spreads[:, 1, 1] > (constants.WIDEST_SECONDS * self._speed + self.blur) ** 2
            self._hide(means[(clouds.existence < constants.LEAST_CLOUD) & ~too_wide])
            self._release(too_wide[:, None] & ~sitting)
        self.density.predict(duration, tracked + self.clouds.weights.sum())

    def observe(self, measurements: Measurements, lateness: float, elapsed: float, thin: bool) -> Newcomers:
        """Count a scan as a miss, if it is to `thin`, and say who its detections may be.

        It is `lateness` seconds old, and came `elapsed` seconds after the last.
        """
        self._view = measurements.view
        nameless = self.density.observe(measurements, lateness, elapsed, thin) + constants.SURPRISES / measurements.area
        if not len(self.clouds):
            return Newcomers(nameless)
        by_particle = self.clouds.observe(measurements, lateness, elapsed, self.blur, thin)
        by_cloud = by_particle.sum(axis=2)
        density = nameless + by_cloud.sum(axis=1)
        names = np.where(by_cloud.max(axis=1) > nameless, self.clouds.names[by_cloud.argmax(axis=1)], "")
        shares = by_particle.reshape(len(density), self.clouds.weights.size) / density[:, None]
        return Newcomers(density, names, *self._velocities(shares, nameless / density))

    def restore(self, tracks: Tracks, rows: Array) -> None:
        """Give the tracks in `rows` that were found again just where they were lost their history back, in place."""
        for row in rows:
            last = self._last_tracks.get(tracks.names[row])
            if last and math.dist(last.anchors[0], tracks.anchors[row]) < constants.WALKED_FROM:
                tracks.anchored[row], tracks.has_walked[row] = last.anchored[0], last.has_walked[0]
                tracks.evidence[row] += min(last.evidence[0], constants.SURE_EVIDENCE) - constants.FIRST_EVIDENCE

    def note(self, tracks: Tracks, modes: Modes) -> None:
        """End the clouds of tracks that have been found again, and remember where targets are seen, each second."""
        sure = tracks.confirmed & (tracks.existence > 0.5) & (tracks.hits > constants.SURE_HITS)
        if len(self.clouds):
            self.clouds = self.clouds.without(tracks.names[sure])
        if self._since_sighting >= 1.0 and (sure & tracks.believed).any():
            self._since_sighting = 0.0
            self.density.remember(modes.planar(*modes.estimates(tracks.only(sure & tracks.believed)))[0])

    def note_vanished(self, tracks: Tracks, vanished: Array, modes: Modes) -> None:
        """Of the `vanished` tracks (n,), those that were surely real and that no other stands for may be hidden."""
        vanished = vanished & (tracks.hits > constants.PROVEN_HITS) & ~tracks.is_stray
        if vanished.any():
            means = modes.planar(*modes.estimates(tracks))[0]
            gaps = cdist(means[vanished, :2], means[tracks.believed, :2]).min(axis=1, initial=np.inf)
            self._hide(means[vanished][gaps > constants.HIDING_SECONDS * self._speed])

    def coast(self, tracks: Tracks, means: Array, covariances: Array) -> Array:
        """Take over tracks, given the means (n, 4) and covariances of place and velocity. Returns which, (n,)."""
        taken = self.walking.routes.serves(means[:, :2])
        taken &= taken.cumsum() <= constants.MOST_CLOUDS - len(self.clouds)
        tracks, means, covariances = tracks.only(taken), means[taken], covariances[taken]
        offsets = self._random.standard_normal((len(tracks), CLOUD, 4)) @ transpose(sampling_root(covariances))

        chances = self.sitting_chances(tracks, means)
        sitting = (np.arange(CLOUD) + 0.5) / CLOUD < chances[:, None]
        offsets[sitting] = 0.0  # Its covariance has grown only by the chance that it walked off.
        walkers = self.walking.walkers_near(means, offsets, self._random, sitting.ravel())
        # Nothing more will be learnt of its scores, so the chance that it is a decoy is settled now.
        is_person = np.where(tracks.is_scored, expit(tracks.evidence - constants.FIRST_EVIDENCE), 1.0)
        weights = np.outer(tracks.existence * is_person, np.full(CLOUD, 1.0 / CLOUD))
        clouds = Clouds(walkers, weights, tracks.detectable[:, None].repeat(CLOUD, axis=1), tracks.names)
        self.clouds = self.clouds.without(tracks.names).joined(clouds)
        self._last_tracks |= {name: tracks.only(tracks.names == name) for name in tracks.names}
        self._last_tracks = {name: self._last_tracks[name] for name in self.clouds.names}
        return taken

    def expect(self, tracks: Tracks, means: Array, covariances: Array) -> Array:
        """Take over targets that are said to be somewhere about, given as for `coast`. Returns which, (n,).

        Whoever says so means that they stay there, so most of the particles sit until a look rules them out.
        """
        taken = np.zeros(len(tracks), dtype=bool)
        for row in range(min(len(tracks), constants.MOST_CLOUDS - len(self.clouds))):
            place, covariance = means[row, :2], covariances[row, :2, :2]
            if walkers := self.walking.walkers_about(place, covariance, constants.STAYING, CLOUD, self._random):
                weights = np.full((1, CLOUD), tracks.existence[row] / CLOUD)
                self.clouds = self.clouds.joined(Clouds(walkers, weights, np.ones((1, CLOUD)), tracks.names[[row]]))
                taken[row] = True
        return taken

    def sitting_chances(self, tracks: Tracks, means: Array) -> Array:
        """That each track's target sits, given the means (n, 4) of place and velocity.

        A glimpse shows neither that someone is still, nor that they are no decoy. So it is not remembered for long.
        """
        still_seconds = tracks.seen - tracks.anchored
        is_still = (np.hypot(means[:, 2], means[:, 3]) < STILL_BELOW * self._speed) | (
            still_seconds > constants.STILL_SECONDS
        )
        is_proven = ((tracks.hits > constants.PROVEN_HITS) | (still_seconds > constants.STILL_SECONDS)) & (
            ~tracks.is_scored | (tracks.evidence > constants.SURE_EVIDENCE)
        )
        return (is_still & is_proven) * self.walking.chance_of_sitting(still_seconds, tracks.has_walked)

    def coasting(self, tracked_names: Array) -> Clouds:
        """The clouds that more likely exist than not, and that no Gaussian track stands for."""
        return self.clouds.only(self.clouds.existence > 0.5).without(tracked_names)

    def unseen(self, time: float, tracked_names: Array) -> Unseen:
        """The density and the clouds. One that is not `coasting` has no owner, or is left out if it is tracked."""
        clouds = self.clouds.without(tracked_names)
        believed = clouds.existence > 0.5
        cloud_owners = np.where(believed, believed.cumsum() - 1, -1).repeat(CLOUD)
        walkers = self.density.walkers.joined(clouds.walkers)
        return Unseen(
            time=time,
            places=walkers.places,
            velocities=walkers.marked_velocities(),
            weights=np.concatenate([self.density.weights, clouds.weights.ravel()]),
            owners=np.concatenate([np.full(len(self.density.weights), -1), cloud_owners]),
            ids=tuple(clouds.names[believed]),
            behaviour=self.walking.behaviour,
        )

    def _velocities(self, shares: Array, nameless_shares: Array) -> tuple[Array, Array]:
        """The mean and covariance of the velocity at each detection, given each particle's share of it, (m, particles).

        A nameless target could be going any way. A tenth of that is always added, for what the clouds lack.
        """
        own = self.clouds.walkers.velocities
        means = shares @ own
        squares = (shares @ (own[:, :, None] * own[:, None]).reshape(-1, 4)).reshape(-1, 2, 2)
        any_way = (nameless_shares + 0.1)[:, None, None] * (0.5 * self._speed**2 * np.eye(2))
        return means, squares - means[:, :, None] * means[:, None] + any_way

    def _release(self, released: Array) -> None:
        """Give the density these particles (n, CLOUD), and all of each cloud that is then too faint to keep."""
        clouds = self.clouds
        faint = (clouds.weights * ~released).sum(axis=1) < constants.LEAST_CLOUD
        rows = np.flatnonzero(released | faint[:, None])
        if len(rows):
            self.density.add(clouds.walkers.take(rows), clouds.weights.take(rows))
            clouds.weights = clouds.weights * ~released
            self.clouds = clouds.only(~faint)

    def _hide(self, means: Array) -> None:
        """Give the density the targets that vanished at these places and velocities (n, 4), out of view nearby."""
        if self._view is None:
            return
        deviations = self._speed * np.repeat([constants.HIDING_SECONDS, STILL_BELOW], 2)
        for mean in means:
            states = mean + deviations * self._random.standard_normal((CLOUD, 4))
            hidden = states[self.walking.routes.serves(states[:, :2]) & ~self._view.contains(states[:, :2])]
            # In the middle of the view there is nowhere to hide, so few draws stand for little.
            weight = self._hidden_share / max(len(hidden), 0.1 * CLOUD)
            walkers = self.walking.walkers_at(hidden[:, :2], hidden[:, 2:], self._random)
            self.density.add(walkers, np.full(len(hidden), weight))


def _reweighed(weights: Array, walkers: Walkers, odds_factor: float) -> Array:
    """The walkers' `weights` (..., particles), now that sitting is so much likelier. Each row's total stays."""
    tilted = weights * np.where(walkers.goals == SITTING, odds_factor, 1.0).reshape(weights.shape)
    return tilted * weights.sum(axis=-1, keepdims=True) / (tilted.sum(axis=-1, keepdims=True) + 1e-300)
