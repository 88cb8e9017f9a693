"""What a filter believes about independent targets at one time."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from miwf_ros.arrays import COVARIANCE_TOLERANCE, Array, checked_covariance, diagonal, symmetric, transpose
from miwf_ros.errors import InputError
from miwf_ros.limits import MAX_MAGNITUDE, MAX_TARGETS


class Belief(NamedTuple):
    """A Gaussian for each target: the mean of its n states, and their covariance, the paper's Q_X."""

    time: float  # Seconds.
    ids: tuple[str, ...]
    means: Array  # (targets, n)
    covariances: Array  # (targets, n, n)

    @classmethod
    def empty(cls, time: float, size: int) -> Belief:
        """With no targets, for a model of `size` states."""
        return cls(time, (), np.zeros((0, size)), np.zeros((0, size, size)))

    def only(self, wanted: Callable[[str], bool]) -> Belief:
        """The targets whose ids are wanted, in the same order."""
        kept = [index for index, name in enumerate(self.ids) if wanted(name)]
        if len(kept) == len(self.ids):
            return self
        return Belief(self.time, tuple(self.ids[index] for index in kept), self.means[kept], self.covariances[kept])

    def joined(self, other: Belief) -> Belief:
        """This one's targets and then the other's, at this one's time."""
        means = np.concatenate([self.means, other.means])
        return Belief(self.time, self.ids + other.ids, means, np.concatenate([self.covariances, other.covariances]))


def screened_belief(
    time: float,
    estimates: Iterable[tuple[str, Sequence[float], Sequence[float]]],
    size: int,
    warn: Callable[[str], None],
) -> Belief:
    """A belief from (id, mean, row-major covariance) as they arrive, less the unusable ones.

    Raises:
        InputError: there were estimates, and none is usable.
    """
    usable: dict[str, tuple[Sequence[float], Sequence[float]]] = {}
    faults = []
    for name, mean, covariance in estimates:
        if len(mean) != size or len(covariance) != size * size:
            faults.append(
                f"target {name!r}: wrong length: the model needs a mean of {size} and a covariance of "
                f"{size * size}, not {len(mean)} and {len(covariance)}"
            )
        elif name in usable:
            faults.append(f"target {name!r}: its id is repeated")
        else:
            usable[name] = mean, covariance
    if len(usable) > MAX_TARGETS:
        raise InputError(f"{len(usable)} targets are more than the limit of {MAX_TARGETS}")
    means = np.array([mean for mean, _ in usable.values()], dtype=float).reshape(-1, size)
    covariances = np.array([covariance for _, covariance in usable.values()], dtype=float).reshape(-1, size, size)
    belief = Belief(time, tuple(usable), means, covariances)

    if usable and not _plainly_sound(belief):
        found = {name: _fault(*estimate) for name, *estimate in zip(belief.ids, means, covariances, strict=True)}
        faults += [f"target {name!r}: {fault}" for name, fault in found.items() if fault]
        belief = belief.only(lambda name: not found[name])
        for name, covariance in zip(belief.ids, belief.covariances, strict=True):
            if not covariance.any():
                warn(f"target {name!r}: covariance is all zeros, so it is taken as known exactly")
    if faults and not belief.ids:
        raise InputError(faults[0])
    for fault in faults:
        warn(fault)
    return belief._replace(covariances=symmetric(belief.covariances))


def _plainly_sound(belief: Belief) -> bool:
    """The usual case, for all targets at once."""
    covariances = belief.covariances
    if not (np.abs(belief.means).max() < MAX_MAGNITUDE and np.abs(covariances).max() < MAX_MAGNITUDE):
        return False
    try:
        deviations = diagonal(np.linalg.cholesky(covariances))
    except np.linalg.LinAlgError:
        return False
    skew = np.abs(covariances - transpose(covariances))
    return bool((skew <= COVARIANCE_TOLERANCE * deviations[:, None] * deviations[:, :, None]).all())


def _fault(mean: Array, covariance: Array) -> str:
    if not np.isfinite(mean).all():
        return "mean: holds NaN or infinity"
    if covariance[0, 0] == -1.0:
        return "covariance: starts with -1, which means that there is no estimate"
    if max(np.abs(mean).max(), np.abs(covariance).max()) >= MAX_MAGNITUDE:
        return f"holds a number beyond {MAX_MAGNITUDE:g}"
    try:
        checked_covariance(covariance, len(mean), "covariance")
    except InputError as error:
        return str(error)
    return ""
