"""Schedules and paths over the information field."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from miwf_ros.api import Schedule
from miwf_ros.information.smoother import WindowedBelief
from miwf_ros.models.network import Network
from miwf_ros.plots import colours, geometry
from miwf_ros.plots.style import INK, SENSOR_OFF, SENSOR_ON, chart, draw_map, map_legend, new_figure
from miwf_ros.problem import Problem
from miwf_ros.scheduling.network_field import network_field
from miwf_ros.studies.flights import Flight

_MOST_PANELS = 10
_READINGS_PER_INTERVAL = 10
_FLIGHT_STYLES = tuple(zip(colours.TEAM, ("-", "-.", "--", ":"), strict=True))


def schedule_figure(plans: dict[str, tuple[Problem, Schedule]]) -> Figure:
    """For each titled plan, a panel per interval: the field as it starts, and the sensors that are on."""
    shown = min(*(len(plan.schedule) for _, plan in plans.values()), _MOST_PANELS)
    columns = min(shown, 5)
    rows = math.ceil(shown / columns)
    figure = new_figure(2.9 * columns + 1.0, 3.2 * rows * len(plans) + 0.5)
    panels = figure.subplots(rows * len(plans), columns, squeeze=False, sharex=True, sharey=True)
    panels = panels.reshape(len(plans), -1)
    for own_panels, (title, (own, plan)) in zip(panels, plans.items(), strict=True):
        moments = _along_schedule(own, plan.schedule)
        tracks = np.stack([geometry.positions(own.task, moment.belief.means) for moment in moments], axis=1)
        grid = geometry.Grid.around(np.concatenate([geometry.scenery(own), *tracks]), 120, 0.06, 1.0)
        network = own.need(own.network, "network")
        smoother = own.task.held().smoother
        rates = [grid.rates(network_field(smoother, moment, network)) for moment in moments[:shown]]
        for index, axes in enumerate(own_panels[:shown]):
            image = draw_map(axes, own, grid, rates[index] / (rates[index].max() or 1.0))
            _draw_sites(axes, network, plan.schedule[index], grid)
            for track in tracks:
                axes.plot(*track.T, color=colours.TRACK, lw=1.0, marker="o", ms=4, markevery=[index], label="target")
            start, end = (moment.belief.time for moment in moments[index : index + 2])
            axes.set_title(f"{start:.3g} to {end:.3g} s: {plan.per_interval[index]:.3g} nats", loc="left", fontsize=10)
        for axes in own_panels[shown:]:
            axes.set_visible(False)
        own_panels[0].set_ylabel(title)
        figure.colorbar(image, ax=list(own_panels), shrink=0.8, pad=0.01, label="information rate / its peak")
    last_row = panels[-1, -columns:]
    map_legend(last_row[0 if shown % columns else columns // 2], 3)
    return figure


def _draw_sites(axes: Axes, network: Network, active: Sequence[int], grid: geometry.Grid) -> None:
    """Every sensor, and the outline of what each active one sees."""
    axes.plot(*network.positions.T, **SENSOR_OFF, label="sensor off")
    axes.plot(*network.positions[list(active)].T, **SENSOR_ON, label="sensor on")
    beyond_the_picture = 2.0 * grid.cell * max(grid.rows, grid.columns)
    for site in (network.sites[number] for number in active):
        if site.coverage.limited or site.walls:
            axes.plot(*site.view.outline(beyond_the_picture).T, color=colours.VIEW, lw=1.5, scalex=False, scaley=False)


def _along_schedule(problem: Problem, schedule: Sequence[Sequence[int]]) -> list[WindowedBelief]:
    """What is known as each interval starts and as the last one ends, closely enough for a picture."""
    smoother = problem.task.held().smoother
    sensors = problem.unit_sensors()
    sites = problem.need(problem.network, "network").sites
    duration = problem.need(problem.horizon, "horizon") / len(schedule) / _READINGS_PER_INTERVAL
    moments = [WindowedBelief(problem.verified_prior())]
    for active in schedule:
        windowed = moments[-1]
        for _ in range(_READINGS_PER_INTERVAL):
            windowed = smoother.predict(windowed, windowed.belief.time + duration)
            means = windowed.belief.means
            rows = [sites[number].expected_rows(sensors[number], means, problem.model.position) for number in active]
            windowed = smoother.read(windowed, np.concatenate(rows, axis=1), duration)[0]
        moments.append(windowed)
    return moments


def flights_figure(problem: Problem, flights: Sequence[Flight], unit: tuple[str, float] = ("s", 1.0)) -> Figure:
    """Paths over the field at time 0, and their windowed information. `unit` names and scales the time axis."""
    figure = new_figure(12.0, 5.4)
    overhead, history = figure.subplots(1, 2, gridspec_kw={"width_ratios": [1.5, 1.0]})
    prior = problem.verified_prior()
    targets = geometry.positions(problem.task, prior.means)
    landing = flights[0].times[-1]
    ends = geometry.positions(problem.task, problem.task.smoother.motion.predict(prior, landing).means)
    places = np.concatenate([geometry.scenery(problem), targets, ends, *(flight.places for flight in flights)])
    grid = geometry.Grid.around(places, 160, 0.12, 1.35)
    rates = grid.rates(geometry.rate_field(problem, prior))
    when = "at the start"
    if not rates.any():
        later = problem.task.smoother.motion.predict(prior, 0.25 * landing)
        rates = grid.rates(geometry.rate_field(problem, later))
        when = "a quarter of the way in, unmeasured"
    image = draw_map(overhead, problem, grid, rates)
    figure.colorbar(image, ax=overhead, shrink=0.7, pad=0.01, label=f"information rate {when}")
    for first, last in zip(targets, ends, strict=True):
        overhead.plot(
            *np.transpose([first, last]), color=colours.TRACK, lw=1.0, marker="o", ms=4, markevery=[0], label="target"
        )
    for flight, (colour, line) in zip(flights, _FLIGHT_STYLES, strict=False):
        overhead.plot(
            *flight.places.T, color=colour, ls=line, lw=2.0, marker="D", ms=5, markevery=[-1], label=flight.name
        )
        history.plot(flight.times * unit[1], flight.information, color=colour, ls=line, lw=2.0, label=flight.name)
    overhead.plot(*flights[0].places[0], "o", color=INK, mfc="white", label="start")
    map_legend(overhead)
    history.legend(frameon=False)
    chart(history, "Windowed information, nats", f"time, {unit[0]}")
    return figure
