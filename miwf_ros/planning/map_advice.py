"""What is wrong with a map that would keep a search from working, and what to do about it."""

from __future__ import annotations

import math

import numpy as np
from scipy import ndimage

from miwf_ros.arrays import Array
from miwf_ros.models.occupancy import UNKNOWN, OccupancyMap

_OPEN_EDGE = 0.25  # Of the map's border. A door or a corridor that was cropped is far less.
_PASSAGE = 0.2  # Metres. No robot gets through a narrower gap.
_MOST_CELLS = 150  # On each side of the robot, which bounds the work on a fine map.

UNMAPPED_IS_FREE = (
    "map: it has no unknown cells and the robot's floor runs off its edge, so unmapped grey may have been read as "
    "free, and the robot may drive there. If so, set `free_thresh: 0.196` in its YAML file and restart map_server"
)
BARELY_MAPPED = (
    "map: the robot is on a small island among unknown cells, which it does not explore. "
    "Drive it round by hand until SLAM has mapped the floor; slam_toolbox adds nothing until it has moved 0.5 m"
)


def map_advice(walls: OccupancyMap, here: Array, reach: float) -> str:
    """For a robot at `here` whose sensor has this `reach`. It is empty if the map looks sound."""
    if _open_share(~walls.blocked) > _OPEN_EDGE and walls.cells.min() > UNKNOWN:
        coarse = walls.coarsened(_PASSAGE)
        regions = ndimage.label(~coarse.blocked)[0]
        own = regions.take(coarse.index(here))
        if own and _open_share(regions == own) > _OPEN_EDGE:
            return UNMAPPED_IS_FREE
    return BARELY_MAPPED if _is_on_an_island(walls, here, reach) else ""


def _open_share(free: Array) -> float:
    """Of the map's outermost cells, in an array shaped as `blocked`. Rounding may have closed the last row."""
    return float(np.concatenate([free[[1, -3], 1:-1].ravel(), free[1:-1, [1, -3]].ravel()]).mean())


def _is_on_an_island(walls: OccupancyMap, here: Array, reach: float) -> bool:
    """Whether all the floor that it can drive on is within one look, and ends mostly in unknown cells."""
    half_side = math.ceil(min(reach / walls.resolution, _MOST_CELLS))
    column, row = np.floor(walls.to_grid(here) - 1.0)
    rows, columns = (np.arange(-half_side, half_side + 1) + int(np.clip(at, -1e9, 1e9)) for at in (row, column))
    height, width = walls.cells.shape
    on_map = np.outer((rows >= 0) & (rows < height), (columns >= 0) & (columns < width))
    cells = np.where(on_map, walls.cells[np.ix_(rows.clip(0, height - 1), columns.clip(0, width - 1))], UNKNOWN)
    free = (cells > UNKNOWN) & (cells < 50)

    # Opening takes away the single rays of a first scan, along which no robot can drive.
    regions = ndimage.label(ndimage.minimum_filter(free, size=5, mode="nearest"))[0]
    middle = slice(max(half_side - 3, 0), half_side + 4)
    island = np.isin(regions, np.setdiff1d(regions[middle, middle], 0))
    if island[[0, -1]].any() or island[:, [0, -1]].any():
        return False
    island[half_side, half_side] = True
    shore = ndimage.maximum_filter(island, size=7) & ~free
    return bool(shore.any() and (cells[shore] == UNKNOWN).mean() > 0.5)
