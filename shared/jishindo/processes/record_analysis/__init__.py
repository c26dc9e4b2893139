"""record-analysis: intensity, peaks, spectra and period content of accelerograms."""

from jishindo.errors import Text
from jishindo.processes.definition import CSV, SUMMARY, Output, Preview, Process, report_output
from jishindo.processes.record_analysis.inputs import RecordAnalysisInputs
from jishindo.processes.record_inputs import REJECTED

PROCESS = Process(
    id="record-analysis",
    title="Measure accelerograms",
    label=Text("Record analysis", "強震記録の解析"),
    description=(
        Text(
            "JMA intensity, long-period class, peaks, SI, energy measures, response and Fourier spectra, "
            "and the period content of any number of records.",
            "計測震度、長周期地震動階級、最大値、SI 値、応答スペクトル、フーリエスペクトルを求めます。",
        )
    ),
    inputs=RecordAnalysisInputs,
    main_inputs=("records",),
    outputs=(
        report_output("Waveforms, tripartite spectra, and Nishikawa and Miyajima's comparisons"),
        Output("measures", "measures.csv", CSV, Text("One row for each record", "指標の表")),
        Output(
            "components",
            "components.csv",
            CSV,
            Text("Peaks, SI and energy measures of each component", "成分別の指標"),
        ),
        Output("spectra", "spectra.csv", CSV, Text("Response spectra of each component", "スペクトル")),
        Output("rotd", "rotd.csv", CSV, Text("RotD50 and RotD100 of the two horizontals", "RotD50・RotD100")),
        Output(
            "fourier",
            "fourier.csv",
            CSV,
            Text("Smoothed Fourier amplitudes at the same periods", "フーリエスペクトル"),
        ),
        Output(
            "inelastic",
            "inelastic.csv",
            CSV,
            Text("Constant-ductility spectra, if `ductility` is given", "弾塑性スペクトル"),
        ),
        REJECTED,
        SUMMARY,
    ),
    queue="bulk",
    preview=Preview(
        "measures",
        [
            ("record", "Record", ""),
            ("sensor", "Sensor", ""),
            ("intensity", "Inten-\nsity", ".1f"),
            ("pga_gal", "PGA\ngal", ".1f"),
            ("pgv_cm_s", "PGV\ncm/s", ".2f"),
            ("sv12_cm_s", "Sv 1-2 s\ncm/s", ".2f"),
            ("flags", "Flags", ""),
        ],
    ),
)
