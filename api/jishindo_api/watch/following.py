"""Sorts the reports and tables that have arrived into earthquakes."""

import hashlib
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from typing import Any

from jishindo.errors import Text
from jishindo.formats.reports import Area, Earthquake, Report, Source, by_earthquake
from jishindo.formats.reports.report import highest
from jishindo.formats.times import JST
from jishindo_api.watch.items import Item, Table, level

_MINUTE = timedelta(minutes=1)
# A table that states no time may come this long before an earthquake's first report, or this long after it.
_BEFORE, _AFTER = timedelta(minutes=4), timedelta(hours=1)
# A file that is written again this soon was not yet whole.
_REWRITTEN = timedelta(minutes=1)
_INTENSITIES = ("VXSE51", "VXSE53", "VXSE62")
_MOST_REPORTS = 200


@dataclass
class Followed:
    """One earthquake."""

    # What JMA has said of it, if anything, and the items that say so.
    reported: Earthquake | None = None
    telegrams: list[Item] = field(default_factory=list)
    # In the order of arrival, with those that a later one replaces.
    every_table: list[Item] = field(default_factory=list)

    @property
    def items(self) -> list[Item]:
        return [*self.telegrams, *self.every_table]

    @property
    def anchors(self) -> list[str]:
        """The files by which it is known again. A table may yet prove to be of another earthquake."""
        return [each.sha256 for each in self.telegrams or self.every_table]

    @property
    def tables(self) -> list[Item]:
        every = self.every_table
        return [
            one for at, one in enumerate(every) if not any(_replaces(new, one) for new in every[at + 1 :])
        ]

    @property
    def inputs(self) -> list[Item]:
        return [*self.telegrams[-_MOST_REPORTS:], *self.tables]

    @property
    def withdrawals(self) -> list[Report]:
        """The cancellations of intensities that stand."""
        latest = self.reported.latest if self.reported else []
        return [each for each in latest if each.cancels and each.kind in _INTENSITIES]

    @property
    def has_shaking(self) -> bool:
        return bool(self.every_table or (self.reported and self.reported.shaking))

    @property
    def is_cancelled(self) -> bool:
        return not self.has_shaking and bool(self.withdrawals)

    @property
    def signature(self) -> str:
        """Of what a map of it rests on. A report that is already superseded leaves it as it is."""
        told = [*self.reported.shaking, self.reported.located_by] if self.reported else []
        counted = [*self.withdrawals, *(() if self.is_cancelled else told)]
        files = [each for each in self.telegrams if any(each.report is other for other in counted)]
        return digest(sorted(each.sha256 for each in (*files, *self.tables)))

    @property
    def drill(self) -> bool:
        return self.reported.drill if self.reported else _table(self.every_table[0]).drill

    @property
    def time(self) -> datetime | None:
        time = self.reported.time if self.reported else _table(self.every_table[0]).time
        return time and time.astimezone(JST)

    @property
    def arrived(self) -> datetime:
        return min(each.arrived for each in self.telegrams or self.every_table)

    @property
    def source(self) -> Source:
        return (self.reported and self.reported.source) or Source()

    @property
    def prefectures(self) -> tuple[Area, ...]:
        told = self.reported.shaking if self.reported else []
        every: list[Report | Table] = [*told, *map(_table, self.tables)]
        return highest([area for each in every for area in each.prefectures])

    @property
    def max_class(self) -> str | None:
        classes = [
            self.reported.max_class if self.reported else None,
            *(_table(each).max_class for each in self.tables),
        ]
        return max(classes, key=level)

    @property
    def peak_level(self) -> int:
        """The highest that was ever reported, which a cancellation doesn't take back."""
        reports = self.reported.reports if self.reported else ()
        return max(map(level, (self.max_class, *(each.max_class for each in reports))))

    @property
    def is_backlog(self) -> bool:
        return all(each.is_backlog for each in self.items)

    @property
    def priority(self) -> tuple[bool, int, float]:
        """The lowest goes first."""
        newest = max(each.report.issued if each.report else each.arrived for each in self.items)
        return self.is_backlog, -self.peak_level, -newest.timestamp()

    @property
    def title(self) -> str:
        return " ".join(filter(None, (f"{self.time or self.arrived:%Y-%m-%d %H:%M}", self.source.name)))

    def notice(self) -> dict[str, Any]:
        """As POST /earthquakes takes it."""
        reports = self.reported.reports[-_MOST_REPORTS:] if self.reported else ()
        # A cancelled earthquake is still listed by the place that was reported.
        source = (
            self.source if self.has_shaking else next((r.source for r in reports[::-1] if r.source), Source())
        )
        figures = {name: value for name, value in source._asdict().items() if not name.startswith("name")}
        return {
            "earthquake": figures
            | {
                "event_id": self.reported and self.reported.event_id,
                "origin_time": self.time and self.time.isoformat(),
                "hypocentre_name": source.name,
                "hypocentre_name_en": source.name_en,
                "max_class": self.max_class,
            },
            "received": self.arrived.isoformat(),
            "drill": self.drill,
            "cancelled": self.is_cancelled,
            "reports": [
                {
                    "kind": each.kind,
                    "serial": each.serial,
                    "time": each.issued.isoformat(),
                    "cancels": each.cancels,
                }
                for each in reports
            ],
            "prefectures": [area.name for area in self.prefectures][:100],
            "files": self.anchors[-_MOST_REPORTS:],
        }


