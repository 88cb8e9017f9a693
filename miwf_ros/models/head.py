"""A joint that turns a vehicle's sensor to the left and right: a head, or a gimbal."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from miwf_ros.arrays import Array
from miwf_ros.errors import InputError

_MOST_LIMIT = 13.0  # Radians: two turns either way. A larger limit is surely in degrees.
_FASTEST = 20.0  # Radians per second. Likewise.
_OVERSHOOT = 0.35  # Radians beyond a limit at which a reading is still believed.


@dataclass(frozen=True)
class Head:
    """Its angle, the pan, is in radians to the left of the sensor's `mount`. With no limits it turns all round."""

    rate: float  # Radians per second, at most.
    low: float = -math.inf
    high: float = math.inf

    def __post_init__(self) -> None:
        if not 0.0 < self.rate <= _FASTEST:
            raise InputError(f"rate: must be in radians per second, above 0 and up to {_FASTEST:g}, not {self.rate:g}")
        if not self.low < self.high:
            raise InputError(f"limits: must be [low, high] with low below high, not [{self.low:g}, {self.high:g}]")
        if not self.is_endless and max(-self.low, self.high) > _MOST_LIMIT:
            raise InputError(
                f"limits: must be in radians, not [{self.low:g}, {self.high:g}]; leave them out if it turns all round"
            )

    @property
    def is_endless(self) -> bool:
        """Whether it has no limits."""
        return (self.low, self.high) == (-math.inf, math.inf)

    @property
    def rest(self) -> float:
        """The pan that is nearest to 0."""
        return self.within_limits(0.0)

    def within_limits(self, pan: float) -> float:
        return min(max(pan, self.low), self.high)

    def toward(self, pans: Array | float, bearings: Array | float) -> Array:
        """The pans that look nearest to these bearings, and of those the nearest to the present `pans`.

        A joint with limits goes the long way round rather than through its dead sector.
        """
        nearest = pans + wrapped_angles(bearings - pans)
        if self.is_endless:
            return nearest
        middle = 0.5 * (self.low + self.high)
        other_way = np.clip(middle + wrapped_angles(bearings - middle), self.low, self.high)
        return np.where((nearest >= self.low) & (nearest <= self.high), nearest, other_way)

    def reading(self, angle: float, last: float) -> float:
        """The pan that a measured angle stands for, after the `last` one. tf, for one, gives angles from −π to π.

        Raises:
            InputError: the joint cannot be there.
        """
        if self.is_endless:
            return angle
        turns = (angle + math.tau * turn for turn in (range(-2, 3) if abs(angle) <= math.pi else (0,)))
        possible = [pan for pan in turns if self.low - _OVERSHOOT <= pan <= self.high + _OVERSHOOT]
        if not possible:
            raise InputError(
                f"the head's angle is {angle:.3g}, beyond `vehicle.pan.limits` of [{self.low:g}, {self.high:g}] radians"
            )
        return min(possible, key=lambda pan: abs(pan - last) + 10.0 * abs(pan - self.within_limits(pan)))

    def followed(self, pan: float, command: float, duration: float, time_constant: float) -> float:
        """The pan after it has approached a `command` for `duration` seconds, no faster than its rate."""
        gap = math.remainder(command - pan, math.tau) if self.is_endless else self.within_limits(command) - pan
        at_full_rate = min(max(abs(gap) / self.rate - time_constant, 0.0), duration)
        left = abs(gap) - self.rate * at_full_rate
        if time_constant:
            left *= math.exp((at_full_rate - duration) / time_constant)
        return pan + gap - math.copysign(left, gap)


def wrapped_angles(angles: Array | float) -> Array:
    """The same angles, from −π to π."""
    return np.remainder(angles + math.pi, math.tau) - math.pi
