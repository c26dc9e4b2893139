"""
shaking-map's plan, part and merge. They give the tables, which don't depend on the mesh.

The mesh is drawn on request, from the field that the merge leaves, so no ranking waits for it.
"""

import json
import shutil
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import polars as pl

from jishindo.errors import Text, in_both
from jishindo.formats.model_file import read_model
from jishindo.formats.points import read_points
from jishindo.formats.tables.writers import read_tables, write_csv
from jishindo.models.geodesy import cartesian_km
from jishindo.motion.arrays import Floats
from jishindo.places import mesh
from jishindo.places.towns import towns
from jishindo.processes.definition import Context, Outcome
from jishindo.processes.shaking_map import fitting, kept, shaken, summary, tables, warnings
from jishindo.processes.shaking_map.gathering import Gathered, gather
from jishindo.processes.shaking_map.inputs import ShakingMapInputs
from jishindo.processes.shaking_map.shaken import Shaken
from jishindo.processes.shaking_map.stations import stations
from jishindo.processes.shaking_map.warnings import Notices
from jishindo.processes.station_terms_fit.matching import TermsModel, attach, built_in

# About a second and a half of a worker's time.
_MOST_URGENT_CELLS = 500_000


def warm_up() -> None:
    _ = built_in().points_km, built_in().meters, built_in().values, towns(), shaken.land_cells()


def _terms_model(inputs: ShakingMapInputs, context: Context) -> TermsModel:
    if inputs.terms is None:
        return built_in()
    with context.path(inputs.terms).open("rb") as stream:
        return read_model(inputs.terms.name, stream, "station-terms-fit", TermsModel)


def _terms(model: TermsModel, sites: pl.DataFrame, gathered: Gathered) -> Floats:
    day, numbered = gathered.time.date() if gathered.time else None, sites["numbered"]
    terms = np.full((len(sites), model.values.shape[1]), np.nan)
    for kind in numbered.unique():
        terms[(numbered == kind).to_numpy()] = attach(model, sites.filter(numbered == kind), day, kind)
    return terms


def _reported_km(sites: pl.DataFrame, beyond: fitting.Coverage) -> Floats:
    points_km = [cartesian_km(*sites.drop_nulls("map_lat").select("map_lat", "map_lon").to_numpy().T)]
    if beyond.regions:
        points_km.append(cartesian_km(beyond.regions.lat, beyond.regions.lon))
    return np.concatenate(points_km)


def plan(inputs: ShakingMapInputs, context: Context) -> int:
    notices = Notices()
    gathered = gather(inputs, context, notices)
    notices.urgent += [each.at(name) for name, table in gathered.tables for each in table.warnings]
    if gathered.earthquake:
        warnings.about_reports(gathered.earthquake, notices)
    context.progress(0.3, "Placing the stations")
    listed = inputs.stations or ()
    sites = stations(gathered, kept.once(kept.directories, listed, context.path) if listed else [], notices)
    has_stations = any(report.kind == "VXSE53" and report.stations for report in gathered.shaking)
    members = (
        kept.once(kept.regions, listed, context.path) if gathered.shaking and not has_stations else set()
    )
    beyond = fitting.coverage(gathered.shaking, sites, members)
    if beyond.by:
        notices.urgent.insert(0, warnings.coarse(beyond.by))
    is_nationwide = bool(beyond.unlisted) or any(table.is_bulletin for _, table in gathered.tables)
    reach_km = shaken.NATIONWIDE_REACH_KM if is_nationwide else shaken.TABLE_REACH_KM
    if not is_nationwide:
        notices.note(warnings.about_extent(reach_km))

    context.progress(0.5, "Estimating")
    model = _terms_model(inputs, context)
    terms = _terms(model, sites, gathered)
    ground = kept.once(kept.ground, [inputs.ground_map], context.path) if inputs.ground_map else None
    field, sites = fitting.fit(sites, terms, gathered.source, beyond, ground)
    area = Shaken(field, _reported_km(sites, beyond), reach_km, 0, ground)
    made = {"sites": tables.sites_table(sites), "rejected": tables.rejected_table(gathered.tables)}
    made["centres"] = tables.centres(area, made["sites"])
    strongest = np.nanmax(np.concatenate([sites["intensity"], made["centres"]["intensity"]]))
    area = replace(area, lowest_intensity=shaken.lowest_mapped(strongest))
    area.save(context.folder)
    warnings.about_rejected(made["rejected"], notices)
    warnings.about_flags(made["sites"], notices)
    if inputs.points:
        with context.path(inputs.points).open("rb") as stream:
            made["points"] = tables.points_table(
                area, read_points(inputs.points.name, stream, notices.urgent)
            )
        warnings.about_flags(made["points"], notices)
    for name, table in made.items():
        table.write_parquet(context.folder / f"{name}.parquet", compression="lz4", statistics=False)

    facts = summary.of_reports(gathered, sites) | {
        "coarse": beyond.by,
        "nationwide": is_nationwide,
        "lowest_mapped_intensity": area.lowest_intensity,
        "station_terms": {"model": model.description, "stations": int((~np.isnan(terms[:, 0])).sum())},
        "ground_slope": float(field.ground_slope) if ground else None,
    }
    planned = {"facts": facts, "urgent": notices.urgent, "routine": notices.routine}
    (context.folder / "plan.json").write_text(json.dumps(planned), encoding="utf-8")
    # Splitting moves a job off the urgent queue, and with it the drawing of a large fine mesh.
    is_fine = mesh.DIVISIONS[inputs.mesh] > mesh.DIVISIONS["1km"]
    return 2 if is_fine and area.cell_count(inputs.mesh) > _MOST_URGENT_CELLS else 1


def part(inputs: ShakingMapInputs, context: Context, plan: Path, index: int) -> None:
    if inputs.population and index == 0:
        context.progress(0, "Counting the residents")
        census = kept.once(kept.census, inputs.population, context.path)
        np.save(context.folder / "counts.npy", tables.count_residents(Shaken.load(plan), census))
        (context.folder / "notes.json").write_text(json.dumps(census.notes), encoding="utf-8")


def merge(inputs: ShakingMapInputs, context: Context, plan: Path, parts: Sequence[Path]) -> Outcome:
    context.progress(0, "Ranking")
    planned = json.loads((plan / "plan.json").read_bytes())
    facts, notices = (
        planned["facts"],
        Notices(*([Text(*pair) for pair in planned[kind]] for kind in ("urgent", "routine"))),
    )
    made = read_tables(plan, "sites", "rejected", "centres", *["points"] * bool(inputs.points))
    counts = np.load(parts[0] / "counts.npy") if inputs.population else None
    made["municipalities"] = tables.municipalities_table(
        made["sites"], made.pop("centres"), facts["lowest_mapped_intensity"], counts
    )
    if counts is not None:
        made["exposure"] = tables.exposure_table(counts)
        notices.routine += [Text(*pair) for pair in json.loads((parts[0] / "notes.json").read_bytes())]
        warnings.about_census(made["municipalities"], notices)
    for name, table in made.items():
        write_csv(tables.marked(table, facts["drill"]), context.folder / f"{name}.csv")
        table.write_parquet(context.folder / f"{name}.parquet", compression="lz4", statistics=False)
    shutil.copyfile(plan / shaken.FILE, context.folder / shaken.FILE)
    facts |= summary.of_tables(made["sites"], made["municipalities"]) | summary.of_residents(counts)
    facts |= in_both("notes", notices.routine)
    return Outcome(summary.message(facts), facts, [warnings.DRILL] * facts["drill"] + notices.urgent)
