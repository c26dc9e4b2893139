"""hazard-grid's plan, part and merge."""

import json
import shutil
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from jishindo import __version__
from jishindo.errors import InputError, Text
from jishindo.formats.tables.writers import append_csv, read_tables, write_tables
from jishindo.models import kano_kubo_katayama as classes
from jishindo.models.geodesy import cartesian_km
from jishindo.models.hazard.continuous import Continuous
from jishindo.models.hazard.curves import LANES, Curves, Singles, weighted_sum
from jishindo.models.hazard.sources import Sources
from jishindo.models.kanno_2006 import Kanno
from jishindo.places.mesh import Codes, Grid
from jishindo.processes.definition import Context, Outcome
from jishindo.processes.hazard_grid import assumptions, doubts, layout, listed, seismicity, tiles
from jishindo.processes.hazard_grid.check import model_of
from jishindo.processes.hazard_grid.inputs import MOST_BREAKDOWNS, HazardInputs
from jishindo.processes.hazard_grid.study import Study

# The sites whose tables the report shows.
_SHOWN = 6


def warm_up() -> None:
    sites_km, terms, one = (
        cartesian_km(np.full(LANES, 35.0), np.full(LANES, 139.0)),
        np.zeros((LANES, 2)),
        np.ones(1),
    )
    sums = Continuous(Sources(sites_km[:1], one, 6 * one, one, np.array([-1])), Kanno([0]))
    curves = Curves(sums.curves(sites_km), sums.ladder, terms)
    curves.levels_at(one), curves.rates_at(one)
    weighted_sum(
        np.zeros((1, 1, 25), np.float32),
        np.zeros((25, LANES), np.float32),
        np.zeros((1, 1, LANES), np.float32),
    )
    classes.count(sites_km, sites_km, np.zeros(LANES, np.intp), 1)


def plan(inputs: HazardInputs, context: Context) -> int:
    model, found = model_of(inputs, context.path), seismicity.read(inputs, context)
    study = Study(inputs, model, found.arrays)
    for values, classed, name in (
        (inputs.class_magnitudes, classes.magnitude_class, "class_magnitudes"),
        (inputs.class_distances_km, classes.ring, "class_distances_km"),
    ):
        if values and classed(np.array(values)).tolist() != list(range(5)):
            raise InputError(
                f"{name}: each value must lie in its own class.",
                f"{name}: 各値はその区分の範囲内にしてください。",
            )
    split = (layout.plan_mesh if inputs.bbox else layout.plan_listed)(study, context, found)
    np.savez(context.folder / "seismicity.npz", **found.arrays)
    write_tables(found.tables, context.folder)
    notes = {"facts": found.facts, "warnings": found.warnings + doubts.range_warnings(study), **split}
    (context.folder / "notes.json").write_text(json.dumps(notes))
    return len(split["parts"])


def _planned(inputs: HazardInputs, context: Context, plan: Path) -> tuple[Study, dict[str, Any]]:
    with np.load(plan / "seismicity.npz") as arrays:
        study = Study(inputs, model_of(inputs, context.path), dict(arrays))
    return study, json.loads((plan / "notes.json").read_text())


def part(inputs: HazardInputs, context: Context, plan: Path, index: int) -> None:
    study, notes = _planned(inputs, context, plan)

    def check() -> None:
        context.progress(0.5, "Summing the hazard")

    if inputs.bbox:
        _, rows, columns = zip(*layout.cells(plan, notes, index), strict=True)
        sites = layout.mesh_sites(study, plan, notes, np.concatenate(rows), np.concatenate(columns))
        for name, values in tiles.values(study, sites, check).items():
            np.save(context.folder / f"{name}.npy", np.ascontiguousarray(values))
        defaults = int(sites["is_default"].sum())
        (context.folder / "defaults.json").write_text(json.dumps(defaults))
        return
    start, end = notes["parts"][index]
    sites = read_tables(plan, "sites")["sites"][start:end]
    for name, table in listed.tables(study, sites, max(0, MOST_BREAKDOWNS - start), check).items():
        table.write_ipc(context.folder / f"{name}.arrow", compression="lz4")


def _merge_listed(
    study: Study, context: Context, plan: Path, parts: Sequence[Path]
) -> tuple[dict[str, Any], dict[str, pl.DataFrame]]:
    sites = read_tables(plan, "sites")["sites"]
    names, period_s = sites["site"].head(_SHOWN).implode(), study.model.periods_s[0]
    shown: dict[str, list[pl.DataFrame]] = {path.stem: [] for path in sorted(parts[0].glob("*.arrow"))}
    mapped, zeros = [], 0
    with ExitStack() as stack:
        streams = {name: stack.enter_context((context.folder / f"{name}.csv").open("wb")) for name in shown}
        for number, folder in enumerate(parts):
            context.progress(number / len(parts), "Writing the tables")
            tables = {name: pl.read_ipc(folder / f"{name}.arrow") for name in shown}
            for name, table in tables.items():
                append_csv(table, streams[name])
                shown[name].append(table.filter(pl.col("site").is_in(names)))
            mapped.append(
                tables["spectra"].filter(
                    period_s=period_s, return_period_yr=max(study.inputs.return_periods_yr)
                )["sa_gal"]
            )
            zeros += int(tables["sites"]["flags"].str.contains("too_few").sum())
    sa_gal = pl.concat(mapped)
    top = sa_gal.arg_max() or 0
    tally = {
        "sites": len(sites),
        "beyond_coverage": int(sites["beyond_coverage"].sum()),
        "too_few_events": zeros,
        "default_ground": int(sites["is_default"].sum()),
        "highest": {"site": sites["site"][top], "sa_gal": sa_gal[top]},
    }
    return tally, {name: pl.concat(pieces) for name, pieces in shown.items()} | {
        "map": sites.select("lat", "lon", sa_gal)
    }


