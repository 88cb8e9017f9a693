"""Which forecast is to be improved."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from miwf_ros.arrays import Array
from miwf_ros.errors import InputError
from miwf_ros.information.smoother import WindowSmoother
from miwf_ros.models.dynamics import LinearModel
from miwf_ros.models.region import Region
from miwf_ros.models.verification import Verification, ordered_windows


@dataclass(frozen=True)
class Task:
    """A model, the windows over which it is verified, and the targets that matter."""

    model: LinearModel
    windows: Sequence[Verification]
    sliding: bool = False
    targets: frozenset[str] | None = None  # The ids that matter. None means all.
    typical: Array | None = None  # A covariance of ordinary size.
    places: Array | None = None  # Where a field is verified, for pictures: (points, start and end, 2).
    region: Region | None = None  # If given, a target matters for as much of the window as it spends inside.

    def __post_init__(self) -> None:
        if self.region and self.model.position is None:
            raise InputError("region: needs targets that have a position")

    @cached_property
    def smoother(self) -> WindowSmoother:
        """What carries beliefs through time, and says what is worth measuring."""
        return WindowSmoother(self.model, self.windows, self.sliding, self.typical, self.region)

    def with_times(self, ends: Sequence[float], sliding: bool) -> Task:
        """The same quantities at other times: each window's start and end, in one flat list."""
        if len(ends) != 2 * len(self.windows):
            raise InputError(f"window: must be {2 * len(self.windows)} numbers: a start and an end for each window")
        pairs = list(zip(ends[::2], ends[1::2], strict=True))
        if sliding == self.sliding and pairs == [(window.start, window.end) for window in self.windows]:
            return self
        windows = [
            Verification(old.matrix, pair, old.matrix_end) for old, pair in zip(self.windows, pairs, strict=True)
        ]
        return replace(self, windows=ordered_windows(windows, self.model.size), sliding=sliding)

    def with_region(self, region: Region | None) -> Task:
        """The same windows over another region, or over none. It is this very task if nothing changes."""
        if region == self.region:
            return self
        moved = replace(self, region=region)
        vars(moved)["smoother"] = self.smoother.with_region(region)  # A region may move at every tick.
        return moved

    def with_targets(self, targets: frozenset[str] | None) -> Task:
        """The same windows and region, for other targets."""
        changed = replace(self, targets=targets)
        vars(changed)["smoother"] = self.smoother
        return changed

    def delayed(self, delay: float) -> Task:
        """A sliding window as it will stand after `delay`. A fixed one stays."""
        return replace(self, windows=[window.shifted(delay) for window in self.windows]) if self.sliding else self

    def held(self) -> Task:
        """With the window held where it is now, as it is for one whole plan."""
        return replace(self, sliding=False)

    def at_middle(self) -> Task:
        """The pointwise forecast at the middle of each window."""
        middles = [0.5 * (window.start + window.end) for window in self.windows]
        points = [
            Verification(window.matrix_at(time), (time, time))
            for window, time in zip(self.windows, middles, strict=True)
        ]
        return replace(self, windows=points)

    def matters(self, target: str) -> bool:
        """Whether the target with this id is to be forecast."""
        return self.targets is None or target in self.targets
