"""wave-model-fit: Kameda and Sugito's regressions on the user's own records."""

from jishindo.errors import Text
from jishindo.processes.definition import JSON, SUMMARY, Output, Process, report_output
from jishindo.processes.record_inputs import REJECTED
from jishindo.processes.wave_inputs import RECORDS, table_output
from jishindo.processes.wave_model_fit.inputs import WaveModelFitInputs

PROCESS = Process(
    id="wave-model-fit",
    title="Fit a model of waves by magnitude and distance",
    label=Text("Fit a wave model", "波のモデルの回帰"),
    description=Text(
        "Regresses the evolutionary spectrum's parameters on magnitude and distance, for wave-simulation.",
        "手持ちの記録から、模擬地震波のパラメータをマグニチュードと距離に回帰します。",
    ),
    inputs=WaveModelFitInputs,
    main_inputs=("records", "ground_classes"),
    outputs=(
        report_output("The coefficients, the scatter and the left-out error against frequency"),
        Output("model", "wave-model.json", JSON, Text("For wave-simulation's input `model`", "モデル")),
        table_output(
            "coefficients", "By ground class and frequency, with the scatter and the left-out error", "係数"
        ),
        RECORDS,
        REJECTED,
        SUMMARY,
    ),
    queue="bulk",
)
