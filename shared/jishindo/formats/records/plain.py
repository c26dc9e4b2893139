"""Numbers as engineers save them. What the file doesn't say is asked for, not guessed."""

import re
from dataclasses import replace

import numpy as np

from jishindo.errors import InputError
from jishindo.formats.records import blocks, header_lines, scale
from jishindo.formats.records.channel import (
    COMPONENTS,
    DT_RANGE_S,
    UNKNOWN,
    Assumed,
    Channel,
    NotAcceleration,
    Origin,
    check_count,
    not_acceleration,
)
from jishindo.formats.records.column_roles import components_of, integrals_of, lone_component, wave_columns
from jishindo.formats.records.layout import Layout, Timing, lay_out, refuse_holes, timing
from jishindo.formats.records.naming import (
    component_of_heading,
    split_name,
)
from jishindo.motion.arrays import Floats

_MISSING_MARK = r"(?:-999|-?9{4,})(?:\.9+)?|-12345"


def _step_s(layout: Layout, block: blocks.Block, times: Timing, assumed: Assumed) -> float:
    lines = [*layout.preamble, *layout.headings]
    bare = next((each for each in block.unlabelled if DT_RANGE_S[0] <= each <= DT_RANGE_S[1]), None)
    stated, hinted = header_lines.step_s(lines), bare or header_lines.hinted_step_s(lines)
    one, other = (stated, times.step_s) if stated or times.step_s else (hinted, assumed.dt_s)
    if one and other and abs(one / other - 1) > 0.01:
        source = "the data" if times.step_s else f"`{assumed.dt_input}`"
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


def _values(layout: Layout, index: int) -> Floats:
    values = layout.numbers(index)
    if len(values) > 20 and (np.diff(values) > 0).all():
        raise InputError(
            f"column {index + 1} only ever rises, so it holds time or a row number, and no motion.",
            f"{index + 1}列目は増え続けており、時刻か行番号です。波形ではありません。",
        )
    largest = int(np.abs(values).argmax())
    mark = values[largest]
    is_mark = re.fullmatch(_MISSING_MARK, f"{mark:.15g}")
    if is_mark and np.abs(values[values != mark]).max(initial=0) < abs(mark) / 1.5:
        line = layout.lines[largest]
        raise InputError(
            f"line {line}: {mark:.15g} marks a missing value (NaN).", f"{line}行目は欠測値です。"
        )
    return values


def _check_unlabelled(block: blocks.Block, waves: list[Floats], step_s: float) -> None:
    """Each must be a figure of the samples. Any other may be a multiplier, or a sample that has strayed."""
    count = len(waves[0])
    known = (count, step_s, 1 / step_s, count * step_s, len(waves))
    for number in block.unlabelled:
        is_peak = scale.reaches(waves, header_lines.Peak(abs(number), 0, None, ""))
        if not (is_peak or np.isclose(number, known, rtol=0.01, atol=0).any()):
            line = block.unlabelled_line
            raise InputError(
                f"line {line}: {number:g} stands above the samples with no label, and is not their number, step, "
                "duration or peak. Label it, as in `npts = 2688`, or delete it.",
                f"{line}行目: データの上の数値{number:g}は、データ数、時間刻み、継続時間、最大値のどれとも合いません。"
                "npts = 2688 のように名前を付けるか、削除してください。",
            )


def _in_gal(
    name: str,
    layout: Layout,
    waves: dict[int, str],
    values: list[Floats],
    shared: list[str],
    assumed: Assumed,
) -> tuple[list[Floats], set[str]]:
    """With any flag. `shared` is the file's first header, which serves a later block that states no unit."""
    lines, stated = zip(*map(scale.split_multiplier, ["", *layout.preamble]), strict=True)
    units = [scale.heading_unit_gal(heading) for heading in waves.values()]
    noted = next(filter(None, units), None) or scale.unit_gal(list(lines))
    titles = [*waves.values(), *(reversed(lines) if shared else lines), name.rpartition("/")[2].lower()]
    kind = None if any(units) else header_lines.quantity_in_title(titles)
    if kind and (not noted or kind == "a spectrum"):
        raise not_acceleration(kind)
    if shared and not noted:
        lines, first = zip(*map(scale.split_multiplier, shared), strict=True)
        noted, stated = scale.unit_gal(list(lines)), stated if any(stated) else first
    headed = [scale.split_multiplier(layout.headings[index])[1] for index in waves]
    # A heading with no unit shares that of the first that has one.
    lent = next((own for own, unit in zip(headed, units, strict=True) if unit), None)
    multipliers = [
        set(filter(None, (own or (None if unit else lent), *stated)))
        for own, unit in zip(headed, units, strict=True)
    ]
    peaks = header_lines.peaks(layout.preamble)
    scaled = scale.multiplied(values, multipliers, peaks, noted or assumed.unit_gal)
    noted = noted or scale.unit_of_peak_gal(scaled, peaks) or assumed.unit_gal
    # `time,ns,ew,ud` is in gal by definition, unless the user says otherwise.
    if noted is None and "time" in layout.headings and set(waves.values()) <= set(COMPONENTS):
        noted = 1.0
    gals = [unit or noted or assumed.unit_or_refuse() for unit in units]
    waves_gal = [wave * gal for wave, gal in zip(scaled, gals, strict=True)]
    raw_gals = {gal * each.factor for gal, own in zip(gals, multipliers, strict=True) for each in own}
    return waves_gal, scale.peak_flags(waves_gal, peaks, {1.0, *gals, *raw_gals})


