"""Earthquake catalogues, of any format that is read. Every event is accounted for."""

from collections.abc import Sequence
from typing import IO, NamedTuple

import polars as pl

from jishindo.errors import InputError, Text, some
from jishindo.formats.archives import archive
from jishindo.formats.hazard import catalog_table, jma_records, quakeml
from jishindo.formats.stations import jma_bulletin
from jishindo.models.zhao_2006 import TECTONIC

_MOST_WARNINGS = 20
# The formats that hold only earthquakes that were felt.
FELT_ONLY = {catalog_table.FELT_LIST, jma_bulletin.FORMAT}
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
# A format's rows have `line`, `content`, the parts of the time with `zone_h`, `lat`, `lon`, `depth_km`, `magnitude`
# and `is_other` (no earthquake). These it may leave out.
_OPTIONAL = {
    "scale": pl.lit(None, pl.String),
    "tectonic": pl.lit(-1, pl.Int64),
    "shifted": pl.lit(False),
    "is_garbled": pl.lit(False),
}


class Catalog(NamedTuple):
    # `file`, `line`, `year`, `day` (since 1970; null if the date is partial), `lat`, `lon`, `depth_km` (may be null),
    # `magnitude` and `tectonic`. `zone_h` is the clock's hours ahead of UTC, and `scale` that of a magnitude that
    # was chosen from several; both may be null.
    events: pl.DataFrame
    # `file`, `line`, `cause` (a key of REASONS) and `content`.
    rejected: pl.DataFrame
    # By file.
    formats: dict[str, str]
    warnings: list[Text]


def _read(data: bytes, warnings: list[Text]) -> tuple[pl.DataFrame, str]:
    if quakeml.is_quakeml(data):
        return quakeml.read(data, warnings), quakeml.FORMAT
    if jma_records.is_records(data):
        return jma_records.read(data), jma_bulletin.FORMAT if jma_bulletin.is_bulletin(
            data
        ) else jma_records.FORMAT
    return catalog_table.read(data, warnings)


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
    events, rejected, formats, warnings = [], [], {}, []
    # Old lunar dates such as 30 February run on into the next month.
    month = pl.when(pl.col("month") > 0, pl.col("day") > 0).then(pl.col("month"))
    start = pl.date(pl.col("year").cast(pl.Int32), month.cast(pl.Int32), 1).cast(pl.Int32)
    day = start + pl.col("day") - 1 + pl.col("hour").fill_null(0) / 24 + pl.col("minute").fill_null(0) / 1440
    for member, content in archive.members(name, stream):
        own: list[Text] = []
        try:
            if isinstance(content, InputError):
                raise content
            rows, formats[member] = _read(content, own)
        except InputError as error:
            raise error.at(member) from None
        warnings += [each.at(member) for each in own]
        rows = rows.with_columns(
            **{name: value for name, value in _OPTIONAL.items() if name not in rows.columns}
        )
        rows = rows.with_columns(
            pl.col("depth_km").clip(0).round(9), file=pl.lit(member, pl.Categorical), cause=_causes()
        )
        rejected.append(
            rows.drop_nulls("cause").select(pl.col("file").cast(pl.String), "line", "cause", "content")
        )
        kept = ("zone_h", "lat", "lon", "depth_km", "magnitude", "scale", "tectonic")
        events.append(
            rows.filter(pl.col("cause").is_null()).select("file", "line", "year", day.alias("day"), *kept)
        )
    if not events:
        raise InputError("the archive is empty.", "圧縮ファイルが空です。").at(name)
    return Catalog(pl.concat(events), pl.concat(rejected), formats, warnings)


def joined(uploads: Sequence[Catalog]) -> Catalog:
    """As one, with `upload` for the position of each. Times that state different zones go to the commonest."""
    events = pl.concat(each.events.with_columns(upload=number) for number, each in enumerate(uploads))
    if events["zone_h"].drop_nulls().n_unique() > 1:
        ahead_h = (pl.col("zone_h") - pl.col("zone_h").drop_nulls().mode().min()).fill_null(0)
        # The year stays as stated, or a catalogue of whole years would gain one for a few hours' events.
        events = events.with_columns(pl.col("day") - ahead_h / 24)
    # An archive of many files would say the same of each.
    warnings = [warning for each in uploads for warning in each.warnings]
    if (more := len(warnings) - _MOST_WARNINGS) > 0:
        warnings[_MOST_WARNINGS:] = [
            Text(
                f"Further warnings about the catalogue's files: {more:,}.",
                f"カタログのファイルについて、ほかに{more:,}件の警告があります。",
            )
        ]
    counts = events["scale"].drop_nulls().value_counts().sort("count", "scale", descending=True)
    if listing := some((f"{scale} ({count:,})" for scale, count in counts.rows()), 8):
        warnings.append(
            Text(
                f"The catalogue has several scales of magnitude. Mw is taken where given, then JMA's, with no conversion: {listing}.",
                f"マグニチュードが複数種類あります。Mw があれば Mw を、次に気象庁マグニチュードを、換算せずに使います: {listing}。",
            )
        )
    formats = {name: kind for each in uploads for name, kind in each.formats.items()}
    return Catalog(events, pl.concat(each.rejected for each in uploads), formats, warnings)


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
