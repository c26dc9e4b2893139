"""What the list keeps of one map or one cancellation."""

from datetime import datetime
from functools import cached_property
from typing import Annotated, Any, Self

from pydantic import AwareDatetime, BaseModel, ConfigDict, Field

from jishindo.errors import Text

MOST_FILES = 400
Words = Annotated[str, Field(max_length=300)]


class Frozen(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False)


class Described(Frozen):
    """As `earthquake` in shaking-map's summary."""

    event_id: Words | None = None
    origin_time: AwareDatetime | None = None
    hypocentre_name: Words | None = None
    hypocentre_name_en: Words | None = None
    lat: float | None = None
    lon: float | None = None
    depth_km: float | None = None
    magnitude: float | None = None
    is_great: bool = False
    max_class: Words | None = None


class Issued(Frozen):
    kind: Words
    serial: int | None = None
    time: AwareDatetime
    cancels: bool = False


class Notice(Frozen):
    """What a watcher says of an earthquake, before there is a map to say it."""

    earthquake: Described
    # When its first file came. It stands in for the time where a table states none.
    received: AwareDatetime | None = None
    drill: bool = False
    # Names one run of a replay, so that the next run starts afresh.
    exercise: Words | None = None
    reports: Annotated[tuple[Issued, ...], Field(max_length=200)] = ()
    prefectures: Annotated[tuple[Words, ...], Field(max_length=100)] = ()
    # The SHA-256 of reports and tables that are of this earthquake.
    files: Annotated[frozenset[Words], Field(max_length=MOST_FILES)] = frozenset()


class Entry(Notice):
    # The earthquake's. It is kept with every entry, and so outlasts the first.
    id: str = ""
    owner: str
    created: AwareDatetime
    # None for a cancellation.
    job_id: str | None = None
    # The rest is known once the map is made.
    headline: Text | None = None
    shown: Issued | None = None
    figures: dict[str, Any] = Field(default_factory=dict)

    @property
    def time(self) -> datetime | None:
        return self.earthquake.origin_time or self.received

    @cached_property
    def is_settled(self) -> bool:
        """An EventID can change until a report other than a regional one has it."""
        return bool(self.earthquake.event_id) and any(each.kind != "VXSE51" for each in self.reports)

    @cached_property
    def order(self) -> tuple[float, float, datetime]:
        """By the age of what it rests on, and only then by when it was submitted."""
        stations = (each.time.timestamp() for each in self.reports if each.kind == "VXSE53")
        every = (each.time.timestamp() for each in self.reports)
        return max(stations, default=0), max(every, default=0), self.created

    def mapped(self, summary: dict[str, Any], headline: Text) -> Self:
        reports = summary["reports"]
        used = [Issued(**each) for each in reports["used"]]
        every = [*used, *(Issued(**each) for each in reports["superseded"])]
        telling = [each for each in used if each.kind in ("VXSE51", "VXSE53", "VXSE62")]
        figures = {
            **{name: summary[name] for name in ("coarse", "stations", "residents_6_lower_or_more")},
            "worst_municipalities": [
                {name: value for name, value in town.items() if name.startswith(("pref", "muni"))}
                for town in summary["worst_municipalities"][:3]
            ],
            "tables": [each["file"] for each in reports["tables"]],
        }
        # A name in a user's table can be of any length.
        described = {
            name: value[:300] if isinstance(value, str) else value
            for name, value in summary["earthquake"].items()
        }
        facts = {
            "earthquake": described,
            "drill": summary["drill"],
            "reports": sorted(every, key=lambda each: each.time)[-200:],
            "prefectures": [name[:300] for name in summary["max_class_by_prefecture"]][:100]
            or self.prefectures,
            "headline": headline,
            "shown": max(telling, key=lambda each: each.time, default=None),
            "figures": figures,
        }
        return self.model_validate(self.model_dump() | facts)
