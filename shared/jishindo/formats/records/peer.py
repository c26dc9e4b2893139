"""PEER's AT2."""

import re

from jishindo.formats.records import columns
from jishindo.formats.records.channel import (
    UNKNOWN,
    Channel,
    Origin,
    bad_header,
    check_count,
    not_acceleration,
    truncated_header,
)
from jishindo.formats.records.naming import component_of_heading, split_name
from jishindo.formats.tables.units import acceleration_unit_gal

_STEP = r"(\d*\.?\d+(?:E[-+]?\d{1,2})?)"
_SIZES = (
    rf"(?i)NPTS\s*=\s*(\d{{1,9}})[\s,]*DT\s*=\s*{_STEP}",
    rf"(?i)^\s*(\d{{1,9}})[\s,]+{_STEP}[\s,]+NPTS",
)


def _title(line: str) -> tuple[str, str]:
    """The earthquake and station, and the component."""
    record, _, component = re.sub(r"\s*\([^()]*\)\s*$", "", line).rpartition(",")
    return record.strip(), component.strip()


def identity(start: str) -> tuple[str, ...] | None:
    lines = re.split(r"\r*\n|\r", start)
    if len(lines) < 4 or "NPTS" not in lines[3].upper():
        return None
    # Any header may state NPTS on its fourth line.
    is_peer = re.search("PEER|PACIFIC", lines[0]) or re.search(
        r"(?i)units of|time (?:series|history)", lines[2]
    )
    if not is_peer and not (
        re.search(_SIZES[0], lines[3]) and re.match(r"(?i)\s*accel[^\d×]*2?\W*$", lines[2])
    ):
        return None
    return ("PEER", _title(lines[1])[0])


def _component(label: str) -> tuple[str, bool]:
    """The nearest of ns, ew and ud, and whether it is exactly that."""
    if re.fullmatch(r"\d{1,3}", label):
        azimuth = int(label) % 180
        return "ew" if 45 <= azimuth < 135 else "ns", azimuth % 90 == 0
    if bearing := re.fullmatch(r"([NS])(\d\d)([EW])", label.upper()):
        return _component(str(int(bearing[2]) * (1 if bearing[1] + bearing[3] in ("NE", "SW") else -1) % 180))
    exact = {"DWN": "ud", "DOWN": "ud", "V": "ud", "VER": "ud", "VRT": "ud", "S": "ns", "W": "ew"}
    if component := exact.get(label.upper()) or component_of_heading(label):
        return component, True
    turned = {"ns": r"L|LN|LONG|FN|X|H1|\w\w1", "ew": r"T|TR|TRAN|FP|Y|H2|\w\w2"}
    return next(
        ((name, False) for name, pattern in turned.items() if re.fullmatch(pattern, label.upper())),
        (UNKNOWN, True),
    )


def read(name: str, data: bytes) -> Channel:
    lines = columns.numbered_lines(data)
    start = next((n for n, line in enumerate(lines["text"].head(4), 1) if "NPTS" in line.upper()), 0)
    if start < 2 or start == len(lines):
        raise truncated_header()
    title, quantity, size = ["", *lines["text"].head(start)][-3:]
    if other := re.search("velocity|displacement", quantity.lower()):
        raise not_acceleration(other[0])
    unit_gal = acceleration_unit_gal(quantity)
    if unit_gal is None:
        raise bad_header("unit", quantity)
    stated = next(filter(None, (re.search(pattern, size) for pattern in _SIZES)), None)
    if not stated:
        raise bad_header("NPTS, DT", size)
    cells = columns.one_by_one(lines.slice(start))
    check_count(len(cells), int(stated[1]))
    # Cut inside its exponent, the last value would be read a thousand times too large.
    if len(cells) > 1 and all(re.search(r"E[-+]\d\d$", cell) for cell in cells["text"].tail(9).head(-1)):
        check_count(len(cells) - (not re.search(r"E[-+]\d\d$", cells["text"][-1])), len(cells))
    record, label = _title(title)
    component, is_exact = _component(label)
    values = columns.as_numbers(cells["text"], cells["line"]) * unit_gal
    origin = Origin(station=record.rpartition(",")[2].strip() or None)
    flags = frozenset(() if is_exact else {"components_assumed"})
    return Channel(
        name, split_name(name).stem, component, values, float(stated[2]), origin, flags, counted=True
    )
