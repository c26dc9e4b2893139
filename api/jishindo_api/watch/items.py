"""Reads a file that has arrived, as far as is needed to tell which earthquake it is of."""

import hashlib
import io
import json
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import PurePosixPath

from jishindo.errors import InputError, some
from jishindo.formats.reports import UNREPORTED, Area, Report, is_report, read_reports
from jishindo.formats.reports.report import ASCENDING, highest
from jishindo.formats.times import JST

MOST_BYTES = 32 << 20
CLASSES = tuple(each for each in ASCENDING if each != UNREPORTED)


def level(intensity_class: str | None) -> int:
    """The place in CLASSES, or -1 for none."""
    if intensity_class is None:
        return -1
    return CLASSES.index("5弱" if intensity_class == UNREPORTED else intensity_class)


@dataclass(frozen=True)
class Table:
    """An office's own."""

    time: datetime | None
    drill: bool
    max_class: str | None
    prefectures: tuple[Area, ...]
    stations: frozenset[str]


@dataclass(frozen=True)
class Item:
    """One report or one table."""

    name: str
    sha256: str
    arrived: datetime
    report: Report | None = None
    table: Table | None = None
    # It was old when the watcher came upon it at its start: it is mapped last, and wakes no one.
    is_backlog: bool = False


def _table(name: str, data: bytes) -> Table:
    # Slow to import, and a watcher of a feed never needs them.
    import polars as pl

    from jishindo.formats.stations.table import read_station_table
    from jishindo.motion.scale import class_index
    from jishindo.places.locate import locate, name_areas
    from jishindo.processes.shaking_map.gathering import says_drill, time_of

    table = read_station_table(name, io.BytesIO(data), unmeasured=True)
    if len(table.earthquakes) > 1:
        times = some(each.time for each in table.earthquakes)
        raise InputError(
            f"it holds several earthquakes ({times}). A watcher takes one table for each.",
            f"複数の地震（{times}）を含んでいます。地震ごとの表に分けてください。",
        ).at(name)
    sites = name_areas(locate(table.sites))
    measured = pl.coalesce("intensity", "at_least")
    levels = class_index(sites.select(measured.fill_null(0)).to_series().to_numpy())
    classes = [stated or CLASSES[at] for stated, at in zip(sites["stated_class"], levels, strict=True)]
    return Table(
        time_of(table),
        says_drill(name, table),
        max(classes, key=level),
        highest([Area(*pair) for pair in zip(sites["prefecture"], classes, strict=True) if pair[0]]),
        frozenset(sites.select(pl.coalesce("name", "code", "municipality")).to_series().drop_nulls()),
    )


def _singly(name: str, data: bytes) -> Iterator[tuple[str, bytes, Report]]:
    """P2PQuake lists many reports in a file, and of several earthquakes."""
    reports = read_reports(name, data)
    if len(reports) < 2:
        yield from ((name, data, report) for report in reports)
        return
    from jishindo.formats import text

    for number, document in enumerate(json.loads(text.decode(data).strip(" \t\r\n\x1a\ufeff")), 1):
        own = f"{name.removesuffix(PurePosixPath(name).suffix)}-{number}.json"
        content = json.dumps(document, ensure_ascii=False).encode()
        yield from ((own, content, report) for report in read_reports(own, content))


def read_telegrams(name: str, data: bytes, arrived: datetime) -> list[tuple[Item, bytes]]:
    # One station is enough to show that a report has some, and a swarm has thousands of reports.
    return [
        (Item(own, _digest(content), arrived, replace(report, stations=report.stations[:1])), content)
        for own, content, report in _singly(name, data)
    ]


def read_file(name: str, data: bytes, arrived: datetime) -> list[tuple[Item, bytes]]:
    """Each report or table in it, with its content. Raises InputError."""
    if is_report(data):
        return read_telegrams(name, data, arrived)
    from jishindo.formats.archives.bounded import every_file

    found = []
    for own, content in every_file(name, io.BytesIO(data), MOST_BYTES):
        if is_report(content):
            found += read_telegrams(own, content, arrived)
        else:
            found.append((Item(own, _digest(content), arrived, table=_table(own, content)), content))
    return found


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def now() -> datetime:
    return datetime.now(JST)
