"""What a table's other rows say about a row's municipality. One earthquake's stations lie together."""

import numpy as np
import polars as pl

from jishindo.models.geodesy import distance_km
from jishindo.places import names
from jishindo.places.outlines import PREFECTURES, of_area, outlines

# These distances are ours. docs/station-tables.md says what they decide.
_NEAR_KM, _APART_KM, _FAR_KM = 60, 200, 300
_FAR_IN_MEDIAN_DISTANCES = 6
_FEWEST_ROWS = 3
# A great or deep earthquake really is felt faintly on a far island.
_FAINT_INTENSITY = 2.5


def _nearest_km(areas: pl.DataFrame, others: pl.DataFrame) -> pl.Series:
    lat, lon = (areas[name].to_numpy()[:, None] for name in ("centre_lat", "centre_lon"))
    return pl.Series(
        distance_km(lat, lon, others["centre_lat"].to_numpy(), others["centre_lon"].to_numpy()).min(axis=1)
    )


def _far_areas(used: pl.DataFrame) -> pl.Series:
    """Those that lie far from the middle of the table, and from every municipality that doesn't."""
    counts, lat, lon = (used[name].to_numpy() for name in ("len", "centre_lat", "centre_lon"))
    from_middle_km = distance_km(lat, lon, *(np.median(np.repeat(each, counts)) for each in (lat, lon)))
    usual_km = np.median(np.repeat(from_middle_km, counts))
    is_out = pl.Series(from_middle_km > max(_FAR_KM, _FAR_IN_MEDIAN_DISTANCES * usual_km))
    if counts.sum() < _FEWEST_ROWS or not is_out.any():
        return used["area"].clear()
    return used.filter(is_out)["area"].filter(
        _nearest_km(used.filter(is_out), used.filter(~is_out)) > _APART_KM
    )


def _chosen(pairs: pl.DataFrame, anchors: pl.DataFrame, is_guess: pl.Expr) -> pl.DataFrame:
    """For each row, the one candidate in the other rows' prefectures, or else the one that is clearly nearest them."""
    areas = outlines().areas.filter(pl.col("area").is_in(pairs["area"].implode()))
    areas = areas.select(
        "area",
        km=_nearest_km(areas, anchors) if len(anchors) else pl.lit(np.inf),
        is_local=pl.col("area_prefecture").is_in(anchors["area_prefecture"].implode()),
    )
    km, is_local = pl.col("km"), pl.col("is_local")
    is_nearest = (km <= _NEAR_KM) & ((km < _APART_KM).sum().over("row") == 1)
    is_sole_local = is_local & (is_local.sum().over("row") == 1) & (km == km.min().over("row"))
    is_certain = ~is_guess & pl.col("row").is_unique()
    return (
        pairs.unique()
        .join(areas, on="area")
        .filter(is_nearest | is_sole_local | is_certain)
        .select("row", "area")
    )


def _by_former_name(sites: pl.DataFrame, doubtful: pl.DataFrame) -> pl.DataFrame:
    """A row that says 大崎市（旧田尻町） tells where 旧田尻町 is."""
    said = (
        sites.select("area", "municipality").filter(pl.col("municipality").str.contains("[(（]旧")).unique()
    )
    said = (
        said.select("area", former=names.plain(pl.col("municipality")).str.extract(r"\(旧[・:]?([^)]+)"))
        .drop_nulls()
        .unique()
    )
    former = names.plain(pl.col("municipality")).str.replace("^旧[・:]?", "")
    return (
        doubtful.select("row", former=former)
        .join(said.filter(pl.col("former").is_unique()), on="former")
        .select("row", "area")
    )


def settled_by_other_rows(sites: pl.DataFrame) -> pl.DataFrame:
    """Fills in `area` where a name fits several or is misspelt, and flags a row that lies far from all the rest."""
    area, municipality = pl.col("area"), pl.col("municipality")
    text = pl.coalesce(municipality, "name")
    used = sites.group_by("area").len().join(outlines().areas, on="area")
    is_one_earthquake = "event" not in sites.columns or sites["event"].n_unique() == 1
    far = _far_areas(used) if len(used) and is_one_earthquake else used["area"].clear()
    is_stated, is_placed = (
        pl.col("prefecture").is_in(PREFECTURES).fill_null(False),
        pl.col("lat").is_not_null(),
    )
    # A row that says where it is in two ways is believed.
    is_far = (
        area.is_in(far.implode()).fill_null(False)
        & ~is_stated
        & (~is_placed | pl.col("municipality_from_coordinates"))
    )
    words = (
        "name",
        "prefecture",
        "municipality",
        "lat",
        "lon",
        "area",
        *({"area_code"} & set(sites.columns)),
    )
    doubtful = (
        sites.select(*words, is_far=is_far).with_row_index("row").filter(area.is_null() | pl.col("is_far"))
    )
    if doubtful.is_empty():
        return sites.with_columns(
            municipality_from_other_rows=False, municipality_respelt=False, far_from_others=False
        )
    anchors = used.filter(~area.is_in(far.implode()))
    unknown = doubtful.filter(area.is_null())
    same = [_by_former_name(sites, doubtful), _chosen(names.by_name(unknown, text), used, pl.lit(True))]
    if "area_code" in words:
        same.insert(0, _chosen(names.by_code(unknown), anchors, pl.lit(True)))
    taken = pl.concat(same).unique("row", keep="first")

    left = doubtful.join(taken, on="row", how="anti").filter(~is_placed | area.is_null())
    left = left.join(names.by_name(left.filter(area.is_null()), text), on="row", how="anti")
    alike = pl.concat(
        [names.by_name(left, text, loosely=True), names.by_stem(left.filter(area.is_null()), municipality)]
    )
    supported = left.filter(is_stated | is_placed)["row"]
    respelt = _chosen(alike, anchors, ~pl.col("row").is_in(supported.implode())).join(
        left, on=["row", "area"], how="anti"
    )

    def at(rows: pl.Series) -> pl.Series:
        return pl.repeat(False, len(sites), eager=True).scatter(rows.sort(), True)

    is_faint = (
        (sites["intensity"] < _FAINT_INTENSITY).fill_null(False)
        if "intensity" in sites.columns
        else pl.lit(False)
    )
    moved = pl.concat([taken, respelt])
    sites = sites.with_columns(
        sites["area"].clone().scatter(moved["row"], moved["area"]),
        municipality_from_other_rows=at(taken["row"]),
        municipality_respelt=at(respelt["row"]),
        far_from_others=at(doubtful.filter("is_far")["row"]) & ~at(moved["row"]) & ~is_faint,
    )
    # The words that were typed would name another place, or none.
    is_renamed = pl.lit(at(moved["row"])) & ~names.plain(municipality).str.contains(
        names.plain(of_area(area, "area_name")), literal=True
    )
    return sites.with_columns(municipality=pl.when(~is_renamed.fill_null(False)).then(municipality))
