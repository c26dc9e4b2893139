"""Which reports are of one earthquake, and which of those count."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import cached_property

from jishindo.formats.reports.report import ASCENDING, Report, Source

_MINUTE = timedelta(minutes=1)
# A first hypocentre can be off by tens of km.
_SAME_SOURCE_DEG = 1.0


def _gap(one: Report, other: Report) -> timedelta:
    first, second = (each.detected or each.origin_time for each in (one, other))
    return abs(first.replace(second=0) - second.replace(second=0)) if first and second else timedelta.max


def _apart(one: Report, other: Report) -> bool:
    if one.source and other.source:
        pairs = (one.source.lat, other.source.lat), (one.source.lon, other.source.lon)
        if any(a is not None and b is not None and abs(a - b) > _SAME_SOURCE_DEG for a, b in pairs):
            return True
    first, second = ({area.name for area in each.prefectures} for each in (one, other))
    return bool(first and second and not first & second)


def same_earthquake(one: Report, other: Report) -> bool:
    """By the EventID. That can change after a regional report, and P2PQuake has none: then by time and place."""
    if one.drill != other.drill:
        return False
    if one.event_id and one.event_id == other.event_id:
        return True
    if "VXSE51" in (one.kind, other.kind):
        return _gap(one, other) <= _MINUTE and not _apart(one, other)
    return not (one.event_id and other.event_id) and not _gap(one, other) and not _apart(one, other)


def _merit(report: Report) -> tuple[bool, bool, bool, str, str]:
    """Of two copies, the one that places its stations best. The rest only settles ties."""
    has_positions = any(station.lat is not None for station in report.stations[:20])
    return (
        has_positions,
        report.event_id is not None,
        report.provider.startswith("JMA"),
        report.provider,
        report.file,
    )


def _order(report: Report) -> tuple[object, ...]:
    return report.issued, report.serial or 0, report.cancels, len(report.stations), _merit(report)


def _is_copy(one: Report, other: Report) -> bool:
    """P2PQuake may cut the time of issue to the minute."""
    first, second = (
        sorted(place.intensity_class for place in each.stations or each.regions) for each in (one, other)
    )
    return (
        one.provider != other.provider
        and one.cancels == other.cancels
        and abs(one.issued - other.issued) < _MINUTE
        and first == second
    )


def _latest(reports: list[Report]) -> Report:
    return max((each for each in reports if each is reports[-1] or _is_copy(each, reports[-1])), key=_merit)


@dataclass(frozen=True)
class Earthquake:
    # In the order of issue.
    reports: tuple[Report, ...]

    @cached_property
    def latest(self) -> list[Report]:
        """The last word of each kind, which may be a cancellation."""
        kinds: dict[tuple[str, str | None], list[Report]] = {}
        # Regional reports under two ids may be of two shocks, and the second must not hide the first.
        ids = [None, *(each.event_id for each in self.reports if each.kind == "VXSE51" and each.event_id)]
        for report in self.reports:
            series = (report.event_id or ids[-1]) if report.kind == "VXSE51" else None
            kinds.setdefault((report.kind, series), []).append(report)
        return sorted(map(_latest, kinds.values()), key=_order)

    @property
    def in_force(self) -> list[Report]:
        return [report for report in self.latest if not report.cancels]

    @property
    def shaking(self) -> list[Report]:
        """Those to take intensities from: the report of all stations, or else whatever there is."""
        telling = [report for report in self.in_force if report.stations or report.regions]
        return [report for report in telling if report.kind == "VXSE53"] or telling

    @property
    def located_by(self) -> Report | None:
        """The report with the best hypocentre: the refined one, or else the newest."""
        located = [report for report in reversed(self.in_force) if report.source]
        return max(located, key=lambda report: report.kind == "VXSE61", default=None)

    @property
    def source(self) -> Source | None:
        return self.located_by.source if self.located_by else None

    @property
    def time(self) -> datetime | None:
        """The origin time, or else when the shaking was detected. A cancellation alone has neither."""
        newest_first = self.reports[::-1]
        times = [*(each.origin_time for each in newest_first), *(each.detected for each in newest_first)]
        return next(filter(None, times), None)

    @property
    def event_id(self) -> str | None:
        """That of the later kinds of report, which no longer changes."""
        named = [report for report in reversed(self.reports) if report.event_id]
        return max(named, key=lambda report: report.kind != "VXSE51").event_id if named else None

    @property
    def drill(self) -> bool:
        return self.reports[0].drill

    @property
    def max_class(self) -> str | None:
        return max(
            filter(None, (report.max_class for report in self.shaking)), key=ASCENDING.index, default=None
        )


def _is_settled(reports: list[Report]) -> bool:
    return any(report.event_id and report.kind != "VXSE51" for report in reports)


def by_earthquake(reports: Iterable[Report]) -> list[Earthquake]:
    """Whatever their order. The earthquake that was first reported comes first."""
    series: dict[object, list[Report]] = {}
    for report in sorted(reports, key=_order):
        series.setdefault((report.drill, report.event_id or id(report)), []).append(report)
    groups: list[list[Report]] = []
    # Regional reports come last, and join the nearest in time: they must not chain two earthquakes together.
    for own in sorted(series.values(), key=lambda own: (not _is_settled(own), own[-1].kind == "VXSE51")):
        gaps = [
            (_gap(report, other), index)
            for index, group in enumerate(groups)
            if not _is_settled(own) and not any(_apart(report, other) for report in own for other in group)
            for report in own
            for other in group
            if same_earthquake(report, other)
        ]
        if gaps:
            groups[min(gaps)[1]] += own
        else:
            groups.append(own)
    earthquakes = (Earthquake(tuple(sorted(group, key=_order))) for group in groups)
    return sorted(earthquakes, key=lambda earthquake: _order(earthquake.reports[0]))
