"""The NetCDF file of a box, and the maps in it."""

from collections.abc import Iterable, Mapping
from itertools import product
from typing import Any

import h5netcdf
import numpy as np

from jishindo import __version__
from jishindo.formats import grid_files
from jishindo.formats.grid_files import TILE, Layer
from jishindo.models.hazard.at_sites import INTENSITIES
from jishindo.models.hazard.curves import Singles
from jishindo.places.mesh import Codes, Grid
from jishindo.processes.hazard_grid.assumptions import described
from jishindo.processes.hazard_grid.calculation import Calculation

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


def layers(job: Calculation) -> list[Layer]:
    """Every map but those of the curves."""
    returns = [(index, f"{years:g}yr") for index, years in enumerate(job.inputs.return_periods_yr)]
    found = [
        Layer(f"sa_gal_{period_s:g}s_{name}" if period_s else f"pga_gal_{name}", "sa_gal", (place, index))
        for (index, name), (place, period_s) in product(returns, enumerate(job.model.periods_s))
    ]
    if job.model.has_pgv:
        found += [
            Layer(f"{kind}_{name}", kind, (index,))
            for kind in ("pgv_cm_s", "intensity")
            for index, name in returns
        ]
        found += [
            Layer(f"probability_{name}_{years:g}yr", "intensity_probability", (place, index))
            for (index, years), (place, name) in product(
                enumerate(job.inputs.exposure_yr or ()), enumerate(_CLASS_NAMES)
            )
        ]
    return found + [
        Layer(name, name, ()) for name in (*["vs30_m_s"] * job.model.uses_vs30, "beyond_coverage")
    ]


def write(job: Calculation, grid: Grid, tiles: Iterable[tuple[Codes, Codes, Mapping[str, Singles]]]) -> None:
    """Each tile has its cells' rows and columns, and their values by variable."""
    inputs, (west, _, _, north) = job.inputs, grid.bounds
    axes = {
        "period": (job.model.periods_s, "s"),
        "return_period": (inputs.return_periods_yr, "yr"),
        "level": (inputs.levels_gal, "cm s-2"),
    }
    names = ["sa_gal", "annual_rate", *["vs30_m_s"] * job.model.uses_vs30, "beyond_coverage"]
    if job.model.has_pgv:
        axes |= {
            "pgv_level": (inputs.levels_cm_s or (), "cm s-1"),
            "intensity_level": (INTENSITIES.tolist(), "1"),
            "exposure": (inputs.exposure_yr or (), "yr"),
        }
        names = list(_VARIABLES)
    about = described(inputs, job.model, job.facts)
    with h5netcdf.File(job.context.folder / "grid.nc", "w") as file:
        lat, lon = grid.centres(np.arange(grid.rows), np.arange(grid.columns))
        geometry = (west, north, *grid.cell_deg[::-1])
        grid_files.create(file, lat, lon, geometry, axes, {name: _VARIABLES[name] for name in names})
        file.attrs.update(source=f"jishindo {__version__}", mesh=grid.mesh)
        file.attrs.update(assumptions=" ".join(about.assumptions), **about.ground_motion.model_dump())
        variables = {name: file[name] for name in ("mesh_code", *names)}
        for row, column, found in tiles:
            top, left = row[0] // TILE * TILE, column[0] // TILE * TILE
            size = (min(TILE, grid.rows - top), min(TILE, grid.columns - left))
            window = (..., slice(top, top + size[0]), slice(left, left + size[1]))
            arrays: dict[str, Any] = {"mesh_code": grid.codes(row, column), **found}
            for name, each in arrays.items():
                whole = np.full((*size, *each.shape[1:]), 0 if name == "mesh_code" else np.nan, each.dtype)
                whole[row - top, column - left] = each
                variables[name][window] = np.moveaxis(whole, (0, 1), (-2, -1))
