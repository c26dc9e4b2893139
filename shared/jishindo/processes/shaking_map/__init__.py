"""shaking-map: the whole picture of one earthquake, from whatever has been reported."""

from collections.abc import Mapping
from typing import Any

from jishindo.errors import Text
from jishindo.processes.definition import CSV, NETCDF, SUMMARY, Output, Preview, Process, report_output
from jishindo.processes.shaking_map.inputs import ShakingMapInputs, check_ground_map, check_population
from jishindo.processes.site_estimate.inputs import check_directory


def _is_fine(inputs: Mapping[str, Any]) -> bool:
    return bool(inputs["mesh"] != "1km")


PROCESS = Process(
    id="shaking-map",
    title="Map one earthquake's shaking, and rank the municipalities",
    label=Text("Shaking map", "揺れの地図"),
    description=Text(
        "From JMA's first reports or an office's own table, estimates intensity and the 1-2 s motion that destroys "
        "houses: at every meter, the silent ones too, and between them. With the census it counts the residents.",
        "気象庁の地震情報や自治体の表から、未入電の観測点や観測点のない場所も含めて、震度と、家屋を壊す周期1〜2秒の揺れを"
        "推定します。国勢調査があれば、揺れに遭った人口も求めます。",
    ),
    inputs=ShakingMapInputs,
    outputs=(
        report_output("The map and the ranking, in Japanese and English. Works offline"),
        Output(
            "municipalities",
            "municipalities.csv",
            CSV,
            Text("Every shaken municipality, strongest first", "市区町村の順位"),
        ),
        Output(
            "sites", "sites.csv", CSV, Text("Every station: measured, class only or silent", "観測点の表")
        ),
        Output(
            "exposure",
            "exposure.csv",
            CSV,
            Text("Residents by municipality and class", "市区町村・震度階級別の人口"),
            applies=lambda inputs: bool(inputs.get("population")),
        ),
        Output(
            "points",
            "points.csv",
            CSV,
            Text("Your own places, strongest first", "施設などの順位"),
            applies=lambda inputs: bool(inputs.get("points")),
        ),
        Output(
            "rejected",
            "rejected.csv",
            CSV,
            Text("The rows that were not used, with file, line and reason", "除外したデータ"),
        ),
        Output(
            "grid",
            "shaking-map.nc",
            NETCDF,
            Text("The mesh, as NetCDF", "メッシュ（NetCDF）"),
            on_request=True,
            bulk=_is_fine,
        ),
        Output(
            "geotiff",
            "shaking-map.tif",
            "image/tiff; application=geotiff",
            Text("The mesh, as GeoTIFF", "メッシュ（GeoTIFF）"),
            on_request=True,
            bulk=_is_fine,
        ),
        Output(
            "geojson",
            "contours.geojson",
            "application/geo+json",
            Text("Contours of intensity and of Sv 1-2 s", "震度と速度応答の等値面（GIS 用）"),
            on_request=True,
        ),
        Output(
            "workbook",
            "shaking-map.xlsx",
            "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
            Text("The tables and the notes, for Excel", "Excel ブック"),
            on_request=True,
        ),
        SUMMARY,
    ),
    queue="urgent",
    main_inputs=("reports", "points", "population", "stations"),
    standing={"stations": check_directory, "population": check_population, "ground_map": check_ground_map},
    preview=Preview(
        "municipalities",
        [
            ("rank", "Rank", ".0f"),
            ("prefecture", "Prefecture", ""),
            ("municipality", "Municipality", ""),
            ("sv12_cm_s", "Sv 1-2 s\ncm/s", ".0f"),
            ("intensity", "Inten-\nsity", ".1f"),
            ("basis", "Basis", ""),
            ("worst_site", "Worst site", ""),
        ],
    ),
)
