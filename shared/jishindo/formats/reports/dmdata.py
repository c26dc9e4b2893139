"""JMA's telegrams as dmdata.jp converts them to JSON."""

from typing import Any

from jishindo.formats.reports import fields
from jishindo.formats.reports.fields import each, find, number, text
from jishindo.formats.reports.report import Area, Report, Source, Station


def _source(earthquake: Any) -> Source:
    return Source(
        text(earthquake, "hypocenter/name"),
        None,
        number(earthquake, "hypocenter/coordinate/latitude/value", -90, 90),
        number(earthquake, "hypocenter/coordinate/longitude/value", -180, 180),
        number(earthquake, "hypocenter/depth/value", 0, 1000),
        number(earthquake, "magnitude/value", -3, 10),
        "巨大" in (text(earthquake, "magnitude/condition") or ""),
    )


def _areas(nodes: list[Any]) -> tuple[Area, ...]:
    named = ((fields.required(node, "name"), node) for node in nodes if text(node, "maxInt"))
    return tuple(Area(name, fields.intensity_class(node, "maxInt", name)) for name, node in named)


def _stations(intensity: Any) -> tuple[Station, ...]:
    # A station's code begins with its municipality's, and that with its prefecture's.
    names = {
        (text(node, "code") or "")[:5]: text(node, "name")
        for node in (*each(intensity, "prefectures"), *each(intensity, "cities"))
    }

    def station(node: Any) -> Station:
        name, code = fields.required(node, "name"), fields.required(node, "code")
        label = fields.intensity_class(node, "int", name)
        return Station(name, label, code, names.get(code[:2]), names.get(code[:5]), code[:5])

    return tuple(map(station, each(intensity, "stations")))


def read(file: str, document: Any) -> Report | None:
    if (kind := fields.kind(document, "type")) is None:
        return None
    earthquake, intensity = find(document, "body/earthquake"), find(document, "body/intensity")
    return Report(
        file,
        "dmdata.jp",
        kind,
        issued=fields.required_moment(document, "pressDateTime"),
        drill=fields.is_drill(document, "status"),
        cancels=fields.is_cancellation(document, "infoType"),
        event_id=fields.required(document, "eventId"),
        serial=fields.serial(document, "serialNo"),
        origin_time=fields.moment(earthquake, "originTime"),
        detected=fields.moment(
            document, "targetDateTime" if kind == "VXSE51" else "body/earthquake/arrivalTime"
        ),
        source=_source(earthquake) if earthquake else None,
        prefectures=_areas(each(intensity, "prefectures")),
        regions=_areas(each(intensity, "regions")),
        stations=_stations(intensity),
    )
