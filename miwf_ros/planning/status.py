"""What the planner is doing, and why."""

from enum import Enum


class Status(Enum):
    """Each value is the reason that diagnostics show."""

    CLIMBING = "climbing the information field"
    LOOKING_AHEAD = "the field is flat now: climbing it as it will be shortly"
    SEEKING = "no slope here: heading for the most informative place in sight"
    PLANNING = "waiting for its search to finish"
    SEARCHING = "no target is tracked: searching"
    WATCHING = "keeping targets in the forecast, and looking for more"
    GUARDING = "no target is expected in the region: waiting beside it"
    FOLLOWING = "following the planned path"
    RETURNING = "outside the allowed area: heading back"
    DETOUR = "the direct way is blocked: following a route round"
    CREEPING = "on or at a cell that is unknown or occupied: creeping to free space"
    STRANDED = "in a cell that is unknown or occupied, with no safe way out: check the pose, or move the robot"
    FLAT = "the information field is flat: nothing is gained by moving"
    NO_TARGETS = "the belief holds no target that matters"
    PAUSED = "paused"
    WINDOW_PASSED = "the window has passed"
    NO_BELIEF = "waiting for a belief"
    NO_POSE = "waiting for a pose"
    STALE_BELIEF = "the belief is stale"
    STALE_POSE = "the pose is stale"
    NO_PAN = "the head's angle is missing or stale"
    BLIND = "the detector cannot be trusted"
    FAULT = "the last input could not be used"
    WORKER_FAILED = "stopped until the worker succeeds again"

    @property
    def healthy(self) -> bool:
        """Whether the planner has all that it needs, moving or not."""
        missing = (Status.NO_BELIEF, Status.NO_POSE, Status.STALE_BELIEF, Status.STALE_POSE, Status.NO_PAN)
        return self not in (*missing, Status.BLIND, Status.FAULT, Status.WORKER_FAILED, Status.STRANDED)
