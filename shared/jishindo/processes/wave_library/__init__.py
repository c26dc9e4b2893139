"""wave-library: Katada and Hoshiya's principal components and regressions, on the user's own records."""

from jishindo.errors import Text
from jishindo.processes.definition import NETCDF, SUMMARY, Output, Process, report_output
from jishindo.processes.record_inputs import REJECTED
from jishindo.processes.wave_inputs import RECORDS, table_output
from jishindo.processes.wave_library.inputs import WaveLibraryInputs

PROCESS = Process(
    id="wave-library",
    title="Build a library of recorded waves",
    label=Text("Wave library", "観測波のライブラリ"),
    description=Text(
        "Scores each horizontal component's size and shape, and regresses them on the earthquake, for wave-prediction.",
        "手持ちの記録を規模と形で分類し、波の予測に使うライブラリを作ります。",
    ),
    inputs=WaveLibraryInputs,
    main_inputs=("records", "ground_classes", "form"),
    outputs=(
        report_output("Size against shape, the extreme waves, and the waves by type"),
        Output(
            "model",
            "wave-library.zip",
            "application/zip",
            Text("For wave-prediction's input `library`", "モデル"),
        ),
        table_output("scores", "Each wave's features, scores and type", "主成分得点"),
        table_output("coefficients", "Loadings and regressions, by ground class", "係数"),
        Output(
            "waves",
            "waves.nc",
            NETCDF,
            Text("The waves. `?format=csv&waves=II` gives a type", "波形"),
            on_request=True,
            holds_waves=True,
        ),
        RECORDS,
        REJECTED,
        SUMMARY,
    ),
    queue="bulk",
)
