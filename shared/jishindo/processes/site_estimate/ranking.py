"""Ranks sites and municipalities."""

import polars as pl

from jishindo.models import dead_meters
from jishindo.places.outlines import of_area
from jishindo.processes.site_estimate.warnings import FLAGS

# Ten times the meters in Japan: a longer list is not of one earthquake, and its rows are no neighbours.
_MOST_STATIONS = 50_000
_BAND = ("sv12_cm_s", "sv12_p16_cm_s", "sv12_p84_cm_s")
SITE_COLUMNS = (
    *("rank", "code", "name", "prefecture", "municipality", "lat", "lon", "intensity", "intensity_class"),
    *("pga_gal", "a0_gal", "ratio", *_BAND, "flags"),
)


def without_dead_meters(sites: pl.DataFrame) -> pl.DataFrame:
    """From placed sites. Adds `probably_dead`, and takes away what was estimated from such a meter."""
    is_dead = pl.repeat(False, len(sites), eager=True)
    if len(sites) > _MOST_STATIONS and "event" not in sites.columns:
        return sites.with_columns(probably_dead=is_dead)
    intensity = pl.col("intensity")
    rows = sites.select(
        "intensity", "lat", "lon", "area", event=pl.col("event") if "event" in sites.columns else 0
    )
    is_varied = (intensity.max() - intensity.min() >= dead_meters.SHORTFALL) & (pl.len() <= _MOST_STATIONS)
    rows = rows.with_row_index("row").filter(is_varied.over("event"), intensity.is_not_null())
    rows = rows.with_columns(
        pl.coalesce(name, of_area(pl.col("area"), f"centre_{name}")) for name in ("lat", "lon")
    )
    for own in rows.partition_by("event"):
        found = dead_meters.probably_dead(*(own[name].to_numpy() for name in ("intensity", "lat", "lon")))
        is_dead = is_dead.scatter(own["row"].filter(found), True)
    estimates = [name for name in (*_BAND, "a0_gal", "ratio", "intensity_class") if name in sites.columns]
    sites = sites.with_columns(probably_dead=is_dead)
    return sites.with_columns(pl.when(~is_dead).then(pl.col(estimates))) if is_dead.any() else sites


def rank_sites(sites: pl.DataFrame) -> pl.DataFrame:
    """Strongest first, with the flags joined into one column. Equal sites keep the table's order."""
    # Nameless rows of one municipality are different meters.
    identity = pl.struct(
        "code", "name", "prefecture", "municipality", *({"event"} & set(sites.columns))
    ).hash()
    sites = sites.with_columns(duplicate=identity.is_duplicated() & pl.coalesce("code", "name").is_not_null())
    sites = sites.with_columns(pl.lit(False).alias(name) for name in FLAGS if name not in sites.columns)
    # Few combinations occur, so each is spelt out once.
    raised = [name for name in FLAGS if sites[name].any()]
    weights = (sites[name].cast(pl.UInt64) * 2**n for n, name in enumerate(raised))
    bits = sum(weights, pl.zeros(len(sites), pl.UInt64, eager=True))
    spelt = {
        each: ";".join(name for n, name in enumerate(raised) if each >> n & 1) or None
        for each in bits.unique()
    }
    sites = sites.with_columns(flags=bits.replace_strict(spelt, return_dtype=pl.String))
    ranked = sites.sort("sv12_cm_s", descending=True, nulls_last=True, maintain_order=True).with_row_index(
        "rank", 1
    )
    return ranked.with_columns(pl.when(pl.col("sv12_cm_s").is_not_null()).then("rank"))


def rank_municipalities(sites: pl.DataFrame) -> pl.DataFrame:
    """From ranked sites. Intensities tie often, and ties share their rank."""
    strongest = pl.col("intensity").arg_max()
    return (
        sites.lazy()
        .drop_nulls(["municipality", "rank"])
        .group_by("prefecture", "municipality", maintain_order=True)
        .agg(
            pl.col(*_BAND, "intensity", "pga_gal", "flags").first(),
            pl.col("area").drop_nulls().first(),
            sites=pl.len(),
            worst_site=pl.col("name").first(),
            worst_site_code=pl.col("code").first(),
            max_intensity=pl.col("intensity").max(),
            max_intensity_class=pl.col("intensity_class").get(strongest),
        )
        .with_row_index("rank", 1)
        .select(
            "rank",
            pl.col("max_intensity").rank("min", descending=True).alias("intensity_rank"),
            *("prefecture", "municipality", "sites", "max_intensity", "max_intensity_class"),
            *("worst_site", "worst_site_code", "intensity", "pga_gal", *_BAND, "flags", "area"),
        )
        .collect()
    )
