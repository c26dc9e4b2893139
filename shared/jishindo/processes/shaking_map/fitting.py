"""Gives the model what was reported, and takes back the field and each station's estimate."""

from typing import NamedTuple

import numpy as np
import polars as pl

from jishindo.errors import InputError
from jishindo.formats.reports import UNREPORTED, Report, Source
from jishindo.formats.reports.report import highest
from jishindo.models import shaking
from jishindo.motion.arrays import Floats
from jishindo.motion.scale import CLASS_LABELS, CLASS_STARTS, class_index
from jishindo.places.towns import areas_of_codes, towns
from jishindo.processes.shaking_map.kept import Ground
from jishindo.processes.site_estimate.steps import estimated

_UNREPORTED_FROM = 4.5
# A report of regions lists those of class 3 and above.
_REGIONS_FROM = 2.5
# Stations that nothing places are taken to be this far apart.
_UNPLACED_KM = 100.0


class Coverage(NamedTuple):
    """What JMA's nationwide report says beyond its stations."""

    regions: shaking.Regions | None = None
    unlisted: shaking.Unlisted | None = None
    # `region` or `prefecture`, where the report has no stations.
    by: str | None = None


def _bounds(labels: pl.Series) -> tuple[Floats, Floats]:
    """No class is no bound."""
    pairs = dict(
        zip(CLASS_LABELS, np.column_stack(shaking.class_bounds(range(len(CLASS_LABELS)))), strict=True)
    )
    pairs[UNREPORTED] = np.array([_UNREPORTED_FROM, np.inf])
    low, high = np.reshape([pairs.get(label, (-np.inf, np.inf)) for label in labels], (-1, 2)).T
    return low, high


def _unlisted(left_out: pl.DataFrame, sites: pl.DataFrame, below: float) -> shaking.Unlisted:
    left_out = left_out.join(sites, on="area", how="anti", maintain_order="left")
    return shaking.Unlisted(left_out["lat"].to_numpy(), left_out["lon"].to_numpy(), below)


def coverage(reports: list[Report], sites: pl.DataFrame, members: set[tuple[str, str]]) -> Coverage:
    """`members` pairs the regions with their municipalities, as far as a directory gives them."""
    if listed := [
        each.intensity_class for report in reports if report.kind == "VXSE53" for each in report.stations
    ]:
        lowest = _bounds(pl.Series(listed))[0].min()
        return Coverage(unlisted=_unlisted(towns(), sites, max(CLASS_STARTS[0], lowest)))
    regional = [report for report in reports if report.kind != "VXSE62"]
    if not (areas := highest([area for report in regional for area in report.regions])):
        return Coverage()
    if {area.name for area in areas} <= {region for region, _ in members}:
        by, pairs = "region", pl.DataFrame(sorted(members), schema=["name", "area"], orient="row")
        points = pairs.with_columns(areas_of_codes(pairs["area"])).join(towns(), on="area")
    else:
        by, points = "prefecture", towns().with_columns(name="prefecture")
        areas = highest([area for report in regional for area in report.prefectures])
    low, high = _bounds(pl.Series([area.intensity_class for area in areas]))
    named = pl.DataFrame(
        {"name": [area.name for area in areas], "low": low}, schema_overrides={"name": pl.String}
    )
    # A city with an island can lie in two regions. Its centre must not be held down by the weaker.
    points = points.join(named.with_row_index("region"), on="name", how="left")
    points = points.sort("area", "low", "name").unique("area", keep="last", maintain_order=True)
    inside, outside = points.drop_nulls("region"), points.filter(pl.col("region").is_null())
    if inside.is_empty():
        return Coverage()
    lat, lon, region = (inside[name].to_numpy() for name in ("lat", "lon", "region"))
    regions = shaking.Regions(lat, lon, region.astype(np.intp), low, high)
    return Coverage(regions, _unlisted(outside, sites, _REGIONS_FROM), by)


