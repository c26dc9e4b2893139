"""green-synthesis: a large earthquake's motion, summed over its fault from a small one's."""

from jishindo.errors import Text
from jishindo.processes.definition import SUMMARY, Preview, Process, report_output
from jishindo.processes.green_synthesis.inputs import GreenSynthesisInputs
from jishindo.processes.wave_inputs import table_output, waves_output

PROCESS = Process(
    id="green-synthesis",
    title="Synthesise design motion over a fault",
    label=Text("Synthesis over a fault", "断層モデルによる波形合成"),
    description=Text(
        "Sums a statistical or a recorded Green's function over a rupturing fault, after Kiyono, Toki and Sato.",
        "統計的グリーン関数か小地震の記録を断層面上で重ね合わせ、設計用の地震動を合成します。",
    ),
    inputs=GreenSynthesisInputs,
    main_inputs=("green_function", "record", "magnitude", "distance_km", "count"),
    outputs=(
        report_output("The fault and sites, peaks against distance, waves and spectra"),
        waves_output("A wave for each site and realisation, with its spectra. `?format=` gives text"),
        table_output("measures", "One row for each wave", "指標の表"),
        table_output(
            "spectra", "Percentiles of the 5 % spectra, by site, component and period", "スペクトル"
        ),
        SUMMARY,
    ),
    queue="bulk",
    preview=Preview(
        "measures",
        [
            ("wave", "Wave", ".0f"),
            ("site", "Site", ""),
            ("station", "Station", ""),
            ("pga_gal", "PGA\ngal", ".1f"),
            ("pgv_cm_s", "PGV\ncm/s", ".2f"),
            ("intensity", "Inten-\nsity", ".1f"),
        ],
    ),
)
