"""Earthquake catalogues: JMA's fixed-width hypocentre records, and tables. Every event is accounted for."""

import re
from typing import IO, NamedTuple

import numpy as np
import polars as pl

from jishindo.errors import InputError, Text
from jishindo.formats.archives import archive
from jishindo.formats.stations import jma_bulletin
from jishindo.formats.tables import angles, cells
from jishindo.formats.tables.headers import Vocabulary
from jishindo.formats.tables.reader import NoHeaderError, read_table
from jishindo.formats.tables.small_tables import DEPTH, MAGNITUDE, POSITION, units_per_km
from jishindo.models.zhao_2006 import TECTONIC

HYPOCENTRES, FELT_LIST = "JMA hypocentre records", "JMA intensity database"
REASONS = {
    "cells": Text("the line's cells don't match the header", "列数が見出しと合わない"),
    "type": Text("not an ordinary earthquake", "通常の地震ではない"),
    "time": Text("no readable year or date", "年月日を読めない"),
    "position": Text("no readable position", "震央を読めない"),
    "notation": Text("a magnitude that is not a plain number", "マグニチュードが数値ではない"),
    "magnitude": Text("no readable magnitude", "マグニチュードが不明"),
    "depth": Text(
        "a depth that is not 0 to 800 km, positive downward", "深さが0〜800 km（下向きが正）ではない"
    ),
    "tectonic": Text(f"a tectonic type other than {', '.join(TECTONIC)}", "tectonic の値が不明"),
}
_PATTERNS = {
    "time": "(?:origin|event)?(?:time|datetime|timestamp)(?:utc|jst)?|(?:地震の?)?(?:発生|発震|震源)?(?:日時|時刻|時)",
    "date": "(?:origin|event)?date|(?:地震の?)?(?:発生|発震)(?:年月)?日|年月日|日付",
    "year": "year|yr|年|西暦|発生年",
    "month": "month|mo|mon|月",
    "day": "day|dy|日",
    **POSITION,
    "depth": DEPTH,
    "magnitude": MAGNITUDE,
    "type": "(?:event)?type|種別",
    "tectonic": "tectonic(?:type)?",
    "felt": "最大震度",
}
_VOCABULARY = Vocabulary(
    _PATTERNS,
    lambda fields: {"lat", "lon", "magnitude"} <= fields and bool(fields & {"time", "date", "year"}),
)
_RECORD = r"^[A-Z][\d ]{12}[\d ]{4}[\d ]{4}[\d -]{3}[\d ]{4}"
_CLOCK = r"(?:[T _]*(?<hour>\d\d?)[:時](?<minute>\d\d?).*|Z)?$"
_DATES = (
    rf"^(?<year>\d{{3,4}})(?:年?|[-/年] ?(?<month>\d\d?)(?:月?|[-/月] ?(?<day>\d\d?)日?{_CLOCK}))$",
    rf"^(?<year>\d{{4}})\.(?<month>\d\d?)\.(?<day>\d\d?){_CLOCK}",
    rf"^(?<year>\d{{4}})(?<month>\d\d)(?<day>\d\d)(?:\d{{4,6}}$|{_CLOCK})",
    r"^(?<year>\d{3,4})\.\d+$",
    rf"^(?<first>\d\d?)[-/.](?<second>\d\d?)[-/.](?<year>\d{{4}}){_CLOCK}",
)
_PARTS = ("year", "month", "day", "hour", "minute")
_NOT_A_QUAKE = (
    "(?i)explosion|blast|eruption|landslide|collapse|burst|other event|artificial|人工|噴火|低周波|発破"
)


class Catalog(NamedTuple):
    # `file`, `line`, `year`, `day` (since 1970; null if the date is partial), `lat`, `lon`, `depth_km` (may be null),
    # `magnitude` and `tectonic`. Times are on the catalogue's own clock.
    events: pl.DataFrame
    # `file`, `line`, `cause` (a key of REASONS) and `content`.
    rejected: pl.DataFrame
    # By file.
    formats: dict[str, str]
    warnings: list[Text]


def tectonic_types(text: pl.Expr) -> pl.Expr:
    """The position in TECTONIC: -1 where blank, and null where it is something else."""
    known = {name: index for index, name in enumerate(TECTONIC)} | {"": -1}
    return text.fill_null("").str.to_lowercase().replace_strict(known, default=None, return_dtype=pl.Int64)


