"""green-function-fit: a statistical Green's function from one station's small earthquakes."""

from typing import Literal

from pydantic import Field

from jishindo.processes.definition import CSV, JSON, NETCDF, SUMMARY, Output, Process, Seed, report_output
from jishindo.processes.record_inputs import REJECTED, RecordInputs


class GreenFunctionFitInputs(RecordInputs):
    sensor: Literal["surface", "borehole"] = Field("surface", description="Which of a KiK-net station's two.")
    highest_magnitude: float = Field(10, ge=1, le=10, description="Larger earthquakes are left out.")
    cutoff_hz: float | None = Field(
        None, ge=1, le=500, description="The high cut-off. Default: the one that the scan proposes."
    )
    magnitude: float | None = Field(
        None, ge=0, le=7, description="Of the small earthquake to draw and scan. Default: the records' mean."
    )
    distance_km: float | None = Field(
        None, ge=1, le=1000, description="Its hypocentral distance. Default: the records' mean."
    )
    count: int = Field(20, ge=1, le=500, description="Green's functions to draw.")
    seed: Seed


PROCESS = Process(
    id="green-function-fit",
    title="Fit a station's statistical Green's function",
    description="An ARMA model of displacement with an envelope, scaled by magnitude and distance, for green-synthesis.",
    inputs=GreenFunctionFitInputs,
    outputs=(
        report_output("Drawn against recorded waves and spectra, and the scan of the cut-off"),
        Output("model", "green-function.json", JSON, "For green-synthesis's input `green_function`"),
        Output(
            "waves",
            "waves.nc",
            NETCDF,
            "Drawn Green's functions, with no cut. `?format=` gives text",
            holds_waves=True,
        ),
        Output("scan", "scan.csv", CSV, "Peak acceleration against the high cut-off"),
        Output("spectra", "spectra.csv", CSV, "Each record's Fourier spectrum, its noise and the model's"),
        Output("records", "records.csv", CSV, "Each record's earthquake and errors, or why it was left out"),
        REJECTED,
        SUMMARY,
    ),
    queue="bulk",
    steps_module=f"{__name__}.steps",
)
