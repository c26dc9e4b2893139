"""The municipalities that a name or a code may stand for. Each search gives pairs of `row` and `area`."""

import re
import unicodedata
from bisect import bisect_right
from functools import cache

import polars as pl

from jishindo.places.outlines import PREFECTURES, outlines

_SHORT = {name if name == "北海道" else name[:-1]: name for name in PREFECTURES}
_SUBPREFECTURES = "石狩 渡島 檜山 後志 空知 上川 留萌 宗谷 網走 胆振 日高 十勝 釧路 根室".split()
# Forms of one character, the usual one last. Text from a PDF has radicals, such as ⻄, in place of some.
_VARIANTS = {
    form: forms[-1]
    for forms in """
        ヶヵケ 檮梼 龍竜 竈竃 惠恵 﨑嵜崎 桧檜 條条 髙高 邊邉辺 澤沢 濱浜 舘館 國国 廣広 櫻桜 諌諫 鯵鰺 曾曽 篭籠
        藪薮 嶽岳 眞真 德徳 萬万 瀧滝 驒騨 𠮷吉 鹽塩 渕淵 礪砺 蕊蘂 舩船 靑⻘青 黑⿊黒 ⻄西 ⻑長 ⻲亀 ⻯竜 ⻤鬼 戶戸 橫横
    """.split()
    for form in forms[:-1]
}
_SPELLINGS = _VARIANTS | {"塩釜": "塩竃", " ": "", "\n": ""}
# Different characters that are typed for one another. Some of them tell real municipalities apart.
_CONFUSED = {
    form: forms[-1]
    for forms in "嶋嶌島 太大 河川 阪坂 冨富 州洲 倶具 磐盤 がガケ ノ之乃の ニ二 ツッつ津".split()
    for form in forms[:-1]
}
UNSEEN = r"\p{Default_Ignorable_Code_Point}"
# How far outside a municipality's bounds a station that bears its name may lie.
MARGIN_DEG = 0.06


def plain(text: pl.Expr) -> pl.Expr:
    """For comparing names: one width, no blanks, and one spelling of each character."""
    return (
        text.str.normalize("NFKC")
        .str.replace_all(UNSEEN, "")
        .str.replace_many(list(_SPELLINGS), list(_SPELLINGS.values()))
    )


def _loose(text: pl.Expr) -> pl.Expr:
    return text.str.replace_many(list(_CONFUSED), list(_CONFUSED.values()))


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
    return keys.with_columns(plain(pl.col("key"))).join(
        areas.drop("area_name", "centre_lat", "centre_lon"), on="area"
    )


@cache
def _ward_pattern() -> str:
    """JMA writes 熊本中央区 for a ward of 熊本市. Such cities' codes have 1 as their third digit."""
    cities = outlines().areas.filter(
        pl.col("area").str.contains("^..1") & pl.col("area_name").str.ends_with("市")
    )
    return f"^({'|'.join(name[:-1] for name in cities['area_name'])})[^市区]{{1,4}}区"


def is_within(margin_deg: float) -> pl.Expr:
    """Whether `lat` and `lon` lie within an area's bounds, widened by the margin."""
    south, north, west, east = map(pl.col, ("south", "north", "west", "east"))
    return pl.col("lat").is_between(south - margin_deg, north + margin_deg) & pl.col("lon").is_between(
        west - margin_deg, east + margin_deg
    )


def fits_row() -> pl.Expr:
    """Whether an area agrees with the row's `prefecture` and position, where it has them."""
    is_stated = pl.col("prefecture").is_in(PREFECTURES).fill_null(False)
    return is_within(MARGIN_DEG).fill_null(True) & (
        ~is_stated | (pl.col("prefecture") == pl.col("area_prefecture"))
    )


