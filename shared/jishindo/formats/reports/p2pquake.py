"""JMA's reports as P2PQuake passes them on, with its code 551. They have no id, serial or status."""

from typing import Any

from jishindo.formats.reports import fields
from jishindo.formats.reports.fields import each, find, number, text
from jishindo.formats.reports.report import ASCENDING, Area, Report, Source, Station, highest

_KINDS = {"ScalePrompt": "VXSE51", "Destination": "VXSE52", "DetailScale": "VXSE53"}
_CLASSES = dict(
    zip(("0", "10", "20", "30", "40", "46", "45", "50", "55", "60", "70"), ASCENDING, strict=True)
)


def _source(hypocentre: Any) -> Source:
    return Source(
        text(hypocentre, "name"),
        None,
        number(hypocentre, "latitude", -90, 90, unknown=-200),
        number(hypocentre, "longitude", -180, 180, unknown=-200),
        number(hypocentre, "depth", 0, 1000, unknown=-1),
        number(hypocentre, "magnitude", -3, 10, unknown=-1),
    )


def _point(node: Any) -> Station:
    name, scale = fields.required(node, "addr"), text(node, "scale")
    if scale not in _CLASSES:
        raise fields.wrong(f"scale ({name})", scale)
    return Station(name, _CLASSES[scale], prefecture=text(node, "pref"))


def read(file: str, document: Any) -> Report | None:
    if (
        text(document, "code") != "551"
        or (kind := _KINDS.get(fields.required(document, "issue/type"))) is None
    ):
        return None
    points = [(_point(node), kind == "VXSE51" or find(node, "isArea")) for node in each(document, "points")]
    source = _source(find(document, "earthquake/hypocenter"))
    return Report(
        file,
        "P2PQuake",
        kind,
        issued=fields.required_moment(document, "issue/time"),
        detected=fields.required_moment(document, "earthquake/time"),
        source=None if source == Source() else source,
        prefectures=highest(
            [Area(point.prefecture, point.intensity_class) for point, _ in points if point.prefecture]
        ),
        regions=tuple(Area(point.name, point.intensity_class) for point, is_area in points if is_area),
        stations=tuple(point for point, is_area in points if not is_area),
    )
