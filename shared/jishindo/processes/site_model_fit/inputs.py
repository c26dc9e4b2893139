"""What site-model-fit takes, with the words of its form."""

from typing import Literal

from jishindo.errors import Text
from jishindo.processes.definition import asked
from jishindo.processes.record_inputs import RecordInputs


class SiteModelFitInputs(RecordInputs):
    form: Literal["ratio", "log-ratio", "intensity"] = asked(
        Text("Form", "式の形"),
        Text(
            "Which fit becomes the model: equation 19, its variant with log(A0/PGA), or equation 21.",
            "モデルにする回帰式。",
        ),
        "ratio",
        choices={
            "ratio": Text("A0 and A0/PGA (19)", "A0 と最大加速度比（式19）"),
            "log-ratio": Text("with log(A0/PGA)", "最大加速度比の対数を使用"),
            "intensity": Text("intensity alone (21)", "震度のみ（式21）"),
        },
    )
    lowest_intensity: float = asked(
        Text("Lowest intensity", "計測震度の下限"),
        Text("Weaker records are left out.", "これより弱い記録は使いません。"),
        4.5,
        ge=-3,
        le=7,
    )
    sensor: Literal["surface", "borehole", "both"] = asked(
        Text("Sensor", "地震計"),
        Text("Whose records to use.", "KiK-net の地表と地中のどちらを使うか。"),
        "surface",
        choices={
            "surface": Text("surface", "地表"),
            "borehole": Text("borehole", "地中"),
            "both": Text("both", "両方"),
        },
    )
