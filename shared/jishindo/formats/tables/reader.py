"""A table as people save it, turned into text columns named by field. Every line is accounted for."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from itertools import chain, islice

import polars as pl

from jishindo.errors import InputError, Text, some
from jishindo.formats.tables import cells
from jishindo.formats.tables.headers import (
    OTHER,
    Column,
    Header,
    Vocabulary,
    acceleration_unit_gal,
    find_header,
)
from jishindo.formats.tables.sheets import BLANKS, SEPARATOR, Row, Sheet, sheets

MOST_ROWS = 1_200_000
_HEADER_REACH = 100
# Fields that never reach a thousand.
_SMALL = ("lat", "lon", "lat_minutes", "lon_minutes", "instrumental", "intensity", "shindo", "magnitude")
_VALUE = "[-+]?[0-9０-９][0-9０-９.,．]*[弱強+-]?|欠測|[-－/]+"
_NOTE = r"(?i)^\s*(?:[※#＃*＊・]|[(（]?(?:注|備考|出典|資料|以上|単位)|(?:notes?|source)\b)"


@dataclass(frozen=True)
class Table:
    format: str
    columns: dict[str, Column]
    # `line`, `content`, `surplus` (cells beyond the header's; negative if short), and a column for each field.
    rows: pl.DataFrame
    ignored_headings: list[str] = field(default_factory=list)
    # Titles, notes and repeated headers, by line.
    notes: dict[int, str] = field(default_factory=dict)
    # Whether a missing cell moves the later ones.
    split_on_blanks: bool = False
    # Rows that are struck out, which `rows` leaves out.
    struck: pl.DataFrame = field(default_factory=pl.DataFrame)
    # What the user must be told of how it was read.
    warnings: list[Text] = field(default_factory=list)

    @cached_property
    def decimal_comma(self) -> bool:
        """Most of its numbers decide. Positions are often pasted from elsewhere, so they only break a tie."""
        if not any(self.rows[name].str.contains_any([",", "，"]).any() for name in self.columns):
            return False
        marks = {name: cells.decimal_marks(self.rows[name], name in _SMALL) for name in self.columns}
        of_positions = sum(marks.pop(name) for name in list(marks) if name.startswith(("lat", "lon")))
        return (sum(marks.values()) or of_positions) > 0

    @property
    def noted_unit_gal(self) -> float | None:
        """The unit of acceleration that a title or a note states, as in 単位: m/s²."""
        units = (
            acceleration_unit_gal(note) for note in self.notes.values() if re.search("(?i)単位|unit", note)
        )
        return next(filter(None, units), None)

    @property
    def shifted(self) -> pl.Series:
        """Whether each row's cells may stand under the wrong headings."""
        return self.rows["surplus"] != 0 if self.split_on_blanks else self.rows["surplus"] > 0


def first_of(rows: pl.DataFrame, *fields: str) -> pl.Series:
    present = [each for each in fields if each in rows.columns]
    return rows[present[0]] if present else pl.repeat(None, len(rows), dtype=pl.String, eager=True)


class NoHeaderError(InputError):
    def __init__(self, first_line: str) -> None:
        super().__init__(f"no header row was found. The file begins: {first_line!r}.")
        self.first_line = first_line


def too_many_rows() -> InputError:
    return InputError(
        f"the table is over the limit of {MOST_ROWS:,} rows.", f"表が上限の{MOST_ROWS:,}行を超えています。"
    )


def filled(sheet: Sheet) -> Iterator[Row]:
    return (row for row in sheet.rows() if "".join(row[1]).strip())


def _content(cells: list[str]) -> str:
    return " ".join(cell.strip() for cell in cells if cell.strip())[:200]


def choose(candidates: list[Sheet], vocabulary: Vocabulary, wanted: str | None) -> tuple[Sheet, Header]:
    names = list(dict.fromkeys(sheet.name for sheet in candidates))
    if wanted is not None and wanted not in names:
        listing = some(filter(None, names), 20) or "-"
        raise InputError(
            f"there is no sheet {wanted!r}. Its sheets are: {listing}.",
            f"シート「{wanted}」がありません（シート: {listing}）。",
        )
    ranked = []
    for sheet in candidates:
        head = list(islice(filled(sheet), _HEADER_REACH)) if wanted in (None, sheet.name) else []
        if header := find_header(head, vocabulary):
            # A blank form or a hidden sheet is no rival to a table in plain view.
            ranked.append(
                (
                    (vocabulary.is_complete(header.fields), len(head) > header.end, sheet.visible),
                    sheet,
                    header,
                )
            )
    best = max((merit for merit, _, _ in ranked), default=None)
    found: dict[str, tuple[Sheet, Header]] = {}
    for merit, sheet, header in ranked:
        if merit == best and (
            sheet.name not in found or len(header.fields) > len(found[sheet.name][1].fields)
        ):
            found[sheet.name] = sheet, header
    if len(found) > 1:
        listing = some(found, 20)
        raise InputError(
            f"several sheets hold such a table ({listing}). Delete the others, or for `table` name one with `sheet`.",
            f"表のあるシートが複数あります（{listing}）。ほかのシートを削除するか、table の場合は入力 sheet で指定してください。",
        )
    if not found:
        first = next(chain.from_iterable(map(filled, candidates)), (0, [""]))
        raise NoHeaderError(_content(first[1])[:80])
    return next(iter(found.values()))


