"""How well a run kept to its one chosen target."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from miwf_ros.models.chosen import Chosen, Sighting
from miwf_ros.problem.problem import Problem
from miwf_ros.simulation.truth import Targets
from miwf_ros.simulation.windows import cutoff

_SAME_PLACE = 0.5  # Metres. A guess this near to the target is on it, whoever else is nearer still.


class Claim(NamedTuple):
    """What the tracker said of the chosen target at one time, and whether that was so."""

    time: float
    sighting: Sighting
    probability: float
    is_right: bool

    @property
    def holds(self) -> bool:
        """Whether it has the right target in sight."""
        return self.sighting is Sighting.SEEN and self.is_right

    @property
    def is_mistaken(self) -> bool:
        """Whether it takes someone else, or a false track, for the target."""
        return self.sighting is Sighting.SEEN and not self.is_right


class Loss(NamedTuple):
    """A time for which a target that had been held was not."""

    start: float
    duration: float
    has_ended: bool  # False if the run ended first.


def followed(problem: Problem) -> str | None:
    """The id of the one target that the problem's tracker follows from the start, if there is one."""
    targets = problem.task.targets
    return min(targets) if problem.detectors() and problem.population and targets and len(targets) == 1 else None


def judged(problem: Problem, time: float, chosen: Chosen, truth: Targets) -> Claim:
    """A guess is right if it is within the cutoff of the target. If it is said to be seen, nobody may be nearer."""
    places = truth.states[:, list(problem.model.position or ())]
    distances = dict(zip(truth.ids, np.linalg.norm(places - chosen.position, axis=1).tolist(), strict=True))
    error = distances.pop(chosen.id, math.inf)
    is_nearest = error <= max(min(distances.values(), default=math.inf), _SAME_PLACE)
    is_right = error < cutoff(problem) and (is_nearest or chosen.sighting is not Sighting.SEEN)
    return Claim(time, chosen.sighting, chosen.probability, is_right)


def losses(claims: Sequence[Claim]) -> list[Loss]:
    """Each runs from the first claim that does not hold the target to the next that does."""
    found = []
    lost_at: float | None = None
    was_held = False
    for claim in claims:
        if claim.holds and lost_at is not None:
            found.append(Loss(lost_at, claim.time - lost_at, True))
            lost_at = None
        elif was_held and not claim.holds:
            lost_at = claim.time
        was_held = claim.holds
    return found if lost_at is None else [*found, Loss(lost_at, claims[-1].time - lost_at, False)]
