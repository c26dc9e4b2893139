"""green-function-fit: a statistical Green's function from one station's small earthquakes."""

from jishindo.errors import Text
from jishindo.processes.definition import JSON, SUMMARY, Output, Process, report_output
from jishindo.processes.green_function_fit.inputs import GreenFunctionFitInputs
from jishindo.processes.record_inputs import REJECTED
from jishindo.processes.wave_inputs import RECORDS, table_output, waves_output

PROCESS = Process(
    id="green-function-fit",
    title="Fit a station's statistical Green's function",
    label=Text("Fit a Green's function", "統計的グリーン関数"),
    description=Text(
        "An ARMA model of displacement with an envelope, scaled by magnitude and distance, for green-synthesis.",
        "1観測点の小地震の記録から ARMA モデルと包絡線を求め、波形合成に使うモデルを作ります。",
    ),
    inputs=GreenFunctionFitInputs,
    main_inputs=("records", "cutoff_hz"),
    outputs=(
        report_output("Drawn against recorded waves and spectra, and the scan of the cut-off"),
        Output(
            "model",
            "green-function.json",
            JSON,
            Text("For green-synthesis's input `green_function`", "モデル"),
        ),
        waves_output("Drawn Green's functions, with no cut. `?format=` gives text"),
        table_output("scan", "Peak acceleration against the high cut-off", "遮断振動数と最大加速度"),
        table_output("spectra", "Each record's Fourier spectrum, its noise and the model's", "スペクトル"),
        RECORDS,
        REJECTED,
        SUMMARY,
    ),
    queue="bulk",
)
