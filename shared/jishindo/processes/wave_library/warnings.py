"""What wave-library warns of, and what it assumes."""

from collections.abc import Iterator

from jishindo.errors import Text
from jishindo.models.katada_hoshiya import KEPT_ENERGY, PEAK, PREDICTORS, Fit, LeftOut

# For a class of its own. Magnitude, depth and the constant use up three earthquakes.
FEWEST_RECORDS, FEWEST_EARTHQUAKES = 8, 5
REFITTED = Text(
    "The components and coefficients were fitted on the user's records, and are not the paper's.",
    "主成分と係数は入力した記録から求めたもので、論文の値ではありません。",
)
TRIMMED = Text(
    "Features are taken from {:.0%} to {:.0%} of each wave's energy. The waves are stored whole, less their mean.".format(
        *KEPT_ENERGY
    ),
    "特性値は累積エネルギー{:.0%}〜{:.0%}の区間で求めます。波形は平均値を除いて全体を保存します。".format(
        *KEPT_ENERGY
    ),
)


def pooled(ground: str, records: int, earthquakes: int) -> Text:
    return Text(
        f"The class {ground!r} is pooled with all the records: it has {records} records of {earthquakes} earthquakes, "
        f"and needs {FEWEST_RECORDS} of {FEWEST_EARTHQUAKES}.",
        f"地盤種別「{ground}」は{earthquakes}地震・{records}記録しかないため、全記録にまとめました"
        f"（{FEWEST_EARTHQUAKES}地震・{FEWEST_RECORDS}記録が必要）。",
    )


def about_fit(ground: str, fit: Fit, earthquakes: int, errors: LeftOut | None) -> Iterator[Text]:
    if lost := [name for name, value in zip(PREDICTORS, fit.coefficients[0], strict=False) if value == 0]:
        yield Text(
            f"In {ground!r}, the records vary too little in {', '.join(lost)}, which has no effect on its predictions.",
            f"「{ground}」は {', '.join(lost)} の違いが足りないため、予測に反映されません。",
        )
    if earthquakes < 2 * FEWEST_EARTHQUAKES:
        yield Text(
            f"{ground!r} rests on too few earthquakes ({earthquakes}) to trust its scaling with magnitude and depth.",
            f"「{ground}」は{earthquakes}地震だけによるため、マグニチュードと深さの効果は信頼できません。",
        )
    if not fit.is_physical:
        yield Text(
            f"In {ground!r}, size falls with magnitude or grows with distance, which is not physical.",
            f"「{ground}」では、規模がマグニチュードとともに減るか距離とともに増えており、物理的ではありません。",
        )
    if errors and errors.ln_pga >= errors.ln_pga_without_regression:
        yield Text(
            f"On earthquakes left out, {ground!r} predicts the peak no better than the records' mean does.",
            f"「{ground}」の最大加速度の予測は、除外検証で記録の平均値より良くありません。",
        )
    if abs(fit.loadings[0][PEAK]) < 0.3:
        yield Text(
            f"In {ground!r}, Z1 has little to do with the peak, so it doesn't mean size.",
            f"「{ground}」の Z1 は最大加速度とほとんど関係がなく、規模を表していません。",
        )
