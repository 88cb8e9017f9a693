"""How much of a Gaussian track a sensor can see, and what an empty look leaves of it.

A track's position is stood for by fixed points of a standard normal, stretched over its covariance. Each point has a
weight, which falls when the point is looked at in vain. So a track at the edge of the view moves out of it, and
looking at the same place again costs the track little more.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from miwf_ros.arrays import Array, transpose
from miwf_ros.estimation.nameless import constants
from miwf_ros.estimation.nameless.measurements import Measurements
from miwf_ros.estimation.nameless.tracks import POINTS, Tracks

_OWN_SPREAD = 0.1  # The share of the variance that one point stands for.


def _standard_points() -> Array:
    """A sunflower spiral and its mirror image, with mean 0 and covariance I exactly."""
    count = POINTS // 2
    radii = np.sqrt(-2.0 * np.log((np.arange(count) + 0.5) / count))
    angles = np.arange(count) * np.pi * (3.0 - np.sqrt(5.0)) / 2.0
    half = radii[:, None] * np.stack([np.cos(angles), np.sin(angles)], axis=-1)
    points = np.concatenate([half, -half])
    return points @ np.linalg.inv(np.linalg.cholesky(points.T @ points / POINTS)).T


_STANDARD = _standard_points()


class Exposure(NamedTuple):
    """How n tracks lie in one scan's view. The chances are those of a target that exists and is detectable."""

    ranges: Array  # (n,): from the sensor.
    chance: Array  # (n,): of a detection.
    chance_if_in_view: Array  # (n,): the same for a target in view, times how much likelier earlier looks make that.
    shade: Array  # (n,): the share of it that is in view, but behind someone.
    is_clear: Array  # (n,) of bool: nothing hides any part of it.
    point_weights_if_missed: Array  # (n, POINTS)


def exposure_of(tracks: Tracks, measurements: Measurements, places: Array, spreads: Array, people: bool) -> Exposure:
    """Of tracks at `places` (n, 2) with the covariances `spreads` (n, 2, 2). `people` hide each other.

    A stray track counts as in view: the sensor has shown that it detects things there, so its misses count too.
    """
    points = spread_points(places, spreads)
    in_view = measurements.view.contains(points) | tracks.is_stray[:, None]
    weights = tracks.point_weights
    if measurements.walls is not None:
        weights = weights * np.where(measurements.walls.is_free(points), 1.0, constants.IN_A_WALL)
        weights /= weights.sum(axis=1, keepdims=True)
    ranges = measurements.ranges(places)
    light, shade = np.ones(in_view.shape), np.zeros(len(tracks))
    if people and len(tracks) > 1 and len(bodies := body_rows(tracks, ranges)):
        shades = measurements.shades(points, places[bodies])
        shades[bodies, :, np.arange(len(bodies))] = 0.0  # Nobody hides themselves.
        light = measurements.sensor.past_bodies(shades)
        shade = (weights * in_view * shades.max(axis=-1)).sum(axis=1)

    in_the_clear = measurements.sensor.probability_if_detectable(ranges)
    point_chances = in_the_clear[:, None] * in_view * light
    chance = (weights * point_chances).sum(axis=1)
    if_missed = weights * (1.0 - tracks.detectable[:, None] * point_chances)
    # The halves keep the ratio near 1 where few points are in view.
    emphasis = (POINTS * (weights * in_view * light).sum(axis=1) + 0.5) / (in_view.sum(axis=1) + 0.5)
    is_clear = (weights * in_view).sum(axis=1) - shade > 0.9
    if_missed /= if_missed.sum(axis=1, keepdims=True)
    return Exposure(ranges, chance, in_the_clear * emphasis, shade, is_clear, if_missed)


def body_rows(tracks: Tracks, ranges: Array) -> Array:
    """The tracks that cast shadows: the nearest of those that are believed in."""
    rows = np.flatnonzero(tracks.believed)
    return rows[ranges[rows].argsort()[: constants.MOST_BODIES]]


def spread_points(places: Array, covariances: Array) -> Array:
    """The points (n, POINTS, 2) of tracks at `places` (n, 2) with `covariances` (n, 2, 2)."""
    return places[:, None] + _STANDARD @ transpose(_root(covariances))


def reweighted(means: Array, covariances: Array, point_weights: Array, position: list[int]) -> tuple[Array, Array]:
    """Whole states (n, k) and their covariances, given the weights of their points. Equal weights change nothing."""
    if point_weights.max(initial=0.0) < 1.05 / POINTS:  # As for every track that is well in view.
        return means, covariances
    centres = point_weights @ _STANDARD
    offsets = _STANDARD - centres[:, None]
    spreads = transpose(offsets * point_weights[..., None]) @ offsets
    with_position = covariances[:, position]
    slopes = np.linalg.solve(_root(with_position[:, :, position]), with_position)
    change = (1.0 - _OWN_SPREAD) * (spreads - np.eye(2))
    return means + (centres[:, None] @ slopes)[:, 0], covariances + transpose(slopes) @ change @ slopes


def _root(covariances: Array) -> Array:
    """Cholesky's factor of 2 × 2 matrices, which may be singular."""
    root = np.zeros(covariances.shape)
    root[:, 0, 0] = np.sqrt(np.abs(covariances[:, 0, 0]) + 1e-18)
    root[:, 1, 0] = covariances[:, 1, 0] / root[:, 0, 0]
    root[:, 1, 1] = np.sqrt(np.abs(covariances[:, 1, 1] - root[:, 1, 0] ** 2) + 1e-18)
    return root
