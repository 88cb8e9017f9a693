"""A Poisson multi-Bernoulli tracker: from scans that miss, invent and cannot name, to a belief."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable

import numpy as np

from miwf_ros.arrays import Array
from miwf_ros.errors import InputError
from miwf_ros.estimation.coasting import CLOUD, moments
from miwf_ros.estimation.correction import Look, correct
from miwf_ros.estimation.forecasting import Forecast, best_guesses
from miwf_ros.estimation.modes import Modes
from miwf_ros.estimation.out_of_sight import Newcomers, OutOfSight
from miwf_ros.estimation.routes import Routes, fenced_floor
from miwf_ros.estimation.tags import usable_tags
from miwf_ros.estimation.tracks import Tracks, merged
from miwf_ros.estimation.visibility import reweighted
from miwf_ros.estimation.walking import draw_futures, walk
from miwf_ros.limits import MAX_DETECTIONS, MAX_TARGETS
from miwf_ros.models.belief import Belief
from miwf_ros.models.coverage import Coverage, View
from miwf_ros.models.detectors import Detector
from miwf_ros.models.dynamics import LinearModel
from miwf_ros.models.occupancy import OccupancyMap
from miwf_ros.models.population import Population, Unseen
from miwf_ros.models.readings import Detections

_CONFIRMED_FROM = 0.7
_ENDED_BELOW = 2e-3


class MultiTargetTracker:
    """Tracks nameless targets. The same calls give the same results."""

    def __init__(
        self,
        model: LinearModel,
        detectors: dict[int, tuple[Detector, Coverage]],
        lead_time: float,
        population: Population | None = None,
        walls: OccupancyMap | None = None,
        fence: Array | None = None,
        prior: Belief | None = None,
        warn: Callable[[str], None] = lambda text: None,
    ) -> None:
        if not model.time_invariant:
            raise InputError("model: tracking without names needs one that does not change with time")
        self._detectors = detectors
        self._population = population
        self._prior = prior
        self._warn = warn
        self._size = model.size
        self._period = max(coverage.period or 0.0 for _, coverage in detectors.values())
        lead_time = max(lead_time, 5.0 * self._period)
        self._speed = population.speed if population else 2.0
        self._modes = Modes(model, self._speed, several=population is not None)
        self._cutoff = max(2.0 * self._speed * lead_time, 1.0)
        self._turnover = max(population.arrival_rate / population.expected if population else 0.0, 0.003 / lead_time)
        self._learns_from_empty_looks = True
        self._walls = walls
        self.routes: Routes | None = None
        self._next_routes: Routes | None = None
        floor = walls or (fenced_floor(fence) if fence is not None else None)
        if population and floor:
            routes = Routes(floor, np.random.default_rng(0))
            routes.extend()
            self.routes = routes if routes.area else None
        self.reset()

    def reset(self) -> None:
        """Forget every scan. The map stays."""
        self.time = -math.inf
        self._random = np.random.default_rng(0)
        self._counts: Counter[str] = Counter()
        self._modes.reset()
        prior = self._prior or Belief.empty(0.0, self._size)
        self._tracks = Tracks.started(
            0.0, np.full(len(prior.ids), 0.99), prior.means, prior.covariances, self._modes.mix
        )
        self._tracks.names[:] = prior.ids
        self._tracks.confirmed[:] = True
        self._out_of_sight = None
        if self._population and self.routes:
            self._out_of_sight = OutOfSight(self._population, self.routes, len(prior.ids), self._random)

    def set_walls(self, walls: OccupancyMap) -> None:
        """Use a new map."""
        self._walls = walls
        if self._population:
            routes = Routes(walls, np.random.default_rng(0))
            routes.extend()
            if routes.area:
                self.routes = routes
                tracked = self._tracks.existence.sum()
                if self._out_of_sight:
                    self._out_of_sight.move_to(routes, tracked)
                else:
                    self._out_of_sight = OutOfSight(self._population, routes, tracked, self._random)

    def update(self, scan: Detections) -> None:
        """Take in one scan."""
        look = self._screened(scan)
        if look is None:
            return
        self._predict(look.time)
        lateness = self.time - look.time
        observation = np.eye(self._size)[self._modes.position]
        if lateness:
            observation, noise = self._modes.backward(round(lateness, 4))
            look = look._replace(noises=look.noises + noise)
        coverage = look.view.coverage
        area = 0.5 * coverage.field_of_view * min(coverage.reach, 1e3) ** 2
        count = len(look.points)
        if self._out_of_sight:
            newcomers = self._out_of_sight.look(look, lateness, 0.003 / area, self._learns_from_empty_looks)
        else:
            newcomers = Newcomers(
                np.full(count, 0.03 / area),
                np.full(count, "", dtype=object),
                np.zeros((count, 2)),
                np.broadcast_to(0.5 * self._speed**2 * np.eye(2), (count, 2, 2)),
            )
        births = newcomers.density * look.detection_probability
        background = births + max(coverage.clutter, 0.003) / area
        unclaimed = correct(self._tracks, look, observation, background)
        self._start_tracks(look, newcomers, unclaimed * births / background)
        self._review_tracks()

    def belief(self) -> Belief:
        """The confirmed tracks, at the time of the newest scan."""
        tracks = self._tracks.only(self._tracks.confirmed)
        belief = Belief(self.time, tuple(tracks.names), *self._estimates(tracks, 0.0))
        if not self._out_of_sight or not len(self._out_of_sight.clouds):
            return belief
        clouds, shown = self._out_of_sight.clouds, self._shown_clouds()
        states = np.concatenate(clouds.walkers[:2], axis=1).reshape(-1, CLOUD, 4)
        mean, covariance = moments(clouds.weights[shown], states[shown])
        select = np.eye(self._size)[self._modes.position + self._modes.velocity]
        return belief.joined(
            Belief(
                self.time,
                tuple(clouds.names[shown]),
                mean @ select,
                select.T @ (covariance + 0.01 * np.eye(4)) @ select + self._modes.fresh * (1 - select.sum(axis=0)),
            )
        )

    def forecast(self, time: float) -> Forecast:
        """Where the targets that are worth reporting will be at `time`."""
        ahead = max(time - self.time, 0.0) if self.time > -math.inf else 0.0
        tracks = self._tracks.only(self._tracks.confirmed)
        position = self._modes.position
        means, covariances = self._estimates(tracks, ahead)
        names, positions, covariances, existence = (
            tracks.names,
            means[:, position],
            covariances[:, position][:, :, position],
            tracks.existence,
        )
        wanted = existence > 0.5
        hidden = self._out_of_sight
        if hidden and len(hidden.clouds):
            clouds = hidden.clouds
            places = walk(hidden.routes, clouds.walkers, ahead, np.random.default_rng(0)).places.reshape(-1, CLOUD, 2)
            guesses, worth = best_guesses(places, clouds.weights, self._cutoff)
            mean, spread = moments(clouds.weights, places)
            spread = spread + (mean - guesses)[:, :, None] * (mean - guesses)[:, None] + 0.01 * np.eye(2)
            names, positions, covariances, existence, wanted = map(
                np.concatenate,
                [
                    (names, clouds.names),
                    (positions, guesses),
                    (covariances, spread),
                    (existence, clouds.weights.sum(axis=1)),
                    (wanted, worth & self._shown_clouds()),
                ],
            )
        return Forecast(time, tuple(names[wanted]), positions[wanted], covariances[wanted], existence[wanted])

    def unseen(self) -> Unseen:
        """Where the targets that are out of sight may be. It is empty without `search` and a map or fence."""
        if self._out_of_sight:
            return self._out_of_sight.unseen(self.time, self._shown_clouds())
        return Unseen(self.time, np.zeros((0, 2)), np.zeros((0, 2)), np.zeros(0), np.zeros(0, dtype=int))

    def futures(self, places: Array, velocities: Array, times: Array, random: np.random.Generator) -> Array:
        """One possible path (times, n, 2) for each target at `places` with `velocities` (n, 2).

        `times` are rising, in seconds from now. Paths keep inside the walls. Without `search` and a map or a fence
        they are straight.
        """
        if self.routes is None:
            return places + times[:, None, None] * velocities
        return draw_futures(self.routes, places, velocities, self._speed, times, random)

    def figures(self) -> dict[str, float]:
        """Counts, for diagnostics."""
        confirmed = int(self._tracks.confirmed.sum())
        return {"tracks": confirmed, "tentative": len(self._tracks) - confirmed, **self._counts}

    def _shown_clouds(self) -> Array:
        assert self._out_of_sight
        return ~self._out_of_sight.named(self._tracks.names[self._tracks.confirmed])

    def _estimates(self, tracks: Tracks, ahead: float) -> tuple[Array, Array]:
        mixture = (
            self._modes.predict(tracks, ahead) if ahead else (tracks.mode_weights, tracks.means, tracks.covariances)
        )
        return reweighted(*merged(*mixture), tracks.point_weights, self._modes.position)

    def _screened(self, scan: Detections) -> Look | None:
        if scan.sensor not in self._detectors:
            raise InputError(f"sensor {scan.sensor} is not a detector of the problem file")
        if not all(abs(value) < 1e12 for value in (scan.time, *scan.pose)):
            raise InputError("the scan's time or pose holds NaN, infinity or a number beyond 1e12")
        detector, coverage = self._detectors[scan.sensor]
        if len(scan.points) > MAX_DETECTIONS:
            self._warn(
                f"a scan of {len(scan.points)} detections is past the limit of {MAX_DETECTIONS}, so it is dropped"
            )
            return None
        if scan.time < self.time - max(1.0, 2 * self._period):
            self._warn("a scan is too late, so it is dropped")
            return None
        offsets = scan.points - scan.pose[:2]
        ranges = np.abs(offsets).sum(axis=1)
        usable = (ranges > 1e-9) & (ranges < 1e12)
        if not usable.all():
            self._warn("a detection is NaN or at the sensor itself, so it is dropped")
        tags = usable_tags([name for name, kept in zip(scan.ids, usable, strict=True) if kept]) if scan.ids else None
        noises = detector.position_noise(offsets[usable]) / coverage.period
        self._counts["scans"] += 1
        return Look(scan.time, View(coverage, scan.pose, self._walls), self._walls, scan.points[usable], noises, tags)

    def _predict(self, time: float) -> None:
        tracks = self._tracks
        if self.time == -math.inf:
            self.time = time
            tracks.seen[:] = time
        duration = time - self.time
        if duration <= 0.0:
            return
        self._modes.learn(
            tracks.mode_weights[tracks.confirmed & (tracks.seen == self.time)], min(duration, self._period)
        )
        tracks.mode_weights, tracks.means, tracks.covariances = self._modes.predict(tracks, duration)
        survival = math.exp(-self._turnover * duration)
        tracks.existence = tracks.existence * survival
        if self._out_of_sight:
            self._out_of_sight.predict(duration, survival, tracks.existence.sum())
        self.time = time

    def _start_tracks(self, look: Look, newcomers: Newcomers, existence: Array) -> None:
        rows = np.flatnonzero(existence > _ENDED_BELOW)[: max(2 * MAX_TARGETS - len(self._tracks), 0)]
        if not len(rows):
            return
        place = np.eye(self._size)[self._modes.position]
        means = look.points[rows] @ place
        covariances = self._modes.fresh + place.T @ look.noises[rows] @ place
        if self._modes.velocity:
            velocity = np.eye(self._size)[self._modes.velocity]
            means += newcomers.velocities[rows] @ velocity
            covariances += (
                velocity.T @ (newcomers.velocity_covariances[rows] - 0.5 * self._speed**2 * np.eye(2)) @ velocity
            )
        born = Tracks.started(look.time, existence[rows], means, covariances, self._modes.mix)
        born.names[:] = newcomers.names[rows]
        if look.tags:
            born.tags[:] = [look.tags[row] for row in rows]
        if look.time < self.time:
            born.mode_weights, born.means, born.covariances = self._modes.predict(born, self.time - look.time)
        self._tracks = self._tracks.joined(born)

    def _review_tracks(self) -> None:
        tracks = self._tracks
        for row in np.flatnonzero(~tracks.confirmed & (tracks.existence > _CONFIRMED_FROM)):
            name = tracks.tags[row] or tracks.names[row]
            if not name or name in tracks.names[tracks.confirmed]:
                self._counts["named"] += 1
                name = f"t{self._counts['named']}"
            tracks.names[row], tracks.confirmed[row] = name, True
        unseen_for = self.time - tracks.seen
        kept = (tracks.existence > np.where(tracks.confirmed, 0.02, _ENDED_BELOW)) & (
            tracks.confirmed | (unseen_for < 10 * self._period)
        )
        hidden = self._out_of_sight
        if hidden:
            if len(hidden.clouds):
                hidden.forget(tracks.names[tracks.confirmed & (tracks.hits > 2.5)])
            leaving = kept & tracks.confirmed & (unseen_for > 4.5 * self._period)
            if leaving.any():
                states = self._modes.position + self._modes.velocity
                means, covariances = self._estimates(tracks, 0.0)
                leaving[leaving] = hidden.accepts(means[leaving][:, self._modes.position])
                hidden.coast(
                    tracks.only(leaving), means[leaving][:, states], covariances[leaving][:, states][:, :, states]
                )
                kept &= ~leaving
        if not kept.all():
            self._tracks = tracks.only(kept)
