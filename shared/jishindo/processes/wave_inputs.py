"""The inputs and outputs that several wave jobs share."""

from typing import Annotated

from jishindo.errors import Text
from jishindo.processes.definition import CSV, NETCDF, Output, asked
from jishindo.processes.record_inputs import Unit

LEVELS = {"peak": Text("peak", "最大値"), "energy": Text("energy", "エネルギー")}

RecordStep = Annotated[
    float | None,
    asked(
        Text("The record's time step", "記録の時間刻み"),
        Text("Record: its time step, if the file gives none.", "ファイルに記載がない場合に指定します。"),
        ge=1e-4,
        le=0.1,
    ),
]
RecordUnit = Annotated[
    Unit | None,
    asked(
        Text("Unit of acceleration", "加速度の単位"),
        Text("Record: its unit, if the file states none.", "単位の記載がないファイルに使います。"),
    ),
]
HighestMagnitude = Annotated[
    float,
    asked(
        Text("Highest magnitude", "マグニチュードの上限"),
        Text("Larger earthquakes are left out.", "これより大きい地震は使いません。"),
        ge=1,
        le=10,
    ),
]

RECORDS = Output(
    "records", "records.csv", CSV, Text("Each record's earthquake, or why it was left out", "記録の一覧")
)


def waves_output(description: str) -> Output:
    return Output("waves", "waves.nc", NETCDF, Text(description, "波形"), holds_waves=True)


def table_output(name: str, en: str, ja: str) -> Output:
    return Output(name, f"{name}.csv", CSV, Text(en, ja))
