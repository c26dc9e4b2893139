"""Which entries are of one earthquake."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import datetime

from jishindo.jobs.earthquakes.entries import Entry

# A first hypocentre can be off by tens of km.
_SAME_SOURCE_DEG = 1.0


@dataclass(eq=False)
class Earthquake:
    id: str
    # Oldest report first.
    entries: list[Entry]


def _minute(entry: Entry) -> int | None:
    time = entry.earthquake.origin_time
    return int(time.timestamp() // 60) if time else None


def _apart(one: Entry, other: Entry) -> bool:
    pairs = (one.earthquake.lat, other.earthquake.lat), (one.earthquake.lon, other.earthquake.lon)
    if any(a is not None and b is not None and abs(a - b) > _SAME_SOURCE_DEG for a, b in pairs):
        return True
    return bool(one.prefectures and other.prefectures and not {*one.prefectures} & {*other.prefectures})


def _distance(one: Entry, other: Entry) -> int | None:
    """The smaller, the surer that they are of one earthquake. None if they are not."""
    first, second = one.earthquake, other.earthquake
    if (one.drill, one.exercise) != (other.drill, other.exercise):
        return None
    if first.event_id and first.event_id == second.event_id:
        return -2
    if one.is_settled and other.is_settled:
        return None
    minutes = _minute(one), _minute(other)
    gap = None if minutes[0] is None or minutes[1] is None else abs(minutes[0] - minutes[1])
    # A table that is mapped alone after it was mapped with reports has been parted from them.
    earlier, later = sorted((one, other), key=lambda each: each.created)
    is_parted = earlier.reports and not later.reports
    # The time counts too, since a bulletin is one file for a month of earthquakes.
    if one.files & other.files and not gap and not is_parted:
        return -1
    if gap is None or _apart(one, other):
        return None
    # Without ids, as from P2PQuake, reports a minute apart are of two earthquakes.
    are_unnamed = one.reports and other.reports and not (first.event_id or second.event_id)
    return gap if gap <= (0 if are_unnamed else 1) else None


def _marks(entry: Entry, spread: Iterable[int] = (0,)) -> Iterator[object]:
    """What any entry of the same earthquake has one of, so that thousands need not all be compared."""
    yield from entry.files
    if entry.earthquake.event_id:
        yield entry.earthquake.event_id
    if (minute := _minute(entry)) is not None:
        yield from (minute + step for step in spread)


class Grouping:
    """Of two ids that prove to be of one earthquake, the first given stays, and the other leads to it."""

    def __init__(self, entries: Iterable[Entry]) -> None:
        self.by_id: dict[str, Earthquake] = {}
        self._marked: dict[object, dict[str, Earthquake]] = defaultdict(dict)
        series: dict[str, list[Entry]] = defaultdict(list)
        for entry in entries:
            series[entry.id].append(entry)
        for own in series.values():
            self.add(own)

    def find(self, entry: Entry) -> Earthquake | None:
        near = {each for mark in _marks(entry, (-1, 0, 1)) for each in self._marked.get(mark, {}).values()}
        distances = (
            (distance, each.id)
            for each in near
            if (distance := _distance(entry, each.entries[-1])) is not None
        )
        return self.by_id[best[1]] if (best := min(distances, default=None)) else None

    def add(self, own: list[Entry]) -> None:
        """Entries that have one id."""
        name, newest = own[0].id, max(own, key=lambda each: each.order)
        earthquake = self.by_id[name] = self.by_id.get(name) or self.find(newest) or Earthquake(name, [])
        earthquake.entries = sorted([*earthquake.entries, *own], key=lambda each: each.order)
        for mark in _marks(newest):
            self._marked[mark][earthquake.id] = earthquake

    def newest_first(self) -> list[Earthquake]:
        def when(earthquake: Earthquake) -> tuple[datetime, datetime]:
            newest = earthquake.entries[-1]
            return newest.time or newest.created, newest.created

        return sorted(set(self.by_id.values()), key=when, reverse=True)
