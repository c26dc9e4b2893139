"""What wave-library takes, with the words of its form."""

from typing import Literal

from jishindo.errors import Text
from jishindo.processes.definition import File, asked
from jishindo.processes.record_inputs import RecordInputs


class WaveLibraryInputs(RecordInputs):
    ground_classes: File | None = asked(
        Text("Ground classes", "地盤種別の表"),
        Text(
            "A table `station,ground`: rock, gravel, sand, clay, or classes of your own.",
            "列 `station,ground` の表。種別ごとにも回帰します。",
        ),
        None,
    )
    form: Literal["logarithmic", "linear"] = asked(
        Text("Form", "式の形"),
        Text(
            "`linear` is the paper's. The logarithms of features, distance and depth predict better.",
            "線形は論文の方法です。対数のほうがよく予測できます。",
        ),
        "logarithmic",
        choices={"logarithmic": Text("logarithmic", "対数"), "linear": Text("linear", "線形")},
    )
