"""The inputs that every job on accelerograms takes."""

from typing import Annotated, Literal

from pydantic import AfterValidator, Field, ValidationInfo, field_validator

from jishindo.errors import InputError
from jishindo.processes.definition import CSV, File, Inputs, Many, Output

UNITS_GAL = {"gal": 1.0, "cm/s2": 1.0, "m/s2": 100.0, "mm/s2": 0.1, "g": 980.665}

REJECTED = Output("rejected", "rejected.csv", CSV, "The files that were not used, with the cause")


Level = Literal["peak", "energy"]
Unit = Literal["gal", "cm/s2", "m/s2", "mm/s2", "g"]


def _checked_periods(periods_s: list[float]) -> list[float]:
    if any(0 < period < 0.001 for period in periods_s):
        raise InputError("a period is 0, or 0.001 s or more", "周期は0か、0.001秒以上です")
    return list(dict.fromkeys(periods_s))


Periods = Annotated[
    Many[Annotated[float, Field(ge=0, le=100)]],
    Field(max_length=2000, description="The periods of the spectra. 0 gives PGA."),
    AfterValidator(_checked_periods),
]
Ductilities = Annotated[
    Annotated[Many[Annotated[float, Field(ge=1, le=20)]], Field(max_length=8)] | None,
    Field(
        description="One or more ductilities, for inelastic spectra. They are slow, so there is no default."
    ),
]


def _needs_ductility(hardening: float, info: ValidationInfo) -> float:
    if hardening and info.data.get("ductility", ...) is None:
        raise InputError("it has no effect without `ductility`", "`ductility` がないと効果がありません")
    return hardening


Hardening = Annotated[
    float,
    Field(ge=0, lt=1, description="The stiffness after yield over that before: 0 is elasto-plastic."),
    AfterValidator(_needs_ductility),
]


class RecordInputs(Inputs):
    records: Many[File] = Field(
        description="K-NET or KiK-net, JMA CSV, PEER AT2, plain columns, miniSEED or SAC; loose or in archives."
    )
    dt_s: float | None = Field(
        None, ge=1e-4, le=0.1, description="The time step of files that don't give one."
    )
    unit: Unit | None = Field(None, description="The unit of files that don't state one.")

    @field_validator("unit", mode="before")
    @classmethod
    def _as_spelt_here(cls, unit: object) -> object:
        if not isinstance(unit, str):
            return unit
        return unit.strip().lower().replace("²", "2").replace("^", "").replace("/s/s", "/s2")
