"""Residents and households on the standard mesh: e-Stat's files, or a plain table."""

import io
import re
from typing import IO, NamedTuple

import polars as pl

from jishindo.errors import InputError
from jishindo.formats import text
from jishindo.formats.archives.bounded import every_file
from jishindo.formats.tables import cells
from jishindo.formats.tables.small_tables import at_line, numbers, small_table

_PLAIN = {
    "mesh": "(?:mesh|メッシュ|key)(?:code|コード)?",
    "population": "population|pop|residents|総?人口(?:総数)?",
    "households": "households|世帯(?:総?数)?",
}
# e-Stat's labels. The columns' ids differ from table to table.
_LABELS = {"population": "人口(総数)", "households": "世帯総数"}
# The whole country at 250 m is 160 MiB in e-Stat's form.
_MOST_BYTES = 1 << 30


class CensusFile(NamedTuple):
    name: str
    # `line`, `mesh_code` (0 if it is no number), `population` and `households` (NaN if not given).
    rows: pl.DataFrame
    # The id of e-Stat's table, which stands for a year and a datum.
    table: str | None


def _checked(rows: pl.DataFrame) -> pl.DataFrame:
    code = cells.narrowed(rows["mesh"]).str.replace_all('[-=" ]|\\.0$', "").cast(pl.Int64, strict=False)
    # The census writes a dash for nobody.
    counts = rows.with_columns(pl.col(name).replace("-", "0") for name in _LABELS if name in rows.columns)
    return rows.select(
        "line",
        mesh_code=code.fill_null(0),
        population=numbers(counts, "population", 0),
        households=numbers(counts, "households", 0, optional=True),
    )


def _e_stat(data: bytes) -> tuple[pl.DataFrame, str]:
    """The totals are never hidden or merged, whatever HTKSYORI says, so every row counts."""
    lines = pl.concat(text.line_batches(data, text.encoding_of(data))).str.replace_all('"', "", literal=True)
    rows = (
        pl.DataFrame({"text": lines}).with_row_index("line", 1).filter(pl.col("text").str.contains(r"[^,\s]"))
    )
    heads = [
        re.split("[,\t]", each)
        for each in rows["text"].head(2).str.normalize("NFKC").str.replace_all(" ", "")
    ]
    if len(rows) < 3 or not set(_LABELS.values()) <= set(heads[1]) or len(heads[0]) != len(heads[1]):
        raise InputError(
            "an e-Stat file needs both of its header rows, with 人口（総数） and 世帯総数, and rows below them. "
            "Download the census table 人口及び世帯.",
            "e-Stat のファイルには、「人口（総数）」「世帯総数」を含む2行の見出しとデータの行が必要です。"
            "国勢調査の「人口及び世帯」をダウンロードしてください。",
        )
    places = {"mesh": 0} | {name: heads[1].index(label) for name, label in _LABELS.items()}
    rows = rows.slice(2).select(
        "line", cells=pl.col("text").str.split("\t" if "\t" in rows["text"][0] else ",")
    )
    if (short := rows["cells"].list.len() != len(heads[0])).any():
        raise at_line(
            rows,
            short.arg_true()[0],
            "the row is cut short or shifted.",
            "行が途中で切れているか、ずれています。",
        )
    picked = {name: pl.col("cells").list.get(place) for name, place in places.items()}
    return _checked(rows.select("line", **picked, decimal_comma=False)), heads[0][places["population"]][:-3]


def _file(name: str, data: bytes) -> CensusFile:
    if re.match(rb"\W*KEY_CODE\b.*\bT\d{9}", data[:2000].replace(b"\0", b"").lstrip()):
        try:
            return CensusFile(name, *_e_stat(data))
        except InputError as error:
            raise error.at(name) from None
    with small_table(name, io.BytesIO(data), _PLAIN, ("mesh", "population")) as table:
        return CensusFile(name, _checked(table.rows), None)


def read_census(name: str, stream: IO[bytes]) -> list[CensusFile]:
    """An archive may hold many files."""
    return [_file(*member) for member in every_file(name, stream, _MOST_BYTES)]
