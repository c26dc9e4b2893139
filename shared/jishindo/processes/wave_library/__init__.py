"""wave-library: Katada and Hoshiya's principal components and regressions, on the user's own records."""

from typing import Literal

from pydantic import Field

from jishindo.processes.definition import CSV, NETCDF, SUMMARY, File, Output, Process, report_output
from jishindo.processes.record_inputs import REJECTED, RecordInputs


class WaveLibraryInputs(RecordInputs):
    ground_classes: File | None = Field(
        None, description="A table `station,ground`: rock, gravel, sand, clay, or classes of your own."
    )
    form: Literal["logarithmic", "linear"] = Field(
        "logarithmic",
        description="`linear` is the paper's. The logarithms of features, distance and depth predict better.",
    )


PROCESS = Process(
    id="wave-library",
    title="Build a library of recorded waves",
    description="Scores each horizontal component's size and shape, and regresses them on the earthquake, for wave-prediction.",
    inputs=WaveLibraryInputs,
    outputs=(
        report_output("Size against shape, the extreme waves, and the waves by type"),
        Output("model", "wave-library.zip", "application/zip", "For wave-prediction's input `library`"),
        Output("scores", "scores.csv", CSV, "Each wave's features, scores and type"),
        Output("coefficients", "coefficients.csv", CSV, "Loadings and regressions, by ground class"),
        Output(
            "waves",
            "waves.nc",
            NETCDF,
            "The waves. `?format=csv&waves=II` gives a type",
            on_request=True,
            holds_waves=True,
        ),
        Output("records", "records.csv", CSV, "Each record's earthquake and class, or why it was left out"),
        REJECTED,
        SUMMARY,
    ),
    queue="bulk",
    steps_module=f"{__name__}.steps",
)
