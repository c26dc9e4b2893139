"""Rows of text cells, from delimited text, a workbook or a saved web page."""

import csv
import re
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial
from itertools import islice

import polars as pl

from jishindo.errors import InputError
from jishindo.formats import text
from jishindo.formats.tables.documents import ods, package, web_page, xlsb, xlsx
from jishindo.formats.tables.documents.grid import (
    MOST_COLUMNS,
    MOST_LETTERS_IN_A_ROW,
    Grid,
    laid_out,
    too_wide,
)

# A line's number, as the user's editor shows it, and its cells.
Row = tuple[int, list[str]]

WORKBOOK = "workbook"
BLANKS = " "
SEPARATOR = "\x1f"
_BATCH_ROWS = 50_000
_DELIMITERS = {
    "\t": "TSV", ",": "CSV", ";": "CSV with semicolons", "，": "CSV", "|": "text", "│": "text", BLANKS: "text"
}  # fmt: skip
_MOST_LINES_IN_A_CELL = 30
_KANJI = "[一-鿿ぁ-ヶ々]"
# Blanks that text from a PDF has inside a cell: 6 強, 2048 以上, 加速度 (gal), 宮園 ＊, 計測 震度 and 益 城 町.
_LOOSE = re.compile(
    r"(?<=[56５６]) (?=[弱強](?:\s|$|以上|[)）]))|(?<=\s[56]) (?=[+＋](?:\s|$))|(?<=[\d弱強]) (?=以上|程度|成分|gal\b|km\b)"
    r"|(?<=[^\s\d.,/-]) (?=[(（\[][^\d\s]|[＊](?:\s|$))|(?<=\d) (?=[(（][56５６] ?[弱強])|(?<=以上) (?=未入電)"
    r"|(?<=\s震度) (?=[0-7０-７] ?[弱強]?\s)"
    r"|(?<=計測) (?=震度)|(?<=最大) (?=加速度)|(?<=震央) (?=距離)|(?<=成分) (?=合成)|(?<=観測点) (?=名\s)|(?<=\S郡) (?=\S+[町村])"
    rf"|(?<=(?<!\S){_KANJI}) (?={_KANJI}(?!\S))"
)


@dataclass(frozen=True)
class Sheet:
    format: str
    rows: Callable[[], Iterator[Row]]
    # Sheets with the same name are rival readings of the same text.
    name: str = ""
    delimiter: str = "\t"
    visible: bool = True
    # The text itself, where it can be split without Python's loop.
    source: tuple[bytes, str] | None = None
    # By line, as far as the rows have been read: the columns that are struck out, and the hidden rows.
    struck: dict[int, frozenset[int]] = field(default_factory=dict)
    hidden: set[int] = field(default_factory=set)
    strikes_by_rule: bool = False

    def batches(self) -> Iterator[pl.DataFrame]:
        """The rows as `line`, and `content` with SEPARATOR between the cells."""
        done = 0
        for lines in text.line_batches(*self.source) if self.source else ():
            content = _one_record_a_line(lines, self.delimiter)
            if content is None:
                break
            yield pl.DataFrame(
                {
                    "line": pl.int_range(done + 1, done + 1 + len(lines), dtype=pl.Int32, eager=True),
                    "content": content,
                }
            )
            done += len(lines)
        else:
            if self.source:
                return
        rows = ((line, SEPARATOR.join(cells)) for line, cells in self.rows() if line > done)
        while batch := list(islice(rows, _BATCH_ROWS)):
            yield pl.DataFrame(batch, schema={"line": pl.Int32, "content": pl.String}, orient="row")


def _one_record_a_line(lines: pl.Series, delimiter: str) -> pl.Series | None:
    """What `_delimited_rows` gives for these lines, or None if a quote stays open on one of them."""
    content = lines.str.replace_all(delimiter, SEPARATOR, literal=True)
    if not lines.str.contains('"', literal=True).any():
        return content
    cell = f'(?:"[^"{SEPARATOR}]*"|[^"{SEPARATOR}]*)'
    hard = (~content.str.contains(f"^{cell}(?:{SEPARATOR}{cell})*$")).arg_true()
    records = [_closed_cells([line], delimiter) for line in lines.gather(hard)]
    if None in records:
        return None
    joined = pl.Series([SEPARATOR.join(cells or ()) for cells in records], dtype=pl.String)
    return content.str.replace_all('"', "", literal=True).scatter(hard, joined)


