"""Which mesh cells hold any of Japan's land, and whose it is."""

import json
from functools import cache

import numpy as np
import shapely
from numpy.typing import NDArray

from jishindo.motion.arrays import Floats
from jishindo.places.mesh import Codes, Grid
from jishindo.places.outlines import areas_at, decoded_ring, outlines, outlines_json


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


def _edges(grid: Grid, borders: list[Floats]) -> tuple[Floats, Floats]:
    """Where each edge starts and ends, as (column, row)."""
    west, _, _, north = grid.bounds
    start, end = (
        (np.concatenate([ring[own] for ring in borders]) - (west, north))
        / (grid.cell_deg[1], -grid.cell_deg[0])
        for own in (slice(-1), slice(1, None))
    )
    return start, end


def _crossings(grid: Grid, start: Floats, end: Floats) -> tuple[Codes, Codes, Codes, NDArray[np.int8]]:
    """Where edges cross the rows of cell centres: the edge, the row, the next column east, and the direction."""
    first, last = (
        np.clip(np.ceil(each(start[:, 1], end[:, 1]) - 0.5), 0, grid.rows).astype(int)
        for each in (np.minimum, np.maximum)
    )
    edge, repeat = _repeated(last - first)
    row, step = first[edge] + repeat, end[edge] - start[edge]
    crossing = start[edge, 0] + (row + 0.5 - start[edge, 1]) / step[:, 1] * step[:, 0]
    column = np.clip(np.ceil(crossing - 0.5), 0, grid.columns).astype(int)
    return edge, row, column, np.sign(step[:, 1]).astype(np.int8)


def touches_land(grid: Grid) -> NDArray[np.bool_]:
    start, end = _edges(grid, rings())
    on_rows = (np.maximum(start[:, 1], end[:, 1]) >= 0) & (np.minimum(start[:, 1], end[:, 1]) <= grid.rows)
    start, end = start[on_rows], end[on_rows]
    # The winding number of each cell's centre, summed along its row from where the edges cross it.
    _, row, column, direction = _crossings(grid, start, end)
    winding = np.zeros((grid.rows, grid.columns + 1), np.int8)
    np.add.at(winding, (row, column), direction)
    land = np.cumsum(winding, axis=1, out=winding)[:, :-1] > 0
    # Then the cells that an outline only passes through.
    counts = np.ceil(8 * np.abs(end - start).max(axis=1)).astype(int)
    edge, repeat = _repeated(counts)
    column, row = np.floor(start[edge] + (end - start)[edge] * (repeat / counts[edge])[:, None]).astype(int).T
    inside = (row >= 0) & (row < grid.rows) & (column >= 0) & (column < grid.columns)
    land[row[inside], column[inside]] = True
    return land


@cache
def owned_rings() -> tuple[list[Floats], Codes]:
    """The municipalities' rings, with holes clockwise, and for each edge its row in `outlines().areas`."""
    known = outlines()
    found, polygon = shapely.get_rings(shapely.orient_polygons(known.tree.geometries), return_index=True)
    points = [shapely.get_coordinates(ring) for ring in found]
    return points, np.repeat(known.owners[polygon], [len(ring) - 1 for ring in points])


def owners(grid: Grid, row: Codes, column: Codes) -> Codes:
    """For each cell, the row in `outlines().areas` of the municipality at or near its centre, or -1."""
    borders, owner_of_edge = owned_rings()
    edge, on_row, from_column, direction = _crossings(grid, *_edges(grid, borders))
    keys = on_row * (grid.columns + 1) + from_column
    order = np.argsort(keys)
    passed = np.searchsorted(keys[order], row * (grid.columns + 1) + column, side="right")
    # Crossing into a municipality adds its number, and crossing out takes it away.
    depth, owner = (
        np.concatenate([[0], np.cumsum(steps[order], dtype=np.int64)])[passed]
        for steps in (direction, direction * owner_of_edge[edge])
    )
    # Off the shore, or where two simplified outlines overlap.
    unclear = np.flatnonzero(depth != 1)
    codes = outlines().areas["area"]
    found = areas_at(*grid.centres(row[unclear], column[unclear]))
    owner[unclear] = found.replace_strict(codes, range(len(codes)), default=-1).to_numpy()
    return np.asarray(owner)