def _from_records(lines: pl.Series) -> pl.DataFrame:
    content = pl.col("content")

    def field(first: int, last: int) -> pl.Expr:
        return content.str.pad_end(62).str.slice(first - 1, last - first + 1)

    def whole(first: int, last: int) -> pl.Expr:
        return field(first, last).str.replace_all(" ", "").cast(pl.Float64, strict=False)

    def hundredths(first: int, last: int) -> pl.Expr:
        """Trailing blanks are missing decimals."""
        return (
            field(first, last).str.replace_all(" ", "0").cast(pl.Float64, strict=False).truediv(100).round(2)
        )

    def angle(first: int, last: int) -> pl.Expr:
        minutes = pl.when((own := hundredths(last + 1, last + 4)) <= 60).then(own)
        sign = pl.when(field(first, last).str.contains("-")).then(-1).otherwise(1)
        return whole(first, last) + sign * minutes / 60

    below_zero = (
        field(53, 53).replace_strict({"A": -1.0, "B": -2.0, "C": -3.0}, default=None) - whole(54, 54) / 10
    )
    rows = pl.DataFrame({"content": lines}).with_row_index("line", 1)
    # A bulletin's station lines start with a digit.
    return rows.filter(content.str.contains(r"^\s*[^\d\s]")).select(
        pl.col("line").cast(pl.Int32),
        content.str.head(61),
        year=whole(2, 5),
        **{name: whole(6 + 2 * index, 7 + 2 * index) for index, name in enumerate(_PARTS[1:])},
        lat=angle(22, 24),
        lon=angle(33, 36),
        depth_km=pl.when(field(45, 49) != " " * 5).then(hundredths(45, 49).fill_null(np.inf)),
        magnitude=pl.when(content.str.len_chars() >= 54).then(
            pl.coalesce(whole(53, 54) / 10, below_zero).round(1)
        ),
        is_garbled=False,
        tectonic=pl.lit(-1, pl.Int64),
        shifted=~content.str.contains(_RECORD) & (field(22, 40).str.strip_chars() != ""),
        is_other=field(61, 61).is_in(["3", "4", "5"]),
    )


def _dates(text: pl.Series) -> pl.DataFrame:
    found = [text.str.extract_groups(pattern).struct.unnest().cast(pl.Float64) for pattern in _DATES]
    # With the year last, a day over 12 tells the order. If none does, the year alone is known.
    first, second = ((found[-1][name] > 12).any() for name in ("first", "second"))
    if first != second:
        found[-1] = found[-1].rename(
            {"first": "day", "second": "month"} if first else {"first": "month", "second": "day"}
        )
    return pl.select(
        *(pl.coalesce(each[name] for each in found if name in each.columns).alias(name) for name in _PARTS)
    )


def _from_table(data: bytes) -> tuple[pl.DataFrame, str]:
    try:
        table = read_table(data, _VOCABULARY)
    except NoHeaderError:
        table = None
    if table is None or not _VOCABULARY.is_complete(set(table.columns)):
        raise InputError(
            "this is not a catalogue. It needs a header `time,latitude,longitude,depth,mag`, or JMA's hypocentre records.",
            "地震カタログではありません。見出し `time,latitude,longitude,depth,mag` か、気象庁の震源レコードが必要です。",
        )
    rows = table.rows.with_columns(
        pl.lit(None, pl.String).alias(name) for name in _PATTERNS if name not in table.columns
    )
    text = pl.DataFrame([cells.narrowed(rows[name]) for name in _PATTERNS])
    comma = any(cells.uses_decimal_comma(text[name]) for name in ("magnitude", "lat", "lat_minutes"))
    if "date" in table.columns or "year" not in table.columns:
        dates = _dates(
            text.select(pl.concat_str("date", "time", separator=" ", ignore_nulls=True))
            .to_series()
            .str.replace(" 00:00:00 ", " ")
        )
        # A clock time that can't be read leaves the date.
        dates = dates.with_columns(pl.col(each.name).fill_null(each) for each in _dates(text["date"]))
    elif "time" in table.columns and (dates := _dates(text["time"]))["day"].count():
        dates = dates.with_columns(pl.col("year").fill_null(cells.numbers(text["year"], comma).floor()))
    else:
        given = (cells.numbers(text[name], comma, "[年月日]").floor().alias(name) for name in _PARTS[:3])
        dates = pl.DataFrame(list(given)).with_columns(hour=0.0, minute=0.0)
    depth = text["depth"].str.replace("(?i)^(?:ごく浅い?|浅い|very shallow|shallow)$", "0")
    magnitude = cells.numbers(text["magnitude"].str.replace("(?i)^m[jw]? ?", ""), comma)
    kind = pl.col("type").str.to_lowercase()
    is_quake = kind.is_in(["earthquake", "地震", *TECTONIC])
    return rows.select(
        "line",
        pl.col("content").str.head(200),
        *dates,
        lat=angles.degrees(table, "lat", comma),
        lon=angles.degrees(table, "lon", comma),
        depth_km=pl.when(depth.is_not_null()).then(
            cells.numbers(depth, comma, "km").fill_null(np.inf) / units_per_km(table, "depth")
        ),
        magnitude=magnitude,
        is_garbled=magnitude.is_null() & text["magnitude"].is_not_null(),
        tectonic=pl.when(pl.col("tectonic").is_null())
        .then(tectonic_types(pl.col("type")).fill_null(-1))
        .otherwise(tectonic_types(pl.col("tectonic"))),
        shifted=pl.col("surplus") != 0 if table.split_on_blanks else pl.col("surplus") > 0,
        is_other=(kind.str.contains(_NOT_A_QUAKE) | (~is_quake & (kind == "earthquake").any())).fill_null(
            False
        ),
    ), (FELT_LIST if "felt" in table.columns else table.format)


