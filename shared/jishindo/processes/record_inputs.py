"""The inputs that every job on accelerograms takes."""

from typing import Annotated, Literal

from pydantic import AfterValidator, Field, ValidationInfo, field_validator

from jishindo.errors import InputError, Text
from jishindo.processes.definition import CSV, File, Inputs, Many, Output, asked

UNITS_GAL = {"gal": 1.0, "cm/s2": 1.0, "m/s2": 100.0, "mm/s2": 0.1, "g": 980.665}

REJECTED = Output(
    "rejected", "rejected.csv", CSV, Text("The files that were not used, with the cause", "除外したデータ")
)


Level = Literal["peak", "energy"]
Unit = Literal["gal", "cm/s2", "m/s2", "mm/s2", "g"]


def _checked_periods(periods_s: list[float]) -> list[float]:
    if any(0 < period < 0.001 for period in periods_s):
        raise InputError("a period is 0, or 0.001 s or more", "周期は0か、0.001秒以上です")
    return list(dict.fromkeys(periods_s))


Periods = Annotated[
    Many[Annotated[float, Field(ge=0, le=100)]],
    asked(
        Text("Periods", "周期"),
        Text("The periods of the spectra. 0 gives PGA.", "スペクトルの周期。0 は最大加速度です。"),
        max_length=2000,
    ),
    AfterValidator(_checked_periods),
]
Ductilities = Annotated[
    Annotated[Many[Annotated[float, Field(ge=1, le=20)]], Field(max_length=8)] | None,
    asked(
        Text("Ductilities", "塑性率"),
        Text(
            "One or more ductilities, for inelastic spectra. They are slow, so there is no default.",
            "弾塑性スペクトルを求める場合に指定します。時間がかかります。",
        ),
    ),
]


def _needs_ductility(hardening: float, info: ValidationInfo) -> float:
    if hardening and info.data.get("ductility", ...) is None:
        raise InputError("it has no effect without `ductility`", "`ductility` がないと効果がありません")
    return hardening


Hardening = Annotated[
    float,
    asked(
        Text("Hardening", "降伏後の剛性比"),
        Text("The stiffness after yield over that before: 0 is elasto-plastic.", "0 は完全弾塑性です。"),
        ge=0,
        lt=1,
    ),
    AfterValidator(_needs_ductility),
]


class RecordInputs(Inputs):
    records: Many[File] = asked(
        Text("Records", "強震記録"),
        Text(
            "K-NET or KiK-net, JMA CSV, PEER AT2, plain columns, miniSEED or SAC; loose or in archives.",
            "K-NET・KiK-net、気象庁 CSV、PEER AT2、数値の列、miniSEED、SAC。圧縮ファイルのままで使えます。",
        ),
    )
    dt_s: float | None = asked(
        Text("Time step", "時間刻み"),
        Text("The time step of files that don't give one.", "時間刻みの記載がないファイルに使います。"),
        None,
        ge=1e-4,
        le=0.1,
    )
    unit: Unit | None = asked(
        Text("Unit of acceleration", "加速度の単位"),
        Text("The unit of files that don't state one.", "単位の記載がないファイルに使います。"),
        None,
    )

    @field_validator("unit", mode="before")
    @classmethod
    def _as_spelt_here(cls, unit: object) -> object:
        if not isinstance(unit, str):
            return unit
        return unit.strip().lower().replace("²", "2").replace("^", "").replace("/s/s", "/s2")
