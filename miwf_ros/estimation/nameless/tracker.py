"""A Poisson multi-Bernoulli tracker: from scans that miss, invent and cannot name, to a belief.

Each possible target that has been detected is a track, with a probability of existing (a Bernoulli). Those that have
not been detected are a density (the Poisson). docs/tracking.md explains the whole.
"""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from miwf_ros.arrays import Array, check_plausible, finite_array
from miwf_ros.errors import InputError
from miwf_ros.estimation.entering.forecast import Entries
from miwf_ros.estimation.nameless import constants, life
from miwf_ros.estimation.nameless.births import Newcomers, UniformBirths
from miwf_ros.estimation.nameless.choice.filter import ChosenFilter
from miwf_ros.estimation.nameless.choice.naming import Naming
from miwf_ros.estimation.nameless.correction import correct
from miwf_ros.estimation.nameless.entering import TrackerState, entries_of
from miwf_ros.estimation.nameless.floor_plan import FloorPlan
from miwf_ros.estimation.nameless.forecasting import Forecast
from miwf_ros.estimation.nameless.identities import Identities
from miwf_ros.estimation.nameless.intake import Intake
from miwf_ros.estimation.nameless.measurements import Measurements
from miwf_ros.estimation.nameless.modes import Modes
from miwf_ros.estimation.nameless.out_of_sight import OutOfSight
from miwf_ros.estimation.nameless.pose_jumps import PoseJumps
from miwf_ros.estimation.nameless.reporting import Reporter
from miwf_ros.estimation.nameless.scales import finite_reach, near_sigma, scales_of
from miwf_ros.estimation.nameless.spread import ForecastSpread
from miwf_ros.estimation.nameless.stillness import Stillness
from miwf_ros.estimation.nameless.tracks import Tracks
from miwf_ros.estimation.nameless.visibility import body_rows
from miwf_ros.estimation.routes import Routes, fenced_floor
from miwf_ros.estimation.walking import STILL_BELOW, Walking
from miwf_ros.information.task import Task
from miwf_ros.models.belief import Belief
from miwf_ros.models.chosen import Chosen
from miwf_ros.models.coverage import Coverage
from miwf_ros.models.detection_model import DetectionModel
from miwf_ros.models.detector_report import DetectorReport
from miwf_ros.models.detectors import Detector
from miwf_ros.models.dynamics import LinearModel
from miwf_ros.models.occupancy import OccupancyMap
from miwf_ros.models.population import Behaviour, Population, Unseen
from miwf_ros.models.readings import VEHICLE, Detections
from miwf_ros.models.vehicle import Pose, Vehicle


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
        vehicle: the robot, if there is one. Detections of its own body are left out.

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
        vehicle: Vehicle | None = None,
    ) -> None:
        if not (model.time_invariant and model.position):
            raise InputError("model: tracking without names needs a `position`, and no change with time")
        self._sensors = {
            number: DetectionModel(coverage, detector) for number, (detector, coverage) in detectors.items()
        }
        self._planar = model.planar_states()
        self._population = population
        self._prior = prior or Belief.empty(0.0, model.size)
        self._warn = warn
        self._vehicle = vehicle
        self._scales = scales_of(model, self._sensors.values(), lead_time, population, self._prior)
        self._modes = Modes(model, self._scales, several=population is not None)
        self._walls = walls
        self._floor_plan = FloorPlan()
        floor = walls or (None if fence is None else fenced_floor(fence))
        if population and floor:
            self._floor_plan.offer(floor, at_once=True)
        self._choice: ChosenFilter | None = None
        self.reset()

    @property
    def routes(self) -> Routes | None:
        """The ways that targets take. None without a population, and a map or a fence."""
        return self._floor_plan.routes

    def reset(self) -> None:
        """Forget every scan. The map stays, and so does the name of the target that is followed."""
        self.time = -math.inf
        self._random = np.random.default_rng(0)
        self._intake = Intake(self._sensors, self._scales, self._vehicle, self._population is not None, self._warn)
        self._identities = Identities()
        own = self._sensors.get(VEHICLE)
        self._jumps = own and PoseJumps(near_sigma(own), finite_reach(own))
        self._spread = ForecastSpread(self._scales.lead_time)
        self._modes.reset()
        self._tracks = Tracks.known(self._prior, self._modes.position, self._modes.mix)
        self._namer = life.Namer(self._prior.ids)
        self._stillness = self._population and Stillness(self._population)
        present = self._population.expected if self._population else 1.0
        self._births = {number: UniformBirths(present) for number in self._sensors}
        self._out_of_sight: OutOfSight | None = None
        self._naming = Naming()
        followed, self._choice = self._followed, None
        self._follow_floor_plan()
        self.follow(followed)

    def follow(self, name: str | None, place: ArrayLike | None = None) -> str | None:
        """Choose a target by its id, which need not have been seen, or by a `place` (2,). With neither, release it.

        Returns:
            The id under which it is reported.

        Raises:
            InputError: the name or the place is unusable, or both are given. Nothing has changed.
        """
        point = _checked_choice(name, place)
        tracks = self._tracks
        if name is not None and name == self._followed:
            return name
        tracks.chosen = np.zeros(len(tracks))
        self._choice = None
        self._naming.choose("")
        if name is None and point is None:
            return None
        expected = self._population.expected if self._population else 1.0
        self._choice = choice = ChosenFilter(name or "", self._naming, self._modes, self._scales, expected)
        choice.move_to(self._out_of_sight)
        if point is None:
            choice.start_by_name(tracks, is_id=not self._namer.has_made(choice.name))
        else:
            choice.start_at(tracks, point)
            choice.name = "".join(tracks.names[tracks.chosen > 0.5]) or self._namer.new_name(set(tracks.names))
        return choice.name

    def set_walls(self, walls: OccupancyMap) -> None:
        """Use a new map. It blocks sight at once. Routes follow a first map at once too, and later ones in seconds."""
        first = self._walls is None or self.routes is None or self.time == -math.inf
        self._walls = walls
        if self._population:
            self._floor_plan.offer(walls, at_once=first)
            self._follow_floor_plan()

    def locate_robot(self, time: float, pose: Pose) -> None:
        """Note where the robot is, beside what its own scans say, so that it knows itself in a team-mate's scan."""
        self._intake.screen.locate_robot(time, pose.x, pose.y)

    def update(self, scan: Detections) -> None:
        """Take in one scan, which may be older than the last.

        Raises:
            InputError: its sensor is unknown, or its time, pose, ids or scores are unusable. Nothing has changed.
        """
        if self._intake.clock_went_back(scan, self.time):
            self._warn("the scans' clock has gone back, so tracking starts anew")
            self.reset()
        if not self._intake.admits(scan, self.time):
            return
        scan = self._intake.screened(scan)
        self._floor_plan.stand_at(np.array(scan.pose[:2]))
        elapsed = self._predict(scan.time)
        tags = self._identities.tags(scan.ids, self._followed)
        measurements = self._intake.measurements(scan, self._walls, tags)
        if self._jumps and scan.carrier and not scan.from_mate:
            self._intake.counts["pose_jumps"] += self._jumps.follow(
                scan.carrier, measurements, self._tracks, self._modes
            )
        self._correct(scan, measurements, elapsed)
        self._watch_targets(scan.time, elapsed)
        self._end_tracks(measurements)

    def belief(self) -> Belief:
        """The confirmed tracks that more likely exist than not, in the problem's model, at the newest scan's time.

        A coasting track that has spread too far for one mean to stand for it is only in `unseen`.
        """
        return self._reporter().belief()

    def forecast(self, time: float) -> Forecast:
        """Where the targets that it believes in will be at `time`, if that guess is likely to be better than none.

        A time before the newest scan gets that scan's estimates.
        """
        return self._reporter().forecast(time, self._ahead(time))

    def entries(self, task: Task, time: float, origin: float = 0.0) -> Entries:
        """Who will enter the task's region during its window, as that stands at `time` or at a newer scan's time.

        Every track that it believes in is named, even one too vague for `forecast`. The rest count as `unseen`.
        A fixed window counts from `origin`.
        """
        ahead = self._ahead(time)
        now = max(time, self.time)
        state = TrackerState(
            now - ahead, self._tracks, self._modes, self._walking, self._out_of_sight, self._population
        )
        entries = entries_of(state, task, now, origin)
        return entries._replace(ids=self._reporter().as_reported(entries.ids))

    def unseen(self) -> Unseen:
        """Where the targets that are out of sight may be. It is empty where `routes` is None."""
        return self._reporter().unseen(self._behaviour())

    def chosen(self) -> Chosen | None:
        """What is known of the target that is followed, if one is."""
        return self._reporter().chosen()

    def report(self) -> DetectorReport:
        """What the planner should know of the vehicle's own detector."""
        return self._intake.report(self.time, self._modes.places(self._tracks)[self._tracks.believed])

    def figures(self) -> dict[str, float | str]:
        """For diagnostics: the tracks of each kind, the targets expected beyond them, counts, and what was learnt."""
        tracks = self._tracks
        believed = tracks.names[tracks.believed]
        decoys = int((tracks.is_decoy & tracks.confirmed).sum())
        figures: dict[str, float | str] = {"tracks": len(believed), "tentative": len(tracks) - len(believed) - decoys}
        if self._out_of_sight:
            figures["coasting"] = len(self._out_of_sight.coasting(believed))
            figures["unseen"] = round(float(self._out_of_sight.density.weights.sum()), 2)
        return figures | {"decoys": decoys, "id_error": round(self._identities.error, 3)} | self._intake.figures()

    @property
    def _walking(self) -> Walking | None:
        """What Gaussian tracks do beside their modes. A fence has no corridors to follow."""
        return self._out_of_sight.walking if self._out_of_sight and self._walls else None

    @property
    def _followed(self) -> str | None:
        return self._choice.name if self._choice else None

    def _behaviour(self) -> Behaviour | None:
        if not self._stillness:
            return None
        return Behaviour(
            self._scales.speed, self._modes.noise_share(), self._stillness.sitting_share, self._stillness.pause_time
        )

    def _ahead(self, time: float) -> float:
        """The seconds from the newest scan to a forecast's `time`."""
        ahead = max(time - self.time, 0.0) if self.time > -math.inf else 0.0
        if not ahead < constants.LONGEST_FORECAST:
            most = constants.LONGEST_FORECAST
            raise InputError(f"time: must be less than {most:g} s after the newest scan, not {ahead:g}")
        return ahead

    def _reporter(self) -> Reporter:
        parts = self._modes, self._scales, self._spread, self._out_of_sight, self._walking, self._choice
        return Reporter(self.time, self._tracks, *parts)

    def _follow_floor_plan(self) -> None:
        if not (self._population and self.routes):
            return
        if self._out_of_sight and self._out_of_sight.walking.routes is self.routes:
            return
        walking = Walking(self.routes, self._behaviour() or Behaviour(self._scales.speed), self._planar)
        if self._out_of_sight:
            self._out_of_sight.move_to(walking, self._tracks.expected_targets)
        else:
            self._out_of_sight = OutOfSight(self._population, walking, self._tracks.expected_targets, self._random)
            self._expect_rough_targets(self._out_of_sight)
        if self._choice:
            self._choice.move_to(self._out_of_sight)

    def _expect_rough_targets(self, out_of_sight: OutOfSight) -> None:
        """The file's targets that are known only to be somewhere about, and have not been found, become particles."""
        rough = life.roughly_known(self._tracks, self._prior, self._planar, self._scales.speed)
        expected = self._tracks.only(rough)
        rough[rough] = out_of_sight.expect(expected, *self._modes.kinematics(expected))
        self._drop(rough)

    def _drop(self, unwanted: Array) -> None:
        if self._choice:
            self._choice.release(self._tracks, self._tracks.chosen * unwanted, self._tracks.names)
        self._tracks = self._tracks.only(~unwanted)

    def _predict(self, time: float) -> float:
        """Move everything on to `time`, if that is later. Returns by how many seconds."""
        tracks = self._tracks
        if self.time == -math.inf:
            self.time = time
            tracks.seen[:] = tracks.anchored[:] = time
            self._follow_floor_plan()
        duration = time - self.time
        if duration <= 0.0:
            return 0.0
        watched_for = min(duration, self._scales.period)
        self._modes.learn(tracks, self.time, watched_for)
        if self.routes:  # Only walking along routes has a use for paces.
            self._modes.learn_paces(tracks, self.time, watched_for)
        survival = math.exp(-self._scales.turnover * duration)
        tracks.existence = tracks.existence * np.where(tracks.is_decoy, 1.0, survival)
        if survival < constants.ENDED_BELOW:  # After so long, the model's numbers might overflow.
            self._drop(np.ones(len(tracks), dtype=bool))
        else:
            self._modes.advance(tracks, duration)
        self.time = time
        self._floor_plan.work(time)
        self._follow_floor_plan()
        if self._out_of_sight:
            self._out_of_sight.predict(duration, survival, tracks.expected_targets)
        return duration

    def _correct(self, scan: Detections, measurements: Measurements, elapsed: float) -> None:
        """Update the tracks by a scan, start new ones, and learn from what its detections turned out to be."""
        tracks, people = self._tracks, self._population is not None
        calibrator = self._intake.calibrators[scan.sensor]
        observation, noise = self._modes.place_before(self.time - scan.time)
        if scan.time < self.time:
            measurements = measurements._replace(noises=measurements.noises + noise)
        if self._out_of_sight:
            places = self._modes.places(tracks)
            measurements = measurements._replace(bodies=places[body_rows(tracks, measurements.ranges(places))])
        tracks.detectable = measurements.sensor.detectable_after(tracks.detectable, elapsed)

        newcomers = self._newcomers(scan.sensor, measurements, elapsed)
        births = newcomers.density * measurements.chances_if_in_view(measurements.points)
        evidence = calibrator.scores.evidence(measurements.scores) * people
        was_believed = tracks.believed
        before = tracks.only(np.ones(len(tracks), dtype=bool)) if self._choice else tracks
        outcome = correct(tracks, measurements, observation, births, evidence, self._identities, people)
        if self._out_of_sight:
            self._out_of_sight.note_vanished(tracks, was_believed & (tracks.existence <= 0.5), self._modes)
        if new_tracks := life.started(
            measurements, newcomers, outcome.assignment.newborn, evidence, self._modes, self.time
        ):
            tracks = self._tracks = tracks.joined(new_tracks)
        if self._choice:
            self._choice.update(before, tracks, measurements, outcome.assignment, self.time)
        self._naming.count(measurements, tracks, outcome.assignment, self._scales.period)

        doubles = life.suspected_doubles(tracks, self._modes.places(tracks)) if people else np.zeros(len(tracks), bool)
        confirmed = self._namer.confirm(tracks, doubles)
        if self._out_of_sight:
            self._out_of_sight.restore(tracks, confirmed)
        if measurements.tags and self._identities.are_names:
            self._namer.adopt_tags(tracks)
        self._births[scan.sensor].count(len(confirmed))
        scores = np.full(len(scan.points), np.nan) if scan.scores is None else scan.scores
        calibrator.learn(measurements, outcome, scores, float(tracks.hits[confirmed] @ ~tracks.is_stray[confirmed]))

    def _newcomers(self, sensor: int, measurements: Measurements, elapsed: float) -> Newcomers:
        if self._out_of_sight:
            lateness = self.time - measurements.time
            return self._out_of_sight.observe(measurements, lateness, elapsed, self._learns_from_empty_looks)
        return self._births[sensor].observe(measurements)

    def _watch_targets(self, time: float, elapsed: float) -> None:
        """Learn how people move: who walks, how many sit, and how well forecasts hold."""
        tracks = self._tracks
        if not self._stillness or time < self.time:
            return
        places, velocities = np.hsplit(self._modes.planar_means(tracks), [2])
        known = tracks.believed & tracks.in_sight(self.time, self._scales.period)
        setting_off = life.setting_off(tracks, places, time)
        self._stillness.watch(tracks, known, setting_off, min(elapsed, self._scales.period))
        if self._out_of_sight:
            self._out_of_sight.density.count_walkers(int((setting_off & ~tracks.has_walked).sum()))
        life.note_walking(tracks, setting_off, places)
        is_still = np.linalg.norm(velocities, axis=1) < STILL_BELOW * self._scales.speed
        self._intake.close.note_walkers(places[known & (tracks.seen == time) & ~is_still])
        life.settle(tracks, known & is_still, places, elapsed)
        self._spread.check(time, self._scales.period, tracks.names[known], places[known])
        if known.any() and self._spread.wants_forecast(time):
            lead_time = self._scales.lead_time
            self._spread.put_by(self._reporter().of_tracks(tracks.only(known), time + lead_time, lead_time))
            if self._out_of_sight and (behaviour := self._behaviour()):
                self._out_of_sight.behave(behaviour)

    def _end_tracks(self, measurements: Measurements) -> None:
        """End the tracks that are unlikely or lost, and hand those that have left the view over to particles."""
        tracks = self._tracks
        over = life.ended(tracks, self.time, self._scales.period)
        if self._out_of_sight:
            self._out_of_sight.note(tracks, self._modes)
        idle = tracks.believed & ~over & ~tracks.in_sight(self.time, self._scales.period)
        if idle.any():  # In view, it may be behind someone or in a run of misses, and a Gaussian finds it again best.
            in_view = measurements.view.contains(self._modes.places(tracks)) | tracks.is_stray
            idle &= ~in_view | (self.time - tracks.seen > constants.HIDDEN_SECONDS)
        if idle.any():
            leaving = tracks.only(idle)
            means, covariances = self._modes.planar(*self._modes.estimates(leaving))
            lost = life.lost(leaving, covariances, self._scales.cutoff, self._namer.file_names)
            if self._out_of_sight:
                lost |= self._out_of_sight.coast(leaving, self._modes.paced(leaving, means), covariances)
            over[idle] = lost
        if over.any():
            self._drop(over)


def _checked_choice(name: object, place: ArrayLike | None) -> Array | None:
    if name is not None and place is not None:
        raise InputError("follow: give an id or a place, not both")
    if name is not None and not (isinstance(name, str) and name):
        raise InputError("follow: the id must be text, and not empty")
    if place is None:
        return None
    point = finite_array(place, "place")
    if point.shape != (2,):
        raise InputError("place: must be (x, y)")
    check_plausible(point)
    return point
