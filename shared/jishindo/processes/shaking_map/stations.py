"""One row for each meter, from all the reports and tables."""

import polars as pl

from jishindo.formats.reports import UNREPORTED, Report, Station
from jishindo.formats.stations.columns import PLACE_SCHEMA
from jishindo.formats.stations.directory import Directory
from jishindo.places.locate import locate, name_areas
from jishindo.places.names import plain
from jishindo.places.towns import areas_of_codes, with_official_names
from jishindo.processes.shaking_map import warnings
from jishindo.processes.shaking_map.gathering import Gathered
from jishindo.processes.shaking_map.warnings import Notices
from jishindo.processes.site_estimate.directory import join_directories
from jishindo.processes.site_estimate.ranking import without_dead_meters

_SCHEMA = PLACE_SCHEMA | {
    **dict.fromkeys(
        (
            "basis",
            "stated_class",
            "prefecture_above",
            "municipality_above",
            "name_en",
            "municipality_en",
            "area",
        ),
        pl.String,
    ),
    **dict.fromkeys(("intensity", "pga_gal", "at_least"), pl.Float64),
    "line": pl.Int32,
}
_MERIT = (
    pl.col("basis").replace_strict({"measured": 3, "class": 2, "silent": 0})
    + pl.col("at_least").is_not_null()
)


def _complete(sites: pl.DataFrame) -> pl.DataFrame:
    return pl.concat([pl.DataFrame(schema=_SCHEMA), sites], how="diagonal_relaxed")


def _reported(report: Report) -> pl.DataFrame:
    kinds = {name: _SCHEMA.get(name, pl.String) for name in Station._fields}
    rows = pl.DataFrame(report.stations, schema=kinds, orient="row")
    silent, english = pl.col("intensity_class") == UNREPORTED, pl.col("municipality_en")
    # JMA writes a ward as "Kumamoto Minami-ku" or "Osaka Sakai-shi Kita-ku".
    city = english.str.extract(r"(\w+)(?:-shi)? \S+-ku$") + "-shi"
    return _complete(
        with_official_names(rows.with_columns(area=areas_of_codes(rows["municipality_code"]))).select(
            *("code", "name", "name_en", "prefecture", "municipality", "area"),
            pl.when(pl.col("area") == pl.col("municipality_code"))
            .then(english)
            .otherwise(city)
            .alias("municipality_en"),
            pl.when(pl.col("lat").is_not_null() & pl.col("lon").is_not_null()).then(pl.col("lat", "lon")),
            basis=pl.when(silent).then(pl.lit("silent")).otherwise(pl.lit("class")),
            stated_class=pl.when(~silent).then("intensity_class"),
            at_least=pl.when(silent).then(4.5),
        )
    )


def _located(sites: pl.DataFrame) -> pl.DataFrame:
    """Most of a report's stations have their municipality from its code, and need no search."""
    sites, unknown = sites.with_row_index("order"), pl.col("area").is_null()
    if sites["area"].has_nulls():
        found = name_areas(locate(sites.filter(unknown).drop("area")))
        sites = pl.concat([sites.filter(~unknown), with_official_names(found)], how="diagonal_relaxed")
    return sites.sort("order").drop("order")


def _silenced(sites: pl.DataFrame) -> pl.DataFrame:
    """A meter that has probably failed says no more than a silent one."""
    dead = pl.col("probably_dead")
    return without_dead_meters(sites).with_columns(
        pl.when(~dead).then(pl.col("intensity", "pga_gal", "stated_class")),
        basis=pl.when(dead).then(pl.lit("silent")).otherwise("basis"),
    )


def _twins(sites: pl.DataFrame, earlier: pl.DataFrame) -> pl.Series:
    """For each station its row in `earlier`, or null."""
    entries = earlier.select(*PLACE_SCHEMA, twin=pl.int_range(pl.len()), closed=False)
    rows = sites.select(*PLACE_SCHEMA, twin=pl.lit(None, pl.Int64))
    # An office leaves its own municipality out of a name, and JMA puts it first.
    short = plain(pl.col("name")).str.replace(r"^[^市区町村]*[市区町村]+(.)", "$1")
    for theirs in (entries, entries.with_columns(name=short).drop_nulls("municipality")):
        if rows["twin"].has_nulls():
            rows = join_directories(rows, [Directory("", theirs, "telegram", [])], False, [])
    return rows.select(pl.when(pl.col("twin").is_first_distinct()).then("twin")).to_series()


def _merged(earlier: pl.DataFrame, sites: pl.DataFrame, name: str, notices: Notices) -> pl.DataFrame:
    """A measured value beats a class, and a class beats silence. Of equals, the later stands."""
    twins = _twins(sites, earlier)
    both = pl.concat(
        [earlier.with_columns(meter=pl.int_range(pl.len())), sites.with_columns(meter=twins)],
        how="diagonal_relaxed",
    )
    pairs = both.filter(pl.col("meter").is_not_null() & pl.col("meter").is_duplicated())
    warnings.about_disagreement(pairs, name, notices)
    merit, lat = _MERIT, pl.col("lat")
    # What the better row lacks comes from the other.
    borrowed = pl.col(
        "code", "name_en", "municipality_en", "lat", "lon", "area", "prefecture", "municipality"
    )
    return (
        both.with_columns(meter=pl.coalesce("meter", -1 - pl.int_range(pl.len())), merit=merit)
        .sort("merit", maintain_order=True)
        .with_columns(borrowed.forward_fill().over("meter"))
        .with_columns(not_in_directory=pl.col("not_in_directory") & lat.is_null())
        .unique("meter", keep="last", maintain_order=True)
        .drop("meter", "merit")
    )


def _placed(sites: pl.DataFrame, towns: pl.DataFrame) -> pl.DataFrame:
    """`lat` and `lon` stay as given. `map_lat`, `map_lon` and `spread_km` fall back on the municipality."""
    centres, given = (
        towns.select("area", "spread_km", map_lat="lat", map_lon="lon"),
        pl.col("lat").is_not_null(),
    )
    return sites.join(centres, on="area", how="left", maintain_order="left").with_columns(
        map_lat=pl.coalesce("lat", "map_lat"),
        map_lon=pl.coalesce("lon", "map_lon"),
        spread_km=pl.when(given).then(0.0).otherwise("spread_km"),
        at_municipality_centre=~given & pl.col("area").is_not_null(),
        not_on_map=~given & pl.col("area").is_null(),
    )


def stations(
    gathered: Gathered, directories: list[Directory], towns: pl.DataFrame, notices: Notices
) -> pl.DataFrame:
    sources = [(name, _complete(table.sites), table.is_bulletin) for name, table in gathered.tables]
    sources = [(each.file, _reported(each), False) for each in gathered.shaking if each.stations] + sources
    merged = None
    for name, sites, is_bulletin in sources or [("", pl.DataFrame(schema=_SCHEMA), False)]:
        own = join_directories(sites, directories if len(sites) else [], is_bulletin, notices.routine)
        own = _located(own)
        if is_bulletin and own["name"].is_null().all():
            notices.warn(warnings.NO_NAMES.at(name))
        own = (_silenced(own) if own["intensity"].count() else own).with_columns(numbered=is_bulletin)
        merged = own if merged is None else _merged(merged, own, name, notices)
    assert merged is not None
    return _placed(merged.with_columns(pl.col(pl.Boolean).fill_null(False)), towns)
