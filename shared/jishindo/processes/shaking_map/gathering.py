"""Reads the input `reports`, and settles which earthquake they tell of."""

import io
import re
from dataclasses import dataclass
from datetime import datetime, timedelta

from jishindo.errors import InputError, Text, some
from jishindo.formats.archives.bounded import every_file
from jishindo.formats.reports import KINDS, Earthquake, Report, Source, by_earthquake, is_report, read_reports
from jishindo.formats.stations.jma_bulletin import is_bulletin
from jishindo.formats.stations.table import StationTable, read_station_table
from jishindo.formats.times import JST
from jishindo.processes.definition import Context
from jishindo.processes.shaking_map import warnings
from jishindo.processes.shaking_map.inputs import ShakingMapInputs
from jishindo.processes.shaking_map.warnings import Notices

_MOST_BYTES = 256 << 20
# A table may give the time at which its meters triggered, and a great earthquake takes minutes to cross Japan.
_SAME_TIME = timedelta(minutes=4)


@dataclass(frozen=True)
class Gathered:
    # What JMA's reports tell of, if there are any.
    earthquake: Earthquake | None
    tables: list[tuple[str, StationTable]]
    time: datetime | None
    source: Source
    drill: bool

    @property
    def shaking(self) -> list[Report]:
        return self.earthquake.shaking if self.earthquake else []


def _described(earthquake: Earthquake) -> str:
    when = f"{earthquake.time:%Y-%m-%dT%H:%M}" if earthquake.time else earthquake.event_id
    words = ("訓練" * earthquake.drill, when, earthquake.source and earthquake.source.name)
    return " ".join(filter(None, words))


def _several(names: list[str]) -> InputError:
    return InputError(
        f"`reports` tell of several earthquakes: {some(names)}. A map is of one earthquake, and is either real or a "
        "drill. Leave the others out, or give its origin time as `event`.",
        f"複数の地震の情報が混ざっています: {some(names)}。地図は1つの地震ごとに作り、訓練と実際の情報は混ぜられません。"
        "ほかの地震のファイルを除くか、`event` に発生時刻を指定してください。",
    )


def _chosen(reports: list[Report], event: str | None) -> Earthquake | None:
    found = by_earthquake(reports)
    if event and found:
        # A report's times are in whole minutes.
        minute = event[:16]
        matching = [
            each
            for each in found
            if any(
                f"{time:%Y-%m-%dT%H:%M}" == minute
                for report in each.reports
                for time in filter(None, (report.origin_time, report.detected))
            )
        ]
        if not matching and event[:4].isdigit():
            names = some(map(_described, found))
            raise InputError(
                f"no report is of the earthquake of {event}. They tell of: {names}.",
                f"{event} の地震の情報がありません。含まれる地震: {names}。",
            )
        found = matching or found
    if len(found) > 1:
        raise _several([_described(each) for each in found])
    return found[0] if found else None


def _nothing_to_map(earthquake: Earthquake | None) -> InputError:
    if earthquake is None:
        return InputError(
            "`reports` hold no earthquake report (VXSE51, 52, 53, 61 or 62) and no table of stations.",
            "地震情報（震度速報、震源・震度に関する情報など）も観測点の表も含まれていません。",
        )
    cancelled = [each for each in earthquake.latest if each.cancels]
    withdrawn = [each for each in cancelled if each.kind in ("VXSE51", "VXSE53", "VXSE62")]
    if withdrawn or not earthquake.in_force:
        report = (withdrawn or cancelled)[-1]
        return InputError(
            f"JMA cancelled its {report.kind} at {report.issued:%Y-%m-%d %H:%M} JST, and no other report gives "
            "intensities. There is nothing to map.",
            f"「{KINDS[report.kind].ja}」は {report.issued:%Y-%m-%d %H:%M} に取り消されました（取消）。"
            "ほかに震度の情報がないため、地図は作れません。",
        ).at(report.file)
    return InputError(
        "the report gives a hypocentre and no intensity in Japan. Add the report of regions (VXSE51) or of "
        "stations (VXSE53), or a table of stations.",
        "震源だけの情報で、国内の震度がありません。「震度速報」か「震源・震度に関する情報」、または観測点の表を加えてください。",
    ).at(earthquake.in_force[-1].file)


def _table(name: str, data: bytes, event: str | None, earthquake: Earthquake | None) -> StationTable:
    if not event and earthquake and earthquake.time and is_bulletin(data):
        event = f"{earthquake.time:%Y-%m-%dT%H:%M}"
    table = read_station_table(name, io.BytesIO(data), event, unmeasured=True)
    if len(table.earthquakes) > 1:
        raise _several([each.time for each in table.earthquakes]).at(name)
    return table


def time_of(table: StationTable) -> datetime | None:
    try:
        return datetime.fromisoformat(table.earthquakes[0].time).replace(tzinfo=JST)
    except (IndexError, ValueError):
        return None


def says_drill(name: str, table: StationTable) -> bool:
    titles = (note["text"] for note in table.reading.get("note_lines", ()))
    # Not "this is not a drill", nor the name of a training centre.
    return any(
        re.search("訓練(?!で[はな]|センター|所|場|校)", words) for words in (name.rpartition("/")[2], *titles)
    )


def gather(inputs: ShakingMapInputs, context: Context, notices: Notices) -> Gathered:
    reports: list[Report] = []
    others: dict[bytes, str] = {}
    for index, file in enumerate(inputs.reports):
        with context.path(file).open("rb") as stream:
            for name, data in every_file(file.name, stream, _MOST_BYTES):
                context.progress(0.3 * index / len(inputs.reports), "Reading the reports")
                if not is_report(data):
                    others.setdefault(data, name)
                elif found := read_reports(name, data):
                    reports += found
                else:
                    notices.note(
                        Text(
                            "not about an earthquake, so not used.", "地震情報ではないため使っていません。"
                        ).at(name)
                    )
    earthquake = _chosen(reports, inputs.event)
    tables = [(name, _table(name, data, inputs.event, earthquake)) for data, name in others.items()]
    if not tables and not (earthquake and earthquake.shaking):
        raise _nothing_to_map(earthquake)

    if earthquake:
        warnings.about_reports(earthquake, notices)
    notices.urgent += [each.at(name) for name, table in tables for each in table.warnings]

    timed = [(earthquake.time, earthquake.reports[-1].file)] if earthquake and earthquake.time else []
    timed += [(time, name) for name, table in tables if (time := time_of(table))]
    if timed and max(timed)[0] - min(timed)[0] > _SAME_TIME:
        raise _several([f"{time:%Y-%m-%dT%H:%M} ({name})" for time, name in sorted(timed)])

    stated = (each for _, table in tables for each in table.earthquakes if each.lat is not None)
    sources = [
        Source(each.region, None, each.lat, each.lon, each.depth_km, each.magnitude) for each in stated
    ]
    source = (earthquake and earthquake.source) or next(iter(sources), Source())
    if inputs.hypocentre:
        lat, lon, depth_km = inputs.hypocentre
        source = source._replace(lat=lat, lon=lon, depth_km=depth_km)
    drill = inputs.drill or bool(earthquake and earthquake.drill) or any(says_drill(*each) for each in tables)
    return Gathered(earthquake, tables, timed[0][0] if timed else None, source, drill)
