"""The headings of station tables and directories, and the columns that say where a station is."""

import polars as pl

from jishindo.formats.tables import angles, cells
from jishindo.formats.tables.headers import OTHER, Vocabulary
from jishindo.formats.tables.moments import PARTS
from jishindo.formats.tables.reader import Table, first_of
from jishindo.formats.tables.small_tables import STATION

_PEAK = "(?:地表面?|観測|計測|地動)?(?:最大)?(?:地動)?加速度(?:最大)?値?|pga|(?:peak|max|maximum)?(?:ground)?acc(?:el|eleration)?|amax"
_TOWN = "市区町村|市町村|区市町村|市町|自治体|municipality|municipal|city|town"
_WHEN = "(?:年月)?(?:日時|時刻|時間|時分)(?:jst)?"
ACCELERATION = f"(?:{_PEAK}){{1,2}}"


def _acceleration(component: str) -> str:
    # A bare X or Y is more often a coordinate, and a bare V a velocity.
    return (
        f"(?!(?:[xyzvhneult123]|[長短]辺)$)(?:{ACCELERATION})?(?:{component})(?:成分|方向|軸|動|値)?"
        f"|(?:{component})(?:成分|方向|軸)?(?:{ACCELERATION})"
    )


_PATTERNS = {
    "name": f"(?:{STATION})(?:名称?|name)",
    "title": "name|名称|名前|設置場所",
    "station": f"{STATION}|場所|location",
    "code": f"(?:{STATION})?(?:コード|code)|(?:{STATION})(?:番号|id|no|number)",
    "id": "id",
    "prefecture": "(?:都道府県|府県|県)名?|pref|prefecture(?:name)?",
    "prefecture_code": "(?:都道府県|府県|県|pref|prefecture)(?:コード|番号|cd|code)",
    "municipality": f"(?:{_TOWN})(?:名称?|name)?",
    "area_code": f"(?:(?:jis|標準)?(?:{_TOWN})|(?:全国)?(?:地方)?(?:公共)?団体|行政区域|標準地域|jis|lg|muni)"
    "(?:コード|番号|cd|code|id)|areacode",
    **angles.patterns(STATION),
    "instrumental": "(?:震度|気象庁|jma)?計測震度(?:相当)?(?:値|i)?|震度計測値|(?:jma)?instrumental(?:seismic)?(?:intensity)?",
    "intensity": "(?:jma)?(?:seismic)?intensity(?:jma|value)?|ijma",
    "shindo": "(?:最大)?震度|shindo",
    "class": "(?:震度)?階級|震度階|(?:jma)?(?:intensity|shindo)?(?:class|scale)",
    "pga_vector": _acceleration(
        "(?:最大)?(?:[3三]成分|xyz)?(?:ベクトル)?合成|[3三]成分|3c|3comp(?:onent)?s?|vector|composite"
    ),
    "pga": ACCELERATION,
    "pga_ns": _acceleration(
        "南北(?:ns)?|ns(?:南北|x)?|xns|(?:水平|a)?x|[nl]|長辺|(?:h|水平|ch|成分)?0?1(?:ch)?"
    ),
    "pga_ew": _acceleration(
        "東西(?:ew)?|ew(?:東西|y)?|yew|(?:水平|a)?y|[et]|短辺|(?:h|水平|ch|成分)?0?2(?:ch)?"
    ),
    "pga_ud": _acceleration(
        "上下(?:ud)?|鉛直|垂直|ud(?:上下|z)?|zud|vertical|(?:鉛直|上下|a)?z|[vu]|(?:ch|成分)?0?3(?:ch)?"
    ),
    "pga_horizontal": _acceleration("水平(?:2成分)?(?:合成)?|horizontal|h"),
    "unit": "unit",
    "origin_time": f"(?:地震の?)?(?:発生|発震){_WHEN}|地震の?{_WHEN}|(?:origin|event)(?:date)?time(?:jst|utc)?",
    "time": f"(?:地震)?(?:観測|検知|検出|計測|発現|起動|記録開始|記録|トリガー?)?{_WHEN}|(?:date)?time(?:stamp)?(?:jst|utc)?"
    "|trigger(?:time|minute)?",
    "date": "(?:地震の?)?(?:発生|発震|観測)(?:年月|月)?日|年?月日|日付|(?:origin|event)?date",
    "earthquake": "震[央源](?:地名?|名)|(?:対象)?地震(?:名称?|番号|id|no|区分)?"
    "|イベント(?:名|番号|id)?|(?:event|earthquake|eq)(?:name|id|no)?",
    **{"year": "年|year", "month": "月|month", "day": "日|day", "hour": "時|hour", "minute": "分|minute"},
    "report": "第?[n何]?報(?:番号?|数|次|no)?|(?:報告|情報|発表)(?:番号|回数?|回次|no)|版数?|report(?:no|number)?"
    "|報告|(?:報告?|情報)(?:区分|種別)|rev(?:ision)?|ver(?:sion)?",
    "issued": f"(?:発表|報告|受信|更新|入電|配信){_WHEN}|(?:issued?|report(?:ed)?|updated?|received)(?:at|time)|updated|issued",
    "stage": "(?:値|データ)?の?(?:区分|種別)",
    "remark": "備考|摘要|注記|状態|情報形態|訂正|remarks?|notes?|comments?|status",
    OTHER: "(?:最大)?(?:速度|変位).*|pg[vd].*|(?:peak|max)?(?:velocity|displacement).*|.*周期|si値?.{0,4}|震央|震源|epicent(?:re|er)",
}
COMPONENTS = ("pga_ns", "pga_ew", "pga_ud", "pga_horizontal")
# In order of preference.
INTENSITIES = ("instrumental", "intensity", "shindo")
NAMES = ("name", "title", "station")
LABELS = frozenset({*NAMES, "code", "id", "prefecture", "municipality", "area_code"})
# They tell earthquakes and reports apart.
OCCASIONS = frozenset(
    {"origin_time", "time", "date", "earthquake", "report", "issued", "stage", "remark", *PARTS[:5]}
)

