"""wave-prediction: for each site, a recorded wave chosen by its shape and scaled to the predicted peak."""

from collections.abc import Mapping
from typing import Any

from jishindo.errors import Text
from jishindo.processes.definition import CSV, NETCDF, SUMMARY, Output, Preview, Process, report_output
from jishindo.processes.wave_inputs import table_output
from jishindo.processes.wave_prediction.inputs import WavePredictionInputs


def _with_library(inputs: Mapping[str, Any]) -> bool:
    return bool(inputs["library"])


PROCESS = Process(
    id="wave-prediction",
    title="Predict a site's wave",
    label=Text("Wave prediction", "地震波の予測"),
    description=Text(
        "Predicts a wave's size and shape from magnitude, distance and depth, and scales the library's nearest records.",
        "想定地震に対して地点ごとに波の規模と形を予測し、近い観測波を選んで振幅を調整します。",
    ),
    inputs=WavePredictionInputs,
    main_inputs=("magnitude", "depth_km", "library", "sites", "epicentre", "distance_km", "ground"),
    outputs=(
        report_output("The predicted scores and peaks, and the first waves"),
        table_output(
            "scores", "Each site's scores, type, peak and duration, with flags or an error", "主成分得点"
        ),
        Output(
            "selection",
            "selection.csv",
            CSV,
            Text("Each wave's site, source record and scale factor", "選んだ波と倍率"),
            applies=_with_library,
        ),
        Output(
            "waves",
            "waves.nc",
            NETCDF,
            Text("The source records once, and each wave's factor. `?format=` gives scaled waves", "波形"),
            holds_waves=True,
            applies=_with_library,
        ),
        SUMMARY,
    ),
    queue="bulk",
    preview=Preview(
        "scores",
        [
            ("site", "Site", ""),
            ("ground", "Ground", ""),
            ("z1", "Z1\nsize", ".3f"),
            ("z2", "Z2\nshape", ".3f"),
            ("type", "Type", ""),
            ("pga_gal", "PGA\ngal", ".1f"),
            ("duration_s", "Duration\ns", ".1f"),
        ],
    ),
)
