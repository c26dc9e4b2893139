"""What wave-model-fit takes, with the words of its form."""

from jishindo.errors import Text
from jishindo.processes.definition import File, asked
from jishindo.processes.record_inputs import Level, RecordInputs
from jishindo.processes.wave_inputs import LEVELS, HighestMagnitude


class WaveModelFitInputs(RecordInputs):
    ground_classes: File | None = asked(
        Text("Ground classes", "地盤種別の表"),
        Text(
            "A table `station,ground`. Each class gets a fit of its own.",
            "列 `station,ground` の表。種別ごとにも回帰します。",
        ),
        None,
    )
    lowest_magnitude: float = asked(
        Text("Lowest magnitude", "マグニチュードの下限"),
        Text("Smaller earthquakes are left out.", "これより小さい地震は使いません。"),
        0,
        ge=0,
        le=9,
    )
    highest_magnitude: HighestMagnitude = 10
    farthest_km: float = asked(
        Text("Greatest distance", "震央距離の上限"),
        Text("Records at a greater epicentral distance are left out.", "これより遠い記録は使いません。"),
        1000,
        gt=0,
    )
    level: Level = asked(
        Text("Fit of the level", "強度の求め方"),
        Text(
            "`peak` is the paper's fit of αm; `energy` is closer to the records.",
            "`peak` は論文の方法、`energy` は記録により近くなります。",
        ),
        "peak",
        choices=LEVELS,
    )
    highest_hz: float = asked(
        Text("Highest frequency", "振動数の上限"),
        Text("The top of the band, which starts at 0.13 Hz.", "下限は 0.13 Hz です。"),
        10.03,
        ge=1,
        le=50,
    )
