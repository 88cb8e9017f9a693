"""A Poisson multi-Bernoulli tracker: from scans that miss, invent and cannot name, to a belief.

Each possible target that has been detected is a track, with a probability of existing (a Bernoulli). Those that have
not been detected are a density (the Poisson). docs/tracking.md explains the whole.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable

import numpy as np

from miwf_ros.arrays import Array
from miwf_ros.errors import InputError
from miwf_ros.estimation.entering.forecast import Entries
from miwf_ros.estimation.nameless import life
from miwf_ros.estimation.nameless.births import Newcomers, UniformBirths
from miwf_ros.estimation.nameless.correction import correct
from miwf_ros.estimation.nameless.entering import Targets, entries_of
from miwf_ros.estimation.nameless.floor_plan import FloorPlan
from miwf_ros.estimation.nameless.forecasting import Forecast, forecast_clouds, forecast_tracks, still_located
from miwf_ros.estimation.nameless.habits import habits_of
from miwf_ros.estimation.nameless.looks import Camera, Look
from miwf_ros.estimation.nameless.modes import Modes
from miwf_ros.estimation.nameless.out_of_sight import OutOfSight
from miwf_ros.estimation.nameless.tracks import Tracks
from miwf_ros.estimation.routes import Routes, fenced_floor
from miwf_ros.information.task import Task
from miwf_ros.limits import MAX_DETECTIONS
from miwf_ros.models.belief import Belief
from miwf_ros.models.coverage import Coverage
from miwf_ros.models.detector_report import DetectorReport
from miwf_ros.models.detectors import Detector
from miwf_ros.models.dynamics import LinearModel
from miwf_ros.models.occupancy import OccupancyMap
from miwf_ros.models.population import Population, Unseen
from miwf_ros.models.readings import Detections

_MOST_LATENESS = 1.0  # Seconds, or two scan periods if that is more.
_LATE_SCANS_TO_RESET = 30  # So many in a row mean that the clock has gone back.
_LONGEST_FORECAST = 1e7  # Seconds. More than this is a time on another clock.
_COASTING_SCANS = 4.5  # After so long with no detection, a track on a known floor becomes particles.


class MultiTargetTracker:
    """Tracks nameless targets. It is seeded inside, so the same calls give the same results.

    Args:
        detectors: each sensor by its number.
        lead_time: how far ahead forecasts usually look, in seconds.
        population: given if the targets are people, or move as people do.
        walls: they block sight, and with a `population` they bound where targets go.
        fence: (corners, 2). With no walls, it bounds where unseen targets may be.
        prior: targets that are known to be there at the first scan.
        warn: called with the reason whenever a detection or a scan is dropped.

    Attributes:
        time: that of the newest scan, or −∞ before the first.
    """

    _learns_from_empty_looks = True  # Turned off only to measure what that is worth.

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
        if not (model.time_invariant and model.position):
            raise InputError("model: tracking without names needs a `position`, and no change with time")
        self._cameras = {number: Camera(*sensor, usual_period=0.1) for number, sensor in detectors.items()}
        self._period = max(camera.period for camera in self._cameras.values())
        self._population = population
        self._prior = prior or Belief.empty(0.0, model.size)
        self._warn = warn
        self._habits = habits_of(model, self._cameras.values(), lead_time, population, self._prior)
        self._modes = Modes(model, self._habits, several=population is not None)
        self._walls = walls
        self._floor_plan = FloorPlan()
        floor = walls or (None if fence is None else fenced_floor(fence))
        if population and floor:
            self._floor_plan.offer(floor, at_once=True)
        self.reset()

    @property
    def routes(self) -> Routes | None:
        """The ways that targets take. None without a population, and a map or a fence."""
        return self._floor_plan.routes

    def reset(self) -> None:
        """Forget every scan. The map stays."""
        self.time = -math.inf
        self._random = np.random.default_rng(0)
        self._counts = Counter(dict.fromkeys(["scans", "late_scans", "dropped_scans", "dropped_detections"], 0))
        self._late_in_a_row = 0
        self._modes.reset()
        self._tracks = Tracks.known(self._prior, self._modes.mix)
        self._namer = life.Namer(self._prior.ids)
        present = self._population.expected if self._population else 1.0
        self._births = {number: UniformBirths(present) for number in self._cameras}
        self._out_of_sight: OutOfSight | None = None
        self._follow_floor_plan()

    def set_walls(self, walls: OccupancyMap) -> None:
        """Use a new map. It blocks sight at once. Routes follow a first map at once too, and later ones in seconds."""
        first = self._walls is None or self.routes is None or self.time == -math.inf
        self._walls = walls
        if self._population:
            self._floor_plan.offer(walls, at_once=first)
            self._follow_floor_plan()

    def update(self, scan: Detections) -> None:
        """Take in one scan, which may be older than the last.

        Raises:
            InputError: its sensor is unknown, or its time, pose or ids are unusable. Nothing has changed.
        """
        if not self._admits(scan):
            return
        look = self._cameras[scan.sensor].look(scan, self._walls, self._drop_detections)
        self._predict(look.time)

        observation, noise = self._modes.place_before(self.time - look.time)
        if look.time < self.time:
            look = look._replace(noises=look.noises + noise)
        newcomers = self._newcomers(scan.sensor, look)
        births = newcomers.density * look.detection_probability
        background = births + look.clutter_density
        unclaimed = correct(self._tracks, look, observation, background)

        if new_tracks := life.started(look, newcomers, unclaimed * births / background, self._modes, self.time):
            self._tracks = self._tracks.joined(new_tracks)
        self._births[scan.sensor].count(self._namer.confirm(self._tracks))
        if look.tags:
            self._namer.adopt_tags(self._tracks)
        self._end_tracks()

    def belief(self) -> Belief:
        """The confirmed tracks that more likely exist than not, in the problem's model, at the newest scan's time.

        A coasting track that has spread too far for one mean to stand for it is only in `unseen`.
        """
        tracks = self._tracks.only(self._tracks.believed)
        belief = Belief(self.time, tuple(tracks.names), *self._modes.estimates(tracks))
        if not (self._out_of_sight and len(self._out_of_sight.clouds)):
            return belief
        clouds = self._out_of_sight.coasting(tracks.names)
        clouds = clouds.only(still_located(clouds, self._habits))
        states = self._modes.whole_states(*clouds.moments(self._out_of_sight.blur))
        return belief.joined(Belief(self.time, tuple(clouds.names), *states))

    def forecast(self, time: float) -> Forecast:
        """Where the targets that it believes in will be at `time`, if that guess is likely to be better than none.

        A time before the newest scan gets that scan's estimates.
        """
        ahead = self._ahead(time)
        tracks = self._tracks.only(self._tracks.believed)
        in_sight = self.time - tracks.seen < _COASTING_SCANS * self._period
        routes = self.routes if self._walls else None
        forecast = forecast_tracks(time, ahead, tracks, in_sight, self._modes, routes, self._habits)
        if not (self._out_of_sight and len(self._out_of_sight.clouds)):
            return forecast
        clouds = self._out_of_sight.coasting(tracks.names)
        return forecast.joined(forecast_clouds(time, ahead, clouds, self._out_of_sight, self._habits))

    def entries(self, task: Task, time: float, origin: float = 0.0) -> Entries:
        """Who will enter the task's region during its window, as that stands at `time` or at a newer scan's time.

        Every track that it believes in is named, even one too vague for `forecast`. The rest count as `unseen`.
        A fixed window counts from `origin`.
        """
        ahead = self._ahead(time)
        now = max(time, self.time)
        routes = self.routes if self._walls else None
        targets = Targets(now - ahead, self._tracks, self._modes, routes, self._out_of_sight, self._population)
        return entries_of(targets, task, now, origin)

    def unseen(self) -> Unseen:
        """Where the targets that are out of sight may be. It is empty where `routes` is None."""
        if self._out_of_sight:
            return self._out_of_sight.unseen(self.time, self._tracks.names[self._tracks.believed])
        return Unseen(self.time, np.zeros((0, 2)), np.zeros((0, 2)), np.zeros(0), np.zeros(0, dtype=int))

    def report(self) -> DetectorReport:
        """What the planner should know of the vehicle's own detector."""
        return DetectorReport(self.time)

    def figures(self) -> dict[str, float]:
        """For diagnostics: the tracks of each kind, the targets expected beyond them, and counts since the start."""
        believed = self._tracks.names[self._tracks.believed]
        figures: dict[str, float] = {"tracks": len(believed), "tentative": len(self._tracks) - len(believed)}
        if self._out_of_sight:
            figures["coasting"] = len(self._out_of_sight.coasting(believed))
            figures["unseen"] = round(float(self._out_of_sight.density.weights.sum()), 2)
        return figures | dict(self._counts)

    def _ahead(self, time: float) -> float:
        """The seconds from the newest scan to a forecast's `time`."""
        ahead = max(time - self.time, 0.0) if self.time > -math.inf else 0.0
        if not ahead < _LONGEST_FORECAST:
            raise InputError(f"time: must be less than {_LONGEST_FORECAST:g} s after the newest scan, not {ahead:g}")
        return ahead

    def _admits(self, scan: Detections) -> bool:
        if scan.sensor not in self._cameras:
            raise InputError(f"sensor {scan.sensor} is not a detector of the problem file")
        if not all(abs(value) < 1e12 for value in (scan.time, *scan.pose)):
            raise InputError("the scan's time or pose holds NaN, infinity or a number beyond 1e12")
        if scan.ids and len(scan.ids) != len(scan.points):
            raise InputError(f"the scan has {len(scan.ids)} ids for {len(scan.points)} detections")
        if len(scan.points) > MAX_DETECTIONS:
            return self._drop_scan(f"a scan has more detections than the limit of {MAX_DETECTIONS}, so it is dropped")
        most_lateness = max(_MOST_LATENESS, 2.0 * self._period)
        if scan.time < self.time - most_lateness:
            self._late_in_a_row += 1
            if self._late_in_a_row < _LATE_SCANS_TO_RESET:
                return self._drop_scan(f"a scan is over {most_lateness:g} s older than the newest, so it is dropped")
            self._warn("the scans' clock has gone back, so tracking starts anew")
            self.reset()
        self._late_in_a_row = 0
        self._counts["scans"] += 1
        self._counts["late_scans"] += scan.time < self.time
        return True

    def _drop_scan(self, reason: str) -> bool:
        self._counts["dropped_scans"] += 1
        self._warn(reason)
        return False

    def _drop_detections(self, reason: str, count: int) -> None:
        self._counts["dropped_detections"] += count
        self._warn(reason)

    def _follow_floor_plan(self) -> None:
        if not (self._population and self.routes):
            return
        if self._out_of_sight is None:
            self._out_of_sight = OutOfSight(self._population, self.routes, self._tracks.existence.sum(), self._random)
        elif self._out_of_sight.routes is not self.routes:
            self._out_of_sight.move_to(self.routes, self._tracks.existence.sum())

    def _predict(self, time: float) -> None:
        tracks = self._tracks
        if self.time == -math.inf:
            self.time = time
            tracks.seen[:] = time
        duration = time - self.time
        if duration <= 0.0:
            return
        self._modes.learn(tracks, self.time, min(duration, self._period))
        if self.routes:  # Only walking along routes has a use for paces.
            self._modes.learn_paces(tracks, self.time, min(duration, self._period))
        survival = math.exp(-self._habits.turnover * duration)
        tracks.existence = tracks.existence * survival
        if survival < 1e-3:  # After so long, the model's numbers might overflow.
            self._tracks = tracks.only(np.zeros(len(tracks), dtype=bool))
        else:
            tracks.mode_weights, tracks.means, tracks.covariances = self._modes.predict(tracks, duration)
        self.time = time
        self._floor_plan.work(time)
        self._follow_floor_plan()
        if self._out_of_sight:
            self._out_of_sight.predict(duration, survival, tracks.existence.sum())

    def _newcomers(self, sensor: int, look: Look) -> Newcomers:
        if self._out_of_sight:
            return self._out_of_sight.look(look, self.time - look.time, self._learns_from_empty_looks)
        return self._births[sensor].look(look)

    def _end_tracks(self) -> None:
        """End the tracks that are unlikely or lost, and hand those that have left the view over to particles."""
        tracks = self._tracks
        idle_scans = (self.time - tracks.seen) / self._period
        over = life.ended(tracks, idle_scans)
        idle = tracks.believed & ~over & (idle_scans > _COASTING_SCANS)
        if self._out_of_sight:
            self._out_of_sight.note(tracks, self._modes)
            self._out_of_sight.note_ended(tracks, over, self._modes)
        if idle.any():
            leaving = tracks.only(idle)
            means, covariances = self._modes.planar(*self._modes.estimates(leaving))
            lost = life.lost(leaving, covariances, self._habits.cutoff, self._namer.file_names)
            if self._out_of_sight:
                lost |= self._out_of_sight.coast(leaving, self._modes.paced(leaving, means), covariances)
            over[idle] = lost
        if over.any():
            self._tracks = tracks.only(~over)