def _merge_mesh(
    study: Study,
    context: Context,
    plan: Path,
    parts: Sequence[Path],
    notes: Mapping[str, Any],
    about: Mapping[str, Any],
) -> tuple[dict[str, Any], dict[str, pl.DataFrame]]:
    grid = Grid(*notes["grid"])
    tally: dict[str, Any] = dict.fromkeys(("sites", "beyond_coverage", "too_few_events", "default_ground"), 0)
    tops = []

    def computed() -> Iterator[tuple[tiles.Tile, Codes, Codes, dict[str, Singles]]]:
        for index, folder in enumerate(parts):
            context.progress(index / len(parts), "Writing the grid")
            whole, start = {path.stem: np.load(path) for path in folder.glob("*.npy")}, 0
            tally["sites"] += len(whole["sa_gal"])
            tally["beyond_coverage"] += int(whole["beyond_coverage"].sum())
            tally["too_few_events"] += int((whole["sa_gal"] == 0).any(axis=(1, 2)).sum())
            tally["default_ground"] += json.loads((folder / "defaults.json").read_text())
            for tile, row, column in layout.cells(plan, notes, index):
                own = {name: whole[name][start : start + len(row)] for name in sorted(whole)}
                start, top = start + len(row), own["sa_gal"][:, 0, -1].argmax()
                tops.append((float(own["sa_gal"][top, 0, -1]), row[top], column[top]))
                yield tile, row, column, own

    attributes = {
        "source": f"jishindo {__version__}",
        "mesh": grid.mesh,
        "assumptions": " ".join(about["assumptions"]),
    }
    tiles.write_grid(context.folder / "grid.nc", study, grid, computed(), attributes | about["ground_motion"])
    (context.folder / "layers.json").write_text(json.dumps(tiles.layers(study)))
    sa_gal, row, column = max(tops)
    cell = layout.mesh_sites(study, plan, notes, np.array([row]), np.array([column])).with_columns(
        site=pl.col("mesh_code").cast(pl.String)
    )
    tally |= {
        "highest": {"site": cell["site"][0], "lat": cell["lat"][0], "lon": cell["lon"][0], "sa_gal": sa_gal},
        "grid": {"mesh": grid.mesh, "rows": grid.rows, "columns": grid.columns, "bounds": grid.bounds},
    }
    return tally, listed.tables(study, cell, 1, lambda: None)


def merge(inputs: HazardInputs, context: Context, plan: Path, parts: Sequence[Path]) -> Outcome:
    study, notes = _planned(inputs, context, plan)
    about = assumptions.described(inputs, study.model, notes["facts"])
    tally, shown = (
        _merge_mesh(study, context, plan, parts, notes, about)
        if inputs.bbox
        else _merge_listed(study, context, plan, parts)
    )
    for name, table in shown.items():
        table.write_parquet(context.folder / f"{name}.parquet")
    for name in ("rejected.csv", "events.parquet") if inputs.catalog else ():
        shutil.copyfile(plan / name, context.folder / name)
    scenarios = shown["scenarios"]
    if not inputs.bbox:
        scenarios = pl.concat(pl.read_ipc(folder / "scenarios.arrow") for folder in parts)
    period_s, years = study.model.periods_s[0], max(inputs.return_periods_yr)
    tally["highest"] |= {"period_s": period_s, "return_period_yr": years}
    measure = (
        Text(f"Sa at {period_s:g} s", f"周期{period_s:g}秒の加速度応答")
        if period_s
        else Text("PGA", "最大加速度")
    )
    what, highest = Text("Cells", "メッシュ") if inputs.bbox else Text("Sites", "地点"), tally["highest"]
    return Outcome(
        Text(
            f"{what.en} computed: {tally['sites']:,}. The highest {measure.en} for "
            f"{years:g} years is {highest['sa_gal']:,.0f} gal, at {highest['site']}.",
            f"{tally['sites']:,}{what.ja}を計算しました。"
            f"再現期間{years:g}年の{measure.ja}は、最大で{highest['sa_gal']:,.0f} gal（{what.ja} {highest['site']}）です。",
        ),
        tally | notes["facts"] | {"periods_s": list(study.model.periods_s), "model": about},
        [Text(*pair) for pair in notes["warnings"]] + doubts.site_warnings(study, tally, scenarios),
    )
