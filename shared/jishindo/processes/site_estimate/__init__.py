"""site-estimate: where the 1-2 s motion was strongest, from intensity and peak acceleration."""

from jishindo.errors import Text
from jishindo.processes.definition import CSV, SUMMARY, Output, Preview, Process, report_output
from jishindo.processes.site_estimate.inputs import SiteEstimateInputs, check_directory

PROCESS = Process(
    id="site-estimate",
    title="Rank sites and municipalities by their 1-2 s motion",
    label=Text("Site estimate", "揺れの推定"),
    description=(
        Text(
            "Estimates the 1-2 s velocity response, the motion that destroys houses, from each station's JMA "
            "instrumental intensity and peak acceleration (Nishikawa and Miyajima). It estimates shaking, not damage.",
            "計測震度と最大加速度から、家屋を壊す周期1〜2秒の揺れを推定します。",
        )
    ),
    inputs=SiteEstimateInputs,
    outputs=(
        report_output("The ranking and a map, in Japanese and English. Works offline"),
        Output(
            "municipalities",
            "municipalities.csv",
            CSV,
            Text("Municipalities, ranked by their worst site", "市区町村の順位"),
        ),
        Output("sites", "sites.csv", CSV, Text("Every site, strongest first", "地点の表")),
        Output(
            "rejected",
            "rejected.csv",
            CSV,
            Text("The rows that were not used, with line and reason", "除外したデータ"),
        ),
        Output(
            "geojson",
            "sites.geojson",
            "application/geo+json",
            Text("The sites as points", "GIS 用データ"),
            on_request=True,
        ),
        Output(
            "workbook",
            "site-estimate.xlsx",
            "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
            Text("The three tables and the notes, for Excel", "Excel ブック"),
            on_request=True,
        ),
        SUMMARY,
    ),
    queue="urgent",
    standing={"stations": check_directory},
    preview=Preview(
        "municipalities",
        [
            ("rank", "Rank", ".0f"),
            ("prefecture", "Prefecture", ""),
            ("municipality", "Municipality", ""),
            ("sv12_cm_s", "Sv 1-2 s\ncm/s", ".1f"),
            ("max_intensity", "Inten-\nsity", ".1f"),
            ("intensity_rank", "Its\nrank", ".0f"),
            ("worst_site", "Worst site", ""),
        ],
    ),
)
