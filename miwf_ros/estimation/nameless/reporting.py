"""What the tracker says of its targets: a belief, forecasts, the unseen, and the chosen one."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from miwf_ros.arrays import Array
from miwf_ros.estimation.nameless import constants
from miwf_ros.estimation.nameless.choice.filter import ChosenFilter
from miwf_ros.estimation.nameless.choice.guess import Guess, Hypotheses, best_guess, renamed
from miwf_ros.estimation.nameless.forecasting import (
    Forecast,
    expected_errors,
    forecast_clouds,
    forecast_tracks,
    still_located,
    worth_reporting,
)
from miwf_ros.estimation.nameless.modes import Modes
from miwf_ros.estimation.nameless.out_of_sight import OutOfSight
from miwf_ros.estimation.nameless.scales import Scales
from miwf_ros.estimation.nameless.spread import ForecastSpread
from miwf_ros.estimation.nameless.tracks import Tracks
from miwf_ros.estimation.walking import Walking
from miwf_ros.models.belief import Belief
from miwf_ros.models.chosen import Chosen, Sighting
from miwf_ros.models.population import Behaviour, Unseen


@dataclass
class Reporter:
    """The tracker as it stands at `time`, that of its newest scan. It changes nothing."""

    time: float
    tracks: Tracks
    modes: Modes
    scales: Scales
    spread: ForecastSpread
    out_of_sight: OutOfSight | None
    walking: Walking | None
    choice: ChosenFilter | None

    def belief(self) -> Belief:
        """See `MultiTargetTracker.belief`."""
        belief = self._located
        if not self.choice:
            return belief
        guess, name = self._present_guess, self.choice.name
        belief = belief._replace(ids=renamed(belief.ids, self._holder, name))
        if not guess.pays or name in belief.ids:
            return belief
        covariance = np.diag(np.repeat([0.0, 0.5 * self.scales.speed**2], 2))
        covariance[:2, :2] = guess.covariance
        states = self.modes.whole_states(np.append(guess.position, guess.velocity)[None], covariance[None])
        return belief.joined(Belief(self.time, (name,), *states))

    def forecast(self, time: float, ahead: float) -> Forecast:
        """For `time`, which is `ahead` seconds on."""
        tracks = self.tracks.only(self.tracks.believed)
        forecast = self.spread.widened(self.of_tracks(tracks, time, ahead), ahead)
        if self.out_of_sight and len(self.out_of_sight.clouds):
            clouds = self.out_of_sight.coasting(tracks.names)
            forecast = forecast.joined(forecast_clouds(time, ahead, clouds, self.out_of_sight, self.scales))
        if not self.choice:
            return forecast
        guess, name = self._guess(ahead), self.choice.name
        holder = guess.holder(forecast.ids, forecast.positions, self._strangers)
        others = forecast.only(np.array([each != holder for each in forecast.ids], dtype=bool))
        others = others._replace(ids=renamed(others.ids, None, name))
        own = Forecast(time, (name,), guess.position[None], guess.covariance[None], np.array([guess.probability]))
        return own.joined(others) if guess.pays else others

    def of_tracks(self, tracks: Tracks, time: float, ahead: float) -> Forecast:
        """The forecasts of these tracks that are worth reporting, as the model has their covariances."""
        forecast = forecast_tracks(time, ahead, tracks, self.modes, self.walking, self.scales)
        return worth_reporting(forecast, tracks.in_sight(self.time, self.scales.period), self.scales.cutoff)

    def unseen(self, behaviour: Behaviour | None) -> Unseen:
        """See `MultiTargetTracker.unseen`."""
        if not self.out_of_sight:
            return Unseen.empty(self.time)._replace(behaviour=behaviour, chosen=self.chosen())
        tracks = self.tracks.only(self.tracks.believed)
        chances = self.out_of_sight.sitting_chances(tracks, self.modes.planar_means(tracks)).tolist()
        sitters = tuple(each for each in zip(self.as_reported(tracks.names), chances, strict=True) if each[1])
        unseen = self.out_of_sight.unseen(self.time, tracks.names)
        return unseen._replace(ids=self.as_reported(unseen.ids), sitters=sitters, chosen=self.chosen())

    def chosen(self) -> Chosen | None:
        """A track that is not believed in counts among the particles."""
        if not self.choice:
            return None
        guess, tracks, cloud = self._present_guess, self.tracks, self.choice.cloud
        unseen_for = self.time - self.choice.seen if self.choice.seen > -math.inf else math.inf
        sighting = Sighting.LOST if guess.pays else Sighting.SEARCHING
        if guess.probability > 0.5 and unseen_for < constants.SEEN_SECONDS:
            sighting = Sighting.SEEN
        believed = tracks.believed
        tentative = self.modes.kinematics(tracks.only(~believed))[0]
        return Chosen(
            id=self.choice.name,
            sighting=sighting,
            probability=guess.probability,
            position=guess.position,
            velocity=guess.velocity,
            covariance=guess.covariance,
            unseen_for=unseen_for,
            tracks=tuple(zip(self.as_reported(tracks.names[believed]), tracks.chosen[believed].tolist(), strict=True)),
            places=np.vstack([cloud.walkers.places, tentative[:, :2]]),
            velocities=np.vstack([cloud.walkers.marked_velocities(), tentative[:, 2:]]),
            weights=np.append(cloud.weights, tracks.chosen[~believed]),
            naming_range=self.choice.naming.range,
            naming_rate=self.choice.naming.rate,
        )

    def as_reported(self, names: Array | tuple[str, ...]) -> tuple[str, ...]:
        """The ids under which tracks of these names are reported."""
        return renamed(names, self._holder, self.choice.name) if self.choice else tuple(names)

    @cached_property
    def _located(self) -> Belief:
        tracks = self.tracks.only(self.tracks.believed)
        belief = Belief(self.time, tuple(tracks.names), *self.modes.estimates(tracks))
        if not (self.out_of_sight and len(self.out_of_sight.clouds)):
            return belief
        clouds = self.out_of_sight.coasting(tracks.names)
        clouds = clouds.only(still_located(clouds, self.scales))
        states = self.modes.whole_states(*clouds.moments(self.out_of_sight.blur))
        return belief.joined(Belief(self.time, tuple(clouds.names), *states))

    @cached_property
    def _present_guess(self) -> Guess:
        return self._guess(0.0)

    @cached_property
    def _holder(self) -> str | None:
        belief = self._located
        return self._present_guess.holder(belief.ids, belief.means[:, self.modes.position], self._strangers)

    @property
    def _strangers(self) -> Array:
        """The names of the tracks in sight that are more likely someone else."""
        tracks = self.tracks
        return np.asarray(tracks.names[tracks.in_sight(self.time, self.scales.period) & (tracks.chosen < 0.5)])

    def _guess(self, ahead: float) -> Guess:
        assert self.choice
        tracks, cloud = self.tracks.only(self.tracks.chosen > constants.NEGLIGIBLE_CHANCE), self.choice.cloud
        forecast = forecast_tracks(self.time + ahead, ahead, tracks, self.modes, self.walking, self.scales)
        in_sight = tracks.in_sight(self.time, self.scales.period)
        # A generator of its own, so that asking changes nothing.
        walkers = cloud.moved(ahead, np.random.default_rng(0))
        hypotheses = Hypotheses(
            probabilities=np.append(tracks.chosen, cloud.traced),
            places=np.vstack([forecast.positions, walkers.places]),
            velocities=np.vstack([self.modes.kinematics(tracks)[0][:, 2:], walkers.velocities]),
            names=tracks.names,
            covariances=self.spread.widened(forecast, ahead).covariances,
            errors=expected_errors(forecast.covariances, in_sight, self.scales.cutoff),
        )
        return best_guess(hypotheses, self.scales.cutoff)
