"""`miwf schedule`: choose which sensors of a network to switch on, with a bound on the optimum."""

from __future__ import annotations

import argparse
from collections.abc import Sequence
from dataclasses import asdict

from miwf_ros.api import plan_schedule
from miwf_ros.cli import console
from miwf_ros.problem import load_problem
from miwf_ros.scheduling.best_schedule import NOBODY_ENTERS

_MOST_LISTED = 10


def run(arguments: argparse.Namespace) -> None:
    problem = load_problem(arguments.file, warn=console.warn)
    with console.progress(bar_format="searching for {elapsed}: {desc}") as bar:

        def progress(value: float, bound: float) -> None:
            bar.set_description_str(f"best {value:.6g}, optimum at most {bound:.6g}", refresh=False)
            bar.update()

        search = {name: getattr(arguments, name) for name in ("method", "time_limit", "gap", "seed")}
        plan = plan_schedule(problem, progress=progress, **search)
    rows = [
        (str(index), f"{gain:.6g}", " ".join(map(str, sensors)))
        for index, (gain, sensors) in enumerate(zip(plan.per_interval, plan.schedule, strict=True))
    ]
    verdict = "proven optimal" if plan.proven else f"the optimum is at most {plan.upper_bound:.7g}, {plan.gap:.2%} more"
    text = (
        f"{console.table([('interval', 'nats', 'sensors'), *rows])}\ninformation {plan.information:.7g} nats: {verdict}"
    )
    if plan.nobody_enters:
        text += f"\n{NOBODY_ENTERS}"
    elif problem.task.region:
        text += f"\n{_importance_table(problem.verified_prior().ids, plan.importance)}"
    console.show(arguments, asdict(plan) | {"gap": plan.gap}, text)
    if arguments.figure:
        from miwf_ros.plots.plans import schedule_figure

        console.save(schedule_figure({"": (problem, plan)}), arguments.figure)


def _importance_table(ids: Sequence[str], importance: Sequence[float]) -> str:
    most_important = sorted(zip(ids, importance, strict=True), key=lambda pair: -pair[1])[:_MOST_LISTED]
    rows = [(name, f"{share:.3g}") for name, share in most_important]
    return console.table([("target", "share of the window in the region"), *rows])
