"""What green-function-fit takes, with the words of its form."""

from typing import Literal

from jishindo.errors import Text
from jishindo.processes.definition import Seed, asked
from jishindo.processes.record_inputs import RecordInputs
from jishindo.processes.wave_inputs import HighestMagnitude


class GreenFunctionFitInputs(RecordInputs):
    sensor: Literal["surface", "borehole"] = asked(
        Text("Sensor", "地震計"),
        Text("Which of a KiK-net station's two.", "KiK-net の地表と地中のどちらを使うか。"),
        "surface",
        choices={"surface": Text("surface", "地表"), "borehole": Text("borehole", "地中")},
    )
    highest_magnitude: HighestMagnitude = 10
    cutoff_hz: float | None = asked(
        Text("High cut-off", "高域遮断振動数"),
        Text(
            "The high cut-off. Default: the one that the scan proposes.",
            "空欄なら、最大加速度の変化から提案します。",
        ),
        None,
        ge=1,
        le=500,
    )
    magnitude: float | None = asked(
        Text("Magnitude to draw", "作成する小地震の規模"),
        Text(
            "Of the small earthquake to draw and scan. Default: the records' mean.",
            "空欄なら記録の平均です。",
        ),
        None,
        ge=0,
        le=7,
    )
    distance_km: float | None = asked(
        Text("Its hypocentral distance", "その震源距離"),
        Text("Its hypocentral distance. Default: the records' mean.", "空欄なら記録の平均です。"),
        None,
        ge=1,
        le=1000,
    )
    count: int = asked(
        Text("Waves to draw", "作成する波の数"),
        Text("Green's functions to draw.", "グリーン関数の例として保存します。"),
        20,
        ge=1,
        le=500,
    )
    seed: Seed
