"""Works out each station's municipality, from the table, the station's name or its coordinates."""

import polars as pl

from jishindo.places import names
from jishindo.places.names import full_prefecture, plain
from jishindo.places.neighbours import settled_by_other_rows
from jishindo.places.outlines import PREFECTURES, areas_at, of_area, outlines

# A position this far outside the bounds of the stated municipality is no rounding.
_ELSEWHERE_DEG = 0.2
# JMA reports these apart from their cities, as it does wards.
_ISLANDS = ("薩摩川内市甑島", "佐世保市宇久島")


def _sole(pairs: pl.DataFrame, count: int) -> pl.Series:
    """Each row's area, where it has just one."""
    sole = pairs.filter(pl.col("row").is_unique())
    return pl.repeat(None, count, dtype=pl.String, eager=True).scatter(sole["row"], sole["area"])


def _areas_by_name(sites: pl.DataFrame, text: pl.Expr) -> pl.Series:
    """The one municipality that the text starts with and that fits the prefecture and position, or null."""
    return _sole(names.by_name(sites.with_row_index("row"), text), len(sites))


def _areas_by_code(sites: pl.DataFrame, worded: pl.Series) -> tuple[pl.Series, pl.Series]:
    """Each row's area, and whether its code is none. Of two readings of a code, the rest of the row picks one."""
    if "area_code" not in sites.columns:
        return worded.clear(len(sites)), pl.repeat(False, len(sites), eager=True)
    rows = sites.select("area_code", "prefecture", "lat", "lon", worded=worded).with_row_index("row")
    pairs = names.by_code(rows).join(rows, on="row").join(outlines().areas, on="area")
    fits = names.fits_row() & (pl.col("area") == pl.col("worded")).fill_null(True)
    is_bad = rows.select(pl.col("area_code").is_not_null() & ~pl.col("row").is_in(pairs["row"].implode()))
    return _sole(pairs.filter(pl.col("row").is_unique() | fits), len(sites)), is_bad.to_series()


def _contradicted(sites: pl.DataFrame, coded: pl.Series, stated: pl.Series) -> pl.Series:
    """Where the row's prefecture or position is not that of its municipality."""
    rows = sites.select("prefecture", "lat", "lon", "municipality", area=coded, stated=stated).with_row_index(
        "row"
    )
    unfitted = rows.filter(
        pl.col("area").is_null(), pl.col("stated").is_null(), pl.col("municipality").is_not_null()
    )
    anywhere = unfitted.with_columns(
        pl.col("lat", "lon").cast(pl.Float64) * None, prefecture=pl.lit(None, pl.String)
    )
    pairs = pl.concat(
        [rows.select("row", "area").drop_nulls(), names.by_name(anywhere, pl.col("municipality"))]
    )
    is_elsewhere = ~names.is_within(_ELSEWHERE_DEG).fill_null(True) | (
        pl.col("prefecture").is_in(PREFECTURES) & (pl.col("prefecture") != pl.col("area_prefecture"))
    ).fill_null(False)
    judged = (
        pairs.join(rows.drop("area"), on="row")
        .join(outlines().areas, on="area")
        .filter(is_elsewhere.all().over("row"))
    )
    return rows["row"].is_in(judged["row"].implode())


def _with_prefectures_above(sites: pl.DataFrame) -> pl.DataFrame:
    """A blank prefecture repeats the one above, unless the row's own words settle it."""
    offered = pl.col("prefecture_above").is_not_null() & pl.col("prefecture").is_null()
    own = _areas_by_name(sites, pl.when(offered).then(pl.coalesce("municipality", "name")))
    # Under a municipality, 小川町 is a district of it, and not the town of that name elsewhere.
    taken = offered & (own.is_null() | pl.col("municipality_above").is_not_null())
    return sites.with_columns(
        prefecture=pl.when(taken).then(full_prefecture(pl.col("prefecture_above"))).otherwise("prefecture"),
        prefecture_from_above=taken,
    ).drop("prefecture_above")


def locate(sites: pl.DataFrame) -> pl.DataFrame:
    """Adds `area`, the municipality's code, and flags that say where it came from."""
    municipality, prefecture = pl.col("municipality"), pl.col("prefecture")
    # A column of owners (自治体) may name the prefecture.
    owner = pl.when(municipality.is_in(PREFECTURES)).then(municipality)
    sites = sites.with_columns(
        prefecture=full_prefecture(pl.coalesce(prefecture, owner)),
        municipality=pl.when(owner.is_null()).then(municipality),
    )
    sites = _with_prefectures_above(sites)
    # Of 旧田尻町（大崎市） and 田尻町（現・大崎市）, today's name is in the brackets.
    today = r"^(?:旧[^(（]+[(（](?:現在?の?[・:：]?)?|[^(（]+[(（]現在?の?[・:：]?)([^)）]+)[)）]$"
    sites = sites.with_columns(municipality.str.replace(today, "$1"))
    stated = _areas_by_name(sites, municipality)
    # Names before coordinates: they are right at borders, where a position to the minute often is not.
    named = _areas_by_name(sites, pl.col("name"))
    coded, is_bad_code = _areas_by_code(sites, stated.fill_null(named))
    # A former town's name alone leaves the place to the rest of the row.
    is_former = municipality.str.starts_with("旧") & stated.is_null()
    given = pl.lit(coded.is_not_null()) | (~is_former).fill_null(False)
    known, chosen = pl.col("area").is_not_null(), coded.fill_null(stated)
    sites = sites.with_columns(
        area=pl.when(given).then(chosen).otherwise(named),
        is_given=given,
        municipality_from_name=~given & named.is_not_null(),
        municipality_disagrees=(
            ((chosen != named) & (chosen.str.head(2) == named.str.head(2))) | (coded != stated)
        ).fill_null(False),
        place_disagrees=_contradicted(sites, coded, stated),
        bad_area_code=is_bad_code,
        municipality=pl.when(coded.is_null() | (coded == stated)).then(municipality),
    )
    given = pl.col("is_given")
    left = sites.with_row_index("row").filter(~given, ~known, pl.col("lat").is_not_null())
    left = left.with_columns(area=areas_at(left["lat"].to_numpy(), left["lon"].to_numpy()))
    left = left.join(outlines().areas, on="area").filter(
        ~prefecture.is_in(PREFECTURES).fill_null(False) | (prefecture == pl.col("area_prefecture"))
    )
    sites = sites.with_columns(sites["area"].scatter(left["row"], left["area"]))
    above = pl.when(~given & ~known & municipality.is_null()).then("municipality_above")
    return sites.with_columns(
        municipality_from_coordinates=~given & known & ~pl.col("municipality_from_name"),
        municipality_from_above=above.is_not_null(),
        municipality=pl.coalesce(pl.when(given | ~known).then(municipality), above),
        area=pl.coalesce("area", _areas_by_name(sites, above)),
    ).drop("municipality_above", "is_given")


