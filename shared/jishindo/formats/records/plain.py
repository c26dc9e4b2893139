"""Columns of numbers, as engineers save them. What the file doesn't say is asked for, not guessed."""

import re
import unicodedata
from statistics import mode
from typing import NamedTuple

import numpy as np
import polars as pl

from jishindo.errors import InputError
from jishindo.formats import sheets
from jishindo.formats.headers import acceleration_unit_gal
from jishindo.formats.records import columns
from jishindo.formats.records.channel import COMPONENTS, UNKNOWN, Assumed, Channel, Origin, not_acceleration
from jishindo.formats.records.naming import component_of_heading, split_name
from jishindo.motion.arrays import Floats

_MOST_HEADER_LINES = 100
_NUMBER = r'"?[-+−]?(?:(?:\d+[.,]?\d*|[.,]\d+)(?:[eEdD][-+]?\d+)?|nan|inf)"?'
_CLOCK = r'"?(?:\d{4}[-/]\d\d?[-/]\d\d?[T ])?\d\d?:\d\d:\d\d(?:\.\d+)?(?:Z|[-+]\d\d:?\d\d)?"?'
_TIME = r"(?:(?:relative|elapsed)[ _]?)?(?:t|times?|timestamp|sec(?:onds?)?|s|(?:経過)?時間|時刻|秒)(?:[ _(\[]+(m?s|m?sec|秒)[)\]]?)?"
_UNIT = r"[(\[]?(?:m?s|sec|gal|g|c?m/s.*)[)\]]?"
_INDEX = r"no\.?|n?|#|i|index|step|sample|番号|unnamed: 0"
_NOT_ACCELERATION = {
    "a spectrum": r"period|freq|spectr|周期|振動数|周波数|スペクトル",
    "velocity": r"(?<![a-z])vel(?:ocity)?(?![a-z])|(?<!加)速度|kine|カイン|(?<![a-z])[cm]?m[/_]s(?:ec)?(?![a-z\d/^_*-])",
    "displacement": r"(?<![a-z])disp?(?:lacement)?(?![a-z])|変位|[(\[_][cm]?m[)\]]?$",
}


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
    preamble = [line.lower().lstrip("#% ").replace('"', "") for line in head[:start]]
    # A second row of units belongs with the names. A lone column's heading may hold blanks.
    rows = [
        _cells(re.sub(r" +([(\[])", r"\1", line), delimiter) if width > 1 else [line]
        for line in preamble[-2:]
    ]
    rows = [row for row in rows if len(row) == width] if rows and len(rows[-1]) == width else []
    if len(rows) == 2 and not any(re.fullmatch(_UNIT, cell) for cell in rows[1]):
        is_named = [any(map(component_of_heading, row)) for row in rows]
        rows = rows[:1] if is_named == [True, False] else rows[1:]
    headings = [" ".join(row[index] for row in rows).strip() for index in range(width)]
    body = lines.slice(start).filter(~pl.col("text").str.starts_with("#"))
    cells = columns.cells_by_column(body, delimiter, width)
    return _Layout(preamble[: start - len(rows)], headings, cells, body["line"], delimiter in "\t;")


def _other_quantity(text: str) -> str | None:
    return next((kind for kind, pattern in _NOT_ACCELERATION.items() if re.search(pattern, text)), None)


def _stated_step_s(text: str) -> float | None:
    number = r"(\d*\.?\d+(?:e-?\d{1,2})?)"
    if step := re.search(
        rf"(?:(?<![a-z])dt(?:_s)?|time ?step|時間刻み|時間間隔) *(?:[(\[]s(?:ec)?[)\]])? *[=:,\t ] *{number} *(ms)?",
        text,
    ):
        return float(step[1]) / (1000 if step[2] else 1)
    # A filter's corners are in Hz too.
    rates = re.findall(rf"{number} ?[(\[]?hz", re.sub(r".*(?:filter|pass|cut|フィルタ).*", "", text))
    return 1 / float(rates[0]) if len(set(rates)) == 1 and float(rates[0]) else None


def _seconds(layout: _Layout, index: int) -> Floats:
    cells = layout.cells[index]
    if ":" not in cells[0]:
        return columns.as_numbers(cells, layout.lines, layout.decimal_comma)
    clock = cells.str.extract_groups(r"(\d\d?):(\d\d):(\d\d(?:\.\d+)?)").struct.unnest()
    hours, minutes, seconds = (columns.as_numbers(part, layout.lines) for part in clock)
    return np.asarray(np.unwrap(3600 * hours + 60 * minutes + seconds, period=86400))


