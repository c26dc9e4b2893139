"""Reads station directories: JMA's code_p.dat, JMA's list as JSON, or a table of the user's own."""

import json
import re
from dataclasses import dataclass
from typing import IO, Any, Literal

import polars as pl

from jishindo.errors import InputError, Text, some
from jishindo.formats import text
from jishindo.formats.archives import archive
from jishindo.formats.stations.columns import DIRECTORY, PLACE_SCHEMA, places
from jishindo.formats.tables.headers import Column, Header
from jishindo.formats.tables.reader import NoHeaderError, Table, read_table
from jishindo.formats.tables.sheets import sheets

# Whose numbering the codes follow. JMA's two have the same length and mean different stations.
Numbering = Literal["bulletin", "telegram", "unknown"]
_MOST_JSON_VALUES = 1_000_000


@dataclass(frozen=True)
class Directory:
    name: str
    # The place columns, and `closed`.
    stations: pl.DataFrame
    numbering: Numbering
    warnings: list[Text]


def _table(rows: list[list[Any]], fields: tuple[str, ...]) -> Table:
    frame = pl.DataFrame(rows, orient="row", schema={"line": pl.Int32} | dict.fromkeys(fields, pl.String))
    named = {field: Column(index, field, field) for index, field in enumerate(fields)}
    return Table("", named, frame.with_columns(pl.col(fields).str.strip_chars().replace("", None), surplus=0))


def _code_p(data: bytes) -> Table:
    fields = ("code", "name", "lat", "lon", "opened", "closed")
    columns = [Column(index, field, field) for index, field in enumerate(fields)]
    by_tabs = sheets(data)[0]
    table = read_table(data, DIRECTORY, layout=(by_tabs, Header(columns, 0, 0)))
    # JMA gives an area's entry the position 0, 0.
    unplaced = pl.col("lat", "lon").replace(["0000", "00000"], None)
    return Table("", table.columns, table.rows.with_columns(unplaced, surplus=0))


def _json(content: str) -> Table:
    def value(entry: dict[str, Any], *keys: str) -> str | None:
        found = next((entry[key] for key in keys if key in entry), None)
        found = found.get("name") if isinstance(found, dict) else found
        return str(found).encode(errors="replace").decode() if isinstance(found, str | int | float) else None

    # Parsed, each `{}` of a small compressed file would take twenty times its length.
    if sum(map(content.count, "{[,")) > _MOST_JSON_VALUES:
        raise InputError(
            f"the JSON holds over {_MOST_JSON_VALUES:,} values. Send so long a list as CSV.",
            f"JSONの値が{_MOST_JSON_VALUES:,}個を超えています。CSVで送ってください。",
        )
    try:
        entries = json.loads(content)
    except (ValueError, RecursionError) as error:
        raise InputError(f"not valid JSON: {error}.", f"JSONとして読めません: {error}") from None
    if not isinstance(entries, list) or not all(isinstance(entry, dict) for entry in entries):
        raise InputError("the JSON must be a list of stations.", "JSONは観測点の配列でなければなりません。")
    keys = (("code",), ("name",), ("prefecture", "pref"), ("municipality", "city"), ("lat",), ("lon",))
    rows = [[number, *(value(entry, *each) for each in keys)] for number, entry in enumerate(entries, 1)]
    return _table(rows, tuple(each[0] for each in keys))


def _read(data: bytes) -> tuple[Table, Numbering]:
    start = data[:400].decode(text.wide_encoding(data) or "latin-1", "ignore").lstrip()
    if re.match(r"\d{7}\t[^\t]+\t\d{4}\t\d{5}\t", start):
        return _code_p(data), "bulletin"
    if re.match(r'\[\s*[{\]]|\{\s*"', start):
        return _json(text.decode(data)), "telegram"
    try:
        table = read_table(data, DIRECTORY)
        if not DIRECTORY.is_complete(set(table.columns)):
            raise NoHeaderError(", ".join(column.heading for column in table.columns.values()))
        return table, "unknown"
    except NoHeaderError as error:
        raise InputError(
            "unknown format for a station directory. It can be JMA's code_p.dat, JMA's list as JSON, or a table "
            f"with `name` or `code`, and `lat,lon` or `municipality`. It begins: {error.first_line!r}.",
            "観測点一覧の形式を判別できません。気象庁の code_p.dat、観測点一覧のJSON、または観測点名（コード）と"
            f"緯度・経度（市区町村）の列がある表を使えます。ファイルの先頭: {error.first_line}",
        ) from None


def read_directory(name: str, stream: IO[bytes]) -> Directory:
    name, data = archive.only_file(name, stream)
    try:
        table, numbering = _read(data)
    except InputError as error:
        raise error.at(name) from None
    stations = places(table).with_columns(
        table.rows["line"],
        shifted=table.shifted,
        closed=table.rows["closed"].is_not_null() if "closed" in table.columns else False,
    )
    warnings = [each.at(name) for each in table.warnings]
    if len(bad := stations.filter(pl.col("bad_coordinates") | pl.col("shifted"))):
        lines = some(bad["line"])
        message = Text(
            f"{len(bad):,} entries have no usable position, or too many cells (line or entry {lines}).",
            f"{len(bad):,}件は位置を読めないか、セルが多すぎます（{lines}行目、JSONでは件目）。",
        )
        warnings.append(message.at(name))
    stations = stations.filter(~pl.col("shifted") & pl.coalesce("code", "name").is_not_null())
    if stations.is_empty():
        raise InputError("the directory lists no station.", "観測点が1件もありません。").at(name)
    return Directory(name, stations.select(*PLACE_SCHEMA, "closed"), numbering, warnings)
