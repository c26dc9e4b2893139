"""Which mesh cells hold any of Japan's land."""

import json
from functools import cache

import numpy as np
import shapely
from numpy.typing import NDArray

from jishindo.motion.arrays import Floats
from jishindo.places.mesh import Grid
from jishindo.places.outlines import decoded_ring, outlines_json


@cache
def rings() -> list[Floats]:
    """Every municipality's outer rings, closed and anticlockwise, as (lon, lat). Lakes count as land."""
    found = [decoded_ring(part[0]) for _, _, parts in json.loads(outlines_json()) for part in parts]
    closed = [np.concatenate([ring, ring[:1]]) for ring in found]
    return [ring if shapely.is_ccw(shapely.linearrings(ring)) else ring[::-1] for ring in closed]


def _repeated(counts: NDArray[np.int64]) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """Each index as often as its count, and the number of the repeat."""
    index = np.repeat(np.arange(len(counts)), counts)
    return index, np.arange(len(index)) - (np.cumsum(counts) - counts)[index]


def touches_land(grid: Grid) -> NDArray[np.bool_]:
    west, _, _, north = grid.bounds
    start, end = (
        (np.concatenate([ring[own] for ring in rings()]) - (west, north))
        / (grid.cell_deg[1], -grid.cell_deg[0])
        for own in (slice(-1), slice(1, None))
    )
    # The winding number of each cell's centre, summed along its row from where the edges cross it.
    first, last = (
        np.clip(np.ceil(each(start[:, 1], end[:, 1]) - 0.5), 0, grid.rows).astype(int)
        for each in (np.minimum, np.maximum)
    )
    edge, repeat = _repeated(last - first)
    row, step = first[edge] + repeat, end[edge] - start[edge]
    crossing = start[edge, 0] + (row + 0.5 - start[edge, 1]) / step[:, 1] * step[:, 0]
    winding = np.zeros((grid.rows, grid.columns + 1), np.int8)
    np.add.at(
        winding,
        (row, np.clip(np.ceil(crossing - 0.5), 0, grid.columns).astype(int)),
        np.sign(step[:, 1]).astype(np.int8),
    )
    land = np.cumsum(winding, axis=1, out=winding)[:, :-1] > 0
    # Then the cells that an outline only passes through.
    counts = np.ceil(8 * np.abs(end - start).max(axis=1)).astype(int)
    edge, repeat = _repeated(counts)
    column, row = np.floor(start[edge] + (end - start)[edge] * (repeat / counts[edge])[:, None]).astype(int).T
    inside = (row >= 0) & (row < grid.rows) & (column >= 0) & (column < grid.columns)
    land[row[inside], column[inside]] = True
    return land
