"""A user's own model and sensor, written against the protocols alone."""

import threading
from pathlib import Path

import numpy as np


class Drifter:
    """x, y, vx, vy, with a drag that grows with time."""

    B = np.eye(4)[:, 2:]
    process_noise = 0.05
    position = (0, 1)

    def A(self, time):
        return np.eye(4, k=2) - np.diag([0, 0, 1, 1]) * (0.1 + 0.01 * time)


class Camera:
    """Reads x and y, less well the further away."""

    states = (0, 1)
    noise = 0.1

    def __init__(self):
        self._driver = threading.Lock()  # Like a device's handle, it cannot be pickled.

    def measure(self, place, state):
        return self._gain(place, state) * (state - place)

    def jacobian(self, place, state):
        gain, offset = self._gain(place, state)[..., None], state - place
        return gain * np.eye(2) - gain**2 * offset[..., :, None] * offset[..., None, :] / 50.0

    def _gain(self, place, state):
        return 1.0 / (1.0 + ((state - place) ** 2).sum(axis=-1, keepdims=True) / 100.0)


class MoodyCamera(Camera):
    """A search that uses it raises while there is a file `broken`, and never ends if there is one called `endless`."""

    def jacobian(self, place, state):
        if threading.current_thread() is not threading.main_thread():
            if Path("broken").exists():
                raise ValueError("the lens is cracked")
            if Path("endless").exists():
                Path("searching").touch()
                while True:
                    pass
        return super().jacobian(place, state)
