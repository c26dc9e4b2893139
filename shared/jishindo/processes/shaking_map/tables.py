"""The job's tables: stations, municipalities, residents and the user's own places."""

from dataclasses import replace

import numpy as np
import polars as pl

from jishindo.formats.reports.report import ASCENDING
from jishindo.models.cabinet_office import collapsed_houses
from jishindo.models.exposure import residents_by_class
from jishindo.motion.arrays import Floats
from jishindo.motion.scale import CLASS_LABELS
from jishindo.places.outlines import areas_at
from jishindo.places.towns import towns
from jishindo.processes.shaking_map.fitting import with_estimates
from jishindo.processes.shaking_map.kept import Census
from jishindo.processes.shaking_map.shaken import Shaken
from jishindo.processes.site_estimate.ranking import SITE_COLUMNS, rank_sites

_BANDS = ("sv12_p16_cm_s", "sv12_p84_cm_s", "intensity_p16", "intensity_p84")
_VALUES = ("sv12_cm_s", "intensity", "intensity_class", *_BANDS)
COLLAPSED = ("collapsed_houses", "collapsed_houses_low", "collapsed_houses_high")
SEVERE = CLASS_LABELS.index("6弱")
# The columns that the outputs made on request use, and the CSV files leave out.
PRIVATE = ("name_en", "municipality_en")


def _ranked(rows: pl.DataFrame) -> pl.DataFrame:
    return rows.sort("sv12_cm_s", descending=True, nulls_last=True, maintain_order=True).with_row_index(
        "rank", 1
    )


def _flagged(*names: str) -> pl.Expr:
    own = (pl.when(name).then(pl.lit(name)) for name in names)
    return pl.concat_str("flags", *own, separator=";", ignore_nulls=True).replace("", None)


def sites_table(sites: pl.DataFrame) -> pl.DataFrame:
    sites = _ranked(rank_sites(sites).drop("rank"))
    return sites.with_columns(
        rank=pl.when(pl.col("sv12_cm_s").is_not_null()).then("rank"),
        lat="map_lat",
        lon="map_lon",
        flags=_flagged("at_municipality_centre", "not_on_map"),
    ).select(*SITE_COLUMNS, *_BANDS[2:], "basis", "reported_class", *PRIVATE, area_code="area")


def centres(shaken: Shaken, sites: pl.DataFrame) -> pl.DataFrame:
    """The municipalities that have no station, each with the estimate at its centre."""
    rows = towns().join(sites, left_on="area", right_on="area_code", how="anti", maintain_order="left")
    rows = rows.filter(shaken.is_within_reach(rows["lat"].to_numpy(), rows["lon"].to_numpy()))
    # The ground at one point would stand for the whole municipality.
    estimates = replace(shaken, ground=None).at(rows["lat"].to_numpy(), rows["lon"].to_numpy())
    return with_estimates(rows, estimates).select("prefecture", "municipality", *_VALUES, area_code="area")


def count_residents(shaken: Shaken, census: Census) -> Floats:
    """For each of `towns()` and then for none: residents by class, collapsed houses, and all that the census has."""
    groups = len(towns()) + 1
    cells = census.cells.with_columns(pl.col("owner") % groups)
    everyone = np.bincount(cells["owner"].to_numpy(), cells["population"].to_numpy(), groups)
    cells = cells.filter(shaken.may_hold(cells["lat"].to_numpy(), cells["lon"].to_numpy()))
    intensity = shaken.on_cells_of(census.mesh).intensity_at(cells["lat"].to_numpy(), cells["lon"].to_numpy())
    strong = intensity >= shaken.lowest_intensity
    owner, population, households = (
        cells[name].to_numpy()[strong] for name in ("owner", "population", "households")
    )
    collapsed = (np.bincount(owner, each, groups) for each in collapsed_houses(intensity[strong], households))
    return np.column_stack(
        [residents_by_class(intensity[strong], population, owner, groups), *collapsed, everyone]
    )


def _owners() -> pl.DataFrame:
    names = towns().select("prefecture", "municipality", area_code="area")
    return pl.concat([names, names.clear(1)])


