"""Columns of numbers, as engineers save them. What the file doesn't say is asked for, not guessed."""

import re
import unicodedata
from statistics import mode
from typing import NamedTuple

import numpy as np
import polars as pl

from jishindo.errors import InputError
from jishindo.formats.records import columns
from jishindo.formats.records import header_lines as statements
from jishindo.formats.records.channel import (
    COMPONENTS,
    UNKNOWN,
    Assumed,
    Channel,
    Origin,
    check_count,
    not_acceleration,
)
from jishindo.formats.records.naming import (
    Heading,
    component_in,
    component_of_heading,
    split_heading,
    split_name,
)
from jishindo.formats.tables import sheets
from jishindo.motion.arrays import Floats

_MOST_HEADER_LINES = 100
_NUMBER = r'"?[-+−]?(?:(?:\d+[.,]?\d*|[.,]\d+)(?:[eEdD][-+]?\d+)?|nan|inf)"?'
_CLOCK = r'"?(?:\d{4}[-/]\d\d?[-/]\d\d?[T ])?\d\d?:\d\d:\d\d(?:\.\d+)?(?:Z|[-+]\d\d:?\d\d)?"?'
_TIME = r"(?:(?:relative|elapsed)[ _]?)?(?:t|times?|timestamp|sec(?:onds?)?|s|(?:経過)?時間|時刻|秒)(?:[ _(\[]+(m?s|m?sec|秒)[)\]]?)?"
_UNIT = r"[(\[]?(?:m?s|sec|gal|g|c?m/s.*)[)\]]?"
_INDEX = r"no\.?|n?|#|i|index|step|sample|番号|unnamed: 0"
_MISSING_MARKS = (-999, -9999, 9999, -99999, 99999)


class _Layout(NamedTuple):
    # The lines above the numbers, narrowed and in lower case.
    preamble: list[str]
    headings: list[str]
    cells: list[pl.Series]
    lines: pl.Series
    decimal_comma: bool


def _lines(data: bytes) -> pl.DataFrame:
    if not data.startswith((b"PK\3\4", b"\xd0\xcf\x11\xe0")):
        return columns.numbered_lines(data)
    filled = [batches for sheet in sheets.sheets(data) if (batches := list(sheet.batches()))]
    if len(filled) != 1:
        raise InputError(
            "the workbook must have one sheet that is not empty.",
            "ブックには空でないシートが1枚だけ必要です。",
        )
    return columns.filled(
        pl.concat(filled[0]).select("line", text=pl.col("content").str.replace_all(sheets.SEPARATOR, "\t"))
    )


def _cells(line: str, delimiter: str) -> list[str]:
    return [cell.strip() for cell in (line.split() if delimiter == " " else line.split(delimiter))]


def _delimiter(line: str) -> str:
    return next((each for each in "\t;," if each in line.strip()), " ")


def _is_data(line: str) -> bool:
    """A row with one bad cell is data too, and must be reported and not skipped as a heading."""
    first, *rest = _cells(line, _delimiter(line))
    is_number = [bool(re.fullmatch(f"{_NUMBER}|", cell, re.IGNORECASE)) for cell in rest]
    return bool(re.fullmatch(f"{_NUMBER}|{_CLOCK}", first, re.IGNORECASE)) and 2 * sum(is_number) >= len(rest)


def _layout(data: bytes) -> _Layout:
    lines = _lines(data)
    head = [unicodedata.normalize("NFKC", line[:100_000]) for line in lines["text"].head(_MOST_HEADER_LINES)]
    start = next(
        (index for index, line in enumerate(head) if _is_data(line)),
        None,
    )
    if start is None:
        raise InputError(
            "unknown format: not K-NET, KiK-net, JMA, PEER, miniSEED or SAC, nor columns of numbers.",
            "形式を判別できません。K-NET、KiK-net、気象庁、PEER、miniSEED、SAC、数値の列のいずれでもありません。",
        )
    delimiter = _delimiter(head[start])
    width = mode(len(_cells(line, delimiter)) for line in head[start : start + 5])
    # Likewise a first row whose time is the bad cell.
    if start and width > 2 and len(above := _cells(head[start - 1], delimiter)) == width:
        start -= all(re.fullmatch(_NUMBER, cell) for cell in above[1:])
    preamble = [
        line.lower().lstrip("#%! ").replace('"', "") for line in head[:start] if line.strip("#%-=*_+| \t")
    ]
    headings, used = _headings(preamble, delimiter, width)
    body = lines.slice(start).filter(~pl.col("text").str.starts_with("#"))
    cells = columns.cells_by_column(body, delimiter, width)
    return _Layout(preamble[: len(preamble) - used], headings, cells, body["line"], delimiter in "\t;")


