"""LibreOffice's ods (OpenDocument), which writes equal cells and rows once, with a count."""

import re
import zipfile
from collections.abc import Iterator
from xml.etree.ElementTree import Element

from jishindo.formats.tables.documents.grid import (
    MOST_COLUMNS,
    OBJECT_LETTERS,
    Allowance,
    Grid,
    Line,
    number_text,
    too_wide,
    unstruck,
)
from jishindo.formats.tables.documents.package import attributes, elements, local

_GAPS = {"s": " ", "tab": " ", "line-break": "\n"}


def _count(own: dict[str, str], name: str) -> int:
    return max(1, int(own.get(f"number-{name}", 1)))


def _runs(element: Element, is_struck: bool, struck_styles: set[str]) -> Iterator[tuple[str, bool]]:
    is_struck = is_struck or attributes(element).get("style-name") in struck_styles
    yield _GAPS.get(local(element.tag), element.text or ""), is_struck
    for child in element:
        if local(child.tag) not in ("ruby-text", "annotation"):
            yield from _runs(child, is_struck, struck_styles)
        yield child.tail or "", is_struck


def _text(cell: Element, own: dict[str, str], is_struck: bool, struck_styles: set[str]) -> tuple[str, bool]:
    if "value" in own:
        return number_text(float(own["value"])), is_struck
    if "date-value" in own:
        return own["date-value"].replace("T", " "), is_struck
    if clock := re.fullmatch(r"PT(\d+)H(\d+)M([\d.]+)S", own.get("time-value", "")):
        return ":".join(clock.groups()), is_struck
    paragraphs = ([("\n", False), *_runs(each, is_struck, struck_styles)] for each in cell.iterfind("{*}p"))
    return unstruck([run for paragraph in paragraphs for run in paragraph][1:])


class _Reader:
    def __init__(self, file_bytes: int) -> None:
        self.grids: list[Grid] = []
        self._allowance = Allowance(file_bytes)
        self._struck_styles: set[str] = set()
        self._hidden_styles: set[str] = set()
        self._table: Element | None = None
        self._lines: list[Line] = []
        self._merges: dict[tuple[int, int], int] = {}
        self._number = 1

    def add_style(self, style: Element) -> None:
        name = attributes(style).get("name", "")
        self._allowance.spend(len(name) + OBJECT_LETTERS)
        for settings in map(attributes, style):
            if settings.get("text-line-through-style", "none") != "none":
                self._struck_styles.add(name)
            if settings.get("display") == "false":
                self._hidden_styles.add(name)

    def enter(self, table: Element) -> None:
        if table is not self._table:
            own = attributes(table)
            self._allowance.spend(100 * OBJECT_LETTERS)
            self._table, self._lines, self._merges, self._number = table, [], {}, 1
            is_visible = own.get("style-name") not in self._hidden_styles
            self.grids.append(
                Grid(own.get("name", "")[:100], is_visible, self._lines.__iter__, self._merges.copy)
            )

    def add_row(self, row: Element) -> None:
        cells: dict[int, str] = {}
        struck: set[int] = set()
        column, settings = 0, attributes(row)
        for cell in row:
            own = attributes(cell)
            span = range(column, column := column + _count(own, "columns-repeated"))
            style = own.get("style-name", settings.get("default-cell-style-name"))
            text, is_struck = _text(cell, own, style in self._struck_styles, self._struck_styles)
            if not text or local(cell.tag) != "table-cell":
                continue
            if column > MOST_COLUMNS:
                raise too_wide(self._number)
            cells |= dict.fromkeys(span, text)
            struck.update(span if is_struck else ())
            if (rows := _count(own, "rows-spanned")) > 1:
                self._merges[self._number, span[0]] = self._number + rows - 1
        count = _count(settings, "rows-repeated")
        if cells:
            self._allowance.spend(count * sum(len(text) + OBJECT_LETTERS for text in ("", *cells.values())))
            marks = frozenset(struck), settings.get("visibility", "visible") != "visible"
            self._lines += (Line(self._number + index, dict(cells), *marks) for index in range(count))
        self._number += count


def grids(package: zipfile.ZipFile, file_bytes: int) -> list[Grid]:
    reader = _Reader(file_bytes)
    for parents, element in elements(package, "content.xml", "style", "table-row"):
        if local(element.tag) == "style":
            reader.add_style(element)
        # Rows may be in groups within their table.
        elif tables := [each for each in parents if local(each.tag) == "table"]:
            reader.enter(tables[0])
            reader.add_row(element)
    return reader.grids