def _time_columns(layout: _Layout) -> tuple[list[int], float | None]:
    """The columns that hold time or a row number, and the step that they give."""
    found, step_s = [], None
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
        scale = 1000 if named and (named[1] or "").startswith("m") else 1
        step = columns.time_step_s(values / scale, layout.lines)
        step_s = step_s if step == 1 else step
    return found, step_s


def _step_s(layout: _Layout, from_column: float | None, assumed: Assumed) -> float:
    stated = _stated_step_s("\n".join([*layout.preamble, *layout.headings]))
    if from_column and stated and abs(stated / from_column - 1) > 0.01:
        raise InputError(
            f"the header disagrees with the data: it gives a step of {stated:g} s, and the times step by {from_column:g} s.",
            f"見出しの時間刻み{stated:g}秒と時刻の列の{from_column:g}秒が一致しません。",
        )
    step_s = from_column or stated or assumed.dt_s
    if step_s is None:
        raise InputError(
            "the file has no time column and doesn't state its rate. Give the input `dt_s`.",
            "時刻の列も時間刻みの記載もありません。入力 dt_s を指定してください。",
        )
    return step_s


def _components(name: str, headings: list[str]) -> tuple[list[str], bool]:
    """Each column's component, and whether that is an assumption."""
    named = [component_of_heading(heading) for heading in headings]
    if len(headings) == 1:
        return [named[0] or split_name(name).component or UNKNOWN], False
    axes = [re.sub(r"[(\[].*|^a(?:cc(?:el)?)?|gal|[_ ]", "", heading) for heading in headings]
    if sorted(axes) in (["x", "y"], ["x", "y", "z"]):
        return [COMPONENTS["xyz".index(axis)] for axis in axes], True
    if None not in named and len(set(named)) == len(named):
        return [str(component) for component in named], False
    if any(headings):
        return [UNKNOWN] * len(headings), False
    return list(COMPONENTS[: len(headings)]), True


def read(name: str, data: bytes, assumed: Assumed) -> list[Channel]:
    layout = _layout(data)
    if _other_quantity(layout.headings[0]) == "a spectrum" and len(layout.headings) > 1:
        raise not_acceleration("a spectrum")
    timing, from_column = _time_columns(layout)
    others = {index: heading for index, heading in enumerate(layout.headings) if index not in timing}
    kinds = {
        index: None if acceleration_unit_gal(heading) else _other_quantity(heading)
        for index, heading in others.items()
    }
    waves = {index: heading for index, heading in others.items() if not kinds[index]}
    # Beside named components, a column such as a temperature or a vector sum is no record.
    named = {index: heading for index, heading in waves.items() if component_of_heading(heading)}
    waves = named if len(named) > 1 else waves
    if not waves:
        raise not_acceleration(next(filter(None, kinds.values()), "a spectrum"))
    title = "\n".join(layout.preamble)
    noted = next(filter(None, map(acceleration_unit_gal, [*waves.values(), *layout.preamble])), None)
    said = f"{title} {split_name(name).stem.lower()}"
    if (
        not noted
        and not re.search("acc|加速度", said + "".join(waves.values()))
        and (kind := _other_quantity(said))
    ):
        raise not_acceleration(kind)
    # Eight values a line, or three, may be one wave wrapped.
    if not any(waves.values()) and (len(waves) > 3 or (len(waves) == 2 and not timing)):
        raise InputError(
            f"its {len(waves)} columns have no headings, and may be one wave or several. Head them, as in `time,ns,ew,ud`.",
            f"{len(waves)}列の数値に見出しがありません。time,ns,ew,ud のような見出しを付けてください。",
        )
    step_s = _step_s(layout, from_column, assumed)
    # `time,ns,ew,ud` is in gal by definition, unless the user says otherwise.
    if (
        noted is None
        and assumed.unit_gal is None
        and "time" in layout.headings
        and set(waves.values()) <= set(COMPONENTS)
    ):
        noted = 1.0
    components, is_assumed = _components(name, list(waves.values()))
    flags = frozenset({"components_assumed"} if is_assumed else ())
    sensor = (
        "borehole"
        if re.search(r"(?i)(?:ns|ew|ud)1(?:\.\w+)?$|borehole|地中", name.rpartition("/")[2])
        else "surface"
    )
    channels = []
    for (index, heading), component in zip(waves.items(), components, strict=True):
        unit_gal = acceleration_unit_gal(heading) or noted or assumed.unit_or_refuse()
        values = columns.as_numbers(layout.cells[index], layout.lines, layout.decimal_comma) * unit_gal
        # Columns that aren't components are records of their own.
        series = (heading or f"column {index + 1}") if component == UNKNOWN and len(waves) > 1 else ""
        channels.append(
            Channel(
                name,
                split_name(name).stem,
                component,
                values,
                step_s,
                Origin(sensor=sensor),
                flags,
                series=series,
            )
        )
    return channels