def _by_start(rows: pl.DataFrame, reading: pl.Expr, keys: pl.DataFrame) -> pl.DataFrame:
    # Many names start alike, so the costly part sees each start once.
    texts = rows.select(pl.col("text").unique()).with_columns(read=reading)
    # Every key ends in one of four characters, and holds at most two of them.
    cuts = (pl.col("read").str.extract(f"^(?:[^市区町村]*[市区町村]){{{count}}}", 0) for count in (1, 2))
    starts = pl.concat(texts.select("text", key=cut).drop_nulls() for cut in cuts)
    is_supported = pl.col("lat").is_not_null() | pl.col("prefecture").is_in(PREFECTURES).fill_null(False)
    length = pl.col("key").str.len_chars()
    return (
        rows.join(starts.unique().join(keys, on="key").with_columns(length=length), on="text")
        .filter(fits_row(), is_supported | ~pl.col("needs_support"))
        .filter(pl.col("length") == pl.col("length").max().over("row"))
        .select("row", "area")
    )


def by_name(rows: pl.DataFrame, text: pl.Expr, loosely: bool = False) -> pl.DataFrame:
    """Those that the text starts with, and that fit the row. `loosely` takes 鹿島市 for 鹿嶋市 as well."""
    start = text.str.head(24).str.replace("[^市区町村]+$", "")
    left = rows.select("row", "prefecture", "lat", "lon", text=start).filter(pl.col("text") != "")
    typed, keys = plain(pl.col("text")), _keys()
    if loosely:
        typed, keys = _loose(typed), keys.with_columns(_loose(pl.col("key")))
    found = [pl.DataFrame(schema={"row": pl.UInt32, "area": pl.String})]
    without_district = typed.str.replace(r"^(北海道|.{2,3}[都府県])?.{1,5}?郡", "$1")
    for reading in (typed, typed.str.replace(_ward_pattern(), "${1}市"), without_district):
        if len(left):
            found.append(_by_start(left, reading, keys))
            left = left.filter(~pl.col("row").is_in(found[-1]["row"].implode()))
    return pl.concat(found)


def by_stem(rows: pl.DataFrame, text: pl.Expr) -> pl.DataFrame:
    """Those that the whole text names but for its last character: 益城, or 滝沢村 from before it was a city."""
    areas = outlines().areas.with_columns(stem=_loose(plain(pl.col("area_name"))).str.head(-1))
    stems = rows.select(
        "row", "prefecture", "lat", "lon", stem=_loose(plain(text)).str.replace("(..)[市町村]$", "$1")
    )
    return stems.join(areas, on="stem").filter(fits_row()).select("row", "area")


def _check_digit(code: str) -> str:
    """Of the local government code (全国地方公共団体コード)."""
    return str(
        (11 - sum(int(digit) * weight for digit, weight in zip(code, range(6, 1, -1), strict=True)) % 11) % 10
    )


def _area_of(code: str, codes: list[str]) -> str | None:
    """A ward's code follows that of its city."""
    before = codes[bisect_right(codes, code) - 1]
    is_ward = before[2] == "1" and before[:2] != "13" and 0 < int(code) - int(before) < 30
    return before if before == code or is_ward else None


def _readings(typed: str, prefecture: str | None) -> list[str]:
    """Five digits, with a check digit or JMA's 00 after them, each with or without a leading zero."""
    digits = re.sub(r"""[-\s'="]|\.0$""", "", unicodedata.normalize("NFKC", typed[:20]))
    if not re.fullmatch("[0-9]{3,7}", digits):
        return []
    if len(digits) == 3:
        return [f"{PREFECTURES.index(prefecture) + 1:02}{digits}"] if prefecture in PREFECTURES else []
    wholes = [each for each in (digits, f"0{digits}") if len(each) >= 5 and not each.startswith("00")]
    return [each[:5] for each in wholes if each[5:] in ("", "00", _check_digit(each[:5]))]


def by_code(rows: pl.DataFrame) -> pl.DataFrame:
    """From `area_code`. Without its leading zero, a code with a check digit can look like another without one."""
    codes = sorted(outlines().areas["area"])
    typed = rows.select("area_code", "prefecture").drop_nulls("area_code").unique()
    areas = [list({_area_of(each, codes) for each in _readings(*row)} - {None}) for row in typed.iter_rows()]
    pairs = (
        typed.with_columns(area=pl.Series(areas, dtype=pl.List(pl.String))).explode("area").drop_nulls("area")
    )
    return (
        rows.select("row", "area_code", "prefecture")
        .join(pairs, on=["area_code", "prefecture"], nulls_equal=True)
        .select("row", "area")
    )
