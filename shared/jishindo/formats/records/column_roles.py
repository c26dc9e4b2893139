"""Which of a plain file's columns hold acceleration, and which component each is."""

import re
from itertools import permutations

import numpy as np

from jishindo.errors import InputError
from jishindo.formats.records import fortran, header_lines, scale
from jishindo.formats.records.channel import (
    COMPONENTS,
    not_acceleration,
)
from jishindo.formats.records.layout import Layout
from jishindo.formats.records.naming import (
    Heading,
    component_in,
    component_of_heading,
    split_heading,
    split_name,
)
from jishindo.motion.arrays import Floats

# Between the units that an acceleration and its integral come in: g, m, cm and mm.
_UNIT_RATIOS = np.array([1, 10, 100, 0.1, 0.01, 9.80665, 980.665, 9806.65])
_MOST_COMPARED = 12


def wave_columns(headings: dict[int, str]) -> dict[int, str]:
    waves = {
        index: heading for index, heading in headings.items() if not header_lines.other_quantity(heading)
    }
    if not waves:
        kinds = map(header_lines.other_quantity, headings.values())
        raise not_acceleration(next(filter(None, kinds), "a spectrum"))
    # Beside named components, or beside a column in gal, a temperature or a `v` is no record.
    named = {index: heading for index, heading in waves.items() if split_heading(heading).component}
    if len(named) > 1:
        return named
    return {index: heading for index, heading in waves.items() if scale.heading_unit_gal(heading)} or waves


def _is_integral(column: Floats, of: Floats, step_s: float) -> bool:
    rate, level = np.diff(column) / step_s, (of[1:] + of[:-1]) / 2
    (variance, covariance), (_, rate_variance) = np.cov(level, rate)
    is_alike = covariance > 0.85 * np.sqrt(variance * rate_variance)
    return bool(is_alike and (np.abs(covariance / variance / _UNIT_RATIOS - 1) < 0.15).any())


def integrals_of(waves: dict[int, Floats], step_s: float, are_named: bool) -> set[int]:
    """The columns that are the velocity and the displacement of another."""
    lengths = set(map(len, waves.values()))
    if len(waves) > _MOST_COMPARED or len(lengths) > 1 or min(lengths) < 20:
        return set()
    source = {
        index: of for index, of in permutations(waves, 2) if _is_integral(waves[index], waves[of], step_s)
    }
    for index, of in source.items():
        # With one integral alone, the first may as well be velocity. Two contradict the headings of components.
        is_alone = of not in source and index not in source.values()
        if is_alone != are_named:
            raise InputError(
                f"column {index + 1} is the integral of column {of + 1}, so they aren't two accelerations. "
                "Head each by what it holds, as in `time,acc,vel`.",
                f"{index + 1}列目は{of + 1}列目の積分で、両方が加速度ではありません。"
                "time,acc,vel のように内容に合う見出しを付けてください。",
            )
    return set() if are_named else set(source)


def _refuse_unclear_columns(layout: Layout, waves: list[int], has_time: bool) -> None:
    """Columns without headings can be ns, ew and ud, but also one wave wrapped, or other quantities."""
    title, count = " ".join(layout.preamble), len(waves)
    is_wrapped = not has_time and fortran.runs_on([layout.cells[index] for index in waves])
    if (
        count > 3
        or is_wrapped
        or (count == 2 and not has_time)
        or component_in(title)
        or re.search("vel|disp|変位", title)
    ):
        raise InputError(
            f"its {count} columns have no headings that line up with them. Head them, as in `time,ns,ew,ud`. "
            "If each line holds several samples of one wave, state their number, as in `npts = 2688`.",
            f"{count}列の数値に対応する見出しがありません。time,ns,ew,ud のような見出しを付けてください。"
            "1つの波を折り返したものなら、npts = 2688 のようにデータ数を書いてください。",
        )


def lone_component(name: str, heading: str, titles: list[str]) -> Heading:
    if own := component_of_heading(heading):
        return Heading(own)
    named, titled = split_name(name), set(header_lines.components(titles))
    if named.component:
        return Heading(named.component, named.turned if not titled else named.component not in titled)
    return Heading(min(titled) if len(titled) == 1 else None)


def components_of(layout: Layout, waves: dict[int, str], has_time: bool) -> list[Heading]:
    headings = list(waves.values())
    if not all(map(component_of_heading, headings)):
        headings = header_lines.column_order(layout.preamble, headings) or headings
    if not any(headings):
        _refuse_unclear_columns(layout, list(waves), has_time)
        return [Heading(component, turned=True) for component in COMPONENTS[: len(headings)]]
    meanings = [split_heading(heading) for heading in headings]
    if len({(each.component, each.place) for each in meanings if each.component}) == len(meanings):
        return meanings
    # Columns that aren't components are records of their own.
    return [Heading(None, place=heading or f"column {number}") for number, heading in enumerate(headings, 1)]