def digest(words: Iterable[str]) -> str:
    return hashlib.sha256(" ".join(words).encode()).hexdigest()


def _table(item: Item) -> Table:
    assert item.table
    return item.table


def _replaces(new: Item, old: Item) -> bool:
    """A later table of the same meters is an update. One of other meters, as from another city, adds to it."""
    stations = _table(old).stations
    return new.name == old.name or len(stations & _table(new).stations) > 0.9 * len(stations)


def _close_in_time(reports: list[Report]) -> Iterator[list[Report]]:
    """Runs that can be grouped each by itself: in a swarm there are too many reports to compare them all."""
    series: dict[object, list[Report]] = {}
    for report in reports:
        series.setdefault(report.event_id or id(report), []).append(report)
    spans = []
    for own in series.values():
        times = [time for each in own for time in (each.detected, each.origin_time) if time] or [
            own[0].issued
        ]
        spans.append((min(times), max(times), own))
    run: list[Report] = []
    until: datetime | None = None
    for first, last, own in sorted(spans, key=lambda span: span[0]):
        if until and first - until > 2 * _MINUTE:
            yield run
            run = []
        run += own
        until = max(until or last, last)
    yield run


def _could_be_there(table: Table, earthquake: Followed) -> bool:
    ours, theirs = ({area.name for area in each.prefectures} for each in (table, earthquake))
    return not ours or not theirs or bool(ours & theirs)


def _by_time(table: Table, time: datetime, earthquakes: list[Followed]) -> list[Followed]:
    gaps = [
        (abs(each.time.replace(second=0) - time.replace(second=0, microsecond=0)), each)
        for each in earthquakes
        if each.time
    ]
    near = [(gap, each) for gap, each in gaps if gap <= _MINUTE and _could_be_there(table, each)]
    return [each for gap, each in near if gap == min(gap for gap, _ in near)]


def _by_arrival(item: Item, earthquakes: list[Followed]) -> list[Followed]:
    table = _table(item)
    return [
        each
        for each in earthquakes
        if each.reported
        and -_BEFORE <= item.arrived - each.arrived <= _AFTER
        and each.reported.shaking
        # An office has few meters that JMA has not, so its highest class is hardly above JMA's.
        and level(table.max_class) <= level(each.reported.max_class) + 1
        and _could_be_there(table, each)
    ]


def _earlier_draft(item: Item, earthquakes: list[Followed]) -> Followed | None:
    for each in earthquakes:
        last = None if each.reported or each.time else each.every_table[-1]
        if last and last.name == item.name and item.arrived - last.arrived <= _REWRITTEN:
            return each
    return None


def _doubt(item: Item, candidates: list[Followed]) -> Text | None:
    titles = "、".join(each.title for each in candidates[:3])
    if len(candidates) > 1:
        return Text(
            f"it could be of several earthquakes ({titles}), so it has a map of its own. State the origin time in it.",
            f"どの地震（{titles}）の表か決められないため、単独で地図にしました。表に発生時刻を入れてください。",
        ).at(item.name)
    if candidates and not _table(item).time:
        return Text(
            f"it states no origin time. By when it arrived, it is taken to be of the earthquake of {titles}.",
            f"発生時刻がないため、届いた時刻から {titles} の地震の表とみなしました。",
        ).at(item.name)
    return None


def follow(items: list[Item], apart: Collection[str] = ()) -> tuple[list[Followed], dict[str, Text | None]]:
    """The earthquakes, and by each table's digest what is in doubt about it. Tables that are `apart` join none."""
    telegrams = {id(item.report): item for item in items if item.report}
    earthquakes = [
        Followed(each, [telegrams[id(report)] for report in each.reports])
        for run in _close_in_time([item.report for item in items if item.report])
        for each in by_earthquake(run)
    ]
    doubts = {}
    for item in sorted((each for each in items if each.table), key=lambda each: (each.arrived, each.name)):
        table = _table(item)
        alike = [each for each in earthquakes if each.drill == table.drill and item.sha256 not in apart]
        candidates = _by_time(table, table.time, alike) if table.time else _by_arrival(item, alike)
        doubts[item.sha256] = _doubt(item, candidates)
        home = candidates[0] if len(candidates) == 1 else None if table.time else _earlier_draft(item, alike)
        if home:
            home.every_table.append(item)
        else:
            earthquakes.append(Followed(every_table=[item]))
    return earthquakes, doubts
