"""A block's numbers as columns, with their headings."""

import re
from statistics import mode
from typing import NamedTuple

import numpy as np
import polars as pl

from jishindo.errors import InputError
from jishindo.formats.records import columns, fortran, header_lines
from jishindo.formats.records.blocks import Block, delimiter_of, narrowed, split_cells
from jishindo.formats.records.naming import component_of_heading
from jishindo.formats.tables.units import acceleration_unit_gal
from jishindo.motion.arrays import Floats

_UNIT = r"[(\[]?(?:m?s|sec|(?:[×x]?[\d.]+ ?)?(?:gal|g|c?m/s.*)|[×x*] ?[\d.][\d.e^/-]*)[)\]]?"
_TIME = r"(?:(?:relative|elapsed)[ _]?)?(?:t|times?|timestamp|sec(?:onds?)?|s|(?:経過)?時間|時刻|秒)(?:[ _(\[]+(m?s|m?sec|秒)[)\]]?)?"
_INDEX = r"no\.?|n?|#|i|index|step|sample|番号|unnamed: 0"
_SPELLINGS = {
    r"\*\*": "^",
    "−": "-",
    r"(?<=m)ps\^?2": "/s2",
    r"milli[- ]?g\b": "mg",
    r"micro[- ]?g\b": "μg",
    "tenths of(?: an?)?": "0.1",
    "hundredths of(?: an?)?": "0.01",
    "thousandths of(?: an?)?": "0.001",
}


class Layout(NamedTuple):
    # The header in lower case, without the headings.
    preamble: list[str]
    headings: list[str]
    cells: list[pl.Series]
    lines: pl.Series
    decimal_comma: bool
    # The number of samples that the header gives.
    stated_count: int | None
    flags: frozenset[str] = frozenset()

    def numbers(self, index: int) -> Floats:
        if self.decimal_comma and len(pointed := self.cells[index].str.contains(r"\.\d").arg_true()):
            line = self.lines[pointed[0]]
            raise InputError(
                f"line {line} has a point, and other numbers have a comma. Save them without thousands separators.",
                f"{line}行目の数値にはピリオドがあり、ほかの数値にはコンマがあります。桁区切りなしで保存してください。",
            )
        return columns.as_numbers(self.cells[index], self.lines, self.decimal_comma)


def _headings(preamble: list[str], delimiter: str, width: int) -> tuple[list[str], int]:
    """Each column's heading, and how many of the last lines they take."""

    def as_row(line: str) -> list[str] | None:
        line = re.sub(r"^(?:columns?|fields?|列) *[:=] *", "", line)
        line = re.sub(r"(?<![^\s,;])\d+(?:列目?)?:(?=[^\d\s])", "", line)
        if width == 1:
            return None if re.search(r"[:=]|\d", line.replace("s2", "").replace("^2", "")) else [line]
        joined = re.sub(r" +([(\[])", r"\1", line)
        readings = (
            split_cells(line, "," if ", " in line else delimiter),
            split_cells(line, delimiter),
            split_cells(joined, delimiter),
            split_cells(line, ","),
        )
        row = next((cells for cells in readings if len(cells) == width), None)
        # A title or a statement may have as many words as there are columns.
        is_statement = row and (
            re.search("[:=]$", row[0])
            or any(header_lines.is_size_label(cell[:50]) or re.search("=.|^=", cell) for cell in row[1:])
            or header_lines.states_size([line[:500]])
        )
        return None if is_statement and not re.fullmatch(_TIME, readings[1][0]) else row

    above, last = [None, None, *map(as_row, preamble[-2:])][-2:]
    if last is None:
        return [""] * width, 0
    names_above = above and any(map(component_of_heading, above)) and not any(map(component_of_heading, last))
    has_units = any(
        re.fullmatch(_UNIT, cell) or (names_above and acceleration_unit_gal(cell)) for cell in last
    )
    if above and has_units:
        return [f"{name} {unit}".strip() for name, unit in zip(above, last, strict=True)], 2
    return (above, 2) if above and names_above else (last, 1)


