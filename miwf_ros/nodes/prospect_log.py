"""Keeps the forecasts, unseen targets and plans that the nodes publish during a demo with detectors."""

from __future__ import annotations

from collections.abc import Reversible
from functools import partial
from typing import Any

import numpy as np
from nav_msgs.msg import Path
from rclpy.node import Node
from scipy.interpolate import interp1d

import miwf_ros.msg as msg
from miwf_ros.arrays import Array
from miwf_ros.estimation.nameless.forecasting import Forecast
from miwf_ros.estimation.placing.transform import IDENTITY
from miwf_ros.models.chosen import Chosen
from miwf_ros.nodes import convert
from miwf_ros.nodes.simulated_topics import robot_topics, tracker_topics
from miwf_ros.nodes.unseen import chosen_from, unseen_from
from miwf_ros.problem import Problem
from miwf_ros.simulation.record import Prospects
from miwf_ros.simulation.windows import verified_steps

_PARTS = 200


class ProspectLog:
    """It keeps every forecast and every claim of a chosen target, to be scored, and some of the rest, to be drawn."""

    def __init__(self, node: Node, problem: Problem, robots: int) -> None:
        self._problem = problem
        self._forecasts: list[msg.Forecast] = []
        self._chosen: list[msg.Chosen] = []
        # Each of these is the last in each part of the run.
        self._unseen: dict[int, msg.Unseen] = {}
        self._paths: list[dict[int, Path]] = [{} for _ in range(robots)]
        forecast_topic = tracker_topics("forecast", problem, robots)[0]
        node.create_subscription(msg.Forecast, forecast_topic, self._forecasts.append, 100)
        node.create_subscription(msg.Chosen, tracker_topics("chosen", problem, robots)[0], self._chosen.append, 100)
        node.create_subscription(
            msg.Unseen, tracker_topics("unseen", problem, robots)[0], partial(self._keep, self._unseen), 1
        )
        for robot, topic in enumerate(robot_topics("path", robots)):
            node.create_subscription(Path, topic, partial(self._keep, self._paths[robot]), 1)

    def at(self, now: float) -> Prospects:
        """With the newest forecast by then, as any subscriber would have it: they come less often than scans."""
        forecast = newest_by(now, self._forecasts)
        targets = forecast.targets if forecast else []
        step = self._problem.simulation.step
        forecasts = {index: _forecast(targets, index * step) for index, _ in verified_steps(self._problem, now)}
        unseen = newest_by(now, self._unseen.values())
        plans = [_places(newest_by(now, paths.values()) or Path()) for paths in self._paths]
        particles = unseen and unseen_from(unseen, now, IDENTITY)._replace(chosen=self._chosen_at(now))
        return Prospects(forecasts, particles, plans)

    def _chosen_at(self, now: float) -> Chosen | None:
        """The newest, with its guess moved on to `now`."""
        message = newest_by(now, self._chosen) or msg.Chosen()
        chosen = chosen_from(message, IDENTITY)
        age = now - convert.seconds(message.header.stamp)
        return chosen and chosen._replace(position=chosen.position + age * chosen.velocity)

    def _keep(self, kept: dict[int, Any], message: Any) -> None:
        progress = convert.seconds(message.header.stamp) / self._problem.simulation.duration
        kept[int(_PARTS * progress)] = message


def newest_by(now: float, messages: Reversible[Any]) -> Any:
    """The last of the messages that is stamped `now` or before, or None."""
    earlier = (message for message in reversed(messages) if convert.seconds(message.header.stamp) <= now + 1e-6)
    return next(earlier, None)


def _places(path: Path) -> Array:
    return np.reshape([convert.xyz(each.pose.position)[:2] for each in path.poses], (-1, 2))


def _forecast(targets: list[msg.TargetForecast], time: float) -> Forecast:
    moments = [_moments(target, time) for target in targets]
    return Forecast(
        time=time,
        ids=tuple(target.id for target in targets),
        positions=np.reshape([position for position, _ in moments], (-1, 2)),
        covariances=np.reshape([covariance for _, covariance in moments], (-1, 2, 2)),
        existence=np.array([target.existence for target in targets]),
    )


def _moments(target: msg.TargetForecast, time: float) -> tuple[Array, Array]:
    """The position on the line through its predictions, and the covariance of the nearest of them."""
    by_time = {convert.seconds(prediction.stamp): prediction for prediction in target.predictions}
    places = np.array([convert.xyz(prediction.position)[:2] for prediction in by_time.values()])
    position = interp1d(list(by_time), places, axis=0, fill_value="extrapolate")(time) if len(places) > 1 else places[0]
    nearest = min(by_time, key=lambda predicted: abs(predicted - time))
    return position, np.array(by_time[nearest].position_covariance)
