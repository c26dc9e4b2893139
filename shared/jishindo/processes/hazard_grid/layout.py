"""Where a job computes: its sites or cells with their ground, and their split into parts."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from jishindo.errors import InputError, Text, some
from jishindo.formats.hazard import tables as hazard_tables
from jishindo.formats.tables.small_tables import unused_columns
from jishindo.formats.tables.writers import read_tables
from jishindo.models.ground_motion import GroundMotion
from jishindo.places.mesh import Codes, Grid
from jishindo.processes.definition import Context
from jishindo.processes.hazard_grid import observation, seismicity, tiles
from jishindo.processes.hazard_grid.check import cells_of, check_values, default_ground
from jishindo.processes.hazard_grid.inputs import MOST_BREAKDOWNS, MOST_SITES, HazardInputs
from jishindo.processes.hazard_grid.study import Study

_PART_S = 1.5
_MOST_PART_VALUES = 6_000_000
_MOST_TABLE_VALUES = 100_000_000


def _costs_s(study: Study, arrays: Mapping[str, Any]) -> tuple[float, float]:
    """Roughly, for one site's curves and for its breakdown. They only size the parts."""
    inputs, measures = study.inputs, study.model.measures
    points, steps = len(arrays.get("position_km", ())), len(arrays.get("steps", "1"))
    if inputs.method == "classes":
        return 2e-6 * measures + 3e-10 * points, 0.003
    wide, by_depth = 10 if inputs.smoothing_km else 1, 3 * steps**0.5 if inputs.tectonic else 1
    curves_s = 1.5e-9 * points * wide + 3e-6 * measures * by_depth * (4 if inputs.truncation_sigma else 1)
    return curves_s, 0.003 + 1e-8 * min(points, 20_000) * measures * len(inputs.return_periods_yr) * min(
        40, wide * steps
    )


def completed(
    sites: pl.DataFrame, inputs: HazardInputs, model: GroundMotion, facts: Mapping[str, Any]
) -> pl.DataFrame:
    """With the default ground where none is given, and whether the catalogue reaches far enough."""
    is_default = (pl.col("ground") < 0) & (pl.col("vs30_m_s").is_nan() | (not model.uses_vs30))
    sites = sites.with_columns(
        pl.col("vs30_m_s").fill_nan(inputs.vs30_m_s),
        ground=pl.when(is_default).then(default_ground(inputs, model)).otherwise("ground"),
        is_default=is_default,
    )
    if model.grounds and not model.uses_vs30 and (sites["ground"] < 0).any():
        choices = some(model.grounds, 10)
        raise InputError(
            f"The factors are by ground type. Give `ground` ({choices}), as an input or for every site.",
            f"係数表は地盤種別ごとです。ground（{choices}）を入力か、すべての地点に指定してください。",
        )
    if "catalog" not in facts:
        return sites.with_columns(beyond_coverage=False)
    lat, lon = sites["lat"].to_numpy(), sites["lon"].to_numpy()
    return sites.with_columns(
        beyond_coverage=observation.reaches_past(
            facts["catalog"]["coverage"], lat, lon, inputs.farthest_km or 400
        )
    )


def plan_listed(study: Study, context: Context, found: seismicity.Seismicity) -> dict[str, Any]:
    inputs = study.inputs
    sites, unused = (
        pl.DataFrame({"site": ["site 1"], "lat": np.nan, "lon": np.nan, "vs30_m_s": np.nan, "ground": -1}),
        list[str](),
    )
    if inputs.sites:
        with context.path(inputs.sites).open("rb") as stream:
            sites, unused = hazard_tables.read_sites(
                inputs.sites.name, stream, study.model, placed=not inputs.counts
            )
    if len(sites) > MOST_SITES:
        raise InputError(
            f"sites: the limit is {MOST_SITES:,}. A `bbox` takes more.",
            f"sites: 上限は{MOST_SITES:,}地点です。",
        )
    values = check_values(len(sites), inputs, study.model, _MOST_TABLE_VALUES) / len(sites)
    found.warnings += unused_columns(unused)
    if len(sites) > MOST_BREAKDOWNS:
        found.warnings.append(
            Text(
                f"Only the first {MOST_BREAKDOWNS:,} sites have a breakdown.",
                f"寄与の内訳は、最初の{MOST_BREAKDOWNS:,}地点だけです。",
            )
        )
    completed(sites, inputs, study.model, found.facts).write_parquet(context.folder / "sites.parquet")
    curves_s, breakdown_s = _costs_s(study, found.arrays)
    # Scattered sites cost more than neighbours, and a row of a table costs too.
    costs_s = 3 * curves_s + 1.5e-6 * values + breakdown_s * (np.arange(len(sites)) < MOST_BREAKDOWNS)
    _, starts = np.unique(np.cumsum(costs_s) // _PART_S, return_index=True)
    return {"parts": np.column_stack([starts, [*starts[1:], len(sites)]]).tolist()}


def plan_mesh(study: Study, context: Context, found: seismicity.Seismicity) -> dict[str, Any]:
    inputs, divisions = study.inputs, 0
    grid, wanted = cells_of(inputs)
    counted = tiles.cut(wanted)
    cells = sum(count for _, count in counted)
    values = check_values(cells, inputs, study.model) / cells
    np.save(context.folder / "wanted.npy", wanted)
    if inputs.ground_map:
        with context.path(inputs.ground_map).open("rb") as stream:
            table = hazard_tables.read_ground_map(inputs.ground_map.name, stream, study.model)
        try:
            known, divisions = tiles.ground_by_cell(table, grid)
        except InputError as error:
            raise error.at(inputs.ground_map.name) from None
        known.write_parquet(context.folder / "ground.parquet")
    most, load = min(_PART_S / _costs_s(study, found.arrays)[0], _MOST_PART_VALUES / values), 0
    parts: list[list[tiles.Tile]] = [[]]
    for tile, count in counted:
        if parts[-1] and load + count > most:
            parts, load = [*parts, []], 0
        parts[-1].append(tile)
        load += count
    return {"parts": parts, "grid": grid, "divisions": divisions}


def cells(plan: Path, notes: Mapping[str, Any], index: int) -> list[tuple[tiles.Tile, Codes, Codes]]:
    wanted = np.load(plan / "wanted.npy", mmap_mode="r")
    return [(tile, *tiles.cells(wanted, tile)) for tile in map(tiles.Tile._make, notes["parts"][index])]


def mesh_sites(study: Study, plan: Path, notes: Mapping[str, Any], row: Codes, column: Codes) -> pl.DataFrame:
    known = read_tables(plan, "ground")["ground"] if notes["divisions"] else None
    sites = tiles.sites_at(Grid(*notes["grid"]), row, column, known, notes["divisions"])
    return completed(sites, study.inputs, study.model, notes["facts"])
