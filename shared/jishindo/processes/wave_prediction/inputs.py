"""What wave-prediction takes, with the words of its form."""

from typing import Self

from pydantic import model_validator

from jishindo.errors import InputError, Text
from jishindo.processes.definition import Epicentre, File, Inputs, asked


class WavePredictionInputs(Inputs):
    magnitude: float = asked(
        Text("Magnitude", "マグニチュード"),
        Text(
            "On the scale of the library's records, which is JMA's for most.",
            "想定する地震のマグニチュード。",
        ),
        ge=2,
        le=9.5,
    )
    depth_km: float = asked(
        Text("Focal depth", "震源の深さ"),
        Text("The focal depth.", "想定する地震の震源の深さ。"),
        ge=0,
        le=700,
    )
    sites: File | None = asked(
        Text("Sites", "地点の表"),
        Text(
            "A table `name,ground,distance_km`, or with `lat,lon` and `epicentre`.",
            "列 `name,ground,distance_km`。または `lat,lon` と震央。",
        ),
        None,
    )
    epicentre: Epicentre = None
    distance_km: float | None = asked(
        Text("Epicentral distance", "震央距離"),
        Text("Or one site's epicentral distance.", "1地点だけの場合に、表の代わりに指定します。"),
        None,
        ge=0,
        le=2000,
    )
    ground: str | None = asked(
        Text("Ground", "地盤"),
        Text(
            "For sites that state none: rock, gravel, sand, clay, or a class of the library.",
            "指定のない地点に使います。`rock`（岩）、`gravel`（砂礫）、`sand`（砂）、`clay`（粘土）。",
        ),
        None,
    )
    library: File | None = asked(
        Text("Library", "ライブラリ"),
        Text(
            "The `model` of wave-library. Without one, the published tables give scores and a type.",
            "「観測波のライブラリ」の結果。空欄なら、論文の表で得点とタイプだけを求めます。",
        ),
        None,
    )
    count: int = asked(
        Text("Waves for each site", "地点ごとの波の数"),
        Text("Waves for each site.", "形の近い順に選びます。"),
        3,
        ge=1,
        le=20,
    )
    most_scale: float | None = asked(
        Text("Largest scale factor", "倍率の上限"),
        Text(
            "Use only waves whose scale factor is between this and its inverse. Default: any.",
            "倍率がこの値と逆数の間に入る波だけを使います。",
        ),
        None,
        gt=1,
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
