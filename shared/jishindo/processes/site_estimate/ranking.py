"""Ranks sites and municipalities, and says what the reader should know about them."""

import polars as pl

from jishindo.errors import Text, some
from jishindo.formats.stations.rows import is_set_aside
from jishindo.processes.site_estimate.flags import FLAGS

_BAND = ("sv12_cm_s", "sv12_p16_cm_s", "sv12_p84_cm_s")
SITE_COLUMNS = (
    *("rank", "code", "name", "prefecture", "municipality", "lat", "lon", "intensity", "intensity_class"),
    *("pga_gal", "a0_gal", "ratio", *_BAND, "flags"),
)


def rank_sites(sites: pl.DataFrame) -> pl.DataFrame:
    """Strongest first, with the flags joined into one column. Equal sites keep the table's order."""
    # Nameless rows of one municipality are different meters.
    identity = pl.struct(
        "code", "name", "prefecture", "municipality", *({"event"} & set(sites.columns))
    ).hash()
    sites = sites.with_columns(duplicate=identity.is_duplicated() & pl.coalesce("code", "name").is_not_null())
    sites = sites.with_columns(pl.lit(False).alias(name) for name in FLAGS if name not in sites.columns)
    # Few combinations occur, so each is spelt out once.
    bits = sites.select(
        pl.sum_horizontal(pl.col(name).cast(pl.UInt32) * 2**n for n, name in enumerate(FLAGS))
    ).to_series()
    spelt = {
        each: ";".join(name for n, name in enumerate(FLAGS) if each >> n & 1) or None
        for each in bits.unique()
    }
    sites = sites.with_columns(flags=bits.replace_strict(spelt, return_dtype=pl.String))
    return sites.sort("sv12_cm_s", descending=True, maintain_order=True).with_row_index("rank", 1)


def rank_municipalities(sites: pl.DataFrame) -> pl.DataFrame:
    """From ranked sites. Intensities tie often, and ties share their rank."""
    strongest = pl.col("intensity").arg_max()
    return (
        sites.lazy()
        .drop_nulls("municipality")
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


def site_label(site: dict[str, object]) -> str:
    return str(site["name"] or site["code"] or site["municipality"] or f"{site['lat']}, {site['lon']}")


def warnings_about(sites: pl.DataFrame, rejected: pl.DataFrame) -> list[Text]:
    warnings = []
    if len(lost := rejected.filter(~is_set_aside())):
        lines = some(lost["line"])
        warnings.append(
            Text(
                f"{len(lost):,} of {len(sites) + len(rejected):,} rows could not be used (line {lines}). Shaking "
                "there may have been strong: see the rejected rows.",
                f"{len(sites) + len(rejected):,}行中{len(lost):,}行を使えませんでした（{lines}行目）。"
                "強く揺れた地点の可能性があります。除外した行を確認してください。",
            )
        )
    unplaced = sites.select("rank", "code", "name", "municipality", "lat", "lon").filter(
        pl.col("municipality").is_null()
    )
    if len(unplaced):
        first = unplaced.row(0, named=True)
        warnings.append(
            Text(
                f"{len(unplaced):,} of {len(sites):,} sites have no known municipality, and are in the ranking of "
                f"sites only. The strongest is {site_label(first)}, at rank {first['rank']:,}. A municipality "
                "column or a station directory (`stations`) would place them.",
                f"{len(sites):,}地点中{len(unplaced):,}地点は市区町村が不明のため、観測点の順位にだけ載せています。"
                f"うち最も強いのは{first['rank']:,}位の{site_label(first)}です。市区町村の列か観測点一覧（stations）を加えてください。",
            )
        )
    if sites["extrapolated"].all():
        meaning = FLAGS["extrapolated"].meaning
        warnings.append(Text(f"At every site: {meaning.en}", f"全地点: {meaning.ja}"))
    for name, flag in FLAGS.items():
        if flag.warns and len(lines_flagged := sites["line"].filter(sites[name])):
            count, lines = len(lines_flagged), some(lines_flagged.sort().head(6))
            where = (
                Text("", "")
                if name in ("municipality_from_name", "municipality_from_coordinates")
                else Text(f" (line {lines})", f"（{lines}行目）")
            )
            warnings.append(
                Text(
                    f"At {count:,} of {len(sites):,} sites{where.en}: {flag.meaning.en}",
                    f"{len(sites):,}地点中{count:,}地点{where.ja}: {flag.meaning.ja}",
                )
            )
    return warnings
