"""The Japanese standard mesh, JIS X 0410."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from jishindo.motion.arrays import Floats

Codes = NDArray[np.int64]

# Each mesh's cells along the side of an 80 km cell, which spans 40′ of latitude and 1° of longitude.
DIVISIONS = {"80km": 1, "10km": 8, "5km": 16, "2km": 40, "1km": 80, "500m": 160, "250m": 320}
_BY_DIGITS = {4: "80km", 6: "10km", 7: "5km", 8: "1km", 9: "500m", 10: "250m"}


def codes(mesh: str, row: Codes, column: Codes) -> Codes:
    """Rows count north from the equator, and columns east from 100°E."""
    cells = DIVISIONS[mesh]

    def digit(index: Codes, parts: int, base: int) -> Codes:
        return index * parts // cells % base

    def quarter(parts: int) -> Codes:
        return 1 + 2 * digit(row, parts, 2) + digit(column, parts, 2)

    code = row // cells * 100 + column // cells
    if cells >= 8:
        code = code * 100 + digit(row, 8, 8) * 10 + digit(column, 8, 8)
    if mesh == "5km":
        return code * 10 + quarter(16)
    if cells >= 40:
        code = code * 100 + digit(row, 80, 10) * 10 + digit(column, 80, 10)
    if mesh == "2km":
        return code * 10 + 5
    for parts in (160, 320):
        code = code * 10 + quarter(parts) if cells >= parts else code
    return code


def mesh_of(code: int) -> str | None:
    digits = len(str(code))
    return "2km" if digits == 9 and code % 10 == 5 else _BY_DIGITS.get(digits)


def cells_of(mesh: str, code: Codes) -> tuple[Codes, Codes]:
    """The rows and columns. Where `codes` doesn't give a code back from them, it was no code of this mesh."""
    digits = next(count for count, name in _BY_DIGITS.items() if name == mesh.replace("2km", "500m"))
    d = [code // 10 ** (digits - 1 - place) % 10 for place in range(digits)]
    row, column = 10 * d[0] + d[1], 10 * d[2] + d[3]
    for place, base in ((4, 8), (6, 10)):
        if digits >= place + 2:
            row, column = base * row + d[place], base * column + d[place + 1]
    if mesh == "2km":
        return row // 2, column // 2
    for quarter in d[6:] if mesh == "5km" else d[8:]:
        row, column = 2 * row + (quarter - 1) // 2, 2 * column + (quarter - 1) % 2
    return row, column


def cells_at(mesh: str, lat: Floats, lon: Floats) -> tuple[Codes, Codes]:
    """The rows and columns that hold these places."""
    cells = DIVISIONS[mesh]
    return np.floor(lat * 1.5 * cells).astype(np.int64), np.floor((lon - 100) * cells).astype(np.int64)


class Grid(NamedTuple):
    """A box of cells. Its rows run from north to south, as in an image."""

    mesh: str
    # The north-west cell.
    top: int
    left: int
    rows: int
    columns: int

    @classmethod
    def covering(cls, mesh: str, west: float, south: float, east: float, north: float) -> "Grid":
        def span(low: float, high: float) -> tuple[int, int]:
            # An edge typed to four decimals must not bring in the next cell.
            slack = min(6e-5 * 1.5 * DIVISIONS[mesh], (high - low) / 3)
            return math.floor(low + slack), math.ceil(high - slack)

        bottom, top = span(south * 1.5 * DIVISIONS[mesh], north * 1.5 * DIVISIONS[mesh])
        left, right = span((west - 100) * DIVISIONS[mesh], (east - 100) * DIVISIONS[mesh])
        return cls(mesh, top - 1, left, top - bottom, right - left)

    @property
    def cell_deg(self) -> tuple[float, float]:
        """Height and width."""
        return 1 / (1.5 * DIVISIONS[self.mesh]), 1 / DIVISIONS[self.mesh]

    @property
    def bounds(self) -> tuple[float, float, float, float]:
        """West, south, east and north."""
        height, width = self.cell_deg
        west, north = 100 + self.left * width, (self.top + 1) * height
        return west, north - self.rows * height, west + self.columns * width, north

    def centres(self, row: Codes, column: Codes) -> tuple[Floats, Floats]:
        return (self.top - row + 0.5) * self.cell_deg[0], 100 + (self.left + column + 0.5) * self.cell_deg[1]

    def codes(self, row: Codes, column: Codes) -> Codes:
        return codes(self.mesh, self.top - row, self.left + column)

    def cells_at(self, lat: Floats, lon: Floats) -> tuple[Codes, Codes]:
        """Rows and columns in the box, which those of a place outside it overrun."""
        row, column = cells_at(self.mesh, lat, lon)
        return self.top - row, column - self.left

    def holds(self, row: Codes, column: Codes) -> NDArray[np.bool_]:
        return (row >= 0) & (row < self.rows) & (column >= 0) & (column < self.columns)

    def at_mesh(self, mesh: str) -> "Grid":
        return Grid.covering(mesh, *self.bounds)


def japan(mesh: str) -> Grid:
    return Grid.covering(mesh, 122, 20, 154, 46)
