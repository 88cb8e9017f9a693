"""All targets that are out of sight on a known floor: the coasting tracks, and the density of the rest."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from miwf_ros.arrays import Array, square_root, transpose
from miwf_ros.estimation.coasting import CLOUD, Clouds, moments
from miwf_ros.estimation.correction import Look
from miwf_ros.estimation.density import Density
from miwf_ros.estimation.routes import Routes
from miwf_ros.estimation.tracks import Tracks
from miwf_ros.estimation.walking import Walkers, walk, walkers_at
from miwf_ros.models.population import Population, Unseen

_MOST_CLOUDS = 40
_LEAST_EXISTENCE = 0.2  # Below this, a cloud goes back into the density.
_WIDEST_SECONDS = 6.0  # So does one whose spread is this long a walk.
_BLUR_SECONDS = 0.3  # A cloud's particle stands for the places within this long a walk.


class Newcomers(NamedTuple):
    """What is known of a target that makes one of a scan's m detections and has no Gaussian track."""

    density: Array  # (m,): such targets per m².
    names: Array  # (m,) of str: the coasting track that it most likely is, or empty.
    velocities: Array  # (m, 2)
    velocity_covariances: Array  # (m, 2, 2)


class OutOfSight:
    """Particles that walk inside the walls."""

    def __init__(self, population: Population, routes: Routes, tracked: float, random: np.random.Generator) -> None:
        self._population = population
        self._random = random
        self.routes = routes
        self.density = Density(population, routes, population.expected - tracked, random)
        self.clouds = Clouds()
        self.blur = max(_BLUR_SECONDS * population.speed, routes.floor.resolution)

    def move_to(self, routes: Routes, tracked: float) -> None:
        """Change to another map, while Gaussian tracks account for `tracked` targets."""
        self.routes = routes
        self.density.move_to(routes, tracked + self.clouds.weights.sum())

    def predict(self, duration: float, survival: float, tracked: float) -> None:
        """Let `duration` seconds pass, which a target outlasts with the chance `survival`."""
        clouds = self.clouds
        if len(clouds):
            clouds.resample(self._random)
            clouds.walkers = walk(self.routes, clouds.walkers, duration, self._random)
            clouds.weights = clouds.weights * survival
            spreads = moments(clouds.weights, clouds.walkers.places.reshape(-1, CLOUD, 2))[1]
            lost = spreads[:, 0, 0] + spreads[:, 1, 1] > (_WIDEST_SECONDS * self._population.speed + self.blur) ** 2
            lost |= clouds.weights.sum(axis=1) < _LEAST_EXISTENCE
            if lost.any():
                self.density.add(*clouds.remove(lost))
        self.density.predict(duration, tracked + clouds.weights.sum())

    def look(self, look: Look, lateness: float, least_density: float, learn: bool) -> Newcomers:
        """Thin what the scan could see, if it is to `learn`. The density is taken to be `least_density` or more."""
        count = len(look.points)
        nameless = self.density.look(look, lateness, learn) + least_density
        names = np.full(count, "", dtype=object)
        any_way = 0.5 * self._population.speed**2 * np.eye(2)
        if not len(self.clouds):
            return Newcomers(nameless, names, np.zeros((count, 2)), any_way[None].repeat(count, axis=0))

        by_particle = self.clouds.look(look, lateness, self.blur, learn)
        by_cloud = by_particle.sum(axis=2)
        density = nameless + by_cloud.sum(axis=1)
        names = np.where(by_cloud.max(axis=1) > nameless, self.clouds.names[by_cloud.argmax(axis=1)], names)
        shares = by_particle.reshape(count, self.clouds.weights.size) / density[:, None]
        own = self.clouds.walkers.velocities
        velocities = shares @ own
        squares = (shares @ (own[:, :, None] * own[:, None]).reshape(-1, 4)).reshape(count, 2, 2)
        covariances = squares - velocities[:, :, None] * velocities[:, None]
        return Newcomers(density, names, velocities, covariances + (nameless / density + 0.1)[:, None, None] * any_way)

    def accepts(self, places: Array) -> Array:
        """Which of the tracks at `places` (n, 2) can coast here, (n,)."""
        on_floor = self.routes.nodes(self.routes.floor.index(places)) >= 0
        return on_floor & (on_floor.cumsum() <= _MOST_CLOUDS - len(self.clouds))

    def coast(self, tracks: Tracks, means: Array, covariances: Array) -> None:
        """Take over tracks, given the means (n, 4) and covariances of their places and velocities."""
        self.forget(tracks.names)
        walkers = self.draw_walkers(means, covariances, CLOUD, self._random)
        self.clouds.add(walkers, tracks.existence, tracks.names, tracks.tags)

    def draw_walkers(self, means: Array, covariances: Array, count: int, random: np.random.Generator) -> Walkers:
        """`count` walkers for each Gaussian over place and velocity. One beyond a wall is put at the mean."""
        floor = self.routes.floor
        offsets = random.standard_normal((len(means), count, 4)) @ transpose(square_root(covariances))
        centres = means[:, None, :2]
        clear = floor.is_free(centres + np.linspace(0.25, 1.0, 4)[:, None, None, None] * offsets[..., :2]).all(axis=0)
        places = centres + offsets[..., :2] * clear[..., None]
        velocities = means[:, None, 2:] + offsets[..., 2:]
        return walkers_at(self.routes, places.reshape(-1, 2), velocities.reshape(-1, 2), self._population.speed, random)

    def forget(self, names: Array) -> None:
        """End the clouds of these tracks, which have been found again."""
        found = self.named(names)
        if found.any():
            self.clouds.remove(found)

    def named(self, names: Array) -> Array:
        """Which clouds have one of these names, (clouds,)."""
        wanted = set(names)
        return np.array([name in wanted for name in self.clouds.names], dtype=bool)

    def unseen(self, time: float, shown: Array) -> Unseen:
        """The density, and the clouds where `shown` (clouds,) is true."""
        rows = np.flatnonzero(np.repeat(shown, CLOUD))
        walkers = self.density.walkers.joined(self.clouds.walkers.take(rows))
        weights = np.concatenate([self.density.weights, self.clouds.weights.take(rows)])
        owners = np.concatenate([np.full(len(self.density.weights), -1), np.arange(len(rows)) // CLOUD])
        return Unseen(time, walkers.places, walkers.velocities, weights, owners, tuple(self.clouds.names[shown]))
