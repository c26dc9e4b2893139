"""site-model-fit: Nishikawa and Miyajima's regressions on the user's own records."""

from typing import Literal

from pydantic import Field

from jishindo.processes.definition import CSV, JSON, SUMMARY, Output, Process, report_output
from jishindo.processes.record_inputs import REJECTED, RecordInputs


class SiteModelFitInputs(RecordInputs):
    form: Literal["ratio", "log-ratio", "intensity"] = Field(
        "ratio",
        description="Which fit becomes the model: equation 19, its variant with log(A0/PGA), or equation 21.",
    )
    lowest_intensity: float = Field(4.5, ge=-3, le=7, description="Weaker records are left out.")
    sensor: Literal["surface", "borehole", "both"] = Field("surface", description="Whose records to use.")


PROCESS = Process(
    id="site-model-fit",
    title="Refit the site estimate on your own records",
    description="Refits equations 19 and 21 of Nishikawa and Miyajima, and gives a model that site-estimate takes.",
    inputs=SiteModelFitInputs,
    outputs=(
        report_output("The fits beside the paper's, with observed against predicted"),
        Output("model", "site-model.json", JSON, "For site-estimate's input `model`"),
        Output(
            "fits",
            "fits.csv",
            CSV,
            "Each form's coefficients, standard error, correlation, AIC and cross-validated error",
        ),
        Output("records", "records.csv", CSV, "Each record's values and predictions, or why it was left out"),
        REJECTED,
        SUMMARY,
    ),
    queue="bulk",
    steps_module=f"{__name__}.steps",
)
