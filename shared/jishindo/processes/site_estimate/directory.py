"""Fills a table's blanks from a station directory. A doubtful match is no match."""

from dataclasses import dataclass

import polars as pl

from jishindo.errors import Text
from jishindo.formats.stations.directory import Directory
from jishindo.places.names import full_prefecture, plain

# Entries this close together are one station that was moved.
_SAME_PLACE_DEG = 0.05


@dataclass(frozen=True)
class DirectoryUse:
    name: str
    # How many rows of the table it matched.
    matched: int


def _keyed(frame: pl.DataFrame) -> pl.DataFrame:
    exact = plain(pl.col("name")).str.replace_all(r"[*※]|\(注\d?\)", "")
    return frame.with_columns(
        # Spreadsheets drop leading zeros.
        code_key=plain(pl.col("code")).str.strip_chars_start("0"),
        exact_key=exact,
        # A station gains （旧） when it closes, so the same one goes by both names.
        name_key=exact.str.replace_all(r"\((?:旧\d*|臨時?)\)", ""),
    )


def _best(pairs: pl.DataFrame) -> pl.DataFrame:
    """Each row's entry: the same name to the letter, then an open station, unless that leaves rivals."""

    own, listed = pl.col("municipality"), pl.col("municipality_listed")
    # JMA's 熊本美里町 and 熊本中央区 are other people's 美里町 and 熊本市.
    same_town = (
        own.str.ends_with(listed) | listed.str.ends_with(own) | (own.str.head(2) == listed.str.head(2))
    )
    same_prefecture = full_prefecture(pl.col("prefecture")) == full_prefecture(pl.col("prefecture_listed"))
    same_code = pl.col("code_key") == pl.col("code_key_listed")
    apart = (pl.col("lat") - pl.col("own_lat")).abs() + (pl.col("lon") - pl.col("own_lon")).abs()
    fits = same_town & same_prefecture & (apart < 2 * _SAME_PLACE_DEG)
    pairs = pairs.filter(fits.fill_null(True) | same_code)
    single, several = pairs.filter(pl.col("row").is_unique()), pairs.filter(pl.col("row").is_duplicated())
    merit = 2 * (pl.col("exact_key") == pl.col("exact_key_listed")).fill_null(False) + ~pl.col("closed")
    lat, lon = pl.col("lat"), pl.col("lon")
    spread = (lat.max() - lat.min() + lon.max() - lon.min()).fill_null(0)
    several = (
        several.filter(merit == merit.max().over("row"))
        .filter(
            (spread.over("row") < _SAME_PLACE_DEG)
            & (pl.col("municipality_listed").n_unique().over("row") == 1)
        )
        .sort("entry")
        .unique("row", keep="last")
    )
    return pl.concat([single, several]).select("row", "entry")


def _matches(sites: pl.DataFrame, directory: Directory, is_bulletin: bool) -> pl.DataFrame:
    rows = _keyed(
        sites.select("code", "name", "prefecture", "municipality", own_lat="lat", own_lon="lon")
    ).with_row_index("row")
    entries = _keyed(directory.stations).with_row_index("entry")

    def pairs(left: pl.DataFrame, key: str) -> pl.DataFrame:
        # A name that hundreds of entries share identifies nothing, and would make the join huge.
        distinctive = entries.filter(pl.len().over(key) <= 50)
        return left.join(distinctive, on=key, suffix="_listed", coalesce=False)

    by_code = pairs(rows, "code_key")
    own, listed = pl.col("name_key"), pl.col("name_key_listed")
    names_agree = own.str.ends_with(listed) | listed.str.ends_with(own)
    agreement = by_code.select(names_agree.mean()).item()
    # The same digits may be another numbering's, so the names or the formats have to vouch for them.
    if agreement is not None:
        trusted = agreement > 0.5
    elif directory.numbering == "unknown":
        trusted = True
    elif is_bulletin:
        trusted = directory.numbering == "bulletin"
    else:
        trusted = by_code["row"].n_unique() > 0.8 * rows["code"].count()
    found = _best(by_code.filter(names_agree.fill_null(trusted)))
    found = pl.concat([found, _best(pairs(rows.join(found, on="row", how="anti"), "name_key"))])
    if trusted:
        # Renamed since, but still under its municipality's name.
        renamed = by_code.join(found, on="row", how="anti").filter(own.str.head(2) == listed.str.head(2))
        found = pl.concat([found, _best(renamed)])
    return found


def join_directories(
    sites: pl.DataFrame,
    directories: list[Directory],
    is_bulletin: bool,
    warnings: list[Text],
    uses: list[DirectoryUse] | None = None,
) -> pl.DataFrame:
    """The table's own values stand. Adds `not_in_directory`, and an entry to `uses` for each directory."""
    listed = pl.repeat(False, len(sites), eager=True)
    # A bulletin has numbers only, and a directory that is matched by name needs the names first.
    for directory in sorted(directories, key=lambda each: is_bulletin and each.numbering != "bulletin"):
        warnings += directory.warnings
        found = _matches(sites, directory, is_bulletin)
        index = pl.repeat(None, len(sites), dtype=pl.UInt32, eager=True).scatter(found["row"], found["entry"])
        entries = directory.stations.drop("closed").select(pl.all().gather(index))
        sites = sites.with_columns(sites[column.name].fill_null(column) for column in entries)
        listed |= index.is_not_null()
        if uses is not None:
            uses.append(DirectoryUse(directory.name, len(found)))
        if found.is_empty():
            hint = Text(
                " A bulletin's station numbers are those of JMA's code_p.dat.",
                "震度データには気象庁の code_p.dat を使ってください。",
            )
            warnings.append(
                Text(
                    f"no station of the table is in this directory.{hint.en if is_bulletin else ''}",
                    f"表の観測点がひとつも見つかりません。{hint.ja if is_bulletin else ''}",
                ).at(directory.name)
            )
    return sites.with_columns(not_in_directory=~listed & bool(directories))
