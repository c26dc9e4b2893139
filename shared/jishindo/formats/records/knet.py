"""NIED's K-NET and KiK-net records, in ASCII and CSV."""

import re
from datetime import timedelta
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from jishindo.errors import InputError
from jishindo.formats import text
from jishindo.formats.records import columns
from jishindo.formats.records.channel import (
    COMPONENTS,
    MOST_SAMPLES,
    Channel,
    Origin,
    bad_header,
    check_count,
    optional_number,
    truncated_header,
)
from jishindo.formats.records.naming import split_name
from jishindo.formats.times import jst_time
from jishindo.motion.arrays import Floats
from jishindo.motion.recurrence import compiled

_HEADER_LINES = 17
_LABEL_WIDTH = 18
_TRIGGER_DELAY = timedelta(seconds=15)
_FULL_SCALE_COUNTS = 2**23
_DIRECTIONS = {
    **{label: (name, "surface") for label, name in zip(("N-S", "E-W", "U-D"), COMPONENTS, strict=True)},
    **{str(n + 1): (COMPONENTS[n % 3], "borehole" if n < 3 else "surface") for n in range(6)},
}


def is_ascii(start: str) -> bool:
    return start.startswith("Origin Time ")


def is_csv(start: str) -> bool:
    return bool(re.match(r'"?#Ki?K?-NET CSV', start, re.IGNORECASE))


def identity(start: str) -> tuple[str, ...] | None:
    """The station and the time, which hold even if the files have been renamed."""
    found = re.findall(r"(?m)^(?:Station Code|Record Time) +(.*?)\s*$", start) if is_ascii(start) else []
    return tuple(found) if len(found) == 2 else None


def _required(header: dict[str, str], label: str, pattern: str = r"(\d{1,9}(?:\.\d*)?)") -> list[float]:
    match = re.fullmatch(pattern, header.get(label, ""))
    if not match:
        raise bad_header(label, header.get(label, ""))
    return [float(each) for each in match.groups()]


@compiled
def _integers(body: NDArray[np.uint8], values: Floats) -> tuple[int, int]:
    """Read blank-separated integers. Returns how many, and the place of the first fault or -1."""
    count, value, digits, sign = 0, 0, 0, 1
    for place in range(len(body) + 1):
        byte = body[place] if place < len(body) else 32
        if 48 <= byte <= 57 and digits < 12:
            value, digits = 10 * value + byte - 48, digits + 1
        elif byte <= 32 and digits:
            values[count] = sign * value
            count, value, digits, sign = count + 1, 0, 0, 1
        elif byte == 45 and not digits and sign > 0:
            sign = -1
        elif byte > 32 or sign < 0:
            return count, place
    return count, -1