def _read_block(name: str, block: blocks.Block, shared: list[str], assumed: Assumed) -> list[Channel]:
    layout = lay_out(block)
    if "a spectrum" in map(header_lines.other_quantity, layout.headings[:2]):
        raise not_acceleration("a spectrum")
    times, flags = timing(layout), set(layout.flags)
    headings = (scale.split_multiplier(heading)[0] for heading in layout.headings)
    waves = wave_columns({index: each for index, each in enumerate(headings) if index not in times.columns})
    values = {index: _values(layout, index) for index in waves}
    if not times.columns and layout.stated_count != len(layout.lines):
        refuse_holes(layout)
    if layout.stated_count:
        check_count(len(layout.lines), layout.stated_count)
    if (first_step_s := header_lines.step_s(shared)) and not header_lines.step_s(layout.preamble):
        layout = layout._replace(preamble=[*layout.preamble, f"dt = {first_step_s:.12f}"])
    step_s = _step_s(layout, block, times, assumed)
    _check_unlabelled(block, list(values.values()), step_s)
    if (header_lines.duration_s(layout.preamble) or 0) > 1.02 * len(layout.lines) * step_s:
        flags.add("shorter_than_stated")
    if integrals := integrals_of(values, step_s, all(map(component_of_heading, waves.values()))):
        waves = {index: heading for index, heading in waves.items() if index not in integrals}
        flags.add("integrals_left_out")
    if len(waves) == 1:
        meanings = [lone_component(name, min(waves.values()), layout.preamble)]
    else:
        meanings = components_of(layout, waves, bool(times.columns))
    waves_gal, doubts = _in_gal(name, layout, waves, [values[index] for index in waves], shared, assumed)
    file, channels = split_name(name), []
    for wave, meaning in zip(waves_gal, meanings, strict=True):
        is_kik = meaning.component is not None and meaning.place in ("1", "2")
        said = re.search("borehole|地中", name.rpartition("/")[2].lower() + meaning.place)
        is_below = meaning.place == "1" if is_kik else file.borehole or said
        channels.append(
            Channel(
                name,
                file.stem,
                meaning.component or UNKNOWN,
                wave,
                step_s,
                Origin(header_lines.station(block.header), "borehole" if is_below else "surface"),
                frozenset(flags | doubts | ({"components_assumed"} if meaning.turned else set())),
                counted=bool(layout.stated_count),
                series="" if is_kik else meaning.place,
                first_time_s=times.first_s,
            )
        )
    return channels


def _read_blocks(name: str, found: list[blocks.Block], assumed: Assumed) -> list[Channel]:
    """Blocks are components of one record if their titles differ in nothing else."""
    shared = [line.lower()[:500] for line in found[0].header]
    # The first header holds the file's title too.
    own_lines = min(len(block.header) for block in found[1:])
    station = header_lines.station(found[0].header)
    channels: dict[tuple[str, str], Channel] = {}
    others: list[InputError] = []
    for block in found:
        try:
            read = _read_block(name, block, shared, assumed)
        except NotAcceleration as error:
            others.append(error)
            continue
        except InputError as error:
            raise error.at(block.sheet) if block.sheet else error from None
        title = [line.lower()[:500] for line in block.header[-own_lines:]]
        named = header_lines.components(title) or header_lines.components(shared if block is found[0] else [])
        for each in read:
            component = named[-1] if named and len(read) == 1 else each.component
            series = f"{header_lines.bare_title(title)} {each.series}".strip()
            if (series, component) in channels:
                line = block.body["line"][0]
                raise InputError(
                    f"line {line} starts a block with the same title and component as an earlier one. "
                    "Give each block its own, or delete a header that is only repeated.",
                    f"{line}行目からのデータは、表題も成分も前のデータと同じです。区別できる表題を付けるか、繰り返しの見出しを消してください。",
                )
            origin = replace(each.origin, station=each.origin.station or station)
            channels[series, component] = replace(each, component=component, series=series, origin=origin)
    if not channels:
        raise others[0]
    kept = dict(enumerate(channels.values()))
    are_named = all(each.component != UNKNOWN for each in kept.values())
    integrals = integrals_of(
        {index: each.acceleration_gal for index, each in kept.items()}, kept[0].dt_s, are_named
    )
    flags = {"integrals_left_out"} if integrals else set()
    return [replace(each, flags=each.flags | flags) for index, each in kept.items() if index not in integrals]


def read(name: str, data: bytes, assumed: Assumed) -> list[Channel]:
    first, *rest = blocks.read(data)
    # The name that a download for OpenSees has, since the file itself may hold only numbers.
    if stated := re.search(r"_dt(0\.\d+)_(gal|m_s2|g)\.txt$", name):
        first = first._replace(header=[f"dt = {stated[1]}", f"unit: {stated[2]}", *first.header])
    return _read_blocks(name, [first, *rest], assumed) if rest else _read_block(name, first, [], assumed)
