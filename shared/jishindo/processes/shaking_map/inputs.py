"""What shaking-map takes, with the words of its form."""

from pathlib import Path
from typing import Annotated, Literal

from pydantic import Field, field_validator

from jishindo.errors import InputError, Text
from jishindo.processes.definition import File, Inputs, Many, asked
from jishindo.processes.site_estimate.inputs import origin_time


class ShakingMapInputs(Inputs):
    reports: Many[File] = asked(
        Text("Reports", "地震情報・観測点の表"),
        Text(
            "Any mixture for one earthquake: JMA's XML or JSON, dmdata.jp, P2PQuake, or your own table of stations.",
            "1つの地震についての気象庁の XML・JSON、dmdata.jp、P2P地震情報、または観測点の表。混在してもかまいません。",
        ),
    )
    stations: Many[File] | None = asked(
        Text("Station directories", "観測点一覧"),
        Text(
            "Where the meters stand: code_p.dat, from the intensity data of JMA's bulletin "
            "(www.data.jma.go.jp/eqev/data/bulletin/shindo.html), JMA's list as JSON, or your own table. "
            "Without one, a station that has no position is placed at the centre of its municipality.",
            "観測点の位置。気象庁の地震月報（カタログ編）震度データの code_p.dat"
            "（www.data.jma.go.jp/eqev/data/bulletin/shindo.html）、観測点一覧の JSON、または独自の表。"
            "なければ、位置の分からない観測点は市区町村の中心に置きます。",
        ),
        None,
    )
    event: str | None = asked(
        Text("Earthquake", "地震"),
        Text(
            "Where the files hold several earthquakes: the origin time in JST, such as 2016-04-16T01:25.",
            "複数の地震を含むファイルで、発生時刻（日本時間。例: 2016-04-16T01:25）を指定します。",
        ),
        None,
    )
    hypocentre: Annotated[Many[float], Field(min_length=3, max_length=3)] | None = asked(
        Text("Hypocentre", "震源"),
        Text(
            "Latitude, longitude and depth in km. Default: the reports', or else the stations locate the centre.",
            "緯度, 経度, 深さ（km）。空欄なら地震情報の震源を使い、それもなければ観測点から中心を求めます。",
        ),
        None,
    )
    population: Many[File] | None = asked(
        Text("Census", "人口（国勢調査）"),
        Text(
            "The census table 人口及び世帯 on the 500 m mesh, zipped as it comes from e-Stat's 統計データダウンロード "
            "(www.e-stat.go.jp/gis), or a table of `mesh,population,households`.",
            "e-Stat の統計データダウンロード（www.e-stat.go.jp/gis）にある国勢調査500mメッシュ「人口及び世帯」の zip、"
            "または `mesh,population,households` の表。",
        ),
        None,
    )
    ground_map: Many[File] | None = asked(
        Text("Ground map", "表層地盤"),
        Text(
            "Vs30 by mesh cell: the surface ground CSV files of J-SHIS (www.j-shis.bosai.go.jp), or `mesh_code,vs30_m_s`.",
            "メッシュごとの AVS30。J-SHIS（www.j-shis.bosai.go.jp）の表層地盤 CSV、または `mesh_code,vs30_m_s` の表。",
        ),
        None,
    )
    points: File | None = asked(
        Text("Your own places", "施設など"),
        Text(
            "Schools, shelters, bridges or any other places to rank: a table of `name,lat,lon`.",
            "順位を付けたい学校、避難所、橋などの表（名称、緯度、経度）。",
        ),
        None,
    )
    mesh: Literal["1km", "500m", "250m"] = asked(
        Text("Mesh", "メッシュ"),
        Text(
            "The cells of the NetCDF and GeoTIFF files. The tables are the same for each.",
            "NetCDF と GeoTIFF のメッシュの大きさ。どれを選んでも表は同じです。",
        ),
        "1km",
    )
    terms: File | None = asked(
        Text("Station terms", "観測点補正"),
        Text(
            "A model from station-terms-fit. Default: the built-in one.",
            "「観測点補正の推定」の結果。空欄なら内蔵のものを使います。",
        ),
        None,
    )
    drill: bool = asked(
        Text("Drill", "訓練"),
        Text(
            "Marks every output 訓練. A telegram that is a drill does so by itself.",
            "すべての出力に「訓練」と記します。訓練の電文では、指定しなくても記します。",
        ),
        False,
    )

    @field_validator("event")
    @classmethod
    def _one_earthquake(cls, text: str | None) -> str | None:
        if (chosen := origin_time(text)) == "all":
            raise InputError(
                "a map is of one earthquake, not of `all`", "地図は1つの地震ごとに作ります。all は使えません"
            )
        return chosen

    @field_validator("hypocentre")
    @classmethod
    def _near_japan(cls, place: list[float] | None) -> list[float] | None:
        if place and not (15 <= place[0] <= 55 and 115 <= place[1] <= 160 and 0 <= place[2] <= 800):
            raise InputError(
                "must be the latitude and longitude of a place near Japan, then a depth of 0-800 km",
                "日本付近の緯度、経度と、深さ（0〜800 km）の順に指定してください",
            )
        return place


# The API loads this module, and does without polars.
def check_population(name: str, path: Path) -> None:
    from jishindo.processes.shaking_map.kept import census

    census([(name, path)])


def check_ground_map(name: str, path: Path) -> None:
    from jishindo.processes.shaking_map.kept import ground

    ground([(name, path)])
