"""How tracks move between scans: the problem's model, and for people also walking straight and standing.

This is the prediction step of the interacting multiple model (IMM) filter. How often each mode occurs is learnt from
the tracks, so targets that do follow the problem's model are soon filtered by it alone.
"""

from __future__ import annotations

import math
from functools import lru_cache

import numpy as np

from miwf_ros.arrays import Array, transpose
from miwf_ros.estimation.tracks import Tracks
from miwf_ros.information.motion import Motion
from miwf_ros.models.dynamics import LinearModel

_FIRST_MIX = (0.4, 0.4, 0.2)  # The model's own, steady, standing.
_STEADY_NOISE = 0.02  # As a share of the model's.
_SWAY = 0.001  # A standing target's variance per second, in units of (speed × 1 s)².
_MODE_SECONDS = 3.0  # How long a mode lasts, on average.
_FIRST_MIX_SECONDS = 5.0  # The first mix counts as much as watching one target for this long.
_MIX_MEMORY_SECONDS = 30.0
_LEAST_SHARE = 0.005


class Modes:
    """The modes of motion, and how often each occurs.

    Args:
        speed: the targets' usual speed, in m/s.
        several: whether there are modes beside the model's own.

    Attributes:
        mix: each mode's share of the time, (modes,).
        fresh: the covariance of a target of which only the place is known, with zeros for that place.
    """

    def __init__(self, model: LinearModel, speed: float, several: bool) -> None:
        self._motion = Motion(model)
        self._speed = speed
        self._several = several
        planar = model.planar_states()
        self.position = planar[0]
        self.velocity = planar[1] if len(planar) > 1 else None
        self._keep_place = np.diag(np.isin(np.arange(model.size), self.position).astype(float))
        self.fresh = self._fresh_covariance()
        self._steps = lru_cache(maxsize=32)(self._steps_over)
        self.backward = lru_cache(maxsize=32)(self._backward)
        self.reset()

    def reset(self) -> None:
        """Forget what was learnt."""
        self.mix = np.array(_FIRST_MIX if self._several else [1.0])
        self._watched = _FIRST_MIX_SECONDS

    def predict(self, tracks: Tracks, duration: float) -> tuple[Array, Array, Array]:
        """The tracks' mode weights, means and covariances, `duration` seconds on."""
        weights, means, covariances = tracks.mode_weights, tracks.means, tracks.covariances
        if self._several:
            weights, means, covariances = self._mixed(tracks, 1.0 - math.exp(-duration / _MODE_SECONDS))
        transitions, transposed, noises = self._steps(round(duration, 9))
        return weights, (transitions @ means[..., None])[..., 0], transitions @ covariances @ transposed + noises

    def learn(self, mode_weights: Array, duration: float) -> None:
        """Count the modes (n, modes) of tracks that have been watched for `duration` seconds."""
        if not (self._several and len(mode_weights)):
            return
        seconds = self.mix * self._watched + mode_weights.sum(axis=0) * duration
        self._watched = min(float(seconds.sum()), _MIX_MEMORY_SECONDS)
        shares = np.maximum(seconds / seconds.sum(), _LEAST_SHARE)
        self.mix = shares / shares.sum()

    def own_step(self, duration: float) -> tuple[Array, Array]:
        """The model's own transition and noise over `duration` seconds."""
        return self._motion.between(0.0, duration)

    def _mixed(self, tracks: Tracks, redrawn: float) -> tuple[Array, Array, Array]:
        """With the chance `redrawn`, a target takes a new mode from the mix."""
        switches = (1.0 - redrawn) * np.eye(len(self.mix)) + redrawn * self.mix[:, None]  # To, from.
        joint = switches * tracks.mode_weights[:, None] + 1e-300
        weights = joint.sum(axis=2)
        origins = joint / weights[..., None]
        reference = tracks.means[:, :1]  # Moments about a near point keep their precision.
        offsets = tracks.means - reference
        moments = tracks.covariances + offsets[..., :, None] * offsets[..., None, :]
        count, modes, size = offsets.shape
        moments = (origins @ moments.reshape(count, modes, size * size)).reshape(moments.shape)
        offsets = origins @ offsets
        return weights, reference + offsets, moments - offsets[..., :, None] * offsets[..., None, :]

    def _steps_over(self, duration: float) -> tuple[Array, Array, Array]:
        transition, noise = self.own_step(duration)
        steps = [(transition, noise)]
        if self._several:
            steps.append((transition, _STEADY_NOISE * noise))
            steps.append((self._keep_place, _SWAY * self._speed**2 * duration * self._keep_place))
        transitions, noises = map(np.array, zip(*steps, strict=True))
        return transitions, transpose(transitions).copy(), noises

    def _backward(self, lateness: float) -> tuple[Array, Array]:
        """Where a target was `lateness` seconds ago: a matrix (2, states) on its state now, and noise (2, 2)."""
        transition, noise = self.own_step(lateness)
        # Regress the step on the state after it. Unlike Φ⁻¹, this stays tame for states that decay fast.
        before = self.fresh.copy()
        if self.velocity:
            before[self.velocity, self.velocity] *= 1e3
        moved = transition[self.position] - self._keep_place[self.position]
        step_with_after = moved @ before @ transition.T + noise[self.position]
        step_variance = moved @ before @ moved.T + noise[np.ix_(self.position, self.position)]
        others = np.eye(len(before)) - self._keep_place
        after = others @ (transition @ before @ transition.T + noise) @ others
        slope = step_with_after @ np.linalg.pinv(after, hermitian=True)
        return self._keep_place[self.position] - slope, step_variance - slope @ step_with_after.T

    def _fresh_covariance(self) -> Array:
        others = np.eye(len(self._keep_place)) - self._keep_place
        if self.velocity:
            others[self.velocity, self.velocity] = 0.0
        covariance = others @ self.own_step(10.0)[1] @ others
        if self.velocity:
            covariance[self.velocity, self.velocity] = 0.5 * self._speed**2
        return covariance
