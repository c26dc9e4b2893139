"""
shaking-map's steps. They give the tables, which take about a second and don't depend on the mesh.

So the job is never split, and never leaves the urgent queue. Its mesh is drawn on request, from the saved field.
"""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from jishindo.errors import InputError, in_both
from jishindo.formats.model_file import read_model
from jishindo.formats.points import read_points
from jishindo.formats.tables.writers import write_csv
from jishindo.models.geodesy import cartesian_km
from jishindo.motion.arrays import Floats
from jishindo.places import land
from jishindo.places.towns import towns
from jishindo.processes.blocks import map_blocks
from jishindo.processes.definition import Context, Outcome
from jishindo.processes.shaking_map import fitting, kept, shaken, summary, tables, warnings
from jishindo.processes.shaking_map.gathering import Gathered, gather
from jishindo.processes.shaking_map.inputs import ShakingMapInputs
from jishindo.processes.shaking_map.shaken import Shaken
from jishindo.processes.shaking_map.stations import stations
from jishindo.processes.shaking_map.warnings import Notices
from jishindo.processes.station_terms_fit.matching import TermsModel, attach, built_in


def warm_up() -> None:
    _ = built_in().points_km, built_in().meters, towns(), shaken.land_cells(), land.owned_rings()
    # Loads Dask.
    map_blocks(np.negative, np.zeros(2), 1)


def plan(inputs: ShakingMapInputs, context: Context) -> int:
    return 0


def part(inputs: ShakingMapInputs, context: Context, plan: Path, index: int) -> None:
    """There are none."""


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


def _fitted(
    inputs: ShakingMapInputs,
    context: Context,
    gathered: Gathered,
    census: kept.Census | None,
    notices: Notices,
) -> tuple[Shaken, pl.DataFrame, dict[str, Any]]:
    """The field, the table of sites, and what the summary says of how they were made."""
    context.progress(0.3, "Placing the stations")
    listed, model = inputs.stations or (), _terms_model(inputs, context)
    directories = kept.once(kept.directories, listed, context.path) if listed else []
    sites = stations(gathered, directories, census.towns if census else towns(), notices)
    terms = _terms(model, sites, gathered)
    is_regional = any(report.kind == "VXSE51" for report in gathered.shaking)
    members = kept.once(kept.regions, listed, context.path) if is_regional else set()
    beyond = fitting.coverage(gathered.shaking, sites, members)

    context.progress(0.5, "Estimating")
    ground = kept.once(kept.ground, inputs.ground_map, context.path) if inputs.ground_map else None
    field, sites = fitting.fit(sites, terms, gathered.source, beyond, ground)
    reported_km = [cartesian_km(*sites.select("map_lat", "map_lon").drop_nulls().to_numpy().T)]
    if beyond.regions:
        reported_km.append(cartesian_km(beyond.regions.lat, beyond.regions.lon))
    is_nationwide = bool(beyond.unlisted) or any(table.is_bulletin for _, table in gathered.tables)
    reach_km = shaken.NATIONWIDE_REACH_KM if is_nationwide else shaken.TABLE_REACH_KM
    warnings.about_extent(beyond.by, None if is_nationwide else reach_km, notices)
    facts = {
        "coarse": beyond.by,
        "nationwide": is_nationwide,
        "station_terms": {"model": model.description, "stations": int((~np.isnan(terms[:, 0])).sum())},
        "ground_slope": float(field.ground_slope) if ground else None,
    }
    area = Shaken(field, np.concatenate(reported_km), reach_km, 0, ground)
    if not area.reaches_land:
        raise InputError(
            "every station lies far out at sea, so there is no land to map. Check their positions.",
            "どの観測点も陸から遠く、地図を作れません。緯度・経度を確認してください。",
        )
    return area, tables.sites_table(sites), facts


def merge(inputs: ShakingMapInputs, context: Context, plan: Path, parts: Sequence[Path]) -> Outcome:
    notices = Notices()
    gathered = gather(inputs, context, notices)
    census = kept.once(kept.census, inputs.population, context.path) if inputs.population else None
    area, sites, facts = _fitted(inputs, context, gathered, census, notices)
    made, rejected = {"sites": sites}, [(name, table.rejected) for name, table in gathered.tables]
    warnings.about_flags(sites, notices)
    if inputs.points:
        with context.path(inputs.points).open("rb") as stream:
            points, unused = read_points(inputs.points.name, stream, notices.urgent)
        rejected.append((inputs.points.name, unused))
        made["points"] = tables.points_table(area, points)
        warnings.about_flags(made["points"], notices)
    made["rejected"] = tables.rejected_table(rejected)
    warnings.about_rejected(made["rejected"], notices)

    centres = tables.centres(area, sites)
    lowest = shaken.lowest_mapped(np.nanmax(np.concatenate([sites["intensity"], centres["intensity"]])))
    area, counts = replace(area, lowest_intensity=lowest).cropped(), None
    if census:
        context.progress(0.7, "Counting the residents")
        counts = tables.count_residents(area, census)
        made["exposure"] = tables.exposure_table(counts)
        notices.routine += census.notes
    made["municipalities"] = ranked = tables.municipalities_table(sites, centres, lowest, counts)
    if census:
        warnings.about_census(ranked, sites, notices)

    area.save(context.folder)
    for name, table in made.items():
        write_csv(tables.marked(table, gathered.drill), context.folder / f"{name}.csv")
        table.write_parquet(context.folder / f"{name}.parquet", compression="lz4", statistics=False)
    facts = {
        **summary.of_reports(gathered, sites),
        **summary.of_tables(sites, ranked),
        **summary.of_residents(counts),
        **facts,
        "lowest_mapped_intensity": lowest,
        **in_both("notes", notices.routine),
    }
    return Outcome(summary.message(facts), facts, [warnings.DRILL] * gathered.drill + notices.urgent)
