"""Origin times as catalogues spell them: from a year alone to a clock with its zone, or a count since an epoch."""

import re
from datetime import UTC, datetime

import polars as pl

from jishindo.errors import Text
from jishindo.formats.tables import moments

PARTS = ("year", "month", "day", "hour", "minute")
JST_H = 9.0
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_NAME = "(?<name>(?:{})[a-z]{{0,6}})".format("|".join(_MONTHS))
_ZONE = r"Z|UTC?|GMT|JST"
_CLOCK = rf"(?:[T _,(-]*(?:[^\d\s.:]{{1,4}} ?){{0,2}}(?<hour>\d\d?)[:時] ?(?<minute>\d\d?).*| ?(?:{_ZONE}|\(\D+\)))?$"
_WEEKDAY = r"(?i)^(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*[., ]+)?"
_DAY, _YEAR, _GAP = r"(?<day>\d\d?)(?:st|nd|rd|th)?", r"(?<year>\d{3,4})", "[-/., ]*"
_SPELLINGS = (
    rf"^{_YEAR}(?:年?|[-/年] ?(?<month>\d\d?)(?:月?|[-/月] ?(?<day>\d\d?)日?{_CLOCK}))$",
    rf"^(?<year>\d{{4}})[. ] ?(?<month>\d\d?)[. ] ?(?<day>\d\d?){_CLOCK}",
    rf"^(?<year>\d{{4}})(?<month>\d\d)(?<day>\d\d){_CLOCK}",
    r"^(?<year>\d{4})(?<month>\d\d)(?<day>\d\d)[T _]?(?<hour>\d\d)(?<minute>\d\d)?(?:\d\d(?:\.\d+)?)?Z?$",
    rf"^{_YEAR}\.\d+$",
    rf"{_WEEKDAY}(?:{_DAY}{_GAP})?{_NAME}{_GAP}{_YEAR}{_CLOCK}",
    rf"{_WEEKDAY}{_NAME}{_GAP}{_DAY}[-/., ]+{_YEAR}{_CLOCK}",
    rf"{_WEEKDAY}{_NAME} +{_DAY} (?<hour>\d\d?):(?<minute>\d\d).* {_YEAR}$",
    rf"{_WEEKDAY}{_YEAR}{_GAP}{_NAME}(?:{_GAP}{_DAY}{_CLOCK}|$)",
    rf"^(?<first>\d\d?)[-/.](?<second>\d\d?)[-/.](?<year>\d{{4}}){_CLOCK}",
)
_DAY_MS = 86_400_000
# For each kind of count: the range of a column's high values, its milliseconds, and its value in 1970.
_COUNTS = {
    Text("Excel's days since 1900", "Excel のシリアル値"): (3000, 1e5, _DAY_MS, 25_569),
    Text("seconds since 1970", "1970年からの秒数"): (1e8, 1e10, 1000, 0),
    Text("milliseconds since 1970", "1970年からのミリ秒数"): (1e11, 1e13, 1, 0),
    Text("microseconds since 1970", "1970年からのマイクロ秒数"): (1e14, 1e16, 1e-3, 0),
    Text("nanoseconds since 1970", "1970年からのナノ秒数"): (1e17, 1e19, 1e-6, 0),
}


def months(text: pl.Expr) -> pl.Expr:
    """1 to 12, from English names."""
    numbers = {name: float(number) for number, name in enumerate(_MONTHS, 1)}
    return text.str.head(3).str.to_lowercase().replace_strict(numbers, default=None, return_dtype=pl.Float64)


def heading_zone_h(heading: str) -> float | None:
    if re.search("(?i)jst|日本(?:標準)?時", heading):
        return JST_H
    return 0.0 if re.search("(?i)(?:^|[^a-z])ut$|[(\\[]ut[)\\]]|utc|gmt|世界時", heading) else None


