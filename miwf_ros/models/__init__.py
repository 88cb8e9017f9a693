"""Dynamics, sensors and verification. The names exported here are public."""

from miwf_ros.models.dynamics import LinearModel, Model, singer
from miwf_ros.models.field import FieldSensor
from miwf_ros.models.leg import Leg
from miwf_ros.models.sensors import Bearing, PseudoRange, Range, Sensor
from miwf_ros.models.verification import Verification

__all__ = [
    "Bearing",
    "FieldSensor",
    "Leg",
    "LinearModel",
    "Model",
    "PseudoRange",
    "Range",
    "Sensor",
    "Verification",
    "singer",
]
