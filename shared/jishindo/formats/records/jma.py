"""JMA's strong-motion CSV."""

import re
from datetime import datetime, timedelta

from jishindo.errors import InputError
from jishindo.formats.records import columns
from jishindo.formats.records.channel import Channel, Origin, bad_header, not_acceleration, truncated_header
from jishindo.formats.records.naming import component_of_heading, split_name
from jishindo.formats.tables.units import acceleration_unit_gal
from jishindo.formats.times import JST, jst_time

_HEADER_LINES = 7
_SPREADSHEET_DAY_0 = datetime(1899, 12, 30, tzinfo=JST)


def is_jma(start: str) -> bool:
    return start.lstrip('"').startswith("SITE CODE")


def _number(text: str) -> float | None:
    """JMA writes 0 for unknown."""
    return (float(text) or None) if re.fullmatch(r"\s*\d{1,6}(?:\.\d*)?\s*", text) else None


def _origin(header: dict[str, str]) -> Origin:
    # The first line's position is the epicentre's, not the station's.
    station, *rest = header.get("SITE CODE", "").split(",")
    lat, lon, depth_km, magnitude, days = map(_number, [*rest, *[""] * 5][:5])
    start_time = jst_time(header.get("INITIAL TIME", ""))
    event_time = _SPREADSHEET_DAY_0 + timedelta(seconds=round(days * 86400)) if days else None
    # That this field is the origin time is seen in files and not documented, so it has to fit.
    if not (event_time and start_time and abs(event_time - start_time) < timedelta(minutes=10)):
        event_time = None
    own_lat, own_lon = _number(header.get("LAT", "")), _number(header.get("LON", ""))
    return Origin(
        station.strip(), "surface", start_time, own_lat, own_lon, event_time, lat, lon, depth_km, magnitude
    )


def read(name: str, data: bytes) -> list[Channel]:
    lines = columns.numbered_lines(data)
    head = [line.replace('"', "").strip() for line in lines["text"].head(_HEADER_LINES)]
    if any(line.lower().startswith("period") for line in head):
        raise not_acceleration("a spectrum")
    if len(lines) <= _HEADER_LINES:
        raise truncated_header()
    header = {label.strip(" ."): value.strip() for label, _, value in (line.partition("=") for line in head)}
    unit = header.get("UNIT", "")
    unit_gal = acceleration_unit_gal(unit)
    if unit_gal is None:
        if re.search(r"(?i)\bc?m/s|kine", unit):
            raise not_acceleration("velocity")
        raise not_acceleration("displacement") if re.search(r"\b[cm]?m\b", unit) else bad_header("UNIT", unit)
    rate = re.fullmatch(r"(?i)([1-9]\d{0,5}(?:\.\d*)?) *Hz", header.get("SAMPLING RATE", ""))
    if not rate:
        raise bad_header("SAMPLING RATE", header.get("SAMPLING RATE", ""))
    components = [component_of_heading(heading) for heading in head[-1].split(",")]
    if None in components or len(set(components)) < len(components):
        raise bad_header("NS,EW,UD", head[-1])
    body, rate_hz = lines.slice(_HEADER_LINES), float(rate[1])
    waves = columns.cells_by_column(body, ",", len(components))
    # The header has no count. JMA's own files end on a whole second, with a line break.
    is_partial = len(body) % round(rate_hz) != 0
    if is_partial and not data.rstrip(b"\0\x1a").endswith((b"\n", b"\r")):
        raise InputError(
            "truncated: the file ends in the middle of a second.", "ファイルが途中で切れています。"
        )
    origin, flags = _origin(header), frozenset({"maybe_truncated"} if is_partial else ())
    return [
        Channel(
            name,
            split_name(name).stem,
            str(component),
            columns.as_numbers(cells, body["line"]) * unit_gal,
            1 / rate_hz,
            origin,
            flags,
        )
        for component, cells in zip(components, waves, strict=True)
    ]