def _zones_h(text: pl.Expr) -> pl.Expr:
    offset = text.str.extract_groups(rf":[\d.]+ ?(?:{_ZONE})?([-+]\d\d?):?(\d\d)?$").struct
    hours, minutes = (offset[index].cast(pl.Float64, strict=False) for index in (0, 1))
    name = text.str.extract(rf"[\d (]({_ZONE})\b")
    return pl.coalesce(hours + hours.sign() * minutes.fill_null(0) / 60, (name == "JST") * JST_H)


def spelt(text: pl.Series) -> pl.DataFrame:
    """PARTS and `zone_h`, the hours ahead of UTC. Each is null where it is not stated."""
    rest, found = pl.DataFrame({"text": text}).with_row_index("row").drop_nulls(), []
    for pattern in _SPELLINGS:
        groups = rest.with_columns(pl.col("text").str.extract_groups(pattern).alias("parts")).unnest("parts")
        if "name" in groups.columns:
            groups = groups.with_columns(month=months(pl.col("name"))).drop("name")
        rest = groups.filter(pl.col("year").is_null()).select("row", "text")
        found.append(
            groups.drop_nulls("year").select("row", pl.exclude("row", "text").cast(pl.Float64, strict=False))
        )
    # With the year last, a day over 12 tells the order. If none does, the year alone is known.
    first, second = ((found[-1][name] > 12).any() for name in ("first", "second"))
    if first != second:
        order = ("day", "month") if first else ("month", "day")
        found[-1] = found[-1].rename(dict(zip(("first", "second"), order, strict=True)))
    of_eras = rest.filter(pl.col("text").str.contains(r"^(?:[令平昭大明]\D|[RHSTM]) ?(?:\d\d?|元)[-/.年]"))
    found.append(moments.time_parts(of_eras["text"]).select(of_eras["row"], pl.col(PARTS).cast(pl.Float64)))
    whole = pl.DataFrame({"text": text}).with_row_index("row")
    parts = whole.join(pl.concat(found, how="diagonal"), "row", "left", maintain_order="left")
    noon = pl.col("text").str.extract(r"(?i)(午前|午後|[ap]\.?m\b)").str.contains("(?i)後|p") * 12
    hour = pl.coalesce(pl.col("hour") % 12 + noon, "hour")
    return parts.with_columns(hour=hour).select(*PARTS, zone_h=_zones_h(pl.lit(text)))


def counted(text: pl.Series, values: pl.Series, warnings: list[Text]) -> pl.Series:
    """A column of counts since an epoch, spelt out as dates. Any other column comes back as it is."""
    numbers = values.drop_nulls()
    is_compact = text.str.contains(
        r"^(?:1\d|20)\d\d(?:0\d|1[012])(?:[012]\d|3[01])(?:[012]\d(?:[0-5]\d){0,2}(?:\.\d+)?)?$"
    )
    if is_compact.sum() >= 0.9 * len(numbers):
        return text
    low, high = (numbers.quantile(share) or 0 for share in (0.01, 0.99))
    for kind, (least, most, unit_ms, in_1970) in _COUNTS.items():
        # Days or seconds since a catalogue's own start begin near 0, and tell no year.
        starts_at_zero = low < least if in_1970 else 0 <= low < high / 50
        is_past = (high - in_1970) * unit_ms < 1000 * datetime.now(UTC).timestamp() + 366 * _DAY_MS
        if least <= max(high, -low) < most and is_past and not starts_at_zero:
            since_ms = (values - in_1970) * unit_ms
            times = since_ms.set(since_ms.abs() > 1e13, None).round().cast(pl.Int64).cast(pl.Datetime("ms"))
            span = " - ".join(times.sort().drop_nulls().gather([0, -1]).dt.strftime("%F"))
            warnings.append(
                Text(
                    f"the times are numbers, read as {kind.en}: {span}.",
                    f"時刻の数値は{kind.ja}として読みました（{span}）。",
                )
            )
            return times.dt.strftime("%F %T" if in_1970 else "%FT%TZ").fill_null(text)
    return text
