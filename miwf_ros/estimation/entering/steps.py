"""The times at which drawn paths have their points. Between two of them a path is straight."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from miwf_ros.arrays import Array
from miwf_ros.information.task import Task
from miwf_ros.information.window_shares import shares_of
from miwf_ros.models.belief import Belief

_STEPS_PER_WINDOW = (4, 8, 16, 32, 64, 128)
_MOST_SHORT_STEPS = 32
_MOST_BEND = 0.015  # Of a path from a straight step, as a share of the deviation of its position.

Span = tuple[float, float]


class Steps(NamedTuple):
    """From a belief's time to the last window's end. A pointwise window is a step of no length."""

    times: Array  # (steps + 1,): rising, from the belief's.
    shares: Array  # (steps,): each one's share of the windows. It is 0 before and between them.
    in_window: Array  # (steps,) of bool


def spans_to_come(task: Task, time: float, origin: float) -> list[Span]:
    """The start and end of what is left of each window at `time`. Fixed windows count from `origin`."""
    zero = time if task.sliding else origin
    spans = [(zero + window.start, zero + window.end) for window in task.windows]
    return [(max(start, time), end) for start, end in spans if end >= time]


def steps_through(spans: list[Span], start: float, per_window: int, longest: float = math.inf) -> Steps:
    """Steps from `start`: `per_window` in each span, and more to keep them under `longest` seconds.

    Their number is bounded, so very long or very many spans get longer ones.
    """
    most = max(_STEPS_PER_WINDOW[-1] // len(spans), 2)

    def step_ends(opens: float, closes: float, fewest: int) -> list[float]:
        short_enough = min(math.ceil((closes - opens) / longest), _MOST_SHORT_STEPS)
        count = min(max(short_enough, fewest), most)
        return np.linspace(opens, closes, count + 1)[1:].tolist()

    times = [start]
    in_window: list[bool] = []
    for opens, closes in spans:
        if opens > times[-1]:
            lead = step_ends(times[-1], opens, 1)
            times += lead
            in_window += [False] * len(lead)
        window = step_ends(opens, closes, per_window if closes > opens else 1)
        times += window
        in_window += [True] * len(window)
    shares = np.zeros(len(in_window))
    shares[in_window] = shares_of(np.diff(times)[in_window])
    return Steps(np.array(times), shares, np.array(in_window))


def steps_needed(task: Task, belief: Belief, spans: list[Span], origin: float) -> int:
    """How many steps a window takes for the paths of the belief's targets to be nearly straight in each."""
    motion = task.smoother.motion
    position = list(task.model.position or ())
    opens, closes = max(spans, key=lambda span: span[1] - span[0])
    opening = motion.predict(belief, opens, origin)
    closing = motion.predict(belief, closes, origin)
    allowed = _MOST_BEND**2 * closing.covariances[:, position, position].sum(axis=1)
    whole = np.eye(task.model.size)
    start = opens - origin
    for count in _STEPS_PER_WINDOW:
        half = 0.5 * (closes - opens) / count
        first, first_noise = motion.between(start, start + half)
        second, second_noise = motion.between(start + half, start + 2.0 * half)
        # The bend, X(middle) − (X(start) + X(end)) / 2, is linear in X(start) and in each half's noise.
        by_first_noise = (whole - 0.5 * second)[position]
        by_state = by_first_noise @ first - 0.5 * whole[position]
        from_means = ((opening.means @ by_state.T) ** 2).sum(axis=1)
        from_states = np.trace(by_state @ opening.covariances @ by_state.T, axis1=1, axis2=2)
        from_first_noise = np.trace(by_first_noise @ first_noise @ by_first_noise.T)
        from_second_noise = 0.25 * second_noise[position, position].sum()
        if (from_means + from_states + from_first_noise + from_second_noise <= allowed).all():
            break
    return count
