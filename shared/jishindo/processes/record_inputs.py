"""The inputs that every job on accelerograms takes."""

from typing import Literal

from pydantic import Field, field_validator

from jishindo.processes.definition import CSV, File, Inputs, Many, Output

UNITS_GAL = {"gal": 1.0, "cm/s2": 1.0, "m/s2": 100.0, "mm/s2": 0.1, "g": 980.665}

REJECTED = Output("rejected", "rejected.csv", CSV, "The files that were not used, with the cause")


class RecordInputs(Inputs):
    records: Many[File] = Field(
        description="K-NET or KiK-net, JMA CSV, PEER AT2, plain columns, miniSEED or SAC; loose or in archives."
    )
    dt_s: float | None = Field(
        None, ge=1e-4, le=0.1, description="The time step of files that don't give one."
    )
    unit: Literal["gal", "cm/s2", "m/s2", "mm/s2", "g"] | None = Field(
        None, description="The unit of files that don't state one."
    )

    @field_validator("unit", mode="before")
    @classmethod
    def _as_spelt_here(cls, unit: object) -> object:
        if not isinstance(unit, str):
            return unit
        return unit.strip().lower().replace("²", "2").replace("^", "").replace("/s/s", "/s2")
