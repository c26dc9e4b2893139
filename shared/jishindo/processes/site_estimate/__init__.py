"""site-estimate: where the 1-2 s motion was strongest, from intensity and peak acceleration."""

import re
import unicodedata
from datetime import datetime

from pydantic import Field, field_validator

from jishindo.processes.definition import CSV, SUMMARY, File, Inputs, Many, Output, Process, report_output

_TIME = re.compile(
    r"(\d{4})[-/](\d\d?)[-/](\d\d?)[T ](\d\d?):(\d\d)(?::(\d\d)(?:\.\d+)?)? ?(?:\+09:?00|JST)?"
)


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
            raise ValueError(f"{text!r} is neither `all` nor a time in JST such as 2016-04-16T01:25")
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