def lay_out(block: Block) -> Layout:
    header = [line.lower() for line in block.header]
    for spelling, usual in _SPELLINGS.items():
        header = [re.sub(spelling, usual, line) for line in header]
    preamble, body = [line[:500] for line in header], block.body
    whole = [int(number) for number in block.unlabelled if number.is_integer() and number > 1]
    count = header_lines.count(preamble) or max(whole, default=None)
    head = [narrowed(line) for line in body["text"].head(5)]
    delimiter, stated = delimiter_of(head[0]), fortran.stated_format(preamble)
    cells = fortran.fields(body, stated) if delimiter == " " else None
    if cells is None:
        if delimiter == " " and body["text"].str.contains("[0-9]-").any():
            body = body.with_columns(columns.signs_apart(pl.col("text")))
            head = [narrowed(line) for line in body["text"].head(5)]
        width = mode(len(split_cells(line, delimiter)) for line in head)
        cells = columns.cells_by_column(body, delimiter, width, may_end_short=True)
    headings, used = _headings(header, delimiter, len(cells))
    decimal_comma = delimiter in "\t;" and any(each.str.contains(r"^\W*\d+,\d").any() for each in cells)
    is_named = sum(bool(component_of_heading(each[:200])) for each in headings) > 1
    if not is_named and (wave := fortran.unwrapped(cells, body["line"], count, bool(stated))):
        flags = frozenset({"lines_joined"} if wave.assumed else ())
        return Layout(
            preamble, ["t", ""][-len(wave.cells) :], wave.cells, wave.lines, decimal_comma, count, flags
        )
    if (found := sum(bool(each[-1]) for each in cells)) < len(cells) and not cells[-1][-1]:
        raise columns.wrong_width(body["line"][-1], found, len(cells), is_last=True)
    headings = [heading[:200] for heading in headings]
    return Layout(preamble[: len(preamble) - used], headings, cells, body["line"], decimal_comma, count)


class Timing(NamedTuple):
    # Those that hold time or a row number.
    columns: list[int]
    step_s: float | None
    first_s: float


def _seconds(layout: Layout, index: int) -> Floats:
    cells = layout.cells[index]
    if ":" not in cells[0]:
        return layout.numbers(index)
    clock = cells.str.extract_groups(r"(\d\d?):(\d\d):(\d\d(?:\.\d+)?)").struct.unnest()
    hours, minutes, seconds = (columns.as_numbers(part, layout.lines) for part in clock)
    return np.asarray(np.unwrap(3600 * hours + 60 * minutes + seconds, period=86400))


def timing(layout: Layout) -> Timing:
    found: list[int] = []
    step_s, first_s = None, 0.0
    for index, heading in enumerate(layout.headings if len(layout.headings) > 1 else []):
        named = re.fullmatch(_TIME, heading)
        if not (named or index == 0 or re.fullmatch(_INDEX, heading)):
            continue
        values = _seconds(layout, index)
        steps = np.diff(values)
        # No motion only ever rises.
        if (found or not named) and (not len(steps) or (steps >= 0).mean() < 0.99 or values[-1] <= values[0]):
            continue
        found.append(index)
        values = values / (1000 if named and (named[1] or "").startswith("m") else 1)
        if (step := columns.time_step_s(values, layout.lines)) != 1:
            step_s, first_s = step, float(values[0])
    return Timing(found, step_s, first_s)


def refuse_holes(layout: Layout) -> None:
    """For samples with no time or count to vouch for them. A file may have an empty line after every line, or page."""
    lines = layout.lines.unique(maintain_order=True).to_numpy()
    steps = np.diff(lines)
    gaps = np.flatnonzero(steps > steps.min(initial=2)) + 1
    is_paged = (
        len(gaps) > 2 and gaps[0] % 10 == 0 and np.array_equal(gaps, np.arange(gaps[0], len(lines), gaps[0]))
    )
    if len(gaps) and not is_paged:
        line = lines[gaps[0] - 1] + 1
        raise InputError(
            f"line {line} holds no sample. If one is missing there, fill it in; if not, delete the line.",
            f"{line}行目に値がありません。欠測なら値を補い、そうでなければ行を削除してください。",
        )
