"""The report of hazard-grid."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import h5netcdf
import numpy as np
import polars as pl

from jishindo.formats.grid_files import Layer
from jishindo.formats.hazard.catalog import REASONS
from jishindo.formats.tables.writers import read_tables
from jishindo.motion.arrays import Floats
from jishindo.processes.hazard_grid import figures as hazard_figures
from jishindo.processes.hazard_grid.exports import layers_in
from jishindo.processes.hazard_grid.figures import measure_name
from jishindo.reports.page import page

_MOST_PIXELS = 1200
_SKIPPED_JA = dict(REASONS.values()) | {
    "below M 4.5": "M4.5未満",
    "below the law's lowest magnitude": "G-R則の下限未満",
    "aftershock": "余震",
    "outside the period of observation": "観測期間外",
}


def _nearest(periods_s: Sequence[float], *wanted_s: float) -> list[float]:
    return sorted({min(periods_s, key=lambda period_s: abs(period_s - each)) for each in wanted_s})


def _maps(summary: Mapping[str, Any], grid: Path, layers: Sequence[Layer]) -> dict[str, Floats]:
    inputs, periods_s = summary["inputs"], summary["periods_s"]
    returns_yr, stride = (
        inputs["return_periods_yr"],
        -(-max(summary["grid"]["rows"], summary["grid"]["columns"]) // _MOST_PIXELS),
    )
    chosen = {
        f"{measure_name(period_s)}, {returns_yr[index]:g} years, gal": Layer(
            "", "sa_gal", (periods_s.index(period_s), index)
        )
        for index, wanted_s in ((0, 0), (len(returns_yr) - 1, 0), (len(returns_yr) - 1, 1))
        for period_s in _nearest(periods_s, wanted_s)
    }
    if six_lower := next((layer for layer in layers if "6lower" in layer.name), None):
        chosen[f"Chance of 6-lower or more in {inputs['exposure_yr'][0]:g} years, %"] = six_lower
    with h5netcdf.File(grid, "r") as file:
        every = slice(None, None, stride)
        found = {
            title: layer.read(file, every, every) * (100 if layer is six_lower else 1)
            for title, layer in chosen.items()
        }
    # A large box of sea can leave nothing on the thinned map.
    return {title: values for title, values in found.items() if np.isfinite(values).any()}


def _site(
    summary: Mapping[str, Any], tables: Mapping[str, pl.DataFrame], row: dict[str, Any]
) -> dict[str, Any]:
    own = {name: table.filter(site=row["site"]) for name, table in tables.items() if "site" in table.columns}
    periods_s, returns_yr = summary["periods_s"], summary["inputs"]["return_periods_yr"]
    scenarios = own["scenarios"].filter(
        pl.col("period_s").is_in([float(each) for each in _nearest(periods_s, 0, 0.2, 1, 3)])
    )
    leading = scenarios.filter(
        period_s=_nearest(periods_s, 1)[0], return_period_yr=max(returns_yr)
    ).drop_nulls("magnitude")
    return row | {
        "figure": hazard_figures.site(
            own["curves"], own["spectra"], own["breakdown"], periods_s[0], returns_yr
        ),
        "scenarios": scenarios.sort("return_period_yr", "period_s").to_dicts(),
        "leading": leading.to_dicts()
        if "grid" not in summary and sum(each > 0 for each in periods_s) > 1
        else [],
        "intensity": [each.to_dicts() for each in own["intensity"].partition_by("exposure_yr")]
        if "intensity" in own
        else [],
        "rates": [each.to_dicts() for each in own["rates"].partition_by("distance_class")]
        if "rates" in own
        else [],
    }


def hazard_report(
    summary: dict[str, Any], tables: Mapping[str, pl.DataFrame], grid: Path, layers: Sequence[Layer]
) -> str:
    highest, events, overview = summary["highest"], tables.get("events"), None
    if layers and (maps := _maps(summary, grid, layers)):
        overview = hazard_figures.maps(maps, summary["grid"]["bounds"], (highest["lon"], highest["lat"]))
    elif not layers and len(placed := tables["map"].drop_nans()):
        title = f"{measure_name(highest['period_s'])}, {highest['return_period_yr']:g} years, gal"
        overview = hazard_figures.site_map(placed, events, title)
    return page(
        __package__,
        summary,
        overview=overview,
        sites=[_site(summary, tables, row) for row in tables["sites"].to_dicts()],
        completeness=events is not None and hazard_figures.completeness(events, summary["classes"]),
        skipped_ja=_SKIPPED_JA,
    )


def html(summary: dict[str, Any], result: Path) -> str:
    tables = read_tables(result, *(path.stem for path in result.glob("*.parquet")))
    return hazard_report(summary, tables, result / "grid.nc", layers_in(result) if "grid" in summary else [])
