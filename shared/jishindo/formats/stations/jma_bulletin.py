"""JMA's intensity bulletin: 96-byte lines, each earthquake's hypocentres followed by its stations."""

import re
from dataclasses import dataclass, field
from datetime import datetime, timedelta

import polars as pl

from jishindo.errors import InputError, Text
from jishindo.formats import text
from jishindo.formats.stations.occasions import Earthquake
from jishindo.formats.tables.headers import Column
from jishindo.formats.tables.reader import MOST_ROWS, Table, too_many_rows

FORMAT = "JMA intensity bulletin"

_HYPOCENTRE = re.compile(rb"[ABD]\d{4}[\d /]{12}[\d ]{4}[\d -]{3}")
_STATION = r"^\d{7} [\d /]{9} [\dA-Z/ ] ..(?: |$)"
# Weakest first. Classes 5 and 6 were split in 1996.
_CLASSES = dict(zip(b"1234A5BC6D7", "1 2 3 4 5弱 5 5強 6弱 6 6強 7".split(), strict=True))


@dataclass
class Event:
    # The first is the adopted one.
    hypocentres: list[bytes] = field(default_factory=list)
    stations: list[tuple[int, bytes]] = field(default_factory=list)

    @property
    def time(self) -> str:
        return _origin_time(self.hypocentres[0])

    @property
    def region(self) -> str:
        # Cut before decoding, as the columns count bytes.
        return self.hypocentres[0][68:90].decode("cp932", "ignore").strip()

    @property
    def magnitude(self) -> float | None:
        digits = self.hypocentres[0][52:54]
        return int(digits) / 10 if re.fullmatch(rb"[-\d]\d", digits) else None

    @property
    def earthquake(self) -> Earthquake:
        line = self.hypocentres[0]

        def hundredths(first: int, last: int) -> float | None:
            """Trailing blanks are missing decimals."""
            digits = line[first - 1 : last].ljust(last - first + 1)
            return int(digits.replace(b" ", b"0")) / 100 if re.fullmatch(rb" *\d+ *", digits) else None

        def angle(first: int, last: int) -> float | None:
            degrees, minutes = line[first - 1 : last].strip(), hundredths(last + 1, last + 4)
            return int(degrees) + minutes / 60 if degrees.isdigit() and minutes is not None else None

        return Earthquake(
            self.time, self.region, self.magnitude, angle(22, 24), angle(33, 36), hundredths(45, 49)
        )

    @property
    def highest_intensity(self) -> float:
        return max((int(line[20:22]) / 10 for _, line in self.stations if line[20:22].isdigit()), default=0.0)

    @property
    def highest_class(self) -> str | None:
        seen = {line[18] for _, line in self.stations if len(line) > 18}
        return next((label for code, label in reversed(_CLASSES.items()) if code in seen), None)

    @property
    def strength(self) -> tuple[int, float, int]:
        """The class comes first, since old bulletins have no instrumental values."""
        step = [None, *_CLASSES.values()].index(self.highest_class)
        return step, self.highest_intensity, len(self.stations)

    def describe(self) -> Text:
        size = "" if self.magnitude is None else f" M{self.magnitude}"
        start = f"{self.time} {self.region}{size}"
        if intensity := self.highest_intensity:
            highest = Text(f"intensity up to {intensity}", f"最大計測震度{intensity}")
        elif label := self.highest_class:
            highest = Text(f"class up to {label}", f"最大震度{label}")
        else:
            highest = Text("class unknown", "震度不明")
        return Text(
            f"{start}, {len(self.stations):,} stations, {highest.en}",
            f"{start} 観測点{len(self.stations):,} {highest.ja}",
        )


def _origin_time(line: bytes) -> str:
    d = line[1:15].decode("ascii", "replace").replace(" ", "0").replace("/", "0")
    return f"{d[0:4]}-{d[4:6]}-{d[6:8]}T{d[8:10]}:{d[10:12]}:{d[12:14]}"


def as_published(data: bytes) -> bytes:
    """Undo an editor's saving it as Unicode."""
    encoding = text.wide_encoding(data)
    try:
        return data.decode(encoding or "utf-8", "replace" if encoding else "strict").encode(
            "cp932", "replace"
        )
    except UnicodeDecodeError:
        return data


def is_bulletin(data: bytes) -> bool:
    return bool(_HYPOCENTRE.match(as_published(data[:1024]).lstrip()))


def _events(data: bytes) -> list[Event]:
    text.refuse_too_many_lines(data)
    events: list[Event] = []
    for number, line in enumerate(as_published(data).splitlines(), 1):
        # Any letter: under a damaged hypocentre line, stations must not join the earthquake before.
        if line.lstrip()[:1].isalpha() and (len(line) > 60 or _HYPOCENTRE.match(line)):
            # An A line stands alone.
            if not events or events[-1].stations or events[-1].hypocentres[0].startswith(b"A"):
                events.append(Event())
            events[-1].hypocentres.append(line.lstrip())
        elif events and line.strip(b" \t\x1a"):
            events[-1].stations.append((number, line))
    return events


def listed(data: bytes) -> list[dict[str, object]]:
    """Every earthquake, strongest first."""
    return [
        {
            "time": event.time,
            "region": event.region,
            "magnitude": event.magnitude,
            "stations": len(event.stations),
            "highest_intensity": event.highest_intensity,
            "highest_class": event.highest_class,
        }
        for event in _strongest_first(_events(data))
    ]