def sheets(data: bytes) -> list[Sheet]:
    if data.startswith((b"PK\3\4", b"\xd0\xcf\x11\xe0")):
        return _workbook_sheets(data)
    if data.startswith((b"%PDF", b"\x89PNG", b"\xff\xd8\xff")):
        raise InputError(
            "a PDF or a picture can't be read. Send CSV or xlsx.",
            "PDFや画像は読めません。CSVかxlsxで送ってください。",
        )
    encoding = text.encoding_of(data)
    label = encoding.removesuffix("-sig")
    is_markup = re.match(r"\s*<", data[:400].decode(encoding, "ignore"))
    if is_markup and (tables := web_page.grids(data.decode(encoding))):
        return [_grid_sheet(f"HTML, {label}", each, len(data)) for each in tables]
    text.refuse_too_many_lines(data)
    for start in range(0, len(data) - MOST_LETTERS_IN_A_ROW + 1, MOST_LETTERS_IN_A_ROW):
        if all(data.find(end, start, start + MOST_LETTERS_IN_A_ROW) < 0 for end in (b"\n", b"\r")):
            raise too_wide(data.count(b"\n", 0, start) + 1)
    return [
        Sheet(
            f"{kind}, {label}",
            partial(_delimited_rows, data, encoding, delimiter),
            delimiter=delimiter,
            source=None if delimiter == BLANKS else (data, encoding),
        )
        for delimiter, kind in _DELIMITERS.items()
    ]


def _split(line: str, delimiter: str) -> list[str]:
    if delimiter != BLANKS:
        return line.split(delimiter, MOST_COLUMNS)
    # Two blanks always part cells, and one may lie inside a cell.
    if "(" in line or not line.isascii():
        line = _LOOSE.sub("", re.sub("[\u3000\xa0]", " ", line))
    return line.split(None, MOST_COLUMNS)


def _delimited_rows(data: bytes, encoding: str, delimiter: str) -> Iterator[Row]:
    lines = enumerate(text.lines(data, encoding), 1)
    ahead: deque[tuple[int, str]] = deque()
    while numbered := (ahead.popleft() if ahead else next(lines, None)):
        number, line = numbered
        if '"' not in line:
            yield number, _split(line, delimiter)
            continue
        cells = _closed_cells([line], delimiter)
        if cells is None:
            ahead.extend(islice(lines, _MOST_LINES_IN_A_CELL - len(ahead)))
            cells = _spanning_cells(line, ahead, delimiter)
        yield number, (cells or _split(line, delimiter))[:MOST_COLUMNS]


def _closed_cells(lines: list[str], delimiter: str) -> list[str] | None:
    """The record's cells, or None if a quote is still open at its end."""
    reader = csv.reader(["\n".join(lines) + "\n", ""], delimiter=delimiter, skipinitialspace=True)
    try:
        cells = next(reader)
    except csv.Error:
        return None
    return cells if reader.line_num == 1 else None


def _spanning_cells(line: str, ahead: deque[tuple[int, str]], delimiter: str) -> list[str] | None:
    """A record with a line break in a cell; None for a stray quote, which must not swallow other rows."""
    lines = [line]
    for _, following in ahead:
        lines.append(following)
        if '"' in following and (cells := _closed_cells(lines, delimiter)):
            if any("\n" in cell and cell.count(delimiter) >= max(1, len(cells) - 1) for cell in cells):
                return None
            for _ in lines[1:]:
                ahead.popleft()
            return cells
    return None


@contextmanager
def _as_workbook() -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    # Damage shows itself in the parsers of zip, XML and xls as almost any error.
    except Exception as error:
        raise InputError(
            f"this is not a workbook that can be opened; it may be damaged or have a password ({str(error)[:100]}).",
            "ブックを開けません。壊れているか、パスワードが付いている可能性があります。",
        ) from None


def _grid_sheet(kind: str, grid: Grid, file_bytes: int) -> Sheet:
    def rows() -> Iterator[Row]:
        with _as_workbook():
            for line, cells in laid_out(grid, file_bytes, kind == WORKBOOK):
                if line.struck:
                    sheet.struck[line.number] = line.struck
                if line.hidden:
                    sheet.hidden.add(line.number)
                yield line.number, cells

    sheet = Sheet(kind, rows, grid.name, visible=grid.visible, strikes_by_rule=grid.strikes_by_rule)
    return sheet


def _workbook_sheets(data: bytes) -> list[Sheet]:
    with _as_workbook():
        if not data.startswith(b"PK"):
            # Few files need xlrd, so the others don't wait for it to load.
            from jishindo.formats.tables.documents import xls

            grids = xls.grids(data)
        elif "content.xml" in (parts := package.opened(data)).namelist():
            grids = ods.grids(parts, len(data))
        else:
            main = xlsx.related(parts, "")["officeDocument"]
            grids = (xlsb if main.endswith(".bin") else xlsx).grids(parts, main, len(data))
    return [_grid_sheet(WORKBOOK, each, len(data)) for each in grids]
