"""A table as people save it, turned into text columns named by field. Every line is accounted for."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import chain, islice

import polars as pl

from jishindo.errors import InputError, Text, some
from jishindo.formats.tables import cells, lines
from jishindo.formats.tables.headers import (
    OTHER,
    Column,
    Header,
    Vocabulary,
    find_header,
    has_values,
    side_by_side,
)
from jishindo.formats.tables.sheets import BLANKS, SEPARATOR, WORKBOOK, Row, Sheet, sheets
from jishindo.formats.tables.units import acceleration_unit_gal, multiplier

MOST_ROWS = 1_200_000
_HEADER_REACH = 100
# Fields that never reach a thousand.
_SMALL = ("lat", "lon", "lat_minutes", "lon_minutes", "instrumental", "intensity", "shindo", "magnitude")


def _is_about_units(note: str) -> bool:
    return bool(re.search("(?i)単位|unit", note))


@dataclass(frozen=True)
class Table:
    format: str
    columns: dict[str, Column]
    # `line`, `content`, `surplus` (cells beyond the header's; negative if short), and a column for each field.
    # Where they apply, also `hidden_row`, and `section`, the title of the part of the table that a row is in.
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
    # The positions of columns that begin with a value, under no heading.
    unheaded: frozenset[int] = frozenset()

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
        for note in filter(_is_about_units, self.notes.values()):
            factor, is_certain = multiplier(note) or (1, True)
            if is_certain and (unit := acceleration_unit_gal(note)):
                return unit * factor
        return None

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


class SeveralSheetsError(InputError):
    def __init__(self, listing: str) -> None:
        super().__init__(
            f"several sheets hold such a table ({listing}). Delete the others.",
            f"表のあるシートが複数あります（{listing}）。ほかのシートを削除してください。",
        )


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
    # Of rival readings of one text, blanks are the last resort: a heading may hold them.
    for merit, sheet, header in sorted(
        ranked, key=lambda each: (each[1].delimiter == BLANKS, -len(each[2].fields))
    ):
        if merit == best:
            found.setdefault(sheet.name, (sheet, header))
    if len(found) > 1 and best and best[0]:
        raise SeveralSheetsError(some((name for name in names if name in found), 20))
    if not found:
        first = next(chain.from_iterable(map(filled, candidates)), (0, [""]))
        raise NoHeaderError(_content(first[1])[:80])
    return next(iter(found.values()))


def _by_field(block: list[Column], labels: frozenset[str]) -> dict[str, Column]:
    columns: dict[str, Column] = {}
    for column in block:
        if column.field in columns and column.field not in labels:
            one, other = columns[column.field], column
            pair = f"{one.index + 1} ({one.heading}), {other.index + 1} ({other.heading})"
            raise InputError(
                f"two columns hold the same quantity: {pair}. Delete or rename the one that is not wanted.",
                f"同じ項目の列が2つあります: {pair}。使わない列を削除するか、見出しを変えてください。",
            )
        if column.field and column.field != OTHER:
            columns.setdefault(column.field, column)
    # Beside a column of names, one headed `station` holds codes.
    names = [each for each in block if each.field == "name" and re.search("(?i)name|名", each.heading)]
    columns |= {"name": names[0]} if names else {}
    return columns


def _refuse_other_units(blocks: list[dict[str, Column]]) -> None:
    for name, first in blocks[0].items():
        for other in (block[name] for block in blocks[1:]):
            if any(
                read(other.heading) not in (None, read(first.heading) or 1)
                for read in (acceleration_unit_gal, multiplier)
            ):
                raise InputError(
                    f"blocks side by side have different units: {first.heading!r} and {other.heading!r}.",
                    f"横に並んだ表の単位が異なります（{first.heading}、{other.heading}）。",
                )


def _block_rows(
    sheet: Sheet,
    batch: pl.DataFrame,
    block: list[Column],
    columns: dict[str, Column],
    labels: frozenset[str],
    is_whole: bool,
) -> pl.DataFrame:
    start, content = block[0].index, pl.col("content")
    width = max(each.index for each in block if each.heading) + 1 - start
    if not is_whole:
        content = content.str.split(SEPARATOR).list.slice(start, len(block)).list.join(SEPARATOR)
        batch = batch.with_columns(content)
    elif (
        sheet.format != WORKBOOK
        and (batch["content"].str.count_matches(SEPARATOR, literal=True) != width - 1).any()
    ):
        batch = batch.with_columns(
            lines.realigned(content, block[:width], labels, sheet.delimiter).alias("content")
        )
    return lines.split(
        batch, {name: each.index - start for name, each in columns.items()}, width, sheet.delimiter
    )


def _settled(
    rows: pl.DataFrame, sheet: Sheet, block: list[Column], columns: dict[str, Column]
) -> pl.DataFrame:
    """With `surplus` cleared where it is no sign of a shifted row, and `is_struck`."""
    width = max(each.index for each in block if each.heading) + 1 - block[0].index
    usual = rows.filter("has_value")["cell_count"].mode().min() if sheet.delimiter != BLANKS else None
    if sheet.format == WORKBOOK:
        rows = rows.with_columns(surplus=0)
    # The rows may all have a column with no heading.
    elif isinstance(usual, int) and width < usual <= len(block):
        rows = rows.with_columns(surplus=pl.when(pl.col("cell_count") == usual).then(0).otherwise("surplus"))
    # A strike through a remark, or through a column that isn't read, leaves the row standing.
    read = {each.index for name, each in columns.items() if name != "remark"}
    struck = [line for line, own in sheet.struck.items() if not read.isdisjoint(own)]
    return rows.with_columns(is_struck=pl.col("line").is_in(pl.Series(struck, dtype=pl.Int32).implode()))


def _multiplied(table: Table, labels: frozenset[str]) -> Table:
    """Applies the multipliers that headings state. One in a note doesn't say which columns it is about."""
    rows, warnings = table.rows, list(table.warnings)
    for name, column in table.columns.items():
        if name in labels or not (stated := multiplier(column.heading)):
            continue
        factor, is_certain = stated
        if not is_certain and name not in _SMALL:
            raise InputError(
                f"the heading {column.heading!r} may mean that the values must be multiplied by {factor:g}, or that "
                f"they already were. If they were, write `×{1 / factor:g}`; otherwise give the values in full.",
                f"見出し「{column.heading}」は、値を{factor:g}倍して読むのか、{factor:g}倍済みの値なのか分かりません。"
                f"{factor:g}倍済みなら「×{1 / factor:g}」と書き、そうでなければ実際の値を記してください。",
            )
        factor = factor if is_certain else 1 / factor
        values = cells.numbers(cells.narrowed(rows[name]), table.decimal_comma) * factor
        typed = (
            values.round_sig_figs(14)
            .cast(pl.String)
            .str.replace(".", "," if table.decimal_comma else ".", literal=True)
        )
        # Three decimals would look like thousands.
        typed = typed.str.replace(r"([.,]\d{3})$", "${1}0")
        rows = rows.with_columns(typed.fill_null(rows[name]))
        warnings.append(
            Text(
                f"The column {column.heading!r} was multiplied by {factor:g}, as its heading says.",
                f"列「{column.heading}」の値は、見出しに従って{factor:g}倍しました。",
            )
        )
    for line, note in islice(table.notes.items(), 200):
        if (
            multiplier(note)
            and not (table.noted_unit_gal and _is_about_units(note))
            and not any(multiplier(each.heading) for each in table.columns.values())
        ):
            warnings.append(
                Text(
                    f"Line {line} states a multiplier that was not applied: {note!r}. If it is about the values, the "
                    "results are wrong: state it in the column's heading.",
                    f"{line}行目の倍率は適用していません（{note}）。値に掛かる倍率であれば結果は正しくないため、列の見出しに記してください。",
                )
            )
    return replace(table, rows=rows, warnings=warnings)


