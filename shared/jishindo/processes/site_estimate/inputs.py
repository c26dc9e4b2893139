"""What site-estimate takes, with the words of its form."""

import re
import unicodedata
from datetime import datetime
from pathlib import Path
from typing import Annotated, Literal

from pydantic import Field, field_validator

from jishindo.errors import InputError, Text
from jishindo.processes.definition import File, Inputs, Many, asked
from jishindo.processes.record_inputs import Unit

_TIME = re.compile(
    r"(\d{4})[-/](\d\d?)[-/](\d\d?)[T ](\d\d?):(\d\d)(?::(\d\d)(?:\.\d+)?)? ?(?:\+09:?00|JST)?"
)
_NUMBER_OR_NAME = re.compile(r"#[1-9][0-9]{0,5}|.{0,40}(?:震|SHOCK|QUAKE).{0,40}")

Role = Literal[
    "auto", "ignore", "name", "code", "prefecture", "municipality", "lat", "lon", "intensity", "class", "pga_gal",
    "pga_ns", "pga_ew", "pga_ud", "pga_horizontal", "lat_minutes", "lat_seconds", "lon_minutes", "lon_seconds",
]  # fmt: skip


def origin_time(text: str | None) -> str | None:
    """The input `event`, in the one spelling that the readers compare."""
    if text is None:
        return None
    text = unicodedata.normalize("NFKC", text).strip().upper()
    if text == "ALL":
        return "all"
    if _NUMBER_OR_NAME.fullmatch(text):
        return text
    match = _TIME.fullmatch(text)
    if not match or int(match[1]) < 1000:
        raise InputError(
            f"{text!r} is not `all`, a time in JST such as 2016-04-16T01:25, a number such as #1, or a name such as 本震",
            f"「{text}」は、all、日本時間（2016-04-16T01:25）、番号（#1）、地震名（本震）のいずれかにしてください",
        )
    year, month, day, hour, minute, second = (int(part or 0) for part in match.groups())
    moment = datetime(year, month, day, hour, minute, second)  # noqa: DTZ001 (JST by definition)
    return moment.isoformat(timespec="seconds" if match[6] else "minutes")


class SiteEstimateInputs(Inputs):
    table: File = asked(
        Text("Station table", "観測点の表"),
        Text(
            "Instrumental intensity and PGA by station: CSV, TSV, xlsx, JMA's page or JMA's bulletin.",
            "観測点ごとの計測震度と最大加速度。CSV、TSV、xlsx、気象庁のページ、震度データファイル。",
        ),
    )
    stations: Many[File] | None = asked(
        Text("Station directories", "観測点一覧"),
        Text(
            "Station directories that add names, coordinates and municipalities, by code or name.",
            "コードか名前で、観測点名、座標、市区町村を補います。",
        ),
        None,
    )
    event: str | None = asked(
        Text("Earthquake", "地震"),
        Text(
            "For a file with several earthquakes: the origin time in JST, such as 2016-04-16T01:25, or `all`.",
            "複数の地震を含むファイルで、発生時刻（日本時間。例: 2016-04-16T01:25）か `all` を指定します。",
        ),
        None,
    )
    model: File | None = asked(
        Text("Model", "推定式"),
        Text(
            "A model from site-model-fit. Default: the published equation.",
            "「推定式の再回帰」の結果。空欄なら論文の式です。",
        ),
        None,
    )
    sheet: str | None = asked(
        Text("Sheet", "シート"),
        Text(
            "Which sheet to read, if several hold a station table.",
            "観測点の表が複数のシートにある場合に指定します。",
        ),
        None,
    )
    columns: Annotated[Many[Role], Field(max_length=200)] | None = asked(
        Text("Columns", "列の内容"),
        Text(
            "What each column holds, in order, where the headings are not understood. `auto` leaves one as it is.",
            "見出しを読み取れない場合に、各列の内容を順に指定します。`auto` はそのままです。",
        ),
        None,
    )
    pga_unit: Unit | None = asked(
        Text("Unit of peak acceleration", "最大加速度の単位"),
        Text("The unit of peak acceleration, whatever the heading says.", "見出しの単位に代えて使います。"),
        None,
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

    _origin_time = field_validator("event")(origin_time)


def check_directory(name: str, path: Path) -> None:
    # The API loads this module, and does without polars.
    from jishindo.formats.stations.directory import read_directory

    with path.open("rb") as stream:
        read_directory(name, stream)
