"""Works out each station's municipality, from the table, the station's name or its coordinates."""

from functools import cache

import polars as pl

from jishindo.places.outlines import PREFECTURES, areas_at, outlines

_SHORT = {name if name == "北海道" else name[:-1]: name for name in PREFECTURES}
_SUBPREFECTURES = "石狩 渡島 檜山 後志 空知 上川 留萌 宗谷 網走 胆振 日高 十勝 釧路 根室".split()
_VARIANTS = {
    "ヶ": "ケ",
    "ヵ": "ケ",
    "檮": "梼",
    "龍": "竜",
    "竈": "竃",
    "惠": "恵",
    "﨑": "崎",
    "桧": "檜",
    "條": "条",
}
# How far outside a municipality's bounds a station that bears its name may lie.
_MARGIN_DEG = 0.06


def plain(text: pl.Expr) -> pl.Expr:
    """For comparing names: one width, no blanks, and one spelling of each character."""
    return text.str.normalize("NFKC").str.replace_many([" ", "\n", *_VARIANTS], ["", "", *_VARIANTS.values()])


def full_prefecture(text: pl.Expr) -> pl.Expr:
    return text.replace(_SHORT)


@cache
def _keys() -> pl.DataFrame:
    """Each way that a name can start, as JMA and addresses write it, with the municipality it points to."""
    areas = outlines().areas
    rows = []
    for code, prefecture, name in areas.select("area", "area_prefecture", "area_name").iter_rows():
        leads = ["", prefecture, prefecture[:-1]]
        if prefecture == "北海道":
            leads += [region + end for region in _SUBPREFECTURES for end in ("", "地方")]
        leads += ["伊豆"] if name == "大島町" else []
        # Big cities have wards with these names too, so alone they don't mean Tokyo's.
        rows += [(lead + name, code, not lead and name in ("中央区", "北区", "港区")) for lead in leads]
    keys = pl.DataFrame(rows, schema=["key", "area", "needs_support"], orient="row")
    return keys.with_columns(plain(pl.col("key"))).join(areas, on="area")


@cache
def _ward_pattern() -> str:
    """JMA writes 熊本中央区 for a ward of 熊本市. Such cities' codes have 1 as their third digit."""
    cities = outlines().areas.filter(
        pl.col("area").str.contains("^..1") & pl.col("area_name").str.ends_with("市")
    )
    return f"^({'|'.join(name[:-1] for name in cities['area_name'])})[^市区]{{1,4}}区"


def _areas_by_start(rows: pl.DataFrame) -> pl.DataFrame:
    keys = _keys()
    # Names that begin like no municipality are dropped before the costly part.
    rows = rows.filter(pl.col("text").str.head(2).is_in(keys["key"].str.head(2).implode()))
    # Every key ends in one of four characters, and holds at most two of them.
    cuts = (pl.col("text").str.extract(f"^(?:[^市区町村]*[市区町村]){{{count}}}", 0) for count in (1, 2))
    starts = pl.concat(rows.select("row", key=cut).drop_nulls() for cut in cuts)
    placed, stated = pl.col("lat").is_not_null(), pl.col("prefecture").is_in(PREFECTURES).fill_null(False)
    near = pl.col("lat").is_between(pl.col("south") - _MARGIN_DEG, pl.col("north") + _MARGIN_DEG) & pl.col(
        "lon"
    ).is_between(pl.col("west") - _MARGIN_DEG, pl.col("east") + _MARGIN_DEG)
    length = pl.col("key").str.len_chars()
    return (
        starts.unique()
        .join(keys, on="key")
        .join(rows, on="row")
        .filter(
            ~placed | near,
            ~stated | (pl.col("prefecture") == pl.col("area_prefecture")),
            placed | stated | ~pl.col("needs_support"),
        )
        .filter(length == length.max().over("row"))
        .filter(pl.col("row").is_unique())
        .select("row", "area")
    )