def _read(data: bytes) -> tuple[pl.DataFrame, str]:
    head = jma_bulletin.as_published(data[:4096]).decode("latin-1")
    if not re.search(f"(?m){_RECORD}", head):
        return _from_table(data)
    # One letter for each byte, as the columns count bytes.
    lines = [
        line[:61].decode("latin-1").strip("\x1a") for line in jma_bulletin.as_published(data).splitlines()
    ]
    return _from_records(pl.Series(lines)), jma_bulletin.FORMAT if jma_bulletin.is_bulletin(
        data
    ) else HYPOCENTRES


def _causes() -> pl.Expr:
    def within(name: str, low: float, high: float) -> pl.Expr:
        return pl.col(name).is_between(low, high)

    is_dated = within("month", 0, 12).fill_null(True) & within("day", 0, 31).fill_null(True)
    good = {
        "cells": ~pl.col("shifted"),
        "type": ~pl.col("is_other"),
        "time": within("year", 100, 2999) & is_dated,
        "position": within("lat", -90, 90)
        & within("lon", -360, 360)
        & ((pl.col("lat") != 0) | (pl.col("lon") != 0)),
        "notation": ~pl.col("is_garbled"),
        "magnitude": within("magnitude", -4, 9.9),
        "depth": within("depth_km", -10, 800).fill_null(True),
        "tectonic": pl.col("tectonic").is_not_null(),
    }
    return pl.coalesce(pl.when(~holds.fill_null(False)).then(pl.lit(cause)) for cause, holds in good.items())


def read_catalog(name: str, stream: IO[bytes]) -> Catalog:
    """From one file, or from every file in an archive."""
    events, rejected, formats = [], [], {}
    # Old lunar dates such as 30 February run on into the next month.
    month = pl.when(pl.col("month") > 0, pl.col("day") > 0).then(pl.col("month"))
    start = pl.date(pl.col("year").cast(pl.Int32), month.cast(pl.Int32), 1).cast(pl.Int32)
    day = start + pl.col("day") - 1 + pl.col("hour").fill_null(0) / 24 + pl.col("minute").fill_null(0) / 1440
    for member, content in archive.members(name, stream):
        try:
            if isinstance(content, InputError):
                raise content
            rows, formats[member] = _read(content)
        except InputError as error:
            raise error.at(member) from None
        rows = rows.with_columns(file=pl.lit(member, pl.Categorical), cause=_causes())
        rejected.append(
            rows.drop_nulls("cause").select(pl.col("file").cast(pl.String), "line", "cause", "content")
        )
        events.append(
            rows.filter(pl.col("cause").is_null()).select(
                "file",
                "line",
                "year",
                day.alias("day"),
                "lat",
                "lon",
                pl.col("depth_km").clip(0),
                "magnitude",
                "tectonic",
            )
        )
    if not events:
        raise InputError("the archive is empty.", "圧縮ファイルが空です。").at(name)
    return Catalog(pl.concat(events), pl.concat(rejected), formats, [])


def joined(uploads: list[Catalog]) -> Catalog:
    events = pl.concat(each.events.with_columns(upload=number) for number, each in enumerate(uploads))
    formats = {name: kind for each in uploads for name, kind in each.formats.items()}
    return Catalog(events, pl.concat(each.rejected for each in uploads), formats, [])


def first_cause(rejected: pl.DataFrame) -> Text:
    file, line, cause, _ = rejected.row(0)
    return REASONS[cause].at(file, line)


def with_reasons(rejected: pl.DataFrame) -> pl.DataFrame:
    """With the cause in words, as the user gets it."""
    reasons = pl.DataFrame(
        [(cause, *text) for cause, text in REASONS.items()], ["cause", "reason", "reason_ja"], orient="row"
    )
    return rejected.join(reasons, "cause", maintain_order="left").select(
        "file", "line", "reason", "reason_ja", "content"
    )
