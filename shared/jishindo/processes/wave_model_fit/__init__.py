"""wave-model-fit: Kameda and Sugito's regressions on the user's own records."""

from pydantic import Field

from jishindo.processes.definition import CSV, JSON, SUMMARY, File, Output, Process, report_output
from jishindo.processes.record_inputs import REJECTED, Level, RecordInputs


class WaveModelFitInputs(RecordInputs):
    ground_classes: File | None = Field(
        None, description="A table `station,ground`. Each class gets a fit of its own."
    )
    lowest_magnitude: float = Field(0, ge=0, le=9, description="Smaller earthquakes are left out.")
    highest_magnitude: float = Field(10, ge=1, le=10, description="Larger earthquakes are left out.")
    farthest_km: float = Field(
        1000, gt=0, description="Records at a greater epicentral distance are left out."
    )
    level: Level = Field(
        "peak", description="`peak` is the paper's fit of αm; `energy` is closer to the records."
    )
    highest_hz: float = Field(10.03, ge=1, le=50, description="The top of the band, which starts at 0.13 Hz.")


PROCESS = Process(
    id="wave-model-fit",
    title="Fit a model of waves by magnitude and distance",
    description="Regresses the evolutionary spectrum's parameters on magnitude and distance, for wave-simulation.",
    inputs=WaveModelFitInputs,
    outputs=(
        report_output("The coefficients, the scatter and the left-out error against frequency"),
        Output("model", "wave-model.json", JSON, "For wave-simulation's input `model`"),
        Output(
            "coefficients",
            "coefficients.csv",
            CSV,
            "By ground class and frequency, with the scatter and the left-out error",
        ),
        Output(
            "records",
            "records.csv",
            CSV,
            "Each record's magnitude, distance and class, or why it was left out",
        ),
        REJECTED,
        SUMMARY,
    ),
    queue="bulk",
    steps_module=f"{__name__}.steps",
)
