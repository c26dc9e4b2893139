"""What green-function-fit warns of, and what it assumes."""

import math
from collections.abc import Iterator

import polars as pl

from jishindo.errors import Text, some
from jishindo.models.kiyono_toki_sato.statistical import Event, GreenModel

NOISY = "too near its noise"
ASSUMPTIONS = (
    Text(
        "The paper gives no details of its ARMA model. "
        "This one, its envelope and its scaling are our reading, fitted on the user's records.",
        "論文には ARMA モデルの詳細がありません。モデル、包絡線、スケーリングは jishindo の解釈で、入力した記録から求めています。",
    ),
    Text(
        "Magnitudes are taken as moment magnitudes.", "マグニチュードはモーメントマグニチュードとみなします。"
    ),
    Text(
        "The scaling has an ω⁻² source, β = 3.5 km/s and Q ∝ f^0.7. "
        "Its parameters are drawn toward assumed values, as few records can't fix them.",
        "ω⁻² 震源、β = 3.5 km/s、Q ∝ f^0.7 を仮定します。少数の記録では決まらないため、各係数は仮定値に近づけて推定します。",
    ),
    Text(
        "Below the trusted band, the displacement spectrum is taken as flat.",
        "信頼できる帯域より低い振動数では、変位スペクトルを一定とします。",
    ),
)


def misfits(records: pl.DataFrame) -> Iterator[Text]:
    if len(noisy := records.filter(left_out=NOISY)["record"]):
        yield Text(
            f"Left out, as too near their noise: {some(noisy)}.",
            f"ノイズに近いため除いた記録: {some(noisy)}。",
        )
    if len(odd := records.filter(pl.col("ln_pga_ratio").abs() > math.log(4))["record"]):
        yield Text(
            f"The model misses the peak of {some(odd)} by over a factor of 4. These records don't belong together: don't rely on it.",
            f"{some(odd)} の最大加速度が、モデルと4倍以上違います。記録の性質がそろっておらず、このモデルは信頼できません。",
        )


def about_model(model: GreenModel, used: pl.DataFrame, blind: list[str], event: Event) -> Iterator[Text]:
    """`blind` names the records whose noise is unknown."""
    if len(used) < 10:
        yield Text(
            f"The model rests on {len(used)} records, so its scaling with magnitude and distance is largely assumed.",
            f"{len(used)}記録だけによるため、マグニチュードと距離の効果は大部分が仮定です。",
        )
    if blind:
        yield Text(
            f"No quiet stretch comes before the earthquake in {some(blind)}, so the noise is unknown. They are used from 1 Hz up.",
            f"{some(blind)} は地震前の区間がなくノイズが不明なため、1 Hz以上だけを使います。",
        )
    if (largest := model.magnitude_range[1]) > 5.5:
        yield Text(
            f"M {largest} is no small earthquake: its own fault and the "
            "ground's nonlinearity enter the model. See `highest_magnitude`.",
            f"M{largest} は小地震とはいえず、断層の広がりや地盤の非線形性がモデルに入ります（highest_magnitude）。",
        )
    if used["components"].n_unique() > 1:
        names = ", ".join(model.components)
        yield Text(
            f"Only {names} are in every record, so only they are fitted.",
            f"全記録にある成分（{names}）だけを使いました。",
        )
    if model.is_far_from(event):
        yield Text(
            "The drawn earthquake is far outside the records' magnitudes or distances.",
            "作成する小地震は、記録のマグニチュードか距離の範囲から大きく外れています。",
        )
