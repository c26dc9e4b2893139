"""One report, whoever passed it on."""

from dataclasses import dataclass
from datetime import datetime
from typing import NamedTuple

from jishindo.errors import Text

# The Japanese names are the telegrams' own titles.
KINDS = {
    "VXSE51": Text("Regional intensities", "震度速報"),
    "VXSE52": Text("Hypocentre", "震源に関する情報"),
    "VXSE53": Text("Hypocentre and station intensities", "震源・震度に関する情報"),
    "VXSE61": Text("Refined hypocentre", "顕著な地震の震源要素更新のお知らせ"),
    "VXSE62": Text("Long-period motion", "長周期地震動に関する観測情報"),
}
# Stands for a class where a meter is silent, and JMA believes that it was 5-lower or more.
UNREPORTED = "5弱以上未入電"
ASCENDING = ("0", "1", "2", "3", "4", UNREPORTED, "5弱", "5強", "6弱", "6強", "7")


class Source(NamedTuple):
    """The hypocentre and the magnitude. Any of it can be unknown."""

    name: str | None = None
    name_en: str | None = None
    lat: float | None = None
    lon: float | None = None
    depth_km: float | None = None
    magnitude: float | None = None
    # JMA gives no figure at first for an earthquake that it believes to be above magnitude 8.
    is_great: bool = False


class Area(NamedTuple):
    """A prefecture or a region, with its highest class."""

    name: str
    intensity_class: str
    name_en: str | None = None


class Station(NamedTuple):
    name: str
    intensity_class: str
    code: str | None = None
    prefecture: str | None = None
    municipality: str | None = None
    # The five digits of JIS X 0402. A ward has its own.
    municipality_code: str | None = None
    lat: float | None = None
    lon: float | None = None
    name_en: str | None = None
    municipality_en: str | None = None


@dataclass(frozen=True)
class Report:
    """Times are in JST."""

    file: str
    provider: str
    kind: str
    issued: datetime
    # A drill or a test.
    drill: bool = False
    # It withdraws the earlier reports of its kind.
    cancels: bool = False
    event_id: str | None = None
    serial: int | None = None
    origin_time: datetime | None = None
    # When the shaking was first detected, which can be in the minute after the origin.
    detected: datetime | None = None
    source: Source | None = None
    prefectures: tuple[Area, ...] = ()
    regions: tuple[Area, ...] = ()
    stations: tuple[Station, ...] = ()

    @property
    def max_class(self) -> str | None:
        places: tuple[Area | Station, ...] = (*self.prefectures, *self.regions, *self.stations)
        return max({each.intensity_class for each in places}, key=ASCENDING.index, default=None)


def highest(areas: list[Area]) -> tuple[Area, ...]:
    """Each area once, with the highest of its classes."""
    ascending = sorted(areas, key=lambda area: ASCENDING.index(area.intensity_class))
    return tuple(sorted({area.name: area for area in ascending}.values()))
