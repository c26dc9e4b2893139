"""A box of mesh cells, cut into tiles: their ground, their values, and the NetCDF file that they fill."""

import json
from collections.abc import Callable, Iterable, Mapping
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

import h5netcdf
import numpy as np
import polars as pl
from numpy.typing import NDArray

from jishindo.errors import InputError
from jishindo.formats import grid_files
from jishindo.formats.grid_files import TILE, Layer
from jishindo.models import fujimoto_midorikawa
from jishindo.models.hazard.curves import Singles
from jishindo.places import mesh
from jishindo.places.mesh import Codes, Grid
from jishindo.processes.hazard_grid.listed import chance
from jishindo.processes.hazard_grid.study import INTENSITIES, Study

# In squares of 8 by 8, since a block of sites is fastest where they lie together.
_ORDER = np.arange(TILE * TILE).reshape(TILE // 8, 8, TILE // 8, 8).swapaxes(1, 2).ravel()
_CLASS_NAMES = ("4", "5lower", "5upper", "6lower", "6upper", "7")
_VARIABLES = {
    "sa_gal": (("period", "return_period"), "cm s-2"),
    "annual_rate": (("period", "level"), "yr-1"),
    "pgv_cm_s": (("return_period",), "cm s-1"),
    "pgv_annual_rate": (("pgv_level",), "yr-1"),
    "intensity": (("return_period",), "1"),
    "intensity_probability": (("intensity_level", "exposure"), "1"),
    "vs30_m_s": ((), "m s-1"),
    "beyond_coverage": ((), "1"),
}


class Tile(NamedTuple):
    top: int
    left: int


def cut(wanted: NDArray[np.bool_]) -> list[tuple[Tile, int]]:
    """The tiles that have cells to compute, with their number."""
    corners = (Tile(*each) for each in product(*(range(0, size, TILE) for size in wanted.shape)))
    counted = (
        (tile, int(wanted[tile.top : tile.top + TILE, tile.left : tile.left + TILE].sum()))
        for tile in corners
    )
    return [pair for pair in counted if pair[1]]


def cells(wanted: NDArray[np.bool_], tile: Tile) -> tuple[Codes, Codes]:
    own = np.zeros((TILE, TILE), bool)
    piece = wanted[tile.top : tile.top + TILE, tile.left : tile.left + TILE]
    own[: piece.shape[0], : piece.shape[1]] = piece
    row, column = np.divmod(_ORDER[own.ravel()[_ORDER]], TILE)
    return row + tile.top, column + tile.left


def ground_by_cell(table: pl.DataFrame, grid: Grid) -> tuple[pl.DataFrame, int]:
    """
    The ground map on cells no finer than the grid's: `row`, `column`, `vs30_m_s`, `ground`. And those cells' divisions.

    Finer cells give the geometric mean of their Vs30, or their commonest ground.
    """
    code = table["mesh_code"].to_numpy()
    own = mesh.mesh_of(int(code[0]))
    row, column = mesh.cells_of(own or grid.mesh, code)
    if own is None or (wrong := (mesh.codes(own, row, column) != code) | (row < 0) | (column < 0)).any():
        line = table["line"][int(wrong.argmax()) if own else 0]
        raise InputError(
            f"line {line}: this is not a mesh code of JIS X 0410, or not of the size of the first.",
            f"{line}行目: 地域メッシュコードではないか、最初の行と大きさが違います。",
        )
    theirs = mesh.DIVISIONS[own]
    divisions = min(theirs, mesh.DIVISIONS[grid.mesh])
    placed = table.with_columns(
        row=(2 * row + 1) * divisions // (2 * theirs), column=(2 * column + 1) * divisions // (2 * theirs)
    )
    ground = pl.col("ground").filter(pl.col("ground") >= 0).mode().min().fill_null(-1)
    return placed.group_by("row", "column").agg(
        pl.col("vs30_m_s").fill_nan(None).log().mean().exp().round(6), ground
    ), divisions


def sites_at(
    grid: Grid, row: Codes, column: Codes, known: pl.DataFrame | None, divisions: int
) -> pl.DataFrame:
    lat, lon = grid.centres(row, column)
    sites = pl.DataFrame({"mesh_code": grid.codes(row, column), "lat": lat, "lon": lon})
    if known is None:
        return sites.with_columns(vs30_m_s=np.nan, ground=-1)
    places = {
        name: (2 * index + 1) * divisions // (2 * mesh.DIVISIONS[grid.mesh])
        for name, index in (("row", grid.top - row), ("column", grid.left + column))
    }
    joined = sites.with_columns(**places).join(known, ["row", "column"], "left", maintain_order="left")
    return joined.select(*sites.columns, pl.col("vs30_m_s").fill_null(np.nan), pl.col("ground").fill_null(-1))


def values(study: Study, sites: pl.DataFrame, check: Callable[[], None]) -> dict[str, Singles]:
    found: dict[str, Any] = study.at(sites, check)
    if study.model.has_pgv:
        found["intensity"] = fujimoto_midorikawa.intensity(found["pgv_cm_s"])
        found["intensity_probability"] = chance(
            found.pop("intensity_annual_rate"), study.inputs.exposure_yr or ()
        )
    if study.model.uses_vs30:
        found["vs30_m_s"] = np.where(sites["ground"] < 0, sites["vs30_m_s"], np.nan)
    found["beyond_coverage"] = sites["beyond_coverage"].to_numpy()
    return {name: each.astype(np.float32, copy=False) for name, each in found.items()}


def layers(study: Study) -> list[Layer]:
    """Every map but those of the curves."""
    returns = [(index, f"{years:g}yr") for index, years in enumerate(study.inputs.return_periods_yr)]
    found = [
        Layer(f"sa_gal_{period_s:g}s_{name}" if period_s else f"pga_gal_{name}", "sa_gal", (place, index))
        for (index, name), (place, period_s) in product(returns, enumerate(study.model.periods_s))
    ]
    if study.model.has_pgv:
        found += [
            Layer(f"{kind}_{name}", kind, (index,))
            for kind in ("pgv_cm_s", "intensity")
            for index, name in returns
        ]
        found += [
            Layer(f"probability_{name}_{years:g}yr", "intensity_probability", (place, index))
            for (index, years), (place, name) in product(
                enumerate(study.inputs.exposure_yr or ()), enumerate(_CLASS_NAMES)
            )
        ]
    return found + [
        Layer(name, name, ()) for name in (*["vs30_m_s"] * study.model.uses_vs30, "beyond_coverage")
    ]


def write_grid(
    path: Path,
    study: Study,
    grid: Grid,
    computed: Iterable[tuple[Tile, Codes, Codes, Mapping[str, Singles]]],
    attributes: Mapping[str, Any],
) -> None:
    inputs, (west, _, _, north) = study.inputs, grid.bounds
    axes = {
        "period": (study.model.periods_s, "s"),
        "return_period": (inputs.return_periods_yr, "yr"),
        "level": (inputs.levels_gal, "cm s-2"),
    }
    names = ["sa_gal", "annual_rate", *["vs30_m_s"] * study.model.uses_vs30, "beyond_coverage"]
    if study.model.has_pgv:
        axes |= {
            "pgv_level": (inputs.levels_cm_s or (), "cm s-1"),
            "intensity_level": (INTENSITIES.tolist(), "1"),
            "exposure": (inputs.exposure_yr or (), "yr"),
        }
        names = list(_VARIABLES)
    with h5netcdf.File(path, "w") as file:
        lat, lon = grid.centres(np.arange(grid.rows), np.arange(grid.columns))
        grid_files.create(
            file,
            lat,
            lon,
            (west, north, *grid.cell_deg[::-1]),
            axes,
            {name: _VARIABLES[name] for name in names},
        )
        file.attrs.update(
            {name: each if isinstance(each, str) else json.dumps(each) for name, each in attributes.items()}
        )
        variables = {name: file[name] for name in ("mesh_code", *names)}
        for tile, row, column, found in computed:
            size = (min(TILE, grid.rows - tile.top), min(TILE, grid.columns - tile.left))
            window = (..., slice(tile.top, tile.top + size[0]), slice(tile.left, tile.left + size[1]))
            arrays: dict[str, Any] = {"mesh_code": grid.codes(row, column), **found}
            for name, each in arrays.items():
                whole = np.full((*size, *each.shape[1:]), 0 if name == "mesh_code" else np.nan, each.dtype)
                whole[row - tile.top, column - tile.left] = each
                variables[name][window] = np.moveaxis(whole, (0, 1), (-2, -1))
