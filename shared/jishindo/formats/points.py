"""A user's own places, such as schools, shelters and bridges. One bad row must not hold up a map."""

from typing import IO

import polars as pl

from jishindo.errors import InputError, Text
from jishindo.formats.archives import archive
from jishindo.formats.stations.columns import in_japan
from jishindo.formats.tables import angles, cells
from jishindo.formats.tables.headers import Vocabulary
from jishindo.formats.tables.reader import NoHeaderError, first_of, read_table
from jishindo.formats.tables.small_tables import NAME, POSITION, at_line

_NAME = f"{NAME}|(?:施設|場所|避難所|避難場所|学校|橋梁|橋りょう|病院|建物)(?:場所)?(?:の?名称?)?|facility|point|place"
_VOCABULARY = Vocabulary({"name": _NAME, **POSITION}, {"lat", "lon"}.issubset, labels=frozenset({"name"}))
_FAULTS = (
    (pl.col("shifted"), Text("the cells don't match the header's", "列数が見出しと合いません")),
    (
        pl.col("lat").is_null() | pl.col("lon").is_null(),
        Text("the latitude or the longitude is missing or unreadable", "緯度・経度が空欄か、読めません"),
    ),
    (
        ~in_japan(pl.col("lat"), pl.col("lon")),
        Text("the position is outside Japan", "位置が日本の範囲外です"),
    ),
)


def _rows(data: bytes) -> tuple[pl.DataFrame, list[Text]]:
    try:
        table = read_table(data, _VOCABULARY)
    except NoHeaderError:
        table = None
    if table is None or not _VOCABULARY.is_complete(set(table.columns)) or table.rows.is_empty():
        raise InputError(
            "it needs a header `name,lat,lon`, and rows below it.",
            "見出し `name,lat,lon` と、その下にデータの行が必要です。",
        )
    rows = table.rows.select(
        "line",
        "content",
        name=cells.label(pl.lit(first_of(table.rows, "name"))),
        lat=angles.degrees(table, "lat"),
        lon=angles.degrees(table, "lon"),
        shifted=table.shifted,
    ).with_columns(
        reason=pl.coalesce(pl.when(fault).then(pl.lit(text.en)) for fault, text in _FAULTS),
        reason_ja=pl.coalesce(pl.when(fault).then(pl.lit(text.ja)) for fault, text in _FAULTS),
    )
    if not rows["reason"].has_nulls():
        en, ja = rows["reason"][0], rows["reason_ja"][0]
        raise at_line(rows, 0, f"{en}, and no row can be used.", f"{ja}。使える行がありません。")
    return rows, table.warnings


def read_points(name: str, stream: IO[bytes], warnings: list[Text]) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The places' `line`, `name`, `lat` and `lon`, and the rejected rows. Names may repeat, as schools' do."""
    name, data = archive.only_file(name, stream)
    try:
        rows, said = _rows(data)
    except InputError as error:
        raise error.at(name) from None
    warnings += [each.at(name) for each in said]
    return (
        rows.filter(pl.col("reason").is_null()).select("line", "name", "lat", "lon"),
        rows.drop_nulls("reason").select("line", "reason", "reason_ja", "name", "content"),
    )
