"""The window, information and its rate. The names exported here are public."""

from miwf_ros.information.evaluation import Evaluation, evaluate
from miwf_ros.information.snapshot import Snapshot

__all__ = ["Evaluation", "Snapshot", "evaluate"]
