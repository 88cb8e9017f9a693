"""One moment's belief and forecast, held against the truth."""

from __future__ import annotations

from itertools import compress
from typing import NamedTuple

import numpy as np

from miwf_ros.arrays import Array, correlation
from miwf_ros.estimation.nameless.forecasting import Forecast
from miwf_ros.information.motion import moved
from miwf_ros.models.belief import Belief
from miwf_ros.problem.problem import Problem
from miwf_ros.simulation.entrants import Tally, brier_sum, capped_errors
from miwf_ros.simulation.gospa import gospa
from miwf_ros.simulation.record import Record
from miwf_ros.simulation.truth import Targets
from miwf_ros.simulation.windows import cutoff, verified_steps, window_steps
from miwf_ros.simulation.world import is_nameless


class Verdict(NamedTuple):
    """Of the targets that matter. An empty array means that nothing could be judged."""

    time: float
    squares: Array  # (3,): mean square errors of the tracked targets' forecasts: realised, expected, and the floor.
    sets: Array  # (4,): over the window, the mean GOSPA, GOSPA of reporting nobody, and numbers missed and false.
    nees: Array  # (tracked targets,)
    tracks: dict[str, str]  # The id of each tracked target's track, by the target's.
    tally: Tally | None  # Given if there is a region, and a window lies ahead.


