"""miniSEED and SAC, through ObsPy."""

import io
import re
import struct
import threading
import warnings
from collections import Counter
from collections.abc import Callable
from datetime import UTC
from itertools import filterfalse
from typing import Any

import numpy as np

from jishindo.errors import InputError
from jishindo.formats.records.channel import (
    MOST_SAMPLES_AT_ONCE,
    UNKNOWN,
    Assumed,
    Channel,
    Origin,
    not_acceleration,
)
from jishindo.formats.records.naming import component_in, split_name
from jishindo.formats.times import JST

# Catching warnings, and libmseed's way of reporting them, are both global to the process.
_OBSPY = threading.Lock()
_STRETCH_BYTES = 1 << 20
_MOST_CHANNELS = 2000
_SAC_HEADER_BYTES = 632
_SAC_QUANTITIES = {6: "displacement", 7: "velocity"}
_ORIENTATIONS = {"N": "ns", "E": "ew", "Z": "ud", "1": "ns", "2": "ew"}


def format_of(data: bytes) -> str | None:
    if re.match(rb"[\d \0]{6}[DRQM][ \0]", data) and b"\0" in data[:64]:
        return "MSEED"
    versions = (
        {struct.unpack_from(f"{order}i", data, 304)[0] for order in "<>"}
        if len(data) >= _SAC_HEADER_BYTES
        else set()
    )
    return "SAC" if versions & {6, 7} else None


def identity(head: bytes) -> tuple[str, ...] | None:
    """The station and the day, as their bytes stand in the header."""
    places = {"MSEED": (slice(8, 13), slice(20, 24)), "SAC": (slice(440, 448), slice(280, 288))}
    kind = format_of(head)
    return tuple(head[place].hex() for place in places[kind]) if kind else None


def _other_quantity(trace: Any) -> str | None:
    stated = trace.stats.get("sac", {}).get("idep")
    # In a SEED channel code, H is a seismometer and N an accelerometer.
    is_seismometer = re.fullmatch("[A-Z]H[NEZ12]", trace.stats.channel) and stated != 8
    return _SAC_QUANTITIES.get(stated) or ("velocity" if is_seismometer else None)


def _gap() -> InputError:
    return InputError("a channel has a gap, an overlap or no data.", "チャンネルに欠測か重複があります。")


def _check_extent(data: bytes, read: Callable[..., Any]) -> None:
    """From the headers, a stretch at a time: each gap would cost a trace, and a record may declare any count."""
    samples: Counter[str] = Counter()
    for start in range(0, len(data), _STRETCH_BYTES):
        stretch = io.BytesIO(data[start : start + _STRETCH_BYTES])
        traces = read(stretch, format="MSEED", headonly=True, check_compression=False)
        if len({trace.id for trace in traces}) < len(traces):
            raise _gap()
        samples.update({trace.id: trace.stats.npts for trace in traces})
        if samples.total() > MOST_SAMPLES_AT_ONCE or len(samples) > _MOST_CHANNELS:
            raise InputError(
                f"it declares over {MOST_SAMPLES_AT_ONCE:,} samples or {_MOST_CHANNELS:,} channels. Split the file.",
                f"データが{MOST_SAMPLES_AT_ONCE:,}点か{_MOST_CHANNELS:,}チャンネルを超えています。ファイルを分けてください。",
            )


def _station(code: str, name: str) -> str | None:
    """miniSEED has room for five letters. The file's name may have the sixth."""
    whole = (
        re.search(rf"(?<![A-Z\d]){re.escape(code)}\d", name.rpartition("/")[2]) if len(code) == 5 else None
    )
    return whole[0] if whole else code or None


def _traces(data: bytes) -> Any:
    try:
        import obspy
    except ImportError:
        raise InputError(
            "miniSEED and SAC need ObsPy on the workers: install jishindo with its `obspy` extra.",
            "miniSEED と SAC の読み込みには ObsPy が必要です（追加機能 obspy）。",
        ) from None
    try:
        with _OBSPY, warnings.catch_warnings(record=True) as raised:
            if format_of(data) == "MSEED":
                warnings.simplefilter("ignore")
                _check_extent(data, obspy.read)
            warnings.simplefilter("always")
            traces = obspy.read(io.BytesIO(data), format=format_of(data), check_compression=False)
        # ObsPy only warns of a cut or corrupt miniSEED record, if it notices at all.
        if faults := [each.message for each in raised if "mseed" in each.category.__module__]:
            raise ValueError(faults[0])
        if any(len(data) % trace.stats.mseed.record_length for trace in traces if "mseed" in trace.stats):
            raise ValueError("the last record is not whole")
    except InputError:
        raise
    except Exception as error:
        cause = " ".join(str(error).split())[:150]
        raise InputError(
            f"the file is truncated or damaged ({cause}).", "ファイルが壊れているか、途中で切れています。"
        ) from None
    return traces


def read(name: str, data: bytes, assumed: Assumed) -> list[Channel]:
    traces = _traces(data)
    if not len(traces) or len({trace.id for trace in traces}) < len(traces):
        raise _gap()
    if all(map(_other_quantity, traces)):
        raise not_acceleration(str(_other_quantity(traces[0])))
    channels = []
    for trace in filterfalse(_other_quantity, traces):
        stats, sac = trace.stats, trace.stats.get("sac", {})
        if trace.data.dtype.kind not in "if":
            raise InputError(f"{trace.id} holds text, not samples.", f"{trace.id} は波形ではありません。")
        named = component_in(stats.channel)
        component = named[0] if named else _ORIENTATIONS.get(stats.channel[-1:], UNKNOWN)
        lat, lon, event_lat, event_lon, magnitude = (
            round(float(sac[key]), 5) if key in sac else None
            for key in ("stla", "stlo", "evla", "evlo", "mag")
        )
        origin = Origin(
            station=stats.station or None if sac else _station(stats.station, name),
            sensor="borehole" if named and stats.channel.endswith("1") else "surface",
            start_time=stats.starttime.datetime.replace(tzinfo=UTC).astimezone(JST),
            lat=lat,
            lon=lon,
            event_lat=event_lat,
            event_lon=event_lon,
            magnitude=magnitude,
        )
        values = np.asarray(trace.data, dtype=float) * stats.calib * assumed.unit_or_refuse()
        flags = frozenset({"components_assumed"} if not named and stats.channel[-1:] in ("1", "2") else ())
        series = ".".join(filter(None, (stats.station, stats.location, "" if named else stats.channel[:-1])))
        channels.append(
            Channel(
                name,
                split_name(name).stem,
                component,
                values,
                float(stats.delta),
                origin,
                flags,
                True,
                series,
            )
        )
    return channels
