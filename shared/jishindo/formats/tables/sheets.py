"""Rows of text cells, from delimited text, a workbook or a saved web page."""

import csv
import io
import re
import zipfile
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from html.parser import HTMLParser
from itertools import islice

import polars as pl
from python_calamine import CalamineError, CalamineSheet, CalamineWorkbook, SheetVisibleEnum

from jishindo.errors import InputError
from jishindo.formats import text
from jishindo.formats.archives import archive

# A line's number, as the user's editor shows it, and its cells.
Row = tuple[int, list[str]]

BLANKS = " "
SEPARATOR = "\x1f"
_BATCH_ROWS = 50_000
_DELIMITERS = {"\t": "TSV", ",": "CSV", ";": "CSV with semicolons", "，": "CSV", "|": "text", BLANKS: "text"}
_MOST_LINES_IN_A_CELL = 30
_MOST_WORKBOOK_BYTES = 2 << 30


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
    if re.match(r"\s*<", data[:400].decode(encoding, "ignore")):
        page = _Page()
        page.feed(data.decode(encoding))
        if page.tables:
            return [Sheet(f"HTML, {label}", rows.__iter__, str(n)) for n, rows in enumerate(page.tables, 1)]
    return [
        Sheet(
            f"{kind}, {label}",
            partial(_delimited_rows, data, encoding, delimiter),
            delimiter=delimiter,
            source=None if delimiter == BLANKS else (data, encoding),
        )
        for delimiter, kind in _DELIMITERS.items()
    ]


def _delimited_rows(data: bytes, encoding: str, delimiter: str) -> Iterator[Row]:
    lines = enumerate(text.lines(data, encoding), 1)
    ahead: deque[tuple[int, str]] = deque()
    while numbered := (ahead.popleft() if ahead else next(lines, None)):
        number, line = numbered
        if '"' not in line:
            yield number, line.split() if delimiter == BLANKS else line.split(delimiter)
            continue
        cells = _closed_cells([line], delimiter)
        if cells is None:
            ahead.extend(islice(lines, _MOST_LINES_IN_A_CELL - len(ahead)))
            cells = _spanning_cells(line, ahead, delimiter)
        yield number, cells or line.split(delimiter)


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


def _unpacked_bytes(data: bytes) -> int:
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as container:
            return sum(info.file_size for info in container.infolist())
    except archive.DAMAGE:
        return len(data)


def _workbook_sheets(data: bytes) -> list[Sheet]:
    if _unpacked_bytes(data) > _MOST_WORKBOOK_BYTES:
        raise InputError(
            "this workbook unpacks to over 2 GiB. Save the table as CSV.",
            "ブックの展開後の大きさが2 GiBを超えます。CSV で保存してください。",
        )
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        found = [book.get_sheet_by_name(name) for name in book.sheet_names]
    except CalamineError as error:
        raise InputError(
            f"this is not a workbook that can be opened; it may be damaged or have a password ({error}).",
            "ブックを開けません。壊れているか、パスワードが付いている可能性があります。",
        ) from None
    shown = {each.name for each in book.sheets_metadata if each.visible == SheetVisibleEnum.Visible}
    return [
        Sheet("workbook", partial(_workbook_rows, each), each.name, visible=each.name in shown)
        for each in found
    ]


def _cell_text(value: object) -> str:
    # Excel itself shows 15 digits, and a whole number without its point.
    return f"{value:.15g}" if isinstance(value, float) else str(value)


def _workbook_rows(sheet: CalamineSheet) -> Iterator[Row]:
    if not sheet.start:
        return
    left = sheet.start[1]
    merged_down: dict[int, list[tuple[int, int]]] = {}
    for (top, column), (bottom, _) in sheet.merged_cell_ranges or ():
        if bottom > top and column >= left:
            merged_down.setdefault(top, []).append((column - left, bottom))
    carried: dict[int, tuple[int, str]] = {}
    for index, values in enumerate(sheet.iter_rows()):
        cells = [_cell_text(value) for value in values]
        # A municipality merged down its stations belongs to each of them.
        if any(cells):
            for column, (bottom, value) in carried.items():
                if index <= bottom:
                    cells[column] = value
        carried |= {c: (bottom, cells[c]) for c, bottom in merged_down.get(index, ()) if c < len(cells)}
        yield index + 1, cells


class _Page(HTMLParser):
    """Collects a page's tables, laid out and numbered as a spreadsheet would hold them."""

    def __init__(self) -> None:
        super().__init__()
        self.tables: list[list[Row]] = []
        self._cell: int | None = None
        # For a column: the last row that a cell spans down to, and the row that holds its text.
        self._spans: dict[int, tuple[int, list[str]]] = {}
        self._next_column = 0

    def handle_starttag(self, tag: str, attrs: Iterable[tuple[str, str | None]]) -> None:
        if tag == "table":
            self.tables.append([])
            self._spans, self._cell = {}, None
        elif tag == "tr" and self.tables:
            rows = self.tables[-1]
            self._spans = {column: span for column, span in self._spans.items() if span[0] >= len(rows)}
            cells = [""] * (max(self._spans, default=-1) + 1)
            for column, (_, source) in self._spans.items():
                cells[column] = source[column]
            rows.append((len(rows) + 1, cells))
            self._next_column, self._cell = 0, None
        elif tag in ("td", "th") and self.tables and self.tables[-1]:
            sizes = {
                name: int(value) for name, value in attrs if value and re.fullmatch("[1-9][0-9]{0,2}", value)
            }
            cells = self.tables[-1][-1][1]
            while self._next_column in self._spans:
                self._next_column += 1
            self._cell = self._next_column
            self._next_column += sizes.get("colspan", 1)
            cells.extend([""] * (self._next_column - len(cells)))
            if sizes.get("rowspan", 1) > 1:
                self._spans[self._cell] = (len(self.tables[-1]) + sizes["rowspan"] - 2, cells)

    def handle_endtag(self, tag: str) -> None:
        if tag in ("td", "th", "tr", "table"):
            self._cell = None

    def handle_data(self, data: str) -> None:
        if self._cell is not None:
            self.tables[-1][-1][1][self._cell] += re.sub(r"[\r\n]\s*", "", data)