def _by_field(header: Header, first_wins: frozenset[str]) -> dict[str, Column]:
    columns: dict[str, Column] = {}
    for column in header.columns:
        if column.field in columns and column.field not in first_wins:
            one, other = columns[column.field], column
            pair = f"{one.index + 1} ({one.heading}), {other.index + 1} ({other.heading})"
            raise InputError(
                f"two columns hold the same quantity: {pair}. Delete or rename the one that is not wanted.",
                f"同じ項目の列が2つあります: {pair}。使わない列を削除するか、見出しを変えてください。",
            )
        if column.field and column.field != OTHER:
            columns.setdefault(column.field, column)
    return columns


def _frame(batch: pl.DataFrame, columns: dict[str, Column], width: int, delimiter: str) -> pl.DataFrame:
    content = pl.col("content")
    whole = (
        batch.with_columns(
            content.str.strip_chars_end(f"{SEPARATOR} \t\u3000\xa0"),
            cell_count=content.str.count_matches(SEPARATOR, literal=True).cast(pl.Int32) + 1,
        )
        .filter(content != "")
        .with_columns(cells=content.str.split(SEPARATOR))
    )
    used = pl.col("cells").list.len().cast(pl.Int32)
    return whole.select(
        "line",
        "cell_count",
        *(
            pl.col("cells")
            .list.get(column.index, null_on_oob=True)
            .str.strip_chars()
            .replace("", None)
            .alias(name)
            for name, column in columns.items()
        ),
        content=content.str.replace_all(SEPARATOR, delimiter, literal=True),
        # Empty cells beyond the header are what spreadsheets leave behind.
        surplus=pl.max_horizontal(used, pl.min_horizontal("cell_count", width)) - width,
        lone=~content.str.strip_chars_start(f"{SEPARATOR} ").str.contains(SEPARATOR, literal=True),
        has_value=content.str.contains(rf"(?:^|{SEPARATOR}) *(?:{_VALUE}) *(?:$|{SEPARATOR})"),
    )


def _repeated_headers(
    rows: pl.DataFrame, head: list[Row], vocabulary: Vocabulary, delimiter: str
) -> list[int]:
    """Lines that repeat the header, as joined files have. A different header would shift the columns."""
    repeats = []
    own = {re.sub(r"\s", "", "".join(cells)) for _, cells in head}
    for line, content in rows.filter(~pl.col("has_value")).select("line", "content").head(5000).iter_rows():
        cells = content.split(delimiter)
        if re.sub(r"\s", "", "".join(cells)) in own:
            repeats.append(line)
        elif (other := find_header([(line, cells)], vocabulary)) and vocabulary.is_complete(other.fields):
            raise InputError(
                f"line {line} starts a second table with other columns. Send one table a file.",
                f"{line}行目から列の異なる別の表が始まっています。1ファイルに1つの表にしてください。",
            )
    return repeats


def read_table(
    data: bytes,
    vocabulary: Vocabulary,
    *,
    sheet_name: str | None = None,
    first_wins: frozenset[str] = frozenset(),
    on_rows: Callable[[int], None] = lambda count: None,
    layout: tuple[Sheet, Header] | None = None,
) -> Table:
    """Two columns of one field are an error, unless the field is in `first_wins`. `layout` overrides the search for a header."""
    sheet, header = layout or choose(sheets(data), vocabulary, sheet_name)
    columns = _by_field(header, first_wins | vocabulary.labels)
    width = max(column.index for column in header.columns if column.heading) + 1
    above = list(islice(filled(sheet), header.end))
    frames = []
    for batch in sheet.batches():
        frames.append(
            _frame(
                batch.filter(pl.col("line") > (above[-1][0] if above else 0)), columns, width, sheet.delimiter
            )
        )
        on_rows(count := sum(map(len, frames)))
        if count > MOST_ROWS:
            raise too_many_rows()
    rows = pl.concat(frames)

    # Where the rows all have a column with no heading, that column is no sign of a shifted row.
    usual = rows.filter("has_value")["cell_count"].mode().min() if sheet.delimiter != BLANKS else None
    if isinstance(usual, int) and width < usual <= len(header.columns):
        rows = rows.with_columns(surplus=pl.when(pl.col("cell_count") == usual).then(0).otherwise("surplus"))

    is_data = pl.col("has_value") & ~pl.col("lone")
    after_gap = (pl.col("line").diff() > 1) & (pl.col("line") > pl.col("line").filter(is_data).max())
    is_note = ~is_data & (
        pl.col("content").str.strip_chars_start(sheet.delimiter).str.contains(_NOTE)
        | (pl.col("lone") & (after_gap.fill_null(False).cum_sum() > 0))
        | pl.col("line").is_in(_repeated_headers(rows, above[header.start :], vocabulary, sheet.delimiter))
    )
    notes = {line: _content(cells) for line, cells in above[: header.start]}
    notes |= dict(rows.filter(is_note).select("line", pl.col("content").str.head(200)).iter_rows())
    return Table(
        format=f"{sheet.format}, sheet {sheet.name}" if sheet.name else sheet.format,
        columns=columns,
        rows=rows.filter(~is_note).drop("lone", "has_value", "cell_count"),
        ignored_headings=[
            each.heading for each in header.columns if each.heading and each not in columns.values()
        ],
        notes=notes,
        split_on_blanks=sheet.delimiter == BLANKS,
    )
