"""The DYNA text of ESM (Engineering Strong Motion), ITACA and AFAD: one component a file."""

import re
from datetime import UTC, datetime

import polars as pl

from jishindo.formats.records import columns, scale
from jishindo.formats.records.channel import (
    UNKNOWN,
    Channel,
    Origin,
    bad_header,
    check_count,
    not_acceleration,
    optional_number,
    truncated_header,
)
from jishindo.formats.records.header_lines import peaks
from jishindo.formats.records.naming import split_name
from jishindo.formats.times import JST

_MOST_HEADER_LINES = 100
# Turned horizontals are 1 and 2, or 2 and 3.
_ORIENTATIONS = {"N": "ns", "E": "ew", "Z": "ud", "1": "ns", "2": "ew", "3": "ns"}
_QUANTITIES = {"SPECTR": "a spectrum", "VELOCITY": "velocity", "DISPLACEMENT": "displacement"}


def _header(text: str) -> dict[str, str]:
    return {label: value.strip() for label, value in re.findall(r"(?m)^([A-Z][\w/^]*):(.*)", text)}


def identity(start: str) -> tuple[str, ...] | None:
    header = _header(start) if "STREAM:" in start else {}
    if not {"STREAM", "SAMPLING_INTERVAL_S"} <= set(header):
        return None
    labels = ("EVENT_ID", "EVENT_DATE_YYYYMMDD", "EVENT_TIME_HHMMSS", "NETWORK", "STATION_CODE")
    return ("ESM", *(header.get(label, "") for label in labels))


def _time(text: str) -> datetime | None:
    """From `20160824_013632.000`, in UTC."""
    try:
        return datetime.fromisoformat(text.replace("_", "T")).replace(tzinfo=UTC).astimezone(JST)
    except (ValueError, OverflowError):
        return None


def _origin(header: dict[str, str]) -> Origin:
    def number(label: str) -> float | None:
        return optional_number(header.get(label, ""))

    return Origin(
        station=header.get("STATION_CODE") or None,
        sensor="borehole" if (number("SENSOR_DEPTH_M") or 0) >= 5 else "surface",
        start_time=_time(header.get("DATE_TIME_FIRST_SAMPLE_YYYYMMDD_HHMMSS", "")),
        lat=number("STATION_LATITUDE_DEGREE"),
        lon=number("STATION_LONGITUDE_DEGREE"),
        event_time=_time(f"{header.get('EVENT_DATE_YYYYMMDD')}_{header.get('EVENT_TIME_HHMMSS')}"),
        event_lat=number("EVENT_LATITUDE_DEGREE"),
        event_lon=number("EVENT_LONGITUDE_DEGREE"),
        depth_km=number("EVENT_DEPTH_KM"),
        magnitude=number("MAGNITUDE_W") or number("MAGNITUDE_L"),
    )


def read(name: str, data: bytes) -> Channel:
    lines = columns.numbered_lines(data)
    head = lines["text"].head(_MOST_HEADER_LINES).str.slice(0, 500)
    start = int(head.str.contains(":").arg_true()[-1]) + 1
    if start == len(lines):
        raise truncated_header()
    header = _header("\n".join(head[:start]))
    if other := re.search(
        "|".join(f".*({word})" for word in _QUANTITIES), header.get("DATA_TYPE", "").upper()
    ):
        raise not_acceleration(_QUANTITIES[other[other.lastindex or 0]])
    unit_gal = scale.unit_gal([f"unit: {header.get('UNITS', '').lower()}"], labelled_only=True)
    dt_s = optional_number(header.get("SAMPLING_INTERVAL_S", ""))
    if not unit_gal or not dt_s:
        label = "SAMPLING_INTERVAL_S" if unit_gal else "UNITS"
        raise bad_header(label, header.get(label, ""))
    cells = columns.one_by_one(lines.slice(start).with_columns(pl.col("text").str.strip_chars()))
    if count := optional_number(header.get("NDATA", "")):
        check_count(len(cells), int(count))
    values = columns.as_numbers(cells["text"], cells["line"]) * unit_gal
    flags = scale.peak_flags([values], peaks([f"pga {header.get('PGA_CM/S^2')} gal"]), {1.0})
    stream = header.get("STREAM", "").upper()
    return Channel(
        name,
        split_name(name).stem,
        _ORIENTATIONS.get(stream[-1:], UNKNOWN),
        values,
        dt_s,
        _origin(header),
        frozenset(flags | ({"components_assumed"} if stream[-1:].isdigit() else set())),
        counted=bool(count),
        series=".".join(filter(None, (header.get("LOCATION"), stream[:-1]))),
    )
