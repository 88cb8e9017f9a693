"""A million ticks of one planner, with targets that come and go."""

import os
from pathlib import Path

import numpy as np
from measure import report

from miwf_ros.models.vehicle import Pose
from miwf_ros.planning.planner import Planner
from miwf_ros.planning.settings import PlannerSettings
from miwf_ros.problem import load_problem

TICKS = 1_000_000


def soak(ticks, reports=10):
    """Yields the tick, the resident megabytes, and the worst asymmetry and least eigenvalue since the last.

    In the first half a belief with a new id comes at every tenth tick. In the second none comes,
    so the covariances rest on the planner's own integration.
    """
    problem = load_problem("tracking")
    planner, pose = Planner(problem.mission, PlannerSettings(belief_timeout=np.inf)), Pose(20.0, 30.0)
    prior = problem.prior._replace(means=problem.prior.means * [1, 0, 0, 1, 0, 0])
    asymmetry, least = 0.0, np.inf
    for tick in range(ticks):
        now = 0.05 * tick
        if tick % 10 == 0 and tick < ticks // 2:
            planner.receive_belief(prior._replace(time=now, ids=("A", "B", f"visitor {tick}")), now)
        planner.receive_pose(now, pose, now)
        decision = planner.tick(now)
        assert decision.status.healthy, planner.reason
        pose = problem.mission.vehicle.move(pose, decision.velocity, 0.05)
        if tick % 97 == 0:
            Q = planner.propagator.windowed.belief.covariances
            deviations = np.sqrt(Q.diagonal(0, 1, 2))
            Q = Q / deviations[:, None] / deviations[:, :, None]
            asymmetry, least = (
                max(asymmetry, np.abs(Q - Q.swapaxes(1, 2)).max()),
                min(least, np.linalg.eigvalsh(Q).min()),
            )
        if (tick + 1) % (ticks // reports) == 0:
            resident = int(Path("/proc/self/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE")
            yield tick + 1, resident / 1e6, asymmetry, least
            asymmetry, least = 0.0, np.inf


def main():
    rows = [(tick, f"{memory:.1f}", f"{skew:.0e}", f"{least:.1e}") for tick, memory, skew, least in soak(TICKS)]
    report("Soak", [("ticks", "resident MB", "asymmetry", "least eigenvalue of the correlations"), *rows])
