"""What can be wrong with a site's prediction, and the warnings that sum it up."""

import math
from collections.abc import Mapping

import polars as pl

from jishindo.errors import Text, some
from jishindo.models import katada_hoshiya as model

# Our choice. Scaling further gives a weak motion's frequencies a strong one's amplitude, or the reverse.
EXTREME_SCALE = 4
NOT_POSITIVE = Text(
    "the predicted peak is not positive, as the linear form is outside its range",
    "予測した最大加速度が正になりません（線形式の範囲外）",
)
NO_WAVE = Text(
    "no wave of the library is within `most_scale`", "most_scale の範囲に入る波がライブラリにありません"
)
NO_LIBRARY = Text(
    "There is no wave, since the paper's 69 waves and their features' means and deviations are not published. "
    "Build a library from your own records with wave-library.",
    "論文の69波と特性値の平均・標準偏差は公表されていないため、波形はありません。"
    "「観測波のライブラリ」で手持ちの記録からライブラリを作成してください。",
)
AS_PUBLISHED = Text(
    "The published tables are used as they stand. "
    "On rock they make size fall with magnitude, and on the other grounds grow with distance.",
    "論文の表をそのまま使っています。岩盤では規模がマグニチュードとともに減り、ほかの地盤では距離とともに増えます。",
)
LIBRARY_ASSUMPTIONS = (
    Text(
        "The coefficients were fitted on the library's records, and are not the paper's.",
        "係数はライブラリの記録から求めたもので、論文の値ではありません。",
    ),
    Text(
        "Only the amplitude is scaled. The time axis and the frequencies stay the record's.",
        "振幅だけを調整し、時間軸と振動数は元の記録のままです。",
    ),
)
CORRECTED = Text(
    "Three signs in the paper's Table 2 are corrected, so that it gives the paper's Table 5.",
    "論文の表-5 を再現するよう、表-2 の3つの符号を訂正しています。",
)
MEANINGS = {
    "outside_magnitudes": Text(
        "the magnitude is outside the library's range", "マグニチュードがライブラリの範囲外です"
    ),
    "outside_distances": Text("the distance is outside the library's range", "距離がライブラリの範囲外です"),
    "outside_depths": Text("the depth is outside the library's range", "深さがライブラリの範囲外です"),
    "outside_peaks": Text(
        "the predicted peak is beyond any in the library",
        "予測した最大加速度が、ライブラリのどの波より大きいか小さい値です",
    ),
    "unphysical": Text(
        "the library's size falls with magnitude or grows with distance",
        "ライブラリの規模が、マグニチュードとともに減るか距離とともに増えています",
    ),
    "fewer_waves": Text("fewer waves than `count` are to be had", "count より少ない波しか選べません"),
    "pooled": Text(
        "the library has no fit for this ground, so all its records are used",
        "この地盤種別の回帰式がないため、全記録を使います",
    ),
    "extreme_scale": Text(
        f"a wave is scaled by over {EXTREME_SCALE} or under 1/{EXTREME_SCALE}; `most_scale` avoids that",
        f"倍率が{EXTREME_SCALE}倍超か1/{EXTREME_SCALE}未満の波があります（most_scale で避けられます）",
    ),
    "beyond_example": Text(
        f"the distance is over the {model.EXAMPLE_KM} km of the paper's example",
        f"距離が論文の計算例（{model.EXAMPLE_KM} km）を超えます",
    ),
    "ruled_out": Text(
        "the paper rules out sand at M 7.5 and above",
        "論文は、砂質地盤の M7.5 以上には適用できないとしています",
    ),
    "unchecked_rock": Text(
        "the paper's rock coefficients have no worked example to check",
        "論文の岩盤の係数は、計算例で確認できません",
    ),
}


def joined(flags: Mapping[str, pl.Expr]) -> pl.Expr:
    marks = (pl.when(holds).then(pl.lit(name)) for name, holds in flags.items())
    return pl.concat_str(marks, separator=";", ignore_nulls=True).replace("", None)


def uncertainty(scores: pl.DataFrame) -> list[Text]:
    factor = math.exp(scores["ln_pga_error"].fill_null(0).to_numpy().max())
    warning = Text(
        f"On earthquakes left out, the library's peaks are off by a factor of {factor:.1f}, as a root mean square.",
        f"除外検証では、ライブラリの最大加速度の予測誤差は{factor:.1f}倍（二乗平均）です。",
    )
    # Kanno 2006's own scatter is a factor of 2.3 to 2.5.
    return [warning] if factor > 2.5 else []


def about_sites(scores: pl.DataFrame) -> list[Text]:
    causes = [(pl.col("error") == text.en, text, Text("Error", "エラー")) for text in (NOT_POSITIVE, NO_WAVE)]
    causes += [
        (pl.col("flags").str.contains(name), text, Text(name, name)) for name, text in MEANINGS.items()
    ]
    return [
        Text(
            f"{label.en}, at {len(names):,} of {len(scores):,} sites ({some(names, 3)}): {text.en}.",
            f"{label.ja}: {len(scores):,}地点中{len(names):,}地点（{some(names, 3)}）で、{text.ja}。",
        )
        for holds, text, label in causes
        if len(names := scores.filter(holds)["site"])
    ]
