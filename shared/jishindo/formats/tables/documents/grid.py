"""What every kind of document gives: the cells that hold something, and how they become rows."""

import re
from collections.abc import Callable, Iterable, Iterator
from datetime import datetime, timedelta
from itertools import chain, islice
from statistics import median_low
from typing import NamedTuple

from jishindo.errors import InputError

MOST_COLUMNS = 16_384
MOST_LETTERS_IN_A_ROW = 1 << 18
# What Python spends on keeping one more small object, counted in letters.
OBJECT_LETTERS = 32
RAISED = str.maketrans("0123456789-", "⁰¹²³⁴⁵⁶⁷⁸⁹⁻")
_HEAD_ROWS, _USUAL_COLUMNS = 200, 60
# Excel's own formats of dates and times, the East Asian ones included.
_DATE_FORMATS = frozenset({*range(14, 23), *range(27, 37), *range(45, 48), *range(50, 59)})


class Line(NamedTuple):
    # From 1, as the user sees it.
    number: int
    # By column, from 0.
    cells: dict[int, str]
    struck: frozenset[int] = frozenset()
    hidden: bool = False


class Grid(NamedTuple):
    name: str
    visible: bool
    lines: Callable[[], Iterator[Line]]
    # For the line and column of each cell that is merged downward, its last line.
    merges: Callable[[], dict[tuple[int, int], int]]
    # Whether a conditional format strikes cells out. Which ones is not stored.
    strikes_by_rule: bool = False


class Style(NamedTuple):
    is_date: bool = False
    is_struck: bool = False


class Allowance:
    """How much text a file may turn into. Real ones stay far below it; a few bytes can declare any amount."""

    def __init__(self, file_bytes: int) -> None:
        self._left = min(200 << 20, (8 << 20) + 50 * file_bytes)

    def spend(self, letters: int) -> None:
        self._left -= letters
        if self._left < 0:
            raise too_large()


def too_large() -> InputError:
    return InputError(
        "this file declares far more cells or text than a table of its size can hold. Copy the table alone "
        "into a new file, or save it as CSV.",
        "ファイルの大きさに比べて、セルや文字の量が異常に多いため読めません。表だけを新しいファイルに写すか、CSV で保存してください。",
    )


def too_wide(line: int) -> InputError:
    return InputError(
        f"line {line} is too long to be a row of a table.", f"{line}行目が長すぎて、表の行として読めません。"
    )


def is_date_format(number: int, code: str | None) -> bool:
    if code is None:
        return number in _DATE_FORMATS
    return bool(re.search("(?i)[ymdhs]", re.sub(r'"[^"]*"|[\\_*].|\[[^\]]*\]', "", code[:255])))


def number_text(value: float, is_date: bool = False, from_1904: bool = False) -> str:
    if not is_date or not 0 <= value < 2_000_000:
        # Excel itself shows 15 digits, and a whole number without its point.
        return f"{value:.15g}"
    # Excel counts a 29 February 1900.
    days = value + (1462 if from_1904 else value < 60)
    moment = datetime(1899, 12, 30) + timedelta(milliseconds=round(days * 86_400_000))  # noqa: DTZ001 (no zone is stated)
    return str(moment.time() if value < 1 else moment.date() if value % 1 == 0 else moment)


def unstruck(runs: Iterable[tuple[str, bool]]) -> tuple[str, bool]:
    """A cell's text from its runs, and whether it is struck out. A correction typed beside a struck value stands."""
    pieces = list(runs)
    kept = "".join(text for text, is_struck in pieces if not is_struck)
    if not any(is_struck and text.strip() for text, is_struck in pieces):
        return kept, False
    kept = kept.strip(" \u3000\n→⇒")
    return (kept, False) if kept else ("".join(text for text, _ in pieces), True)


def _with_merges(lines: Iterator[Line], merges: dict[tuple[int, int], int]) -> Iterator[Line]:
    """A municipality merged down its stations belongs to each of them."""
    carried: dict[int, tuple[int, str]] = {}
    for line in lines:
        if merges:
            carried = {column: span for column, span in carried.items() if line.number <= span[0]}
            for column, text in line.cells.items():
                if bottom := merges.get((line.number, column)):
                    carried[column] = bottom, text
            line.cells.update((column, text) for column, (_, text) in carried.items())
        yield line


def laid_out(grid: Grid, file_bytes: int, is_workbook: bool) -> Iterator[tuple[Line, list[str]]]:
    """Each line that holds something, with its row of cells. A workbook's rows start at its first used column."""
    lines = _with_merges((line for line in grid.lines() if line.cells), grid.merges())
    head = list(islice(lines, _HEAD_ROWS))
    left = width = 0
    if head and is_workbook:
        left = min(min(line.cells) for line in head)
        widths = [max(line.cells) + 1 - left for line in head]
        width = max(min(median_low(widths), 1000), *(each for each in (0, *widths) if each <= _USUAL_COLUMNS))
    allowance = Allowance(file_bytes)
    for line in chain(head, lines):
        last, letters = max(line.cells), sum(map(len, line.cells.values()))
        if last >= MOST_COLUMNS or letters > MOST_LETTERS_IN_A_ROW or not 0 < line.number < 1 << 30:
            raise too_wide(line.number)
        # A note far down may stand to the left of the table.
        start = left if last >= left else min(line.cells)
        cells = [line.cells.get(column, "") for column in range(start, max(last + 1, start + width))]
        allowance.spend(letters + len(cells) + OBJECT_LETTERS)
        yield (
            (line._replace(struck=frozenset(each - start for each in line.struck)) if line.struck else line),
            cells,
        )