def _areas_by_name(sites: pl.DataFrame, text: pl.Expr) -> pl.Series:
    """The one municipality that the text starts with and that fits the prefecture and position, or null."""
    left = sites.with_row_index("row").select("row", "prefecture", "lat", "lon", text=text).drop_nulls("text")
    left = left.filter(pl.col("text").str.contains("[市区町村]")).with_columns(
        plain(pl.col("text").str.head(24))
    )
    areas = pl.repeat(None, len(sites), dtype=pl.String, eager=True)
    without_district = pl.col("text").str.replace(r"^(北海道|.{2,3}[都府県])?.{1,5}?郡", "$1")
    for reading in (pl.col("text"), pl.col("text").str.replace(_ward_pattern(), "${1}市"), without_district):
        if len(left):
            found = _areas_by_start(left.with_columns(text=reading))
            areas = areas.scatter(found["row"], found["area"])
            left = left.join(found, on="row", how="anti")
    return areas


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
    given, known = municipality.is_not_null(), pl.col("area").is_not_null()
    stated = _areas_by_name(sites, municipality)
    # Names before coordinates: they are right at borders, where a position to the minute often is not.
    named = _areas_by_name(sites, pl.col("name"))
    sites = sites.with_columns(
        area=pl.when(given).then(stated).otherwise(named),
        municipality_from_name=~given & named.is_not_null(),
        municipality_disagrees=((stated != named) & (stated.str.head(2) == named.str.head(2))).fill_null(
            False
        ),
    )
    left = sites.with_row_index("row").filter(~given, ~known, pl.col("lat").is_not_null())
    left = left.with_columns(area=areas_at(left["lat"].to_numpy(), left["lon"].to_numpy()))
    left = left.join(outlines().areas, on="area").filter(
        ~prefecture.is_in(PREFECTURES).fill_null(False) | (prefecture == pl.col("area_prefecture"))
    )
    sites = sites.with_columns(sites["area"].scatter(left["row"], left["area"]))
    above = pl.when(~given & ~known).then("municipality_above")
    return sites.with_columns(
        municipality_from_coordinates=~given & known & ~pl.col("municipality_from_name"),
        municipality_from_above=above.is_not_null(),
        municipality=pl.coalesce(municipality, above),
        area=pl.coalesce("area", _areas_by_name(sites, above)),
    ).drop("municipality_above")


def name_areas(sites: pl.DataFrame) -> pl.DataFrame:
    """Fills in `prefecture` and `municipality` over the whole table, so that no municipality splits in two."""
    areas = outlines().areas
    area, prefecture, municipality = pl.col("area"), pl.col("prefecture"), pl.col("municipality")
    given = (
        sites.select("prefecture", "municipality", "area")
        .drop_nulls("municipality")
        .unique(maintain_order=True)
    )

    def looked_up(pairs: pl.DataFrame) -> pl.Expr:
        key, value = pairs
        return pl.col(key.name).replace_strict(key, value, default=None, return_dtype=pl.String)

    def sole(key: str, value: str) -> pl.Expr:
        """The one value that the rows with a given municipality have for this key."""
        return looked_up(given.select(key, value).drop_nulls().unique().filter(pl.col(key).is_unique()))

    # A row with a slip in its position still belongs with the others of its municipality.
    sites = sites.with_columns(
        area=pl.coalesce(area, pl.when(prefecture.is_null()).then(sole("municipality", "area")))
    )
    placed = given.join(areas, on="area", maintain_order="left")
    is_whole = plain(municipality).str.ends_with(plain(pl.col("area_name")))
    # 益城町 and 上益城郡益城町 are one place, under the spelling that comes first.
    spellings = placed.filter(is_whole)
    spelling = looked_up(spellings.unique("area", keep="first").select("area", "municipality"))
    is_respelt = municipality.is_in(spellings["municipality"].implode())
    # Where the table divides a city into wards, a station named after a ward goes to that ward.
    divided = placed.filter(~is_whole, municipality.str.ends_with("区"))["area"]
    ward = pl.when(area.is_in(divided.implode())).then("name").str.extract("^(.+?区)")
    return sites.with_columns(
        prefecture=pl.coalesce(
            prefecture,
            sole("area", "prefecture"),
            looked_up(areas.select("area", "area_prefecture")),
            sole("municipality", "prefecture"),
        ),
        municipality=pl.coalesce(
            pl.when(is_respelt).then(spelling),
            municipality,
            ward,
            spelling,
            looked_up(areas.select("area", "area_name")),
        ),
    )
