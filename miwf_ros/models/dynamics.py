"""Linear dynamics: dX/dt = A X + B w, with w white of spectral density Σ_W."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

from miwf_ros.arrays import Array, checked_covariance, finite_array, shape_text, square_root
from miwf_ros.errors import InputError

MatrixLike = ArrayLike | Callable[[float], ArrayLike]
Coefficient = Array | Callable[[float], Array]

SINGER_STATES = {"position": (0, 3), "velocity": (1, 4), "acceleration": (2, 5)}


class Model(Protocol):
    """What a user's own model has. `A` and `B` are matrices, or functions of time."""

    A: Any
    B: Any
    process_noise: Any


class LinearModel:
    """dX/dt = A X + B w: the paper's equation 1.

    Args:
        A: n × n, or a function of time that returns it.
        B: n × w, or a function of time. None means the identity.
        process_noise: Σ_W, w × w, a spectral density. A number means that multiple of I.
        position: the two states that are x and y, if the model describes a moving thing.
    """

    def __init__(
        self,
        A: MatrixLike,
        B: MatrixLike | None,
        process_noise: ArrayLike,
        position: tuple[int, int] | None = None,
    ) -> None:
        self.A = coefficient(A, "A")
        rows, self.size = value_at(self.A, 0.0).shape
        if rows != self.size or rows == 0:
            raise InputError(f"A: must be square, not {rows} × {self.size}")
        self.B = np.eye(self.size) if B is None else coefficient(B, "B")
        rows, noises = value_at(self.B, 0.0).shape
        if rows != self.size or noises == 0:
            raise InputError(f"B: must have {self.size} rows, as A has, not be {rows} × {noises}")
        self.process_noise = checked_covariance(process_noise, noises, "process_noise")
        if position is not None and not (len(set(position)) == 2 and set(position) <= set(range(self.size))):
            raise InputError(f"position: must be two different states from 0 to {self.size - 1}")
        self.position = position

    @classmethod
    def of(cls, model: Model) -> LinearModel:
        """Check a user's model and give it this class's helpers."""
        if isinstance(model, cls):
            return model
        for name in ("A", "B", "process_noise"):
            if not hasattr(model, name):
                raise InputError(f"{type(model).__name__}: a model needs the attribute `{name}`")
        return cls(model.A, model.B, model.process_noise, getattr(model, "position", None))

    @property
    def time_invariant(self) -> bool:
        """Whether A and B are both constant."""
        return not (callable(self.A) or callable(self.B))

    def planar_states(self) -> list[list[int]]:
        """Pairs of states: the position's x and y, then those that are exactly their derivatives, and so on."""
        pairs = [list(self.position)] if self.position else []
        while pairs and not callable(self.A):
            rows = self.A[pairs[-1]]
            pair = rows.argmax(axis=1).tolist()
            is_derivative = (rows == np.eye(self.size)[pair]).all()
            is_new = not any(set(pair) & set(earlier) for earlier in pairs)
            if not (is_derivative and is_new):
                break
            pairs.append(pair)
        return pairs

    def whole_states(self, places: Array, velocities: Array) -> Array:
        """States (n, size) with these places and velocities (n, 2), as far as the model has them, and else zeros."""
        states = np.zeros((len(places), self.size))
        for pair, values in zip(self.planar_states(), (places, velocities), strict=False):
            states[:, pair] = values
        return states

    @cached_property
    def noise_input(self) -> Coefficient:
        """B Σ_W^½: how unit white noise enters."""
        B = self.B
        root = square_root(self.process_noise)
        return (lambda time: B(time) @ root) if callable(B) else B @ root


def singer(kappa: float, process_noise: ArrayLike) -> LinearModel:
    """A planar Singer target (equation 22): its acceleration wanders, and decays at the rate `kappa` (1/s).

    The state is x, vx, ax, y, vy, ay. `process_noise` is the spectral density of the jerk on the two axes,
    in m²/s⁵: a number, or 2 × 2.
    """
    axis = np.array([[0.0, 1.0, 0.0], [0.0, 0.0, 1.0], [0.0, 0.0, -kappa]])
    jerk = np.array([[0.0], [0.0], [1.0]])
    return LinearModel(np.kron(np.eye(2), axis), np.kron(np.eye(2), jerk), process_noise, SINGER_STATES["position"])


def coefficient(value: MatrixLike, name: str, stacked: bool = False) -> Coefficient:
    """A checked matrix, or a function of time whose every result is checked."""

    def checked(matrix: Any, label: str) -> Array:
        array = finite_array(matrix, label)
        if array.ndim != 2 and not (stacked and array.ndim == 3):
            raise InputError(f"{label}: must be a matrix (a list of rows), not {shape_text(array)}")
        return array

    if not callable(value):
        return checked(value, name)
    function = value
    shapes = set()

    def checked_function(time: float) -> Array:
        matrix = checked(function(time), f"{name}({time:g})")
        shapes.add(matrix.shape)
        if len(shapes) > 1:
            raise InputError(f"{name}({time:g}): changes its shape with time; pad it with zeros")
        return matrix

    return checked_function


def value_at(value: Coefficient, time: float) -> Array:
    """The matrix at this time, whether or not it varies."""
    return value(time) if callable(value) else value
