"""wave-simulation: ensembles of accelerograms for a scenario, like a record, or matching a spectrum."""

from jishindo.errors import Text
from jishindo.processes.definition import SUMMARY, Preview, Process, report_output
from jishindo.processes.wave_inputs import table_output, waves_output
from jishindo.processes.wave_simulation.inputs import WaveSimulationInputs

PROCESS = Process(
    id="wave-simulation",
    title="Simulate accelerograms",
    label=Text("Simulated waves", "模擬地震波の作成"),
    description=(
        Text(
            "Any number of waves from Kameda and Sugito's evolutionary spectrum or from Kanai and Tajimi's, "
            "optionally matched to a target spectrum.",
            "想定地震、記録、または金井・田治見のスペクトルから模擬地震波を作ります。目標スペクトルに適合させることもできます。",
        )
    ),
    inputs=WaveSimulationInputs,
    main_inputs=("magnitude", "distance_km", "target", "count"),
    outputs=(
        report_output("Waves, spectra, and the checks that apply"),
        waves_output("The waves and their spectra. `?format=` gives text"),
        table_output("measures", "One row for each wave, with its fit to any target", "指標の表"),
        table_output("spectra", "Percentiles of the 5 % spectra, by period", "スペクトル"),
        table_output(
            "parameters",
            "The evolutionary spectrum's parameters, or each Kanai-Tajimi case with its means",
            "パラメータ",
        ),
        table_output(
            "inelastic", "Constant-ductility spectra, against the record if there is one", "弾塑性スペクトル"
        ),
        SUMMARY,
    ),
    queue="bulk",
    preview=Preview(
        "measures",
        [
            ("wave", "Wave", ".0f"),
            ("pga_gal", "PGA\ngal", ".1f"),
            ("pgv_cm_s", "PGV\ncm/s", ".2f"),
            ("pgd_cm", "PGD\ncm", ".2f"),
            ("duration_5_95_s", "Duration\n5-95 %, s", ".1f"),
        ],
    ),
)
