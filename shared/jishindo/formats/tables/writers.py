"""Tables out: CSV, GeoJSON and xlsx. Users' text stays text in each."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import IO

import polars as pl
import xlsxwriter

_EXCEL_ROWS = 1_048_575
_FORMULA = r"^(?:[ \u3000]*[=+\-@＝＋－＠]|[\t\r])"


def _rounded(frame: pl.DataFrame) -> pl.DataFrame:
    """Seven digits, without the noise that binary fractions print with."""
    return frame.with_columns(pl.col(pl.Float64).round_sig_figs(7).cast(pl.Float32).fill_nan(None))


def _defused(column: pl.Series) -> pl.Series:
    """A spreadsheet runs a cell that starts like a formula; an apostrophe keeps it text."""
    if column.dtype != pl.String or not column.str.contains(_FORMULA).any():
        return column
    return column.str.replace(_FORMULA, "'$0")


def append_csv(frame: pl.DataFrame, stream: IO[bytes]) -> None:
    """UTF-8 with a byte-order mark, for Excel. The header is written if the stream is still empty."""
    is_first = stream.tell() == 0
    stream.write(b"\xef\xbb\xbf" if is_first else b"")
    stream.flush()
    _rounded(pl.DataFrame([_defused(column) for column in frame])).write_csv(stream, include_header=is_first)


def write_csv(frame: pl.DataFrame, path: Path) -> None:
    with path.open("wb") as stream:
        append_csv(frame, stream)


def write_tables(tables: Mapping[str, pl.DataFrame], folder: Path) -> None:
    """Each as CSV for the user, and as Parquet for the outputs that are made on request."""
    for name, frame in tables.items():
        write_csv(frame, folder / f"{name}.csv")
        frame.write_parquet(folder / f"{name}.parquet", compression="lz4")


def read_tables(folder: Path, *names: str) -> dict[str, pl.DataFrame]:
    return {name: pl.read_parquet(folder / f"{name}.parquet", glob=False) for name in names}


def write_features(pieces: Iterable[pl.DataFrame], path: Path) -> None:
    """GeoJSON, from tables whose column `geometry` holds each row's geometry as JSON."""
    properties = pl.struct(pl.exclude("geometry")).struct.json_encode()
    feature = pl.format('{{"type":"Feature","geometry":{},"properties":{}}}', "geometry", properties)
    with path.open("w", encoding="utf-8") as stream:
        stream.write('{"type":"FeatureCollection","features":[')
        for index, piece in enumerate(pieces):
            stream.write(",\n" if index else "\n")
            stream.write(",\n".join(_rounded(piece).select(feature).to_series()))
        stream.write("\n]}\n")


def write_geojson(frame: pl.DataFrame, path: Path) -> None:
    """A point for each row, from `lat` and `lon`. A row without them keeps its place, with no geometry."""
    point = pl.format('{{"type":"Point","coordinates":[{},{}]}}', "lon", "lat").fill_null("null")
    write_features(
        (_rounded(piece).with_columns(geometry=point) for piece in frame.iter_slices(50_000)), path
    )


def write_workbook(sheets: Mapping[str, pl.DataFrame], headings: Mapping[str, str], path: Path) -> None:
    """`headings` gives the Japanese line above a column's name."""
    options = {"constant_memory": True, "tmpdir": str(path.parent), "use_zip64": True}
    with xlsxwriter.Workbook(path, options) as book:
        head = book.add_format(
            {"bold": True, "text_wrap": True, "valign": "top", "bg_color": "#E8ECF1", "bottom": 1}
        )
        styles = {digits: book.add_format({"num_format": "0." + "0" * digits}) for digits in (1, 3)}
        for title, whole in sheets.items():
            for start in range(0, max(1, len(whole)), _EXCEL_ROWS):
                frame = whole.slice(start, _EXCEL_ROWS)
                sheet = book.add_worksheet(f"{title} {start // _EXCEL_ROWS + 1}" if start else title)
                sheet.freeze_panes(1, 0)
                sheet.set_row(0, 32)
                sheet.autofilter(0, 0, len(frame), frame.width - 1)
                cells = []
                for index, column in enumerate(frame):
                    heading = (
                        f"{headings[column.name]}\n{column.name}" if column.name in headings else column.name
                    )
                    is_text = column.dtype == pl.String
                    texts = [*heading.split("\n"), *(column.head(500).drop_nulls() if is_text else ())]
                    sheet.set_column(
                        index, index, min(90, 3 + max(len(t.encode("cp932", "replace")) for t in texts))
                    )
                    sheet.write_string(0, index, heading, head)
                    style = (
                        styles[3 if column.name in ("lat", "lon", "ratio") else 1]
                        if column.dtype.is_float()
                        else None
                    )
                    # Never `write`, which turns text into formulas and links.
                    cells.append((sheet.write_string if is_text else sheet.write_number, style))
                for row, values in enumerate(frame.iter_rows(), 1):
                    for index, value in enumerate(values):
                        if value is not None:
                            write, style = cells[index]
                            write(row, index, _inert(value) if isinstance(value, str) else value, style)


def _inert(text: str) -> str:
    # XlsxWriter copies text of this shape into the file as its own rich-text XML.
    return f"{text} " if text.startswith("<r>") and text.endswith("</r>") else text
