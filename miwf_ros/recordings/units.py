"""The units that files name, in lower case."""

from __future__ import annotations

import math

DAY = 86_400.0
YEAR = 365.25 * DAY


def _spelt(sizes: dict[str, float]) -> dict[str, float]:
    return {name: size for names, size in sizes.items() for name in names.split()}


SECONDS = _spelt(
    {
        "ns nsec nsecs nanos nanosec nanosecs nanosecond nanoseconds": 1e-9,
        "us μs usec usecs micros microsec microsecs microsecond microseconds": 1e-6,
        "ms msec msecs millis millisec millisecs millisecond milliseconds": 1e-3,
        "s sec secs second seconds": 1.0,
        "min mins minute minutes": 60.0,
        "h hr hrs hour hours": 3600.0,
        "d day days": DAY,
    }
)
METRES = _spelt(
    {
        "mm millimetre millimetres millimeter millimeters": 1e-3,
        "cm centimetre centimetres centimeter centimeters": 1e-2,
        "in inch inches": 0.0254,
        "ft foot feet": 0.3048,
        "yd yard yards": 0.9144,
        "m metre metres meter meters": 1.0,
        "km kilometre kilometres kilometer kilometers": 1e3,
        "mi mile miles": 1609.344,
        "nmi": 1852.0,
    }
)
DEGREES = _spelt(
    {
        "° deg degs degree degrees dd decimal_degrees": 1.0,
        "°n degn deg_n degree_n degrees_n degree_north degrees_north": 1.0,
        "°e dege deg_e degree_e degrees_e degree_east degrees_east": 1.0,
        "°s deg_s degrees_south °w degw deg_w degrees_west": -1.0,
        "dege7 e7": 1e-7,
        "rad radian radians": math.degrees(1.0),
    }
)


def is_unit(text: str) -> bool:
    """Whether a cell names a unit of time, length or angle."""
    return text in SECONDS or text in METRES or text in DEGREES or text in ("utc", "gmt") or "_since_" in text
