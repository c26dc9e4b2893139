"""Excel's older xls, through xlrd. A sheet of it has at most 65,536 rows and 256 columns."""

import io
from collections.abc import Iterator
from typing import Any

import xlrd
from xlrd.compdoc import CompDoc

from jishindo.formats.tables.documents.grid import (
    OBJECT_LETTERS,
    RAISED,
    Allowance,
    Grid,
    Line,
    number_text,
    unstruck,
)


class _Container(CompDoc):  # type: ignore[misc]
    def _get_stream(
        self, mem: Any, base: int, sat: list[int], sec_size: int, start_sid: int, *rest: Any, **named: Any
    ) -> Any:
        """xlrd would follow a damaged chain of sectors round a loop until memory ran out."""
        sector = start_sid
        for _ in range(len(sat) + 1):
            if sector < 0:
                return super()._get_stream(mem, base, sat, sec_size, start_sid, *rest, **named)
            sector = sat[sector]
        raise ValueError("its sectors form a loop")


def _text(book: Any, sheet: Any, row: int, column: int) -> tuple[str, bool]:
    cell = sheet.cell(row, column)
    font = book.xf_list[cell.xf_index].font_index
    if cell.ctype == xlrd.XL_CELL_TEXT:
        text = cell.value
    elif cell.ctype == xlrd.XL_CELL_BOOLEAN:
        text = str(bool(cell.value))
    else:
        text = number_text(cell.value, cell.ctype == xlrd.XL_CELL_DATE, book.datemode == 1)
    starts = [(0, font), *sheet.rich_text_runlist_map.get((row, column), ())]
    runs = (
        (text[start:end], book.font_list[index])
        for (start, index), (end, _) in zip(starts, [*starts[1:], (len(text), 0)], strict=True)
    )
    return unstruck(
        (run.translate(RAISED) if own.escapement == 1 else run, bool(own.struck_out)) for run, own in runs
    )


def _lines(book: Any, sheet: Any, allowance: Allowance) -> Iterator[Line]:
    without_text = (xlrd.XL_CELL_EMPTY, xlrd.XL_CELL_BLANK, xlrd.XL_CELL_ERROR)
    for row in range(sheet.nrows):
        kinds, cells, struck = sheet.row_types(row), {}, set()
        allowance.spend(len(kinds) + 1)
        for column, kind in enumerate(kinds):
            if kind not in without_text and (read := _text(book, sheet, row, column))[0]:
                allowance.spend(len(read[0]) + OBJECT_LETTERS)
                cells[column] = read[0]
                struck |= {column} if read[1] else set()
        if cells:
            yield Line(
                row + 1,
                cells,
                frozenset(struck),
                row in sheet.rowinfo_map and bool(sheet.rowinfo_map[row].hidden),
            )


def grids(data: bytes) -> list[Grid]:
    container = _Container(data, logfile=io.StringIO())
    stream = container.get_named_stream("Workbook") or container.get_named_stream("Book")
    if not stream or stream[0] != 9:
        raise ValueError("it holds no workbook")
    options = {"formatting_info": True, "on_demand": True, "ragged_rows": True}
    book = xlrd.open_workbook(file_contents=stream, logfile=io.StringIO(), **options)
    allowance, found = Allowance(len(data)), []
    for index in range(book.nsheets):
        sheet = book.sheet_by_index(index)
        allowance.spend(OBJECT_LETTERS * (1 + len(sheet.merged_cells)))
        merges = {(top + 1, left): end for top, end, left, _ in sheet.merged_cells if end > top + 1}
        found.append(
            Grid(sheet.name, not sheet.visibility, list(_lines(book, sheet, allowance)).__iter__, merges.copy)
        )
        book.unload_sheet(index)
    return found
