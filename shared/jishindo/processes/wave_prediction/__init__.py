"""wave-prediction: for each site, a recorded wave chosen by its shape and scaled to the predicted peak."""

from collections.abc import Mapping
from typing import Any, Self

from pydantic import Field, model_validator

from jishindo.errors import InputError
from jishindo.processes.definition import (
    CSV,
    NETCDF,
    SUMMARY,
    Epicentre,
    File,
    Inputs,
    Output,
    Process,
    report_output,
)


class WavePredictionInputs(Inputs):
    magnitude: float = Field(
        ge=2, le=9.5, description="On the scale of the library's records, which is JMA's for most."
    )
    depth_km: float = Field(ge=0, le=700, description="The focal depth.")
    sites: File | None = Field(
        None, description="A table `name,ground,distance_km`, or with `lat,lon` and `epicentre`."
    )
    epicentre: Epicentre = None
    distance_km: float | None = Field(None, ge=0, le=2000, description="Or one site's epicentral distance.")
    ground: str | None = Field(
        None, description="For sites that state none: rock, gravel, sand, clay, or a class of the library."
    )
    library: File | None = Field(
        None,
        description="The `model` of wave-library. Without one, the published tables give scores and a type.",
    )
    count: int = Field(3, ge=1, le=20, description="Waves for each site.")
    most_scale: float | None = Field(
        None,
        gt=1,
        description="Use only waves whose scale factor is between this and its inverse. Default: any.",
    )

    @model_validator(mode="after")
    def _one_kind_of_site(self) -> Self:
        if (self.sites is None) == (self.distance_km is None):
            raise InputError(
                "give either `sites` or `distance_km`",
                "`sites` か `distance_km` のどちらか一方を指定してください",
            )
        if self.most_scale and not self.library:
            raise InputError(
                "most_scale would have no effect without a `library`",
                "most_scale は、`library` がないと効果がありません",
            )
        return self


def _with_library(inputs: Mapping[str, Any]) -> bool:
    return bool(inputs["library"])


PROCESS = Process(
    id="wave-prediction",
    title="Predict a site's wave",
    description="Predicts a wave's size and shape from magnitude, distance and depth, and scales the library's nearest records.",
    inputs=WavePredictionInputs,
    outputs=(
        report_output("The predicted scores and peaks, and the first waves"),
        Output(
            "scores", "scores.csv", CSV, "Each site's scores, type, peak and duration, with flags or an error"
        ),
        Output(
            "selection",
            "selection.csv",
            CSV,
            "Each wave's site, source record and scale factor",
            applies=_with_library,
        ),
        Output(
            "waves",
            "waves.nc",
            NETCDF,
            "The source records once, and each wave's factor. `?format=` gives scaled waves",
            holds_waves=True,
            applies=_with_library,
        ),
        SUMMARY,
    ),
    queue="bulk",
    steps_module=f"{__name__}.steps",
)
