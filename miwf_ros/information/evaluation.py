"""I(V over the window; Z over [0, τ]) for a given sensing plan."""

from __future__ import annotations

import time
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from miwf_ros.arrays import checked_covariance, finite_array, shape_text
from miwf_ros.errors import InputError
from miwf_ros.information.blocks import independent_batches
from miwf_ros.information.sweep import checked_sweep
from miwf_ros.models.dynamics import LinearModel, Model
from miwf_ros.models.leg import Leg, check_legs
from miwf_ros.models.verification import Verification, ordered_windows


@dataclass(frozen=True)
class Evaluation:
    """What a given plan gathers."""

    information: float  # Nats.
    per_interval: tuple[float, ...]  # What each leg adds to those before it.
    seconds: float = field(default=0.0, compare=False)  # How long it took to compute.


def evaluate(
    model: Model,
    prior_covariance: ArrayLike,
    verification: Verification | Sequence[Verification],
    measurements: Sequence[Leg],
) -> Evaluation:
    """The mutual information between the verification and the measurements, in nats: equation 11.

    Args:
        model: the dynamics.
        prior_covariance: P_0, n × n and possibly singular, or a stack of them for independent
            targets that share the model.
        verification: one window, or several that do not overlap.
        measurements: the legs of sensing, in order. They may run into or past the windows.

    Raises:
        InputError: an argument is malformed.
        NumericalError: double precision cannot give the answer to a part in a million.
    """
    started = time.perf_counter()
    model = LinearModel.of(model)
    prior = finite_array(prior_covariance, "prior_covariance")
    if prior.ndim == 0:
        prior = prior * np.eye(model.size)
    if prior.shape[-2:] != (model.size, model.size) or prior.ndim > 3 or prior.size == 0:
        raise InputError(f"prior_covariance: must be {model.size} × {model.size}, not {shape_text(prior)}")
    check_legs(measurements, prior.shape)
    gains = np.zeros(len(measurements))
    for batch in independent_batches(model, prior, ordered_windows(verification, model.size), measurements):
        priors = checked_covariance(batch.priors, batch.model.size, "prior_covariance")
        gains += checked_sweep(batch.model, priors, batch.windows, batch.legs).gains.sum(axis=1)
    return Evaluation(float(gains.sum()), tuple(gains.tolist()), time.perf_counter() - started)