def read_counts(body: bytes, first_line: int) -> Floats:
    # NIED writes nine letters a sample.
    if len(body) > 20 * MOST_SAMPLES:
        raise columns.too_long()
    values = np.empty(len(body) // 2 + 1)
    count, fault = _integers(np.frombuffer(body, np.uint8), values)
    # A lone sign at the very end is a cut, which the count will show.
    if 0 <= fault < len(body):
        line = first_line + body.count(b"\n", 0, fault)
        cell = (body[max(0, fault - 9) : fault + 1].split() or [b""])[-1] + re.split(
            rb"\s", body[fault + 1 : fault + 10]
        )[0]
        shown = cell.decode("ascii", "replace")
        raise InputError(
            f"line {line}: {shown!r} is not a whole count.", f"{line}行目: 「{shown}」は整数ではありません。"
        )
    return values[:count]


def read_ascii(name: str, data: bytes) -> Channel:
    if (wide := text.wide_encoding(data)) or b"\n" not in data[:200]:
        data = re.sub(r"\r+\n?", "\n", data.decode(wide or "latin-1", "replace")).encode()
    *head, body = data.lstrip().split(b"\n", _HEADER_LINES)
    if len(head) < _HEADER_LINES:
        raise truncated_header()
    lines = (line.decode("latin-1").expandtabs() for line in head)
    header = {line[:_LABEL_WIDTH].strip(): line[_LABEL_WIDTH:].strip() for line in lines}
    (rate_hz,) = _required(header, "Sampling Freq(Hz)", r"([1-9]\d{0,5}(?:\.\d*)?) ?(?:Hz)?")
    (duration_s,) = _required(header, "Duration Time(s)")
    (stated_gal,) = _required(header, "Max. Acc. (gal)")
    full_gal, full_counts = _required(
        header, "Scale Factor", r"(\d{1,9}(?:\.\d*)?)\(gal\)/([1-9]\d{0,11}(?:\.\d*)?)"
    )
    triggered = jst_time(header.get("Record Time", ""))
    if triggered is None:
        raise bad_header("Record Time", header.get("Record Time", ""))
    if header.get("Dir.") not in _DIRECTIONS:
        raise bad_header("Dir.", header.get("Dir.", ""))
    component, sensor = _DIRECTIONS[header["Dir."]]

    counts = read_counts(body, _HEADER_LINES + 1)
    check_count(len(counts), round(rate_hz * duration_s))
    if not len(counts):
        raise bad_header("Duration Time(s)", "0")
    if body[-1:].isdigit() and len(body.rpartition(b"\n")[2]) % 9 != 8 and body.find(b"\n") in (71, 72, 73):
        raise InputError(
            "truncated: the file ends inside its last number.", "最後の数値の途中でファイルが切れています。"
        )
    gal, low, high, mean = full_gal / full_counts, counts.min(), counts.max(), counts.mean()
    peak_gal = gal * max(high - mean, mean - low)
    # The header is rounded, to three decimals as NIED writes it.
    rounding = 10.0 ** -len(header["Max. Acc. (gal)"].partition(".")[2])
    if abs(peak_gal - stated_gal) > rounding + 1e-3 * stated_gal:
        raise InputError(
            f"the header disagrees with the data: Max. Acc. is {stated_gal:g} gal, and the data reach {peak_gal:.3f} gal.",
            f"ヘッダーの最大加速度{stated_gal:g} galとデータの最大値{peak_gal:.3f} galが一致しません。",
        )
    lat, lon, event_lat, event_lon, depth_km, magnitude = (
        optional_number(header.get(label, ""))
        for label in ("Station Lat.", "Station Long.", "Lat.", "Long.", "Depth. (km)", "Mag.")
    )
    event_time, start_time = jst_time(header.get("Origin Time", "")), triggered - _TRIGGER_DELAY
    origin = Origin(
        header.get("Station Code"),
        sensor,
        start_time,
        lat,
        lon,
        event_time,
        event_lat,
        event_lon,
        depth_km,
        magnitude,
    )
    flags = frozenset({"clipped"} if max(high, -low) >= _FULL_SCALE_COUNTS - 1 else ())
    return Channel(
        name, split_name(name).stem, component, counts * gal, 1 / rate_hz, origin, flags, counted=True
    )


def read_csv(name: str, data: bytes) -> list[Channel]:
    lines = columns.numbered_lines(data)
    head = [[cell.strip('" ') for cell in line.lstrip('"#').split(",")] for line in lines["text"].head(40)]
    end = next((index for index, cells in enumerate(head) if cells[0] == "Time"), None)
    if end is None or end + 1 == len(lines):
        raise truncated_header()

    def under(first_label: str) -> dict[str, str]:
        pairs = pairwise(head[:end])
        return next(
            (dict(zip(labels, values, strict=False)) for labels, values in pairs if labels[0] == first_label),
            {},
        )

    event, station = under("OriginTime"), under("Code")
    (rate_hz,) = _required(
        under("SamplingFrequency(Hz)"), "SamplingFrequency(Hz)", r"([1-9]\d{0,5}(?:\.\d*)?)"
    )
    (duration_s,) = _required(under("DurationTime(s)"), "DurationTime(s)")
    headings = [heading.removesuffix("(gal)") for heading in head[end][2:]]
    if not headings or not set(headings) <= set(_DIRECTIONS):
        raise bad_header("#Time", ",".join(head[end]))
    body = lines.slice(end + 1)
    times, relative, *waves = columns.cells_by_column(body, ",", len(head[end]))
    check_count(len(body), round(rate_hz * duration_s))
    step_s = (
        columns.time_step_s(columns.as_numbers(relative, body["line"]), body["line"])
        if rate_hz <= 100
        else 1 / rate_hz
    )
    if abs(step_s * rate_hz - 1) > 1e-3:
        raise InputError(
            f"the header disagrees with the data: it states {rate_hz:g} Hz, and the times step by {step_s:g} s.",
            f"ヘッダーは{rate_hz:g} Hzですが、時間刻みは{step_s:g}秒です。",
        )
    place = [optional_number(station.get(label, "")) for label in ("Latitude", "Longitude")]
    source = [
        optional_number(event.get(label, "")) for label in ("Latitude", "Longitude", "Depth(km)", "Magnitude")
    ]
    start_time, event_time = jst_time(times[0]), jst_time(event.get("OriginTime", ""))
    channels = []
    for heading, cells in zip(headings, waves, strict=True):
        component, sensor = _DIRECTIONS[heading]
        origin = Origin(station.get("Code"), sensor, start_time, place[0], place[1], event_time, *source)
        values = columns.as_numbers(cells, body["line"])
        channels.append(
            Channel(name, split_name(name).stem, component, values, 1 / rate_hz, origin, counted=True)
        )
    return channels
