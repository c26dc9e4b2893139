"""record-analysis: intensity, peaks, spectra and period content of accelerograms."""

from typing import Annotated, Literal

from pydantic import Field, field_validator

from jishindo.motion.periods import PERIODS_S
from jishindo.processes.definition import CSV, SUMMARY, Many, Output, Process, report_output
from jishindo.processes.record_inputs import REJECTED, RecordInputs


class RecordAnalysisInputs(RecordInputs):
    periods_s: Many[Annotated[float, Field(ge=0, le=100)]] = Field(
        list(PERIODS_S), max_length=2000, description="The periods of the spectra. 0 gives PGA."
    )
    damping: Many[Annotated[float, Field(ge=0, lt=1)]] = Field(
        [0.05], max_length=20, description="One or more fractions of critical damping: 0.05 is 5 %."
    )
    interpolation: Literal["band-limited", "linear"] = Field(
        "band-limited", description="`linear` is JMA's way, and under-reads short periods."
    )
    highpass_hz: float = Field(
        0.1, ge=0.01, le=5, description="The high-pass corner for PGV and PGD, and nothing else."
    )

    @field_validator("periods_s", "damping")
    @classmethod
    def _without_repeats(cls, values: list[float]) -> list[float]:
        return list(dict.fromkeys(values))

    @field_validator("periods_s")
    @classmethod
    def _resolvable(cls, periods_s: list[float]) -> list[float]:
        if any(0 < period < 0.001 for period in periods_s):
            raise ValueError("a period is 0, or 0.001 s or more")
        return periods_s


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
        REJECTED,
        SUMMARY,
    ),
    queue="bulk",
    steps_module=f"{__name__}.steps",
)
