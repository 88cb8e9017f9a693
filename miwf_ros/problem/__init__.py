"""Reads and checks the problem file. The names exported here are public."""

from miwf_ros.problem.problem import Problem
from miwf_ros.problem.reader import load_problem

__all__ = ["Problem", "load_problem"]