def exposure_table(counts: Floats) -> pl.DataFrame:
    residents = counts[:, : len(CLASS_LABELS)][:, ::-1].round().astype(np.int64)
    owner, descending = np.nonzero(residents)
    return _owners()[owner].select(
        "prefecture",
        "municipality",
        intensity_class=pl.Series(CLASS_LABELS[::-1]).gather(descending),
        residents=residents[owner, descending],
        area_code="area_code",
    )


def _census_columns(counts: Floats) -> pl.DataFrame:
    """Unknown, and not zero, where the census has nobody in a municipality."""
    classes = len(CLASS_LABELS)
    figures = {
        "residents": counts[:, -1],
        "residents_6_lower_or_more": counts[:, SEVERE:classes].sum(axis=1),
        **dict(zip(COLLAPSED, counts[:, classes:-1].T, strict=True)),
    }
    known = pl.DataFrame(figures, nan_to_null=True).select(pl.all().round().cast(pl.Int64))
    return _owners().select("area_code").hstack(known).filter(pl.col("residents") > 0)


def municipalities_table(
    sites: pl.DataFrame, unmetered: pl.DataFrame, lowest_intensity: float, counts: Floats | None
) -> pl.DataFrame:
    """One with stations goes by the worst of them, and takes its `basis`."""
    reported = pl.col("reported_class")
    metered = (
        sites.drop_nulls(["municipality", "sv12_cm_s"])
        .with_columns(step=reported.replace_strict(ASCENDING, range(len(ASCENDING)), default=None))
        .group_by("prefecture", "municipality", maintain_order=True)
        .agg(
            pl.col(*_VALUES, "basis").first(),
            pl.col("area_code", "municipality_en").drop_nulls().first(),
            reported_class=reported.sort_by("step").last(),
            sites=pl.len(),
            silent_sites=(pl.col("basis") == "silent").sum(),
            worst_site=pl.coalesce("name", "code").first(),
        )
    )
    census = None if counts is None else _census_columns(counts)
    is_shaken = pl.col("intensity") >= lowest_intensity
    if counts is not None:
        is_shaken |= pl.col("area_code").is_in(exposure_table(counts)["area_code"].implode())
    unmetered = unmetered.filter(is_shaken).with_columns(basis=pl.lit("estimated"), sites=0, silent_sites=0)
    rows = _ranked(pl.concat([metered, unmetered], how="diagonal_relaxed")).select(
        *(
            "rank",
            "prefecture",
            "municipality",
            "sv12_cm_s",
            "intensity",
            "basis",
            "intensity_class",
            *_BANDS,
        ),
        *("reported_class", "sites", "silent_sites", "worst_site", "area_code", "municipality_en"),
    )
    return rows if census is None else rows.join(census, on="area_code", how="left", maintain_order="left")


def points_table(shaken: Shaken, points: pl.DataFrame) -> pl.DataFrame:
    lat, lon = points["lat"].to_numpy(), points["lon"].to_numpy()
    far = pl.Series(~shaken.is_within_reach(lat, lon))
    rows = with_estimates(points, shaken.at(lat, lon)).with_columns(
        area=areas_at(lat, lon),
        basis=pl.lit("estimated"),
        flags=pl.when(far).then(pl.lit("far_from_reports")),
    )
    names = towns().select("area", "prefecture", "municipality")
    return _ranked(rows.join(names, on="area", how="left", maintain_order="left")).select(
        "rank", "name", "prefecture", "municipality", "lat", "lon", *_VALUES, "basis", "flags", "line"
    )


def rejected_table(files: list[tuple[str, pl.DataFrame]]) -> pl.DataFrame:
    schema = {"file": pl.String, "line": pl.Int32} | dict.fromkeys(
        ("reason", "reason_ja", "code", "name", "content"), pl.String
    )
    pieces = (rows.with_columns(file=pl.lit(name)) for name, rows in files)
    return pl.concat([pl.DataFrame(schema=schema), *pieces], how="diagonal_relaxed")


def marked(table: pl.DataFrame, drill: bool) -> pl.DataFrame:
    """As the user gets it. A drill's mark is on every row, so that it survives copying."""
    table = table.drop(PRIVATE, strict=False)
    return table.with_columns(pl.lit("訓練").alias("訓練")) if drill else table
