"""The paper's first example: a six-hour flight to improve a forecast two and a half days ahead."""

from __future__ import annotations

from typing import Any

import numpy as np

from miwf_ros.simulation import lorenz
from miwf_ros.simulation.ensrf import WeatherFilter

CYCLES = 80
HOURS_PER_UNIT = 120.0
_CORNER = (47, 12)  # The south-west cell of the region, counted from 1.


def weather_problem(weather: WeatherFilter) -> dict[str, Any]:
    """The keys of a problem file for a 4 × 3 region."""
    x, y = _CORNER
    points = np.array([[x + east, y + north] for north in range(3) for east in range(4)])
    cells = (points - 1) % lorenz.SHAPE
    return {
        "model": {
            "type": "field",
            "points": points.tolist(),
            "length_scale": [1.0, 0.7],
            "A": lorenz.jacobian(weather.mean, cells).round(4).tolist(),
            "process_noise": 0.01,
        },
        "prior_covariance": weather.covariance(cells).round(7).tolist(),
        "verification": {
            "window": [0.5, 0.7],
            "points": [[x, y + 2], [x + 3, y]],
            "points_end": [[x + 1, y + 2], [x + 3, y + 1]],
        },
        "vehicle": {"start": [x + 1.5, y + 1], "speed": 40, "noise": 0.0025},
        "horizon": 0.05,
        "segments": 6,
    }
