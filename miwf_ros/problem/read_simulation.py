"""The `simulation` key."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from miwf_ros.information.task import Task
from miwf_ros.limits import MAX_DETECTIONS, MAX_SIMULATION_STEPS, MAX_TARGETS
from miwf_ros.models.network import Site
from miwf_ros.planning.mission import Mission
from miwf_ros.planning.settings import PlannerSettings
from miwf_ros.problem.keys import FAILURE_KEYS, FAULT_KEYS, SIMULATION_KEYS
from miwf_ros.problem.section import Section

SCORED_FORECASTS = 100  # Per run.
_SHORTEST_STEP = 1e-4


@dataclass(frozen=True)
class DetectorFaults:
    """Those of every simulated detector. The default has none."""

    miss_after_miss: float | None = None  # The chance of that. None: misses are independent.
    seen_when_hidden: float = 1.0  # The share of detections that is left behind another target.
    far_detection_probability: float | None = None  # At the reach. None: the same as near.
    far_noise: float = 1.0  # The range's standard deviation at the reach, as a multiple of the sensor's.
    error_correlation: float = 0.0  # Between one detection of a target and the next.
    doubles: float = 0.0  # The chance that a target is detected a second time in one scan.
    decoys: tuple[tuple[float, float], ...] = ()  # Places at which false detections recur.
    decoy_probability: float = 0.3  # Per scan, of a decoy in view.
    true_outscores_false: float | None = None  # The chance of that. None: detections have no scores.
    id_probability: float | None = None  # The chance that a detection carries its id.
    id_range: float | None = None  # Metres beyond which none does.
    known_ids: tuple[str, ...] | None = None  # The only targets that are named. None: all are.
    id_error: float = 0.0  # The chance that a detection that would carry its id carries another's.
    renumber_after: float | None = None  # Seconds without a detection. None: ids are the targets' own.

    @property
    def gives_ids(self) -> bool:
        keys = (self.id_probability, self.id_range, self.known_ids, self.renumber_after)
        return self.id_error > 0.0 or any(key is not None for key in keys)


@dataclass(frozen=True)
class SimulationSettings:
    """Times are in seconds."""

    duration: float
    step: float
    seed: int
    failures: dict[int, float]  # When each of these sensors falls silent.
    cutoff: float | None = None  # GOSPA's, in the verified quantity's unit. None: see `windows.cutoff`.
    delay: float | None = None  # Of the simulated vehicle. None: a part of its `response_time`.
    time_constant: float | None = None  # Likewise.
    link_cut: float = math.inf  # From this time on, robots hear nothing from each other.
    detector: DetectorFaults = field(default_factory=DetectorFaults)
    forecasts: int = SCORED_FORECASTS  # It has no key. A benchmark lowers it to save time.

    @property
    def steps(self) -> int:
        return max(round(self.duration / self.step), 1)


def with_simulated_rate(file: Section, defaults: PlannerSettings) -> PlannerSettings:
    """A given `step` sets the planner's default rate, and lengthens its timeouts."""
    section = file.section("simulation", SIMULATION_KEYS, optional=True)
    if "step" not in section:
        return defaults
    with section.blamed():
        return defaults.stepped(section.number("step", least=_SHORTEST_STEP), 5.0)


def read_simulation(
    file: Section, task: Task, horizon: float | None, rate: float, mission: Mission | None, sites: Sequence[Site]
) -> SimulationSettings:
    """`rate` is the planner's, in ticks per second."""
    section = file.section("simulation", SIMULATION_KEYS, optional=True)
    closes = task.windows[-1].end
    duration = section.positive("duration", max(6.0 * closes, 30.0) if task.sliding else horizon or closes or 30.0)

    coverages = [site.coverage for site in sites] + ([mission.coverage] if mission else [])
    periods = [coverage.period for coverage in coverages if coverage.period]
    usual_step = max(min(1.0 / rate, duration / 50.0, *periods), duration / 10_000, _SHORTEST_STEP)
    step = section.positive("step", min(usual_step, duration))
    if not 1.0 <= duration / step <= MAX_SIMULATION_STEPS:
        raise section.error("step", f"must give from 1 to {MAX_SIMULATION_STEPS:,} steps, not {duration / step:.3g}")

    failures = section.sections("failures", FAILURE_KEYS, len(sites)) if "failures" in section else []
    return SimulationSettings(
        duration=duration,
        step=step,
        seed=section.count("seed", 0, 2**32 - 1, default=0),
        failures={failure.count("sensor", 0, len(sites) - 1): failure.number("at", least=0.0) for failure in failures},
        cutoff=section.positive("cutoff") if "cutoff" in section else None,
        delay=section.number("delay", least=0.0) if "delay" in section else None,
        time_constant=section.number("time_constant", least=0.0) if "time_constant" in section else None,
        link_cut=section.number("link_cut", math.inf, least=0.0),
        detector=_read_faults(section.section("detector", FAULT_KEYS, optional=True)),
    )


def _read_faults(section: Section) -> DetectorFaults:
    given: dict[str, Any] = {}
    for key in filter(section.__contains__, FAULT_KEYS):
        if key == "decoys":
            places = section.numbers(key, section.items(key, MAX_DETECTIONS), (None, 2))
            given[key] = tuple(map(tuple, places.tolist()))
        elif key == "renumber_after":
            given[key] = section.number(key, least=0.0)
        elif key == "known_ids":
            given[key] = tuple(section.texts(key, MAX_TARGETS))
        elif key in ("far_noise", "id_range"):
            given[key] = section.positive(key)
        else:
            given[key] = _read_chance(section, key)
    for key in ("known_ids", "id_error"):
        if key in given and "renumber_after" in given:
            raise section.error(key, "is for a detector that gives names, and with `renumber_after` it gives numbers")
    return DetectorFaults(**given)


def _read_chance(section: Section, key: str) -> float:
    value = section.positive(key) if key == "far_detection_probability" else section.number(key)
    if key in ("miss_after_miss", "true_outscores_false") and not 0.0 < value < 1.0:
        raise section.error(key, f"must be above 0 and below 1, not {value:g}")
    if not 0.0 <= value <= 1.0:
        raise section.error(key, f"must be from 0 to 1, not {value:g}")
    return value