def _looked_up(pairs: pl.DataFrame) -> pl.Expr:
    key, value = pairs
    return pl.col(key.name).replace_strict(key, value, default=None, return_dtype=pl.String)


def _sole_value(given: pl.DataFrame, key: str, value: str) -> pl.Expr:
    """The one value that the rows with a given municipality have for this key."""
    return _looked_up(given.select(key, value).drop_nulls().unique().filter(pl.col(key).is_unique()))


def _given(sites: pl.DataFrame) -> pl.DataFrame:
    return (
        sites.select("prefecture", "municipality", "area")
        .drop_nulls("municipality")
        .unique(maintain_order=True)
    )


def _spellings(given: pl.DataFrame) -> pl.DataFrame:
    """For each `area` and `municipality` as it is typed, the one `spelling` of that place, or of that `ward`."""
    typed, official = plain(pl.col("municipality")), plain(pl.col("area_name"))
    is_whole = typed.str.ends_with(official)
    # 大崎市（旧田尻町） and 大崎市古川 are parts of the city, and no municipalities.
    is_part = typed.str.contains(r"^[\p{Han}\p{Hiragana}\p{Katakana}ー・()*※\d:]+$") & ~typed.is_in(_ISLANDS)
    ward = typed.str.replace("^.*市", "").str.strip_prefix(official.str.head(-1))
    placed = (
        given.select("area", "municipality")
        .unique(maintain_order=True)
        .join(outlines().areas, on="area", maintain_order="left")
    )
    placed = placed.with_columns(
        is_whole=is_whole, ward=pl.when(~is_whole & typed.str.contains("[^地]区$")).then(ward)
    )
    shown = pl.col("municipality").str.replace_all(names.UNSEEN, "")
    # The official spelling if the table has it, and otherwise the one that comes first.
    whole = (
        pl.when((shown == pl.col("area_name")).any().over("area"))
        .then("area_name")
        .otherwise(pl.coalesce(shown.filter("is_whole").first().over("area"), "area_name"))
    )
    spelling = pl.when(pl.col("ward").is_null()).then(whole).otherwise(shown.first().over("area", "ward"))
    return (
        placed.with_columns(spelling=spelling)
        .filter(pl.col("is_whole") | is_part)
        .select("area", "municipality", "ward", "spelling")
    )


def name_areas(sites: pl.DataFrame) -> pl.DataFrame:
    """Fills in `prefecture` and `municipality` over the whole table, so that no municipality splits in two."""
    area, prefecture, municipality = pl.col("area"), pl.col("prefecture"), pl.col("municipality")
    # A row with a slip in its position still belongs with the others of its municipality.
    sites = sites.with_columns(
        area=pl.coalesce(
            area, pl.when(prefecture.is_null()).then(_sole_value(_given(sites), "municipality", "area"))
        )
    )
    sites = settled_by_other_rows(sites)
    given = _given(sites)
    spellings = _spellings(given)
    respelt = _looked_up(spellings.select(key=area + municipality, value="spelling"))
    whole = _looked_up(spellings.filter(pl.col("ward").is_null()).select("area", "spelling").unique())
    # Where the table divides a city into wards, a station named after a ward goes to that ward.
    divided = spellings.drop_nulls("ward")["area"]
    ward = pl.when(area.is_in(divided.implode())).then("name").str.extract("^(.+?区)")
    return (
        sites.with_columns(key=area + municipality)
        .with_columns(
            prefecture=pl.coalesce(
                prefecture,
                _sole_value(given, "area", "prefecture"),
                of_area(area, "area_prefecture"),
                _sole_value(given, "municipality", "prefecture"),
            ),
            municipality=pl.coalesce(respelt, municipality, ward, whole, of_area(area, "area_name")),
            # A misspelt name fitted no prefecture or position, and now it does.
            place_disagrees=pl.col("place_disagrees") & ~pl.col("municipality_respelt"),
            former_municipality=area.is_null() & municipality.str.starts_with("旧").fill_null(False),
        )
        .drop("key")
    )
