"""Publishes the tracker's forecast."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from time import monotonic
from typing import Any

import numpy as np

import miwf_ros.msg as msg
from miwf_ros.errors import InputError
from miwf_ros.estimation.nameless.forecasting import Forecast
from miwf_ros.estimation.window_forecast import Prediction, window_forecast
from miwf_ros.models.belief import Belief
from miwf_ros.models.region import Region
from miwf_ros.nodes import convert
from miwf_ros.nodes.base import BaseNode
from miwf_ros.nodes.outputs.entries import EntryForecaster, EntryOutput
from miwf_ros.nodes.parameters import window_parameters
from miwf_ros.problem import Problem

_PERIOD = 0.1  # Wall-clock seconds.
_REST = 4.0  # After each forecast, so many times as long is left to the scans.


class ForecastOutput:
    """Works out `forecast` and `entries` from the newest belief, only while someone subscribes.

    Args:
        places: as in `window_forecast`.
    """

    def __init__(
        self, node: BaseNode, problem: Problem, places: Callable[[float], Forecast] | None, entries: EntryForecaster
    ) -> None:
        self._node = node
        self._task = problem.task
        self._is_field = problem.field is not None
        self._places = places
        self._mission_start = problem.planner.mission_start
        self._publisher = node.create_publisher(msg.Forecast, "forecast", 10)
        self._entries = EntryOutput(node, problem, entries)
        self._rests_until = -math.inf
        self.reset()
        node.options.tunable(window_parameters(problem.task) | {"mission_start": self._mission_start}, self._configure)
        node.every(_PERIOD, self._publish)

    def reset(self) -> None:
        """Start the mission again."""
        self._first_time = 0.0
        self._belief: Belief | None = None
        self._published: Belief | None = None

    def follow(self, belief: Belief) -> None:
        """Note the newest belief."""
        if self._belief is None:
            self._first_time = belief.time
        self._belief = belief

    def set_region(self, region: Region | None) -> None:
        """It raises InputError for a model with no position."""
        self._task = self._task.with_region(region)

    def _configure(self, values: dict[str, Any]) -> None:
        if not math.isfinite(values["mission_start"]):
            raise InputError("mission_start: must be finite")
        self._task = self._task.with_times(values["window"], values["sliding"])
        self._mission_start = values["mission_start"]

    def _publish(self) -> None:
        belief = self._belief
        origin = self._first_time if self._mission_start < 0.0 else self._mission_start
        started = monotonic()
        is_wanted = started >= self._rests_until and self._publisher.get_subscription_count()
        if belief and belief is not self._published and is_wanted:
            self._published = belief
            with self._reporting("forecast"):
                predictions = window_forecast(self._task, belief, origin, self._places)
                self._publisher.publish(self._message(belief.time, predictions))
            self._rests_until = monotonic() + _REST * (monotonic() - started)
        with self._reporting("entries"):
            self._entries.update(self._task, belief, origin)

    @contextmanager
    def _reporting(self, topic: str) -> Iterator[None]:
        """An unstable model may overflow before the window."""
        try:
            with np.errstate(over="raise", invalid="raise"):
                yield
        except (InputError, ArithmeticError, np.linalg.LinAlgError) as error:
            self._node.warn(f"{topic}: cannot reach the window: {error}")

    def _message(self, time: float, predictions: list[Prediction]) -> msg.Forecast:
        targets: dict[str, msg.TargetForecast] = {}
        for prediction in predictions:
            for row, name in enumerate(prediction.states.ids):
                if name not in targets:
                    targets[name] = msg.TargetForecast(id=name, existence=float(prediction.existence[row]))
                targets[name].predictions.append(self._prediction_message(prediction, row))
        return msg.Forecast(header=convert.header(time, self._node.frame), targets=list(targets.values()))

    def _prediction_message(self, prediction: Prediction, row: int) -> msg.Prediction:
        states = prediction.states
        if states.time >= 2.0**31:
            raise InputError("it lies beyond the end of ROS time")
        message = msg.Prediction(
            stamp=convert.header(states.time, "").stamp,
            mean=convert.doubles(prediction.means[row]),
            covariance=convert.doubles(prediction.covariances[row]),
        )
        if self._task.model.position:
            position = list(self._task.model.position)
            message.position = convert.point(*states.means[row, position])
            message.position_covariance = states.covariances[row][np.ix_(position, position)].ravel()
        if self._is_field:
            message.field = convert.doubles(states.means[row])
        return message
