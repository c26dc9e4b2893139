"""JMA's XML telegrams, and its web JSON, which mirrors them without the attributes."""

import re
from typing import Any
from xml.etree import ElementTree

from jishindo.errors import InputError
from jishindo.formats.reports import fields
from jishindo.formats.reports.fields import each, find, text
from jishindo.formats.reports.report import Area, Report, Source, Station

_COORDINATE = re.compile(r"([+-])(\d+(?:\.\d+)?)([+-])(\d+(?:\.\d+)?)([+-]\d+(?:\.\d+)?)?/")
_GREAT = "Ｍ８を超える巨大地震"


def _mirrored(element: ElementTree.Element) -> Any:
    if not len(element):
        return _GREAT if element.get("description") == _GREAT else (element.text or "").strip()
    children: dict[str, list[Any]] = {}
    for child in element:
        children.setdefault(child.tag.rpartition("}")[2], []).append(_mirrored(child))
    return {name: found if len(found) > 1 else found[0] for name, found in children.items()}


def parse_xml(content: str) -> Any:
    """As the web JSON would be."""
    # Without a document type there are no entities: nothing expands, and nothing is fetched.
    if "<!DOCTYPE" in content:
        raise InputError(
            "a telegram has no DOCTYPE, so this XML is not read.",
            "DOCTYPE のある XML は電文ではないため読みません。",
        )
    try:
        return _mirrored(ElementTree.fromstring(content))
    except ElementTree.ParseError as error:
        raise InputError(
            f"the XML is broken or cut short ({error}).",
            f"XML が壊れているか、途中で切れています（{error.position[0]}行目）。",
        ) from None


def _degrees(sign: str, digits: str) -> float:
    value = float(digits)
    # With four or five digits before the point, the last two are minutes.
    if len(digits.partition(".")[0]) > 3:
        value = round(value // 100 + value % 100 / 60, 4)
    return -value if sign == "-" else value


def _source(earthquake: Any) -> Source:
    area = find(earthquake, "Hypocenter/Area")
    lat = lon = depth_km = None
    # The finer position comes last.
    for typed in filter(None, [*each(area, "Coordinate"), *each(area, "Coordinate_WGS")]):
        if not (match := _COORDINATE.fullmatch(str(typed))):
            raise fields.wrong("Coordinate", typed)
        lat, lon = _degrees(match[1], match[2]), _degrees(match[3], match[4])
        depth_km = abs(float(match[5])) / 1000 if match[5] else None
        if abs(lat) > 90 or abs(lon) > 180 or (depth_km or 0) > 1000:
            raise fields.wrong("Coordinate", typed)
    typed = text(earthquake, "Magnitude") or ""
    magnitude = (
        None
        if typed.startswith(("Ｍ", "M")) or "不明" in typed
        else fields.number(earthquake, "Magnitude", -3, 10)
    )
    return Source(text(area, "Name"), text(area, "enName"), lat, lon, depth_km, magnitude, "巨大" in typed)


def _areas(nodes: list[Any]) -> tuple[Area, ...]:
    named = ((fields.required(node, "Name"), node) for node in nodes if text(node, "MaxInt"))
    return tuple(
        Area(name, fields.intensity_class(node, "MaxInt", name), text(node, "enName")) for name, node in named
    )


def _stations(prefecture: Any) -> list[Station]:
    stations, prefecture_name = [], text(prefecture, "Name")
    for region in each(prefecture, "Area"):
        # The long-period report has no cities.
        for city in [*each(region, "City"), {"IntensityStation": each(region, "IntensityStation")}]:
            for node in each(city, "IntensityStation"):
                name, code = fields.required(node, "Name"), text(node, "Code")
                stations.append(
                    Station(
                        name,
                        fields.intensity_class(node, "Int", name),
                        code,
                        prefecture_name,
                        text(city, "Name"),
                        (text(city, "Code") or code or "")[:5] or None,
                        fields.number(node, "latlon/lat", 20, 46),
                        fields.number(node, "latlon/lon", 122, 154),
                        text(node, "enName"),
                        text(city, "enName"),
                    )
                )
    return stations


def read(file: str, document: Any, provider: str) -> Report | None:
    if (kind := fields.kind(document, "Control/Title")) is None:
        return None
    earthquake, prefectures = (
        find(document, "Body/Earthquake"),
        each(document, "Body/Intensity/Observation/Pref"),
    )
    return Report(
        file,
        provider,
        kind,
        issued=fields.required_moment(document, "Control/DateTime"),
        drill=fields.is_drill(document, "Control/Status"),
        cancels=fields.is_cancellation(document, "Head/InfoType"),
        event_id=fields.required(document, "Head/EventID"),
        serial=fields.serial(document, "Head/Serial"),
        origin_time=fields.moment(earthquake, "OriginTime"),
        detected=fields.moment(
            document, "Head/TargetDateTime" if kind == "VXSE51" else "Body/Earthquake/ArrivalTime"
        ),
        source=_source(earthquake) if earthquake else None,
        prefectures=_areas(prefectures),
        regions=_areas([region for prefecture in prefectures for region in each(prefecture, "Area")]),
        stations=tuple(station for prefecture in prefectures for station in _stations(prefecture)),
    )