class Judge:
    """`truths` holds the targets at every step that will be asked about."""

    def __init__(self, problem: Problem, truths: dict[int, Targets]) -> None:
        self._problem = problem
        self._truths = truths
        self._step = problem.simulation.step
        self._cutoff = cutoff(problem)
        self._position = list(problem.model.position or ())
        self._nameless = is_nameless(problem)
        self._inside = {index: self._inside_region(truth) for index, truth in truths.items()}
        if self._nameless:
            self._pairing_cutoff = cutoff(problem, np.eye(problem.model.size)[self._position])

    def verdict(self, record: Record) -> Verdict:
        """Judge the belief, and its forecast over the windows that lie ahead."""
        belief = record.belief.only(self._problem.task.matters)
        truth = self._truths[round(belief.time / self._step)]
        verified = verified_steps(self._problem, belief.time)
        targets = self._targets_of(self._places(belief), truth)
        sets = [self._set_errors(record, index, M) for index, M in verified]
        return Verdict(
            time=belief.time,
            squares=self._squares(record, targets, verified),
            sets=np.mean(sets, axis=0) if sets else np.zeros(0),
            nees=normalised_errors(_renamed(belief, targets), truth),
            tracks={target: track for track, target in targets.items()},
            tally=self._tally(record, truth, verified) if self._problem.task.region and verified else None,
        )

    def _places(self, belief: Belief) -> dict[str, Array]:
        """Of the tracks that matter, by id."""
        belief = belief.only(self._problem.task.matters)
        return dict(zip(belief.ids, belief.means[:, self._position], strict=True))

    def _targets_of(self, places: dict[str, Array], truth: Targets) -> dict[str, str]:
        """The id of each track's target: its own, or without names that of the target with which GOSPA pairs it."""
        if not self._nameless:
            return {name: name for name in places}
        tracks = list(places)
        estimates = np.reshape(list(places.values()), (-1, 2))
        rows = [row for row, name in enumerate(truth.ids) if self._problem.task.matters(name)]
        pairs = gospa(estimates, truth.states[rows][:, self._position], self._pairing_cutoff).pairs
        return {tracks[track]: truth.ids[rows[target]] for track, target in pairs}

    def _forecast(self, record: Record, index: int) -> tuple[Belief, Array]:
        """The tracks that matter, at the step with this index; and the noise that the model adds until then."""
        belief = record.belief.only(self._problem.task.matters)
        time = max(index * self._step, belief.time)
        transition, noise = self._problem.task.smoother.motion.between(belief.time, time)
        later = Belief(time, belief.ids, belief.means @ transition.T, moved(belief.covariances, transition, noise))
        if record.prospects is None or index not in record.prospects.forecasts:
            return later, noise
        return self._overruled(later, record.prospects.forecasts[index]).only(self._problem.task.matters), noise

    def _overruled(self, by_model: Belief, own: Forecast) -> Belief:
        """The tracker's own forecast knows of walls, and chooses whom to report. The model adds the other states."""
        size = self._problem.model.size
        means = np.zeros((len(own.ids), size))
        covariances = np.zeros((len(own.ids), size, size))
        model_rows = {name: row for row, name in enumerate(by_model.ids)}
        for row, name in enumerate(own.ids):
            if name in model_rows:
                means[row] = by_model.means[model_rows[name]]
                covariances[row] = by_model.covariances[model_rows[name]]
            means[row, self._position] = own.positions[row]
            covariances[row][np.ix_(self._position, self._position)] = own.covariances[row]
        return Belief(by_model.time, own.ids, means, covariances)

    def _squares(self, record: Record, targets: dict[str, str], verified: list[tuple[int, Array]]) -> Array:
        realised: list[float] = []
        expected: list[float] = []
        floor: list[float] = []
        for index, M in verified:
            forecast, noise = self._forecast(record, index)
            forecast, states = _with_true_states(_renamed(forecast, targets), self._truths[index])
            realised += (((forecast.means - states) @ M.T) ** 2).ravel().tolist()
            expected += ((M @ forecast.covariances) * M).sum(axis=-1).ravel().tolist()
            floor += ((M @ noise) * M).sum(axis=-1).tolist() * len(forecast.ids)
        return np.mean([realised, expected, floor], axis=1) if realised else np.zeros(0)

    def _set_errors(self, record: Record, index: int, M: Array) -> list[float]:
        truth = self._truths[index]
        estimates = self._forecast(record, index)[0].means
        states = truth.states[[self._problem.task.matters(name) for name in truth.ids]]
        result = gospa(estimates @ M.T, states @ M.T, self._cutoff)
        paired = len(result.pairs)
        return [result.total, 0.5 * self._cutoff * len(states), len(states) - paired, len(estimates) - paired]

    def _tally(self, record: Record, truth: Targets, verified: list[tuple[int, Array]]) -> Tally:
        present = set(filter(self._problem.task.matters, truth.ids))
        inside = set().union(*(self._inside[index] for index in window_steps(self._problem, record.belief.time)))
        entrants = sorted(present & inside)
        warnings, places = self._warnings(record)
        targets = self._targets_of(places, truth)

        errors: dict[str, list[float]] = {name: [] for name in entrants}
        for index, M in verified:
            forecast = _renamed(self._forecast(record, index)[0], targets)
            for name, error in capped_errors(forecast, self._truths[index], M, self._cutoff).items():
                if name in errors:
                    errors[name].append(error)
        error_sum = sum(float(np.mean(own or self._cutoff)) for own in errors.values())
        return Tally(len(present), len(entrants), error_sum, brier_sum(warnings, targets, entrants))

    def _warnings(self, record: Record) -> tuple[dict[str, float], dict[str, Array]]:
        """Each track's probability of entering, and its place now. Some are too vague to be in the belief."""
        places = self._places(record.belief)
        if record.entries is None:
            return {}, places
        entries = record.entries
        rows = {name: row for row, name in enumerate(entries.ids) if self._problem.task.matters(name)}
        warnings = {name: float(entries.probabilities[row]) for name, row in rows.items()}
        return warnings, {name: entries.positions[row] for name, row in rows.items()} | places

    def _inside_region(self, truth: Targets) -> set[str]:
        region = self._problem.task.region
        return set(compress(truth.ids, region.contains(truth.states[:, self._position]))) if region else set()


def normalised_errors(belief: Belief, truth: Targets) -> Array:
    """NEES per state, e' Q⁻¹ e / n, for each track that has a target of its id."""
    belief, states = _with_true_states(belief, truth)
    scaled, deviations = correlation(belief.covariances)
    errors = (belief.means - states) / (deviations + (deviations == 0.0))
    solved = np.linalg.solve(scaled + 1e-12 * np.eye(errors.shape[1]), errors[..., None])[..., 0]
    return (errors * solved).mean(axis=1)


def _renamed(belief: Belief, targets: dict[str, str]) -> Belief:
    """The tracks that have a target, each under that target's id."""
    belief = belief.only(targets.__contains__)
    return belief._replace(ids=tuple(targets[name] for name in belief.ids))


def _with_true_states(belief: Belief, truth: Targets) -> tuple[Belief, Array]:
    rows = {name: row for row, name in enumerate(truth.ids)}
    belief = belief.only(rows.__contains__)
    return belief, truth.states[[rows[name] for name in belief.ids]]
