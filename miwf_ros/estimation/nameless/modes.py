"""How tracks move between scans: the problem's model, and for people also walking straight and standing.

This is the prediction step of the interacting multiple model (IMM) filter. How often each mode occurs is learnt from
the tracks, so targets that do follow the problem's model are soon filtered by it alone.
"""

from __future__ import annotations

import math
from functools import lru_cache

import numpy as np

from miwf_ros.arrays import Array, identity, transpose
from miwf_ros.estimation.nameless import constants
from miwf_ros.estimation.nameless.scales import Scales
from miwf_ros.estimation.nameless.tracks import Tracks, merged
from miwf_ros.estimation.nameless.visibility import reweighted
from miwf_ros.estimation.walking import STILL_BELOW
from miwf_ros.information.motion import Motion
from miwf_ros.models.detection_model import BODY_RADIUS
from miwf_ros.models.dynamics import LinearModel


class Modes:
    """The modes of motion, and how often each occurs.

    A planar state is x and y, then their velocities if the model has those.

    Args:
        several: whether there are modes beside the model's own.

    Attributes:
        mix: each mode's share of the time, (modes,). The first is the model's own.
        position: the two states that are x and y.
    """

    def __init__(self, model: LinearModel, scales: Scales, several: bool) -> None:
        self._motion = Motion(model)
        self._speed = scales.speed
        self._several = several
        self._pairs = model.planar_states()
        self._planar = [state for pair in self._pairs[:2] for state in pair]
        self.position, self._velocity = self._planar[:2], self._planar[2:]
        self._identity = np.eye(model.size)
        self._fresh = self._fresh_covariance(5.0 * scales.lead_time)
        self._at_rest = constants.AT_REST * self._fresh
        self._embeddings = {count: self._embedding(self._planar[:count]) for count in (2, 4)}
        self._steps = lru_cache(maxsize=32)(self._steps_over)
        self._backward = lru_cache(maxsize=32)(self._backward_over)
        self.reset()

    def reset(self) -> None:
        """Forget what was learnt."""
        self.mix = np.array(constants.FIRST_MIX if self._several else [1.0])
        self._watched = constants.FIRST_MIX_SECONDS

    def predict(self, tracks: Tracks, duration: float) -> tuple[Array, Array, Array]:
        """The tracks' mode weights, means and covariances, `duration` seconds on."""
        weights, means, covariances = self._mixed(tracks, duration)
        transitions, transposed, noises = self._steps(round(duration, 9))
        return weights, (transitions @ means[..., None])[..., 0], transitions @ covariances @ transposed + noises

    def advance(self, tracks: Tracks, duration: float) -> None:
        """Predict the tracks in place. A decoy stays where it is, however long it goes unseen."""
        weights, means, covariances = self.predict(tracks, duration)
        pinned = np.flatnonzero(tracks.is_decoy & tracks.confirmed) if self._several else ()
        if len(pinned):
            transitions, _, noises = self._steps(round(duration, 9))
            mean, covariance = merged(tracks.mode_weights[pinned], tracks.means[pinned], tracks.covariances[pinned])
            is_sharp = covariance[:, self.position, self.position].sum(axis=1) < BODY_RADIUS**2
            means[pinned] = (mean @ transitions[-1])[:, None]
            covariances[pinned] = (transitions[-1] @ covariance @ transitions[-1])[:, None]
            covariances[pinned] += np.where(is_sharp[:, None, None, None], noises[-1], self._at_rest)
        tracks.mode_weights, tracks.means, tracks.covariances = weights, means, covariances

    def shift(self, tracks: Tracks, rows: Array, rotation: Array, translation: Array) -> None:
        """Rotate these tracks about the origin, and then translate them, in place."""
        turning = self._identity.copy()
        for pair in self._pairs:
            turning[np.ix_(pair, pair)] = rotation
        means = tracks.means[rows] @ turning.T
        means[..., self.position] += translation
        tracks.means[rows] = means
        tracks.covariances[rows] = turning @ tracks.covariances[rows] @ turning.T
        tracks.anchors[rows] = tracks.anchors[rows] @ rotation.T + translation

    def places(self, tracks: Tracks) -> Array:
        """Each track's mean place, (n, 2)."""
        return self.planar_means(tracks)[:, :2]

    def planar_means(self, tracks: Tracks) -> Array:
        """Each track's mean planar state."""
        return (tracks.mode_weights[:, None] @ tracks.means)[:, 0, self._planar]

    def noise_share(self) -> float:
        """The share of the model's process noise that the targets show, over all modes."""
        return float(self.mix[0] + constants.STEADY_NOISE * self.mix[1]) if self._several else 1.0

    def estimates(self, tracks: Tracks, ahead: float = 0.0) -> tuple[Array, Array]:
        """Each track as one Gaussian, `ahead` seconds on: means (n, states) and covariances."""
        mixture = self.predict(tracks, ahead) if ahead else (tracks.mode_weights, tracks.means, tracks.covariances)
        return reweighted(*merged(*mixture), tracks.point_weights, self.position)

    def mixture(self, tracks: Tracks, ahead: float) -> tuple[Array, Array, Array]:
        """The present mode weights, means and covariances, from which `moves` lead to the estimates `ahead` on."""
        weights, means, covariances = self._mixed(tracks, ahead)
        parts = [
            reweighted(means[:, mode], covariances[:, mode], tracks.point_weights, self.position)
            for mode in range(len(self.mix))
        ]
        return weights, np.stack([part[0] for part in parts], axis=1), np.stack([part[1] for part in parts], axis=1)

    def moves(self, durations: Array) -> list[list[tuple[Array, Array]]]:
        """For each mode, the transition matrix and the process noise over each of the `durations`."""
        steps = [self._steps(round(duration, 6)) for duration in durations.tolist()]
        return [
            [(transitions[mode], noises[mode]) for transitions, _, noises in steps] for mode in range(len(self.mix))
        ]

    def planar(self, means: Array, covariances: Array) -> tuple[Array, Array]:
        """The planar part of whole states."""
        return means[:, self._planar], covariances[:, self._planar][:, :, self._planar]

    def kinematics(self, tracks: Tracks) -> tuple[Array, Array]:
        """Means (n, 4) and covariances of place and velocity, even if the model has no velocity."""
        means, covariances = self.planar(*self.estimates(tracks))
        if self._velocity:
            return means, covariances
        any_way = np.diag(np.repeat([0.0, 0.5 * self._speed**2], 2))
        return np.pad(means, [(0, 0), (0, 2)]), np.pad(covariances, [(0, 0), (0, 2), (0, 2)]) + any_way

    def whole_states(self, means: Array, covariances: Array) -> tuple[Array, Array]:
        """From places (n, 2) or planar states (n, 4), with their covariances. The other states are as usual."""
        known, rest = self._embeddings[means.shape[1]]
        return means @ known, known.T @ covariances @ known + rest

    def place_before(self, lateness: float) -> tuple[Array, Array]:
        """Where a target was `lateness` seconds ago: a matrix (2, states) on its state now, and noise (2, 2).

        With these a late scan corrects the present state, and nothing has to be kept or done again.
        """
        return self._backward(round(lateness, 6))

    def learn(self, tracks: Tracks, time: float, duration: float) -> None:
        """Learn the mix from `duration` seconds of the confirmed tracks that were seen at `time`."""
        if not self._several:
            return
        watched = tracks.believed & (tracks.seen == time)
        seconds = self.mix * self._watched + (watched @ tracks.mode_weights) * duration
        is_fading = self.mix[0] > constants.OWN_MODE_RULES
        fading = constants.FADING if is_fading else 1.0
        self._watched = min(float(seconds.sum()), constants.MIX_MEMORY_SECONDS / fading)
        shares = np.maximum(
            seconds / seconds.sum(), constants.FADED_SHARE if is_fading else constants.LEAST_MODE_SHARES
        )
        self.mix = shares / shares.sum()

    def learn_paces(self, tracks: Tracks, time: float, duration: float) -> None:
        """Likewise learn the speed at which each of those tracks walks, in place."""
        watched = tracks.confirmed & (tracks.seen == time)
        velocities = self.planar_means(tracks)[:, 2:]
        speeds = np.hypot(velocities[:, 0], velocities[:, 1])
        walking = duration * (watched & (speeds > STILL_BELOW * self._speed))
        tracks.walked = np.minimum(tracks.walked + walking, constants.PACE_MEMORY_SECONDS)
        tracks.paces = tracks.paces + (speeds - tracks.paces) * walking / np.maximum(tracks.walked, duration)

    def paced(self, tracks: Tracks, planar: Array) -> Array:
        """The tracks' planar states (n, 4), with speeds drawn toward their paces: people keep to their own."""
        speeds = np.hypot(planar[:, 2], planar[:, 3])
        trust = (speeds > STILL_BELOW * self._speed) * tracks.walked / (tracks.walked + constants.SPEED_SECONDS)
        factors = 1.0 + trust * (tracks.paces / np.maximum(speeds, 1e-9) - 1.0)
        return np.concatenate([planar[:, :2], planar[:, 2:] * factors[:, None]], axis=1)

    def _mixed(self, tracks: Tracks, duration: float) -> tuple[Array, Array, Array]:
        """Some targets take a new mode from the mix: as many as would within `duration`."""
        if not self._several:
            return tracks.mode_weights, tracks.means, tracks.covariances
        redrawn = 1.0 - math.exp(-duration / constants.MODE_SECONDS)
        switches = (1.0 - redrawn) * identity(len(self.mix)) + redrawn * self.mix[:, None]  # To, from.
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
        transition, noise = self._motion.between(0.0, duration)
        steps = [(transition, noise)]
        if self._several:
            keep_place = self._keeping(self.position)
            steps.append((transition, constants.STEADY_NOISE * noise))
            steps.append((keep_place, constants.SWAY * self._speed**2 * duration * keep_place + self._at_rest))
        transitions, noises = map(np.array, zip(*steps, strict=True))
        return transitions, transpose(transitions).copy(), noises

    def _backward_over(self, lateness: float) -> tuple[Array, Array]:
        """Regress the move on the state after it. Unlike Φ⁻¹, this stays tame for states that decay fast."""
        transition, noise = self._motion.between(0.0, lateness)
        place = self._identity[self.position]
        others = self._identity - self._keeping(self.position)
        before = self._fresh.copy()
        before[self._velocity, self._velocity] *= 1e3  # The track knows its velocity, so assume nothing of it.
        move = place @ transition - place
        move_with_after = (move @ before @ transition.T + place @ noise) @ others
        move_covariance = move @ before @ move.T + place @ noise @ place.T
        after = others @ (transition @ before @ transition.T + noise) @ others
        slope = move_with_after @ np.linalg.pinv(after, hermitian=True)
        return place - slope, move_covariance - slope @ move_with_after.T

    def _fresh_covariance(self, settling_time: float) -> Array:
        """That of a target of which only the place is known, with zeros for that place."""
        others = self._identity - self._keeping(self._planar)
        settled = others @ self._motion.between(0.0, settling_time)[1] @ others
        return settled + 0.5 * self._speed**2 * self._keeping(self._velocity)

    def _embedding(self, states: list[int]) -> tuple[Array, Array]:
        """The rows of I for these states, and the usual covariance of all the others."""
        others = self._identity - self._keeping(states)
        return self._identity[states], others @ self._fresh @ others

    def _keeping(self, states: list[int]) -> Array:
        """The matrix that keeps these states, and zeroes the rest."""
        return self._identity[states].T @ self._identity[states]
