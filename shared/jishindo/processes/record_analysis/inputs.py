"""What record-analysis takes, with the words of its form."""

from typing import Annotated, Literal

from pydantic import Field, field_validator

from jishindo.errors import Text
from jishindo.motion.periods import PERIODS_S
from jishindo.processes.definition import Many, asked
from jishindo.processes.record_inputs import Ductilities, Hardening, Periods, RecordInputs


class RecordAnalysisInputs(RecordInputs):
    periods_s: Periods = Field(default=list(PERIODS_S))
    damping: Many[Annotated[float, Field(ge=0, lt=1)]] = asked(
        Text("Damping", "減衰定数"),
        Text("One or more fractions of critical damping: 0.05 is 5 %.", "1つ以上。0.05 は 5% です。"),
        [0.05],
        max_length=20,
    )
    interpolation: Literal["band-limited", "linear"] = asked(
        Text("Interpolation", "補間"),
        Text(
            "`linear` is JMA's way, and under-reads short periods.",
            "線形は気象庁の方法で、短周期が小さめになります。",
        ),
        "band-limited",
        choices={"band-limited": Text("band-limited", "帯域制限補間"), "linear": Text("linear", "線形")},
    )
    highpass_hz: float = asked(
        Text("High-pass corner", "ハイパスの遮断振動数"),
        Text(
            "The high-pass corner for PGV and PGD, and nothing else.",
            "最大速度と最大変位の計算だけに使います。",
        ),
        0.1,
        ge=0.01,
        le=5,
    )

    ductility: Ductilities = None
    hardening: Hardening = 0.0

    @field_validator("damping")
    @classmethod
    def _without_repeats(cls, values: list[float]) -> list[float]:
        return list(dict.fromkeys(values))
