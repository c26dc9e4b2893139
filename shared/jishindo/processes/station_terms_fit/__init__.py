"""station-terms-fit: each meter's usual excess, from JMA's intensity bulletins."""

from jishindo.errors import Text
from jishindo.processes.definition import CSV, JSON, SUMMARY, Output, Preview, Process, report_output
from jishindo.processes.station_terms_fit.inputs import StationTermsFitInputs

PROCESS = Process(
    id="station-terms-fit",
    title="Fit station terms to JMA's bulletins",
    label=Text("Fit station terms", "観測点補正の学習"),
    description=Text(
        "Learns how much more each meter usually shakes than its neighbours, and gives a model that "
        "shaking-map takes as `terms`.",
        "気象庁の震度データから観測点ごとの揺れやすさを求め、揺れの分布の推定に使えるモデルを作ります。",
    ),
    inputs=StationTermsFitInputs,
    main_inputs=("bulletins", "stations"),
    outputs=(
        report_output("A map of the terms, and what they gain on earthquakes left out of the fit"),
        Output("model", "station-terms.json", JSON, Text("For shaking-map's input `terms`", "モデル")),
        Output("terms", "terms.csv", CSV, Text("Each station's terms, highest first", "観測点ごとの補正値")),
        SUMMARY,
    ),
    queue="bulk",
    preview=Preview(
        "terms",
        [
            ("name", "Station", ""),
            ("intensity", "Intensity\nterm", "+.2f"),
            ("period", "Period\nterm", "+.3f"),
            ("records", "Records", ".0f"),
        ],
    ),
)
