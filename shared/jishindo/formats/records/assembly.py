"""Puts channels together into records. Where the pairing is in doubt, they stay apart."""

import os
import re
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass, replace
from typing import NamedTuple, TypeVar

import numpy as np

from jishindo.errors import Text
from jishindo.formats.records.channel import COMPONENTS, UNKNOWN, Channel, Origin
from jishindo.formats.records.naming import split_name
from jishindo.motion.arrays import Floats

T = TypeVar("T")


class Rejection(NamedTuple):
    file: str
    reason: Text


@dataclass(frozen=True)
class Record:
    """One sensor's components. `acceleration_gal` has a row for each."""

    name: str
    files: tuple[str, ...]
    # In the order ns, ew, ud, for those that it has.
    components: tuple[str, ...]
    # As read, with any offset.
    acceleration_gal: Floats
    dt_s: float
    origin: Origin
    flags: frozenset[str]

    @property
    def station(self) -> str | None:
        return self.origin.station

    @property
    def sensor(self) -> str:
        """`surface` or `borehole`."""
        return self.origin.sensor


def grouped(items: Iterable[T], key: Callable[[T], Hashable]) -> list[list[T]]:
    groups = defaultdict(list)
    for item in items:
        groups[key(item)].append(item)
    return list(groups.values())


def _without_peer_component(stem: str) -> str:
    """It has three letters, as `090` or `-UP`, or one after a code such as CHY023."""
    letter = re.search(r"(?i)(?:(?<=\d{3})|(?<=[^-_])[-_])[NSEWUVZLT]$", stem)
    return stem[: letter.start() if letter else -3]


def family(file: str) -> str:
    """Tells apart copies of a record: the path without its component, or PEER's azimuth."""
    at2 = re.fullmatch(r"(?i)(.{3,})\.at2(?:\.gz)?", file)
    return _without_peer_component(at2[1]) if at2 else split_name(file).path


def _fits_together(channels: list[Channel]) -> bool:
    components = [channel.component for channel in channels]
    return len(channels) == 1 or (len(set(components)) == len(components) and UNKNOWN not in components)


def _sets(channels: list[Channel], rejected: list[Rejection]) -> list[list[Channel]]:
    if _fits_together(channels):
        return [channels]
    sets = []
    for relatives in grouped(channels, lambda channel: family(channel.file)):
        distinct: list[Channel] = []
        for channel in relatives:
            same = (e for e in distinct if (e.file, e.component) == (channel.file, channel.component))
            if any(np.array_equal(each.acceleration_gal, channel.acceleration_gal) for each in same):
                rejected.append(
                    Rejection(
                        channel.file, Text("the same file was given twice.", "同じファイルが重複しています。")
                    )
                )
            else:
                distinct.append(channel)
        by_file = grouped(distinct, lambda channel: channel.file)
        for candidate in [distinct] if _fits_together(distinct) else by_file:
            sets += [candidate] if _fits_together(candidate) else [[channel] for channel in candidate]
    return sets


def _usable(channels: list[Channel], rejected: list[Rejection]) -> list[Channel]:
    steps_s = [channel.dt_s for channel in channels]
    if max(steps_s) > min(steps_s) * (1 + 1e-5):
        rates = ", ".join(f"{channel.component} {1 / channel.dt_s:g} Hz" for channel in channels)
        reason = Text(
            f"mixed sampling rates in one record: {rates}.",
            f"成分によってサンプリング周波数が異なります: {rates}",
        )
        rejected += [Rejection(channel.file, reason) for channel in channels]
        return []
    longest, usable = max(len(channel.acceleration_gal) for channel in channels), []
    for channel in channels:
        count = len(channel.acceleration_gal)
        if count < longest - 1 and not channel.counted:
            reason = Text(
                f"truncated: it has {count:,} samples, and another component has {longest:,}.",
                f"データが{count:,}点で、ほかの成分（{longest:,}点）より短く、途中で切れています。",
            )
            rejected.append(Rejection(channel.file, reason))
        elif np.ptp(channel.acceleration_gal) < 1e-12:
            reason = Text(
                f"its component {channel.component} never changes.",
                f"{channel.component} 成分の値が一定です。",
            )
            rejected.append(Rejection(channel.file, reason))
        else:
            usable.append(channel)
    return usable


def _name(channels: list[Channel]) -> str:
    names = {channel.name for channel in channels}
    bases = {split_name(channel.file).base for channel in channels}
    if len(names) == 1 or len(bases) == 1:
        return min(names if len(names) == 1 else bases)
    shared = os.path.commonprefix(sorted(names))  # noqa: RUF071 (names, not paths)
    if channels[0].file.upper().removesuffix(".GZ").endswith(".AT2"):
        shared = shared[: len(_without_peer_component(channels[0].name))] or shared
    return shared.rstrip("_-. ") or channels[0].name


def _record(channels: list[Channel], name: str) -> Record:
    lengths = [len(channel.acceleration_gal) for channel in channels]
    waves = np.empty((len(channels), max(lengths)))
    for row, channel, length in zip(waves, channels, lengths, strict=True):
        row[:length] = channel.acceleration_gal
        row[length:] = channel.acceleration_gal.mean()
    components = tuple(channel.component for channel in channels)
    flags = {flag for channel in channels for flag in channel.flags}
    flags |= {"missing_components"} if components != COMPONENTS else set()
    flags |= {"lengths_differ"} if len(set(lengths)) > 1 else set()
    files = tuple(dict.fromkeys(channel.file for channel in channels))
    return Record(name, files, components, waves, channels[0].dt_s, channels[0].origin, frozenset(flags))


def _start_s(channel: Channel) -> float:
    return channel.origin.start_time.timestamp() if channel.origin.start_time else channel.first_time_s


def _aligned(channels: list[Channel]) -> list[list[Channel]]:
    """Channels that start within a second are cut to their common start; others stay apart."""
    earliest_s = min(map(_start_s, channels))
    groups = grouped(channels, lambda channel: int(_start_s(channel) - earliest_s + 1e-4))
    for group in groups:
        last = max(group, key=_start_s)
        for index, channel in enumerate(group):
            extra = round((_start_s(last) - _start_s(channel)) / channel.dt_s)
            if 0 < extra < len(channel.acceleration_gal) - 1 / channel.dt_s:
                group[index] = replace(
                    channel,
                    acceleration_gal=channel.acceleration_gal[extra:],
                    origin=last.origin,
                    counted=True,
                )
    return groups


def assemble(channels: list[Channel], rejected: list[Rejection]) -> list[Record]:
    """From the channels of files that share an identity. What can't be used is added to `rejected`."""
    records = []
    has_series = len({channel.series for channel in channels}) > 1
    for same_sensor in grouped(channels, lambda each: (each.origin.station, each.origin.sensor, each.series)):
        for candidates in _aligned(same_sensor):
            for members in _sets(candidates, rejected):
                members.sort(key=lambda channel: (*COMPONENTS, UNKNOWN).index(channel.component))
                name = _name(members) + (f":{members[0].series}" if has_series else "")
                if usable := _usable(members, rejected):
                    records.append(_record(usable, name))
    return records