def _headings(preamble: list[str], delimiter: str, width: int) -> tuple[list[str], int]:
    """Each column's heading, and how many of the last lines they take."""

    def as_row(line: str) -> list[str] | None:
        line = re.sub(r"^(?:columns?|fields?|列) *[:=] *", "", line)
        if width == 1:
            return None if re.search(r"[:=]|\d", line.replace("s2", "").replace("^2", "")) else [line]
        joined = re.sub(r" +([(\[])", r"\1", line)
        readings = (
            _cells(line, "," if ", " in line else delimiter),
            _cells(line, delimiter),
            _cells(joined, delimiter),
            _cells(line, ","),
        )
        return next((cells for cells in readings if len(cells) == width), None)

    above, last = [None, None, *map(as_row, preamble[-2:])][-2:]
    if last is None:
        return [""] * width, 0
    if above and any(re.fullmatch(_UNIT, cell) for cell in last):
        return [f"{name} {unit}".strip() for name, unit in zip(above, last, strict=True)], 2
    if above and any(map(component_of_heading, above)) and not any(map(component_of_heading, last)):
        return above, 2
    return last, 1


def _seconds(layout: _Layout, index: int) -> Floats:
    cells = layout.cells[index]
    if ":" not in cells[0]:
        return columns.as_numbers(cells, layout.lines, layout.decimal_comma)
    clock = cells.str.extract_groups(r"(\d\d?):(\d\d):(\d\d(?:\.\d+)?)").struct.unnest()
    hours, minutes, seconds = (columns.as_numbers(part, layout.lines) for part in clock)
    return np.asarray(np.unwrap(3600 * hours + 60 * minutes + seconds, period=86400))


def _time_columns(layout: _Layout) -> tuple[list[int], float | None, float]:
    """The columns that hold time or a row number, the step that they give, and the first time."""
    found, step_s, first_s = [], None, 0.0
    for index, heading in enumerate(layout.headings if len(layout.headings) > 1 else []):
        named = re.fullmatch(_TIME, heading)
        if not (named or index == 0 or re.fullmatch(_INDEX, heading)):
            continue
        values = _seconds(layout, index)
        steps = np.diff(values)
        # No motion only ever rises.
        if not named and (not len(steps) or (steps >= 0).mean() < 0.99 or values[-1] <= values[0]):
            continue
        found.append(index)
        values = values / (1000 if named and (named[1] or "").startswith("m") else 1)
        if (step := columns.time_step_s(values, layout.lines)) != 1:
            step_s, first_s = step, float(values[0])
    return found, step_s, first_s


def _step_s(layout: _Layout, from_column: float | None, assumed: Assumed) -> float:
    lines = [*layout.preamble, *layout.headings]
    stated, hinted = statements.step_s(lines), statements.hinted_step_s(lines)
    one, other = (stated, from_column) if stated or from_column else (hinted, assumed.dt_s)
    if one and other and abs(one / other - 1) > 0.01:
        source = "the data" if from_column else f"`{assumed.dt_input}`"
        raise InputError(
            f"the header disagrees with {source}: a step of {one:g} s against {other:g} s.",
            f"見出しの時間刻み{one:g}秒が{other:g}秒と一致しません。",
        )
    step_s = other or one
    if step_s is None:
        raise InputError(
            f"the file has no time column and doesn't state its rate. Give the input `{assumed.dt_input}`.",
            f"時刻の列も時間刻みの記載もありません。入力 {assumed.dt_input} を指定してください。",
        )
    return step_s


def _wave_columns(layout: _Layout, timing: list[int]) -> dict[int, str]:
    others = {index: heading for index, heading in enumerate(layout.headings) if index not in timing}
    waves = {index: heading for index, heading in others.items() if not statements.other_quantity(heading)}
    if not waves:
        raise not_acceleration(
            next(filter(None, map(statements.other_quantity, others.values())), "a spectrum")
        )
    # Beside named components, or beside a column in gal, a temperature or a `v` is no record.
    named = {index: heading for index, heading in waves.items() if split_heading(heading).component}
    with_unit = (
        {index: heading for index, heading in waves.items() if statements.heading_unit_gal(heading)}
        if len(named) < 2
        else {}
    )
    return named if len(named) > 1 else with_unit or waves