def _stations(sites: pl.DataFrame, terms: Floats | None, ground: Ground | None) -> shaking.Stations:
    lat, lon, spread_km, intensity, pga_gal, at_least = (
        sites[name].to_numpy()
        for name in ("map_lat", "map_lon", "spread_km", "intensity", "pga_gal", "at_least")
    )
    low, high = _bounds(sites["stated_class"])
    low, high = (np.where(np.isnan(intensity), bound, intensity) for bound in (np.fmax(low, at_least), high))
    # The ground at a municipality's centre says nothing of its meters'.
    amplification = np.where(spread_km > 0, np.nan, ground.at(lat, lon)) if ground else None
    return shaking.Stations(lat, lon, low, high, pga_gal, spread_km, terms, amplification)


def with_estimates(rows: pl.DataFrame, estimates: shaking.Estimates) -> pl.DataFrame:
    classes = pl.Series(CLASS_LABELS).gather(class_index(estimates.intensity))
    return rows.with_columns(**estimates._asdict(), intensity_class=classes)


def _nothing_placed(sites: pl.DataFrame) -> InputError:
    if (sites["basis"] == "silent").all():
        return InputError(
            "every station is silent, so there is nothing to estimate from. Add JMA's report.",
            "すべての観測点が未入電のため推定できません。気象庁の地震情報を加えてください。",
        )
    return InputError(
        "no station with a value could be placed, so there is no map. Add `lat,lon` or `municipality` to the table, "
        "or a directory as `stations`: for JMA's bulletin that is code_p.dat. site-estimate ranks without places.",
        "値のある観測点の位置がひとつも分からないため、地図を作れません。表に緯度・経度か市区町村の列を加えるか、"
        "観測点一覧（`stations`。気象庁の震度データには code_p.dat）を指定してください。順位だけなら「揺れの推定」で求められます。",
    )


def fit(
    sites: pl.DataFrame, terms: Floats, source: Source, beyond: Coverage, ground: Ground | None
) -> tuple[shaking.Field, pl.DataFrame]:
    """The field, and the sites with their estimates. A silent one that nothing places has none."""
    is_placed = sites["map_lat"].is_not_null()
    tells = (pl.col("basis") != "silent") | pl.col("at_least").is_not_null()
    sites = sites.with_row_index("order").with_columns(measured="intensity")
    placed, unplaced = sites.filter(is_placed), sites.filter(~is_placed, tells)
    if placed.filter(tells).is_empty() and beyond.regions is None:
        raise _nothing_placed(sites)
    hypocentre = None
    if source.lat is not None and source.lon is not None:
        hypocentre = shaking.Hypocentre(source.lat, source.lon, source.depth_km, source.magnitude)
    stations = _stations(placed, terms[is_placed.to_numpy()], ground) if len(placed) else None
    field, estimates = shaking.fit(stations, hypocentre, regions=beyond.regions, unlisted=beyond.unlisted)
    pieces = [with_estimates(placed, estimates), sites.filter(~is_placed, ~tells)]
    if len(unplaced):
        # By themselves, so that they can't move the map.
        anywhere = unplaced.with_columns(map_lat=36.0, map_lon=138.0, spread_km=_UNPLACED_KM)
        pieces.append(with_estimates(unplaced, shaking.fit(_stations(anywhere, None, None))[1]))
    sites = pl.concat(pieces, how="diagonal")
    is_measured = pl.col("basis") == "measured"
    measured = estimated(sites.filter(is_measured).with_columns(intensity="measured"))
    stated = pl.coalesce("stated_class", pl.when(pl.col("at_least").is_not_null()).then(pl.lit(UNREPORTED)))
    return field, pl.concat(
        [
            measured.with_columns(reported_class="intensity_class"),
            sites.filter(~is_measured).with_columns(
                reported_class=stated, intensity_class=pl.coalesce("stated_class", "intensity_class")
            ),
        ],
        how="diagonal",
    ).sort("order").with_columns(pl.col(pl.Boolean).fill_null(False))
