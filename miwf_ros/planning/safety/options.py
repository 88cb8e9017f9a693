"""The commands to try when the wanted one is not safe, best first. All are within the vehicle's limits."""

from __future__ import annotations

import math

from miwf_ros.models.vehicle import Drive, Vehicle, Velocity
from miwf_ros.planning.safety.stopping import Option

_SHARES = (1.0, 0.5, 0.2, 0.0)  # Of the way from braking to what is wanted.
_NUDGES = (0.0, 0.3, -0.3, 1.0, -1.0)  # Of the greatest turn rate.
_SIDESTEPS = tuple(map(math.radians, (15, -15, 45, -45)))


def alternatives(vehicle: Vehicle, current: Option, wanted: Velocity, period: float, sidestep: bool) -> list[Option]:
    """What to try after `wanted` on the `current` side. With `sidestep`, a holonomic vehicle may change its course."""
    if vehicle.drive is Drive.FIXED_WING:
        straight = Velocity(max(current.command.x, vehicle.min_speed))
        return [Option(wanted, -current.side), Option(straight, current.side), Option(straight, -current.side)]
    braking = vehicle.escape(current.command, current.side, period)
    if vehicle.drive is Drive.DIFFERENTIAL:
        commands = _slower_or_nudged(vehicle, wanted, braking)
    else:
        commands = [_blend(braking, wanted, share) for share in _SHARES]
        if sidestep:
            commands += [vehicle.accelerated(current.command, wanted.rotated(turn), period) for turn in _SIDESTEPS]
        commands.sort(key=lambda command: math.dist(command, wanted))
    return [Option(command, current.side) for command in dict.fromkeys(commands) if command != wanted]


def _slower_or_nudged(vehicle: Vehicle, wanted: Velocity, braking: Velocity) -> list[Velocity]:
    """At speed it is better to slow along the same arc. Near rest it is better to turn aside than to stop."""
    costs: dict[Velocity, float] = {}
    for share in _SHARES:
        forward = _blend(braking, wanted, share).x
        kept = forward / wanted.x if wanted.x else 1.0
        same_arc = wanted.turn_rate * min(kept, 1.0) if kept > 0.0 else wanted.turn_rate
        for nudge in _NUDGES if forward else (0.0,):
            turn_rate = same_arc + nudge * vehicle.max_turn_rate
            turn_rate = max(-vehicle.max_turn_rate, min(vehicle.max_turn_rate, turn_rate))
            costs.setdefault(Velocity(forward, 0.0, turn_rate), (1.0 - kept) ** 2 + 0.8 * nudge**2)
    return sorted(costs, key=costs.__getitem__)


def _blend(braking: Velocity, wanted: Velocity, share: float) -> Velocity:
    x = (1.0 - share) * braking.x + share * wanted.x
    y = (1.0 - share) * braking.y + share * wanted.y
    return Velocity(x, y, wanted.turn_rate)
