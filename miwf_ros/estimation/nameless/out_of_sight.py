"""All targets that are out of sight on a known floor: the coasting tracks, and the density of the rest."""

from __future__ import annotations

import numpy as np
from scipy.spatial.distance import cdist

from miwf_ros.arrays import Array, square_root, transpose
from miwf_ros.estimation.nameless.births import Newcomers
from miwf_ros.estimation.nameless.coasting import CLOUD, Clouds
from miwf_ros.estimation.nameless.density import Density
from miwf_ros.estimation.nameless.looks import Look
from miwf_ros.estimation.nameless.modes import Modes
from miwf_ros.estimation.nameless.tracks import Tracks
from miwf_ros.estimation.routes import Routes
from miwf_ros.estimation.walking import walk, walkers_at, walkers_near
from miwf_ros.models.coverage import View
from miwf_ros.models.population import Population, Unseen

_MOST_CLOUDS = 40  # Further tracks coast as Gaussians.
_LEAST_EXISTENCE = 0.2  # Below this, a cloud goes back into the density.
_WIDEST_SECONDS = 6.0  # So does one whose spread is this long a walk.
_BLUR_SECONDS = 0.3  # A cloud's particle stands for the places within this long a walk.
_SURPRISES = 0.004  # Targets per scan that appear where the density has none.
_SURE_HITS = 2.5  # A track with so many detections has surely taken over from its cloud.
_SIGHTING_SECONDS = 1.0
_HIDING_RATE = 0.03  # Per second: how often a target is hidden by something that the map lacks, or has slightly wrong.
_HIDING_SECONDS = 1.0  # It is then within about this long a walk of where it was expected.
_HIDING_HITS = 8.0  # A track with fewer detections may have been a ghost.