def _strongest_first(events: list[Event]) -> list[Event]:
    return sorted(events, key=lambda event: event.strength, reverse=True)


def _listing(events: list[Event]) -> Text:
    largest = _strongest_first(events)[:8]
    return Text(
        *(
            "".join(f"\n  {line}" for line in lines)
            for lines in zip(*map(Event.describe, largest), strict=True)
        )
    )


def _matching(events: list[Event], wanted: str) -> list[Event]:
    if not wanted[:4].isdigit():
        return []
    # JMA's announcements round the seconds, which the bulletin gives to a hundredth.
    rounded_up = (
        (datetime.fromisoformat(wanted) - timedelta(seconds=1)).isoformat() if len(wanted) > 16 else wanted
    )
    for time, lines in ((wanted, slice(1)), (wanted, slice(None)), (rounded_up, slice(1))):
        found = [
            e for e in events if any(_origin_time(line).startswith(time) for line in e.hypocentres[lines])
        ]
        if found:
            return found
    return []


def _select(events: list[Event], wanted: str | None, warnings: list[Text]) -> list[Event]:
    if wanted == "all" or (wanted is None and len(events) == 1):
        return events
    if wanted is None:
        largest = _listing(events)
        raise InputError(
            f"this bulletin holds {len(events):,} earthquakes. Choose one with the input `event` "
            f"(its origin time in JST), or give `all`. The largest are:{largest.en}",
            f"この震度データには{len(events):,}件の地震があります。入力 event に発生時刻（日本時間）か all を"
            f"指定してください。主な地震:{largest.ja}",
        )
    found = _matching(events, wanted)
    if not found:
        same_day = [event for event in events if event.time[:10] == wanted[:10]]
        largest = _listing(same_day or events)
        raise InputError(
            f"no earthquake began at {wanted} JST. The largest {'that day' if same_day else 'in the file'} "
            f"are:{largest.en}",
            f"{wanted}（日本時間）に発生した地震はありません。{'同じ日' if same_day else 'ファイル内'}の主な地震:{largest.ja}",
        )
    chosen = max(found, key=lambda event: len(event.stations))
    if len(found) > 1:
        others = ", ".join(event.time for event in found if event is not chosen)
        warnings.append(
            Text(
                f"{len(found)} earthquakes match {wanted}. The one with most stations, {chosen.time}, "
                f"was taken, and not {others}.",
                f"{wanted} に該当する地震が{len(found)}件あります。観測点の最も多い {chosen.time} を使いました（ほか: {others}）。",
            )
        )
    if len(chosen.hypocentres) > 1:
        others = ", ".join(map(_origin_time, chosen.hypocentres[1:]))
        warnings.append(
            Text(
                f"JMA lists these stations for {chosen.time} and {others} together: their shaking overlaps.",
                f"気象庁は {chosen.time} と {others} の地震による揺れを分離せずに収録しています。",
            )
        )
    return [chosen]


def _count_warnings(events: list[Event]) -> list[Text]:
    stated = ((event, event.hypocentres[0][90:95].strip()) for event in events)
    return [
        Text(
            f"The bulletin states {int(count):,} stations for {event.time} but holds {len(event.stations):,}. "
            "The file may have been cut short or edited.",
            f"{event.time} の観測点数は{int(count):,}のはずですが{len(event.stations):,}行あります。"
            "ファイルが途中で切れているか、編集された可能性があります。",
        )
        for event, count in stated
        if count.isdigit() and int(count) != len(event.stations)
    ][:5]


def read_bulletin(data: bytes, wanted: str | None, warnings: list[Text]) -> tuple[Table, list[Event]]:
    """The chosen earthquakes' stations, in the text columns of any other table, and `broken` lines."""
    events = _select(_events(data), wanted, warnings)
    warnings += _count_warnings(events)
    if sum(len(event.stations) for event in events) > MOST_ROWS:
        raise too_many_rows()
    rows = pl.DataFrame(
        {
            "line": [number for event in events for number, _ in event.stations],
            "content": [
                line.decode("cp932", "replace").rstrip() for event in events for _, line in event.stations
            ],
            "event": [time for event in events for time in [event.time] * len(event.stations)],
        },
        schema={"line": pl.Int32, "content": pl.String, "event": pl.String},
    )
    content = pl.col("content")

    def tenths(first: int, last: int) -> pl.Expr:
        digits = content.str.slice(first - 1, last - first + 1).str.strip_chars_start()
        return (
            pl.when(digits.str.contains(r"^\d+$"))
            .then(digits.str.zfill(2).str.replace(r"(\d)$", ".$1"))
            .otherwise(digits)
        )

    fields = {
        "code": content.str.head(7),
        # 9 says that it was felt, and the class is unknown.
        "class": content.str.slice(18, 1).replace("9", None),
        "instrumental": tenths(21, 22),
        "pga_vector": tenths(30, 34),
        "pga_ns": tenths(37, 41),
        "pga_ew": tenths(44, 48),
        "pga_ud": tenths(51, 55),
    }
    length = content.str.len_chars()
    # A line that ends inside a number would read as a smaller one.
    cut = pl.any_horizontal(
        length.is_between(*span) for span in ((21, 21), (23, 33), (36, 40), (43, 47), (50, 54))
    )
    rows = rows.with_columns(
        **fields, surplus=0, broken=cut | ~content.str.pad_end(22).str.contains(_STATION)
    )
    return Table(FORMAT, {name: Column(index, name, name) for index, name in enumerate(fields)}, rows), events
