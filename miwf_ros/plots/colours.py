"""The colour of each thing, in figures and in rviz alike. Each shows on white and on rviz's dark ground.

Most are Okabe and Ito's, which stay apart for colour-blind readers.
"""

from __future__ import annotations

Colour = tuple[float, float, float]  # Red, green and blue, from 0 to 1.


def _rgb(code: str) -> Colour:
    red, green, blue = bytes.fromhex(code)
    return red / 255.0, green / 255.0, blue / 255.0


TRACK = _rgb("0072b2")  # Blue: an estimate of the present.
FORECAST = _rgb("009e73")  # Green: an estimate for the window, and a field's verified places.
UNSEEN = _rgb("ae9fd7")  # Lavender: where targets that are out of view may be.
REGION = _rgb("c2259c")  # Magenta: the region, and who will enter it.
CHOSEN = _rgb("56b4e9")  # Sky blue: the target that is followed.
VIEW = _rgb("ffd95e")  # Yellow: what is in view, and a sensor that is on.
SENSOR_NEXT = _rgb("a8861d")  # Dark yellow: a sensor that will be on next.
SENSOR_OFF = BOUNDARY = _rgb("8a8a8a")  # Grey. The boundaries are the fence and the keep-out zones.
FAULT = _rgb("d7002e")  # Red: a silent sensor, and a false track.
ROBOT = _rgb("d55e00")  # Orange: a robot, with its trail, its heading and its plan.
TEAM = (ROBOT, _rgb("7f3b08"), _rgb("e69f00"), _rgb("f4a582"))  # A figure tells its robots apart.
# The truth has no hue: it is the opposite of its ground.
TRUTH_ON_PAPER = _rgb("222222")
TRUTH_IN_RVIZ = _rgb("ffffff")