def _values(layout: _Layout, index: int) -> Floats:
    values = columns.as_numbers(layout.cells[index], layout.lines, layout.decimal_comma)
    largest = int(np.abs(values).argmax())
    if (
        values[largest] in _MISSING_MARKS
        and np.abs(values[values != values[largest]]).max(initial=0) < abs(values[largest]) / 1.5
    ):
        line = layout.lines[largest]
        raise InputError(
            f"line {line}: {values[largest]:g} marks a missing value (NaN).", f"{line}行目は欠測値です。"
        )
    if len(layout.cells) == 1 and largest == 0 and values[0] in (len(values) - 1, len(values) - 2):
        raise InputError(
            f"line {layout.lines[0]} looks like the number of samples. Label it, as in `npts = {values[0]:g}`.",
            f"{layout.lines[0]}行目はデータ数のようです。npts = {values[0]:g} のように書いてください。",
        )
    return values


def _refuse_unclear_columns(layout: _Layout, waves: list[Floats], has_time: bool) -> None:
    """Columns without headings can be ns, ew and ud, but also one wave wrapped, or other quantities."""
    title = " ".join(layout.preamble)
    first, last = waves[0][1:], waves[-1][:-1]
    # In a wrapped wave, a line's last value is nearer the next line's first than its own first is.
    is_wrapped = np.abs(first - last).mean() < 0.7 * np.abs(first - waves[0][:-1]).mean()
    if (
        len(waves) > 3
        or (not has_time and (len(waves) == 2 or is_wrapped))
        or component_in(title)
        or re.search("vel|disp|変位", title)
    ):
        raise InputError(
            f"its {len(waves)} columns have no headings that line up with them. Head them, as in `time,ns,ew,ud`.",
            f"{len(waves)}列の数値に対応する見出しがありません。time,ns,ew,ud のような見出しを付けてください。",
        )


def _meanings(name: str, headings: list[str]) -> list[Heading]:
    if len(headings) == 1:
        own, named = component_of_heading(headings[0]), split_name(name)
        return [Heading(own) if own else Heading(named.component, named.turned)]
    if not any(headings):
        return [Heading(component, turned=True) for component in COMPONENTS[: len(headings)]]
    meanings = [split_heading(heading) for heading in headings]
    if all(each.component for each in meanings) and len(
        {(each.component, each.place) for each in meanings}
    ) == len(meanings):
        return meanings
    # Columns that aren't components are records of their own.
    return [Heading(None, place=heading or f"column {number}") for number, heading in enumerate(headings, 1)]


def read(name: str, data: bytes, assumed: Assumed) -> list[Channel]:
    layout = _layout(data)
    # The name that a download for OpenSees has, since the file itself may hold only numbers.
    if stated := re.search(r"_dt(0\.\d+)_(gal|m_s2|g)\.txt$", name):
        layout = layout._replace(preamble=[*layout.preamble, f"dt = {stated[1]}", f"unit: {stated[2]}"])
    if "a spectrum" in map(statements.other_quantity, layout.headings[:2]):
        raise not_acceleration("a spectrum")
    timing, from_column, first_s = _time_columns(layout)
    waves = _wave_columns(layout, timing)
    units = [statements.heading_unit_gal(heading) for heading in waves.values()]
    noted = next(filter(None, units), None) or statements.unit_gal(layout.preamble)
    titles = [*waves.values(), *layout.preamble, name.rpartition("/")[2].lower()]
    if (
        not any(units)
        and (kind := statements.quantity_in_title(titles))
        and not (noted and kind != "a spectrum")
    ):
        raise not_acceleration(kind)
    values = [_values(layout, index) for index in waves]
    if len(waves) > 1 and not any(waves.values()):
        _refuse_unclear_columns(layout, values, bool(timing))
    if stated_count := statements.count(layout.preamble):
        check_count(len(values[0]), stated_count)
    step_s = _step_s(layout, from_column, assumed)
    # `time,ns,ew,ud` is in gal by definition, unless the user says otherwise.
    if (
        noted is None
        and assumed.unit_gal is None
        and "time" in layout.headings
        and set(waves.values()) <= set(COMPONENTS)
    ):
        noted = 1.0
    channels = []
    for wave, unit_gal, meaning in zip(values, units, _meanings(name, list(waves.values())), strict=True):
        is_kik = meaning.component is not None and meaning.place in ("1", "2")
        is_below = (
            meaning.place == "1"
            if is_kik
            else split_name(name).borehole or re.search("borehole|地中", titles[-1] + meaning.place)
        )
        channels.append(
            Channel(
                name,
                split_name(name).stem,
                meaning.component or UNKNOWN,
                wave * (unit_gal or noted or assumed.unit_or_refuse()),
                step_s,
                Origin(sensor="borehole" if is_below else "surface"),
                frozenset({"components_assumed"} if meaning.turned else ()),
                counted=bool(stated_count),
                series="" if is_kik else meaning.place,
                first_time_s=first_s,
            )
        )
    return channels
