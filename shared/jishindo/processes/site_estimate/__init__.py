"""site-estimate: where the 1-2 s motion was strongest, from intensity and peak acceleration."""

import re
import unicodedata
from datetime import datetime
from typing import Annotated, Literal

from pydantic import Field, field_validator

from jishindo.errors import InputError
from jishindo.processes.definition import CSV, SUMMARY, File, Inputs, Many, Output, Process, report_output
from jishindo.processes.record_inputs import Unit

_TIME = re.compile(
    r"(\d{4})[-/](\d\d?)[-/](\d\d?)[T ](\d\d?):(\d\d)(?::(\d\d)(?:\.\d+)?)? ?(?:\+09:?00|JST)?"
)


Role = Literal[
    "auto", "ignore", "name", "code", "prefecture", "municipality", "lat", "lon", "intensity", "class", "pga_gal",
    "pga_ns", "pga_ew", "pga_ud", "pga_horizontal", "lat_minutes", "lat_seconds", "lon_minutes", "lon_seconds",
]  # fmt: skip


class SiteEstimateInputs(Inputs):
    table: File = Field(
        description="Instrumental intensity and PGA by station: CSV, TSV, xlsx, JMA's page or JMA's bulletin."
    )
    stations: Many[File] | None = Field(
        None,
        description="Station directories that add names, coordinates and municipalities, by code or name.",
    )
    event: str | None = Field(
        None,
        description="For a bulletin: the origin time in JST, such as 2016-04-16T01:25, or `all`.",
    )
    model: File | None = Field(
        None, description="A model from site-model-fit. Default: the published equation."
    )
    sheet: str | None = Field(None, description="Which sheet to read, if several hold a station table.")
    columns: Annotated[Many[Role], Field(max_length=200)] | None = Field(
        None,
        description="What each column holds, in order, where the headings are not understood. `auto` leaves one as it is.",
    )
    pga_unit: Unit | None = Field(
        None, description="The unit of peak acceleration, whatever the heading says."
    )

    @field_validator("columns")
    @classmethod
    def _each_once(cls, roles: list[str] | None) -> list[str] | None:
        if twice := [
            role for role in roles or () if role not in ("auto", "ignore") and (roles or []).count(role) > 1
        ]:
            raise InputError(
                f"two columns are given as {twice[0]}", f"2つの列に同じ項目（{twice[0]}）が指定されています"
            )
        return roles

    @field_validator("event")
    @classmethod
    def _origin_time(cls, text: str | None) -> str | None:
        if text is None:
            return None
        text = unicodedata.normalize("NFKC", text).strip().upper()
        if text == "ALL":
            return "all"
        match = _TIME.fullmatch(text)
        if not match or int(match[1]) < 1000:
            raise InputError(
                f"{text!r} is neither `all` nor a time in JST such as 2016-04-16T01:25",
                f"「{text}」は、all か、2016-04-16T01:25 のような日本時間にしてください",
            )
        year, month, day, hour, minute, second = (int(part or 0) for part in match.groups())
        moment = datetime(year, month, day, hour, minute, second)  # noqa: DTZ001 (JST by definition)
        return moment.isoformat(timespec="seconds" if match[6] else "minutes")


PROCESS = Process(
    id="site-estimate",
    title="Rank sites and municipalities by their 1-2 s motion",
    description=(
        "Estimates the 1-2 s velocity response, the motion that destroys houses, from each station's JMA "
        "instrumental intensity and peak acceleration (Nishikawa and Miyajima). It estimates shaking, not damage."
    ),
    inputs=SiteEstimateInputs,
    outputs=(
        report_output("The ranking and a map, in Japanese and English. Works offline"),
        Output("municipalities", "municipalities.csv", CSV, "Municipalities, ranked by their worst site"),
        Output("sites", "sites.csv", CSV, "Every site, strongest first"),
        Output("rejected", "rejected.csv", CSV, "The rows that were not used, with line and reason"),
        Output("geojson", "sites.geojson", "application/geo+json", "The sites as points", on_request=True),
        Output(
            "workbook",
            "site-estimate.xlsx",
            "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
            "The three tables and the notes, for Excel",
            on_request=True,
        ),
        SUMMARY,
    ),
    queue="urgent",
    steps_module=f"{__name__}.steps",
)
