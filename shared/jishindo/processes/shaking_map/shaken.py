"""The land that was shaken, and the field's values on it. A job saves this, and its mesh is drawn on request."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cache, cached_property
from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from jishindo.formats.grid_files import TILE
from jishindo.models.geodesy import cartesian_km
from jishindo.models.shaking import Estimates, Field
from jishindo.motion.arrays import Floats
from jishindo.motion.scale import CLASS_STARTS
from jishindo.places import land, mesh
from jishindo.places.mesh import Codes, Grid
from jishindo.processes.blocks import map_blocks
from jishindo.processes.shaking_map.kept import Ground

# Away from a table's stations the field is only its trend carried on. A nationwide report bounds it everywhere.
TABLE_REACH_KM, NATIONWIDE_REACH_KM = 30.0, 100.0
FILE = "shaken.npz"
# The steps of Sv that a map shows.
SV_STARTS_CM_S = (0, 10, 25, 50, 100, 200, 400)
_BLOCK_CELLS = 200_000
_STRIP_ROWS = 4 * TILE
_JAPAN = mesh.japan("10km")
_HALF_DIAGONAL_KM = 8.0
# A 10 km cell is looked into if its centre comes this close to the lowest intensity, or further with soft ground.
_MARGIN, _GROUND_MARGIN = 0.3, 0.8


def lowest_mapped(strongest: float) -> float:
    """Class 3, or less for an earthquake that would otherwise have hardly any map."""
    return max(start for start in CLASS_STARTS[:3] if start <= max(strongest - 1.5, CLASS_STARTS[0]))


@cache
def land_cells() -> tuple[Codes, ...]:
    return np.nonzero(land.touches_land(_JAPAN))


class Strip(NamedTuple):
    """The mapped cells in some rows of a grid."""

    row: Codes
    column: Codes
    values: Estimates


@dataclass(frozen=True)
class Shaken:
    field: Field
    # Where something was reported.
    reported_km: Floats
    reach_km: float
    lowest_intensity: float
    ground: Ground | None

    def save(self, folder: Path) -> None:
        ground = (
            {f"ground.{name}": value for name, value in self.ground._asdict().items()} if self.ground else {}
        )
        own = {name: getattr(self, name) for name in ("reported_km", "reach_km", "lowest_intensity")}
        np.savez(folder / FILE, **self.field.to_arrays(), **own, **ground)

    @classmethod
    def load(cls, folder: Path) -> Self:
        with np.load(folder / FILE) as arrays:
            ground = None
            if "ground.mesh" in arrays:
                ground = Ground(
                    str(arrays["ground.mesh"]), arrays["ground.cells"], arrays["ground.amplification"]
                )
            reach_km, lowest = float(arrays["reach_km"]), float(arrays["lowest_intensity"])
            return cls(Field.from_arrays(arrays), arrays["reported_km"], reach_km, lowest, ground)

    def cropped(self) -> Self:
        """With the ground of the shaken land alone: the whole country's is too much to keep with every job."""
        return replace(self, ground=self.ground.inside(_JAPAN, self._outline)) if self.ground else self

    def on_cells_of(self, size: str) -> Self:
        """For asking at the centres of these cells, each of which stands for all its ground."""
        return replace(self, ground=self.ground.averaged(size)) if self.ground else self

    def _mapped(
        self, of_field: Callable[[Floats, Floats, Floats | None], Any], lat: Floats, lon: Floats
    ) -> Floats:
        def kernel(places: Floats) -> Floats:
            north, east = places.T
            return np.transpose(of_field(north, east, self.ground.at(north, east) if self.ground else None))

        return map_blocks(kernel, np.column_stack([lat, lon]), _BLOCK_CELLS).T

    def at(self, lat: Floats, lon: Floats) -> Estimates:
        if not len(lat):
            return Estimates(*np.empty((len(Estimates._fields), 0)))
        return Estimates(*self._mapped(self.field.at, lat, lon))

    def intensity_at(self, lat: Floats, lon: Floats) -> Floats:
        return self._mapped(self.field.intensity_at, lat, lon) if len(lat) else np.empty(0)

    def is_within_reach(self, lat: Floats, lon: Floats, beyond_km: float = 0) -> NDArray[np.bool_]:
        found = KDTree(self.reported_km).query(
            cartesian_km(lat, lon), distance_upper_bound=self.reach_km + beyond_km
        )
        return np.asarray(np.isfinite(found[0]))

    @cached_property
    def _outline(self) -> NDArray[np.bool_]:
        """Which of Japan's 10 km cells may hold shaken land."""
        row, column = land_cells()
        near = self.is_within_reach(*_JAPAN.centres(row, column), _HALF_DIAGONAL_KM)
        row, column = row[near], column[near]
        intensity = self.field.intensity_at(*_JAPAN.centres(row, column))
        enough = min(self.lowest_intensity, intensity.max()) - (_GROUND_MARGIN if self.ground else _MARGIN)
        outline = np.zeros((_JAPAN.rows, _JAPAN.columns), bool)
        outline[row, column] = intensity >= enough
        return outline

    @property
    def reaches_land(self) -> bool:
        return bool(self.is_within_reach(*_JAPAN.centres(*land_cells())).any())

    def may_hold(self, lat: Floats, lon: Floats) -> NDArray[np.bool_]:
        inside = np.asarray(self._outline[_JAPAN.cells_at(lat, lon)])
        if self.reach_km < NATIONWIDE_REACH_KM:
            inside[inside] = self.is_within_reach(lat[inside], lon[inside])
        return inside

    def grid(self, size: str) -> Grid:
        row, column = np.nonzero(self._outline)
        top, left = int(row.min()), int(column.min())
        box = Grid(
            "10km",
            _JAPAN.top - top,
            _JAPAN.left + left,
            int(row.max()) - top + 1,
            int(column.max()) - left + 1,
        )
        return box.at_mesh(size)

    def cell_count(self, size: str) -> int:
        """At most."""
        return int(self._outline.sum()) * (mesh.DIVISIONS[size] // mesh.DIVISIONS["10km"]) ** 2

    def finest_grid(self, size: str, most_cells: int) -> Grid:
        """That of this size, or the first coarser one that is within the limit."""
        sizes = sorted(mesh.DIVISIONS, key=mesh.DIVISIONS.__getitem__, reverse=True)
        return self.grid(
            next(each for each in sizes[sizes.index(size) :] if self.cell_count(each) <= most_cells)
        )

    def strips(self, grid: Grid, beyond: bool = False) -> Iterator[Strip]:
        """North to south. `beyond` runs on a cell past the shore, and below the lowest class."""
        on_cells = self.on_cells_of(grid.mesh)
        for top in range(0, grid.rows, _STRIP_ROWS):
            # With a row to spare on either side.
            on_land = land.touches_land(
                grid._replace(top=grid.top - top + 1, rows=min(_STRIP_ROWS, grid.rows - top) + 2)
            )
            row, column = np.nonzero((_widened(on_land) if beyond else on_land)[1:-1])
            inside = self.may_hold(*grid.centres(row + top, column))
            row, column = row[inside] + top, column[inside]
            values = np.array(on_cells.at(*grid.centres(row, column)), np.float32)
            strong = values[0] >= (-np.inf if beyond else self.lowest_intensity)
            if strong.any():
                yield Strip(row[strong], column[strong], Estimates(*values[:, strong]))

    def raster(self, grid: Grid) -> Estimates:
        """To trace contours on: whole, NaN where there is no map, and running on past the shore."""
        layers = np.full((len(Estimates._fields), grid.rows, grid.columns), np.nan, np.float32)
        for row, column, values in self.strips(grid, beyond=True):
            layers[:, row, column] = values
        return Estimates(*layers)


def _widened(cells: NDArray[np.bool_]) -> NDArray[np.bool_]:
    padded = np.pad(cells, 1)
    across = padded[:, :-2] | padded[:, 1:-1] | padded[:, 2:]
    return across[:-2] | across[1:-1] | across[2:]
