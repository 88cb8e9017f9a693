"""`miwf paper`: run one of the paper's two examples."""

from __future__ import annotations

import argparse
from dataclasses import asdict
from pathlib import Path

from miwf_ros.api import plan_schedule
from miwf_ros.cli import console
from miwf_ros.models.dynamics import SINGER_STATES
from miwf_ros.problem import load_problem
from miwf_ros.problem.writer import write_problem
from miwf_ros.simulation.ensrf import WeatherFilter
from miwf_ros.studies import network, weather
from miwf_ros.studies.flights import four_flights


def run(arguments: argparse.Namespace) -> None:
    arguments.figure = arguments.figure or Path(f"paper_{arguments.example}.png")
    (_weather if arguments.example == "weather" else _network)(arguments)


def _weather(arguments: argparse.Namespace) -> None:
    from miwf_ros.plots.plans import flights_figure

    atmosphere = WeatherFilter(arguments.seed)
    for _ in console.progress(range(weather.CYCLES), unit="cycle"):
        atmosphere.cycle()
    keys = weather.weather_problem(atmosphere)
    if arguments.save_problem:
        comment = "The paper's six-hour weather flight, in grid cells and units of five days.\n"
        write_problem(arguments.save_problem, keys, f"{comment}From `miwf paper weather --seed {arguments.seed}`.")
    problem = load_problem(keys)
    flights = four_flights(problem)
    totals = {flight.name: float(flight.information[-1]) for flight in flights}
    filtered = {"error": atmosphere.error, "spread": atmosphere.spread, "natural_spread": float(atmosphere.truth.std())}
    heading = "EnSRF error {error:.3f}, spread {spread:.3f}; the field's natural spread is {natural_spread:.2f}"
    rows = [
        ("objective, search", "windowed information, nats"),
        *((name, f"{nats:.4f}") for name, nats in totals.items()),
    ]
    console.show(
        arguments, {"filter": filtered, "information": totals}, f"{heading.format(**filtered)}\n{console.table(rows)}"
    )
    console.save(flights_figure(problem, flights, ("hours", weather.HOURS_PER_UNIT)), arguments.figure)


def _network(arguments: argparse.Namespace) -> None:
    from miwf_ros.plots.plans import schedule_figure

    keys, drawn, results = network.network_problem(arguments.seed), {}, []
    rows = [["window", "quantity", *(f"{start} to {start + 1}" for start in range(5)), "total", "proven"]]
    for window in network.WINDOWS:
        for quantity in SINGER_STATES:
            problem = network.with_verification(keys, quantity, window)
            plan = plan_schedule(problem)
            results.append({"window": window, "quantity": quantity} | asdict(plan))
            nats = [f"{gain:.4f}" for gain in (*plan.per_interval, plan.information)]
            rows.append([str(list(window)), quantity, *nats, "yes" if plan.proven else f"within {plan.gap:.2%}"])
            if quantity == "velocity":
                drawn[f"velocity over {list(window)}"] = problem, plan
    console.show(
        arguments, {"plans": results}, f"Information per interval, nats\n{console.table(rows)}\n{network.CHOICES}"
    )
    console.save(schedule_figure(drawn), arguments.figure)
