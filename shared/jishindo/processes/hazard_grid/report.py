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
from jishindo.processes.hazard_grid import figures
from jishindo.processes.hazard_grid.exports import layers_in
from jishindo.processes.hazard_grid.facts import Skipped
from jishindo.processes.hazard_grid.figures import SHOWN_PERIODS_S, map_title, nearest
from jishindo.reports.figures import label
from jishindo.reports.page import page

_MOST_PIXELS = 1200


def _maps(summary: Mapping[str, Any], grid: Path, layers: Sequence[Layer]) -> dict[str, Floats]:
    inputs, periods_s = summary["inputs"], summary["periods_s"]
    returns_yr = inputs["return_periods_yr"]
    stride = -(-max(summary["grid"]["rows"], summary["grid"]["columns"]) // _MOST_PIXELS)
    chosen = {
        map_title(period_s, returns_yr[index]): Layer("", "sa_gal", (periods_s.index(period_s), index))
        for index, wanted_s in ((0, 0), (len(returns_yr) - 1, 0), (len(returns_yr) - 1, 1))
        for period_s in nearest(periods_s, wanted_s)
    }
    if six_lower := next((layer for layer in layers if "6lower" in layer.name), None):
        years = f"{inputs['exposure_yr'][0]:g}"
        title = label(
            f"Chance of 6-lower or more in {years} years, %", f"{years}年間に震度6弱以上となる確率 (%)"
        )
        chosen[title] = six_lower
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
    scenarios = own["scenarios"].filter(pl.col("period_s").is_in(nearest(periods_s, *SHOWN_PERIODS_S)))
    leading = scenarios.filter(
        period_s=nearest(periods_s, 1)[0], return_period_yr=max(returns_yr)
    ).drop_nulls("magnitude")
    return row | {
        "figure": figures.site(own["curves"], own["spectra"], own["breakdown"], periods_s[0], returns_yr),
        "scenarios": scenarios.sort("return_period_yr", "period_s").to_dicts(),
        "leading": leading.to_dicts()
        if "grid" not in summary and sum(each > 0 for each in periods_s) > 1
        else [],
        **{
            name: [each.to_dicts() for each in own[name].partition_by(key)] if name in own else []
            for name, key in (("intensity", "exposure_yr"), ("rates", "distance_class"))
        },
    }


def html(summary: dict[str, Any], result: Path) -> str:
    tables = read_tables(result, *(path.stem for path in result.glob("*.parquet")))
    highest, events, overview = summary["highest"], tables.get("events"), None
    if "grid" in summary:
        if maps := _maps(summary, result / "grid.nc", layers_in(result)):
            overview = figures.maps(maps, summary["grid"]["bounds"], (highest["lon"], highest["lat"]))
    elif len(placed := tables["map"].drop_nans()):
        title = map_title(highest["period_s"], highest["return_period_yr"])
        overview = figures.site_map(placed, events, title)
    return page(
        __package__,
        summary,
        overview=overview,
        sites=[_site(summary, tables, row) for row in tables["sites"].to_dicts()],
        completeness=events is not None and figures.completeness(events, summary["classes"]),
        skipped_ja=dict([*REASONS.values(), *(each.value for each in Skipped)]),
    )
