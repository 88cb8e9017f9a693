"""The information of each target by itself, under weights of its own."""

from __future__ import annotations

import numpy as np

from miwf_ros.arrays import Array, transpose
from miwf_ros.scheduling.objective import ScheduleObjective


class TargetObjective:
    """The terms of a schedule's objective, one for each target. Each is concave."""

    def __init__(self, objective: ScheduleObjective) -> None:
        self._objective = objective
        self._case_targets = objective.sightings.targets
        self._first_cases = np.flatnonzero(np.diff(self._case_targets, prepend=-1))
        self.targets = len(self._first_cases)
        self._one_case_each = self.targets == len(self._case_targets)
        # For each interval, (cases, sensors, its nodes × k × k).
        self._precisions = [
            np.ascontiguousarray(precisions.reshape(*precisions.shape[:2], -1).swapaxes(0, 1))
            for precisions in objective.precisions
        ]
        self._block = objective.precisions[0].shape[-2:]

    def values_and_gradients(self, weights: Array) -> tuple[Array, Array]:
        """Nats, (targets, batch), and their gradients, at `weights`, (targets, batch, intervals × sensors)."""
        if not self._one_case_each:
            weights = weights[self._case_targets]
        cases, batch = weights.shape[:2]
        weights = weights.reshape(cases, batch, len(self._precisions), -1)
        blocks = [weights[:, :, interval] @ precisions for interval, precisions in enumerate(self._precisions)]
        D = np.concatenate(blocks, axis=-1).reshape(cases, batch, -1, *self._block)
        values, by_precision = self._objective.by_case(D.swapaxes(0, 1))

        by_precision = by_precision.swapaxes(0, 1)
        by_interval = np.empty(weights.shape)
        for interval, (nodes, precisions) in enumerate(zip(self._objective.nodes, self._precisions, strict=True)):
            by_interval[:, :, interval] = by_precision[:, :, nodes].reshape(cases, batch, -1) @ transpose(precisions)
        gradients = by_interval.reshape(cases, batch, -1)
        if self._one_case_each:
            return values.T, gradients
        return np.add.reduceat(values.T, self._first_cases), np.add.reduceat(gradients, self._first_cases)