def _marked_rows(sheet: Sheet, struck: pl.DataFrame, rows: pl.DataFrame) -> Iterator[Text]:
    if sheet.strikes_by_rule:
        yield Text(
            "This workbook strikes cells out by conditional formatting, which can't be followed. Rows that are "
            "struck that way were used: delete them.",
            "条件付き書式による取り消し線は判別できないため、該当する行も使いました。不要な行は削除してください。",
        )
    if len(struck):
        where = some(struck["line"], 10)
        yield Text(
            f"{len(struck):,} rows are struck out, and were not used (line {where}).",
            f"取り消し線のある{len(struck):,}行は使っていません（{where}行目）。",
        )
    if "hidden_row" in rows.columns and len(hidden := rows["line"].filter(rows["hidden_row"])):
        where = some(hidden, 10)
        yield Text(
            f"{len(hidden):,} hidden rows were used, since a filter hides rows too (line {where}). Delete any that shouldn't count.",
            f"非表示の{len(hidden):,}行も使いました（{where}行目）。フィルターでも行は隠れるためです。不要な行は削除してください。",
        )


def read_table(
    data: bytes,
    vocabulary: Vocabulary,
    *,
    sheet_name: str | None = None,
    on_rows: Callable[[int], None] = lambda count: None,
    layout: tuple[Sheet, Header] | None = None,
) -> Table:
    """`layout` overrides the search for a header."""
    sheet, header = layout or choose(sheets(data), vocabulary, sheet_name)
    labels, blocks = vocabulary.labels, side_by_side(header, vocabulary)
    fields = [_by_field(block, labels) for block in blocks]
    top = list(islice(filled(sheet), header.end + 1))
    above, first = top[: header.end], top[-1][1] if len(top) > header.end else []
    pieces: list[list[pl.DataFrame]] = [[] for _ in blocks]
    for batch in sheet.batches():
        body = batch.filter(pl.col("line") > (above[-1][0] if above else 0))
        for block, columns, own in zip(blocks, fields, pieces, strict=True):
            own.append(_block_rows(sheet, body, block, columns, labels, len(blocks) == 1))
        on_rows(count := sum(len(piece) for own in pieces for piece in own))
        if count > MOST_ROWS:
            raise too_many_rows()

    notes = {line: _content(row) for line, row in above[: header.start]}
    frames = []
    for block, columns, own in zip(blocks, fields, pieces, strict=True):
        span = slice(block[0].index, block[-1].index + 1) if len(blocks) > 1 else slice(None)
        rows = _settled(pl.concat(own), sheet, block, columns)
        own.clear()
        head = [(line, row[span]) for line, row in above]
        found = lines.notes_among(rows, head[header.start :], vocabulary, sheet.delimiter)
        notes |= dict(found.select("line", "content").iter_rows())
        rows = rows.filter(~pl.col("line").is_in(found["line"].implode())).drop(
            "lone", "has_value", "cell_count"
        )
        titles = {line: title for line, row in head[: header.start] if (title := _content(row))}
        if (titles and len(blocks) > 1) or found["is_title"].any():
            titles |= dict(found.filter("is_title").select("line", "content").iter_rows())
            rows = rows.with_columns(section=lines.sections(rows["line"], titles))
        frames.append(rows)
    rows = pl.concat(frames, how="diagonal")
    if sheet.hidden:
        rows = rows.with_columns(hidden_row=pl.col("line").is_in(list(sheet.hidden)))
    struck, rows = rows.filter("is_struck"), rows.filter(~pl.col("is_struck")).drop("is_struck")
    table = Table(
        format=f"{sheet.format}, sheet {sheet.name}" if sheet.name else sheet.format,
        columns=fields[0],
        rows=rows,
        ignored_headings=[
            each.heading for each in blocks[0] if each.heading and each not in fields[0].values()
        ],
        notes=notes,
        split_on_blanks=sheet.delimiter == BLANKS,
        struck=struck,
        unheaded=frozenset(
            each.index
            for each in blocks[0]
            if not each.heading and has_values(first[each.index : each.index + 1])
        ),
        warnings=list(_marked_rows(sheet, struck, rows)),
    )
    _refuse_other_units(fields)
    return _multiplied(table, labels)