TABLE = Vocabulary(
    _PATTERNS,
    is_complete=lambda fields: bool(fields & LABELS and fields & {*INTENSITIES, "class"}),
    dependent=frozenset({"pga_vector", *COMPONENTS}),
    labels=LABELS | OCCASIONS | {"unit", "prefecture_code"},
)
DIRECTORY = Vocabulary(
    _PATTERNS,
    is_complete=lambda fields: bool(fields & {*NAMES, "code", "id"} and fields & {"lat", "municipality"}),
    labels=TABLE.labels,
)

PLACE_SCHEMA = {
    "code": pl.String,
    "name": pl.String,
    "prefecture": pl.String,
    "municipality": pl.String,
    "lat": pl.Float64,
    "lon": pl.Float64,
}


def in_japan(lat: pl.Expr, lon: pl.Expr) -> pl.Expr:
    return (lat.is_between(20, 47) & lon.is_between(122, 155)).fill_null(False)


def carried_down(column: pl.Series) -> pl.Series:
    """For each blank, the value above, if the column names each group once, as merged cells save to CSV."""
    is_grouped = (
        column[0] is not None
        and 3 * column.null_count() >= len(column)
        and not (column == column.shift()).any()
    )
    return column.forward_fill().set(column.is_not_null(), None) if is_grouped else column.clear(len(column))


def dittoed(column: pl.Series) -> pl.Expr:
    """With each 〃 replaced by the value above."""
    text = cells.label(pl.lit(column))
    ditto = text.is_in(["〃", "々", "同", "同上", "″", "”"]).fill_null(False)
    return pl.when(~ditto).then(text.fill_null("")).forward_fill().replace("", None)


def places(table: Table) -> pl.DataFrame:
    """The PLACE_SCHEMA columns, and `bad_coordinates` where some were given that can't be used."""
    lat, lon = (angles.degrees(table, field) for field in ("lat", "lon"))
    lat_given, lon_given = (
        cells.narrowed(first_of(table.rows, field)).is_not_null() for field in ("lat", "lon")
    )
    good = in_japan(pl.col("lat"), pl.col("lon"))
    return table.rows.with_columns(
        code=cells.label(pl.lit(first_of(table.rows, "code", "id"))),
        name=cells.label(pl.lit(first_of(table.rows, *NAMES))),
        prefecture=dittoed(first_of(table.rows, "prefecture")),
        municipality=dittoed(first_of(table.rows, "municipality")),
        lat=lat,
        lon=lon,
    ).select(
        "code",
        "name",
        "prefecture",
        "municipality",
        pl.when(good).then(pl.col("lat", "lon")),
        bad_coordinates=~good & (lat_given | lon_given),
    )
