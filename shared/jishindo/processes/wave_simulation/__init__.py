"""wave-simulation: ensembles of accelerograms for a scenario, like a record, or matching a spectrum."""

from jishindo.errors import Text
from jishindo.processes.definition import CSV, NETCDF, SUMMARY, Output, Preview, Process, report_output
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
        Output(
            "waves",
            "waves.nc",
            NETCDF,
            Text("The waves and their spectra. `?format=` gives text", "波形"),
            holds_waves=True,
        ),
        Output(
            "measures",
            "measures.csv",
            CSV,
            Text("One row for each wave, with its fit to any target", "指標の表"),
        ),
        Output(
            "spectra", "spectra.csv", CSV, Text("Percentiles of the 5 % spectra, by period", "スペクトル")
        ),
        Output(
            "parameters",
            "parameters.csv",
            CSV,
            Text(
                "The evolutionary spectrum's parameters, or each Kanai-Tajimi case with its means",
                "パラメータ",
            ),
        ),
        Output(
            "inelastic",
            "inelastic.csv",
            CSV,
            Text("Constant-ductility spectra, against the record if there is one", "弾塑性スペクトル"),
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
