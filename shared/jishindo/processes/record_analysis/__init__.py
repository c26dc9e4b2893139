"""record-analysis: intensity, peaks, spectra and period content of accelerograms."""

from typing import Annotated, Literal

from pydantic import Field, field_validator

from jishindo.motion.periods import PERIODS_S
from jishindo.processes.definition import CSV, SUMMARY, Many, Output, Process, report_output
from jishindo.processes.record_inputs import REJECTED, Ductilities, Hardening, Periods, RecordInputs


class RecordAnalysisInputs(RecordInputs):
    periods_s: Periods = Field(default=list(PERIODS_S))
    damping: Many[Annotated[float, Field(ge=0, lt=1)]] = Field(
        [0.05], max_length=20, description="One or more fractions of critical damping: 0.05 is 5 %."
    )
    interpolation: Literal["band-limited", "linear"] = Field(
        "band-limited", description="`linear` is JMA's way, and under-reads short periods."
    )
    highpass_hz: float = Field(
        0.1, ge=0.01, le=5, description="The high-pass corner for PGV and PGD, and nothing else."
    )

    ductility: Ductilities = None
    hardening: Hardening = 0.0

    @field_validator("damping")
    @classmethod
    def _without_repeats(cls, values: list[float]) -> list[float]:
        return list(dict.fromkeys(values))


PROCESS = Process(
    id="record-analysis",
    title="Measure accelerograms",
    description=(
        "JMA intensity, long-period class, peaks, SI, energy measures, response and Fourier spectra, "
        "and the period content of any number of records."
    ),
    inputs=RecordAnalysisInputs,
    outputs=(
        report_output("Waveforms, tripartite spectra, and Nishikawa and Miyajima's comparisons"),
        Output("measures", "measures.csv", CSV, "One row for each record"),
        Output("components", "components.csv", CSV, "Peaks, SI and energy measures of each component"),
        Output("spectra", "spectra.csv", CSV, "Response spectra of each component"),
        Output("rotd", "rotd.csv", CSV, "RotD50 and RotD100 of the two horizontals"),
        Output("fourier", "fourier.csv", CSV, "Smoothed Fourier amplitudes at the same periods"),
        Output("inelastic", "inelastic.csv", CSV, "Constant-ductility spectra, if `ductility` is given"),
        REJECTED,
        SUMMARY,
    ),
    queue="bulk",
    steps_module=f"{__name__}.steps",
)