class OutOfSight:
    """Particles that walk inside the walls. `tracked` is always the sum of the Gaussian tracks' existence.

    Attributes:
        blur: the distance over which a cloud's particle is smoothed, in metres.
    """

    def __init__(self, population: Population, routes: Routes, tracked: float, random: np.random.Generator) -> None:
        self._speed = population.speed
        # Of the targets that vanish in plain view, the share that is hidden and has not left.
        self._hidden_share = _HIDING_RATE / (_HIDING_RATE + population.arrival_rate / population.expected)
        self._view: View | None = None  # The latest.
        self._random = random
        self._since_sighting = 0.0
        self.routes = routes
        self.density = Density(population, routes, population.expected - tracked, random)
        self.clouds = Clouds.empty()
        self.blur = max(_BLUR_SECONDS * population.speed, routes.floor.resolution)

    def move_to(self, routes: Routes, tracked: float) -> None:
        """Change to another map."""
        self.routes = routes
        places, velocities, _, _ = self.clouds.walkers
        self.clouds.walkers = walkers_at(routes, places, velocities, self._speed, self._random)
        self.clouds.weights = self.clouds.weights * routes.serves(places).reshape(-1, CLOUD)
        self.clouds = self.clouds.only(self.clouds.existence > _LEAST_EXISTENCE)
        self.density.move_to(routes, tracked + self.clouds.weights.sum())

    def predict(self, duration: float, survival: float, tracked: float) -> None:
        """Let `duration` seconds pass, which a target outlasts with the chance `survival`."""
        self._since_sighting += duration
        clouds = self.clouds
        if len(clouds):
            clouds.resample(self._random)
            clouds.walkers = walk(self.routes, clouds.walkers, duration, self._random)
            means, spreads = clouds.moments(0.0)
            clouds.weights = clouds.weights * survival
            lost = spreads[:, 0, 0] + spreads[:, 1, 1] > (_WIDEST_SECONDS * self._speed + self.blur) ** 2
            vanished = clouds.existence < _LEAST_EXISTENCE
            self._hide(means[vanished & ~lost])
            lost |= vanished
            if lost.any():
                self.density.add(clouds.only(lost).walkers, clouds.weights[lost].ravel())
                self.clouds = clouds.only(~lost)
        self.density.predict(duration, tracked + self.clouds.weights.sum())

    def look(self, look: Look, lateness: float, learn: bool) -> Newcomers:
        """Thin what a scan could see `lateness` seconds ago, if it is to `learn`. Returns who its detections may be."""
        self._view = look.view
        nameless = self.density.look(look, lateness, learn) + _SURPRISES / look.area
        if not len(self.clouds):
            return Newcomers(nameless)
        by_particle = self.clouds.look(look, lateness, self.blur, learn)
        by_cloud = by_particle.sum(axis=2)
        density = nameless + by_cloud.sum(axis=1)
        names = np.where(by_cloud.max(axis=1) > nameless, self.clouds.names[by_cloud.argmax(axis=1)], "")

        # The velocity is that of the particles nearby, or else any. A little of "any" covers what the clouds lack.
        shares = by_particle.reshape(len(density), self.clouds.weights.size) / density[:, None]
        own = self.clouds.walkers.velocities
        velocities = shares @ own
        squares = (shares @ (own[:, :, None] * own[:, None]).reshape(-1, 4)).reshape(-1, 2, 2)
        any_way = (nameless / density + 0.1)[:, None, None] * (0.5 * self._speed**2 * np.eye(2))
        return Newcomers(density, names, velocities, squares - velocities[:, :, None] * velocities[:, None] + any_way)

    def note(self, tracks: Tracks, modes: Modes) -> None:
        """End the clouds of tracks that have been found again, and remember where targets are seen."""
        sure = tracks.believed & (tracks.hits > _SURE_HITS)
        if len(self.clouds):
            self.clouds = self.clouds.without(tracks.names[sure])
        if self._since_sighting >= _SIGHTING_SECONDS and sure.any():
            self._since_sighting = 0.0
            self.density.remember(modes.planar(*modes.estimates(tracks.only(sure)))[0])

    def note_ended(self, tracks: Tracks, ended: Array, modes: Modes) -> None:
        """Of the `ended` tracks (n,), those that were surely real and that no other stands for may be hidden nearby."""
        vanished = ended & tracks.confirmed & (tracks.hits > _HIDING_HITS)
        if vanished.any():
            means = modes.planar(*modes.estimates(tracks))[0]
            gaps = cdist(means[vanished, :2], means[tracks.believed & ~ended, :2]).min(axis=1, initial=np.inf)
            self._hide(means[vanished][gaps > _HIDING_SECONDS * self._speed])

    def _hide(self, means: Array) -> None:
        """Give the density the targets that vanished at these places and velocities (n, 4), out of view nearby."""
        if self._view is None:
            return
        deviations = self._speed * np.array([_HIDING_SECONDS, _HIDING_SECONDS, 0.3, 0.3])
        for mean in means:
            states = mean + deviations * self._random.standard_normal((CLOUD, 4))
            hidden = states[self.routes.serves(states[:, :2]) & ~self._view.contains(states[:, :2])]
            # In the middle of the view there is nowhere to hide, so few draws stand for little.
            weight = self._hidden_share / max(len(hidden), 0.1 * CLOUD)
            walkers = walkers_at(self.routes, hidden[:, :2], hidden[:, 2:], self._speed, self._random)
            self.density.add(walkers, np.full(len(hidden), weight))

    def coast(self, tracks: Tracks, means: Array, covariances: Array) -> Array:
        """Take over tracks, given the means (n, 4) and covariances of place and velocity. Returns which, (n,)."""
        taken = self.routes.serves(means[:, :2])
        taken &= taken.cumsum() <= _MOST_CLOUDS - len(self.clouds)
        offsets = self._random.standard_normal((taken.sum(), CLOUD, 4)) @ transpose(square_root(covariances[taken]))
        walkers = walkers_near(self.routes, means[taken], offsets, self._speed, self._random)
        weights = np.outer(tracks.existence[taken], np.full(CLOUD, 1.0 / CLOUD))
        self.clouds = self.clouds.without(tracks.names[taken]).joined(Clouds(walkers, weights, tracks.names[taken]))
        return taken

    def coasting(self, tracked_names: Array) -> Clouds:
        """The clouds that more likely exist than not, and that no Gaussian track stands for."""
        return self.clouds.only(self.clouds.existence > 0.5).without(tracked_names)

    def unseen(self, time: float, tracked_names: Array) -> Unseen:
        """The density and the clouds. One that is not `coasting` has no owner, or is left out if it is tracked."""
        clouds = self.clouds.without(tracked_names)
        believed = clouds.existence > 0.5
        cloud_owners = np.where(believed, believed.cumsum() - 1, -1).repeat(CLOUD)
        density = self.density
        return Unseen(
            time=time,
            places=np.concatenate([density.walkers.places, clouds.walkers.places]),
            velocities=np.concatenate([density.walkers.velocities, clouds.walkers.velocities]),
            weights=np.concatenate([density.weights, clouds.weights.ravel()]),
            owners=np.concatenate([np.full(len(density.weights), -1), cloud_owners]),
            ids=tuple(clouds.names[believed]),
        )
