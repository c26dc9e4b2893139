"""What each flag of a site means."""

from typing import NamedTuple

from jishindo.errors import Text
from jishindo.models.nishikawa_miyajima import RATIO_CAP, RATIO_LIMIT


class Flag(NamedTuple):
    short: Text
    meaning: Text
    # Whether it casts doubt on the estimate itself, and not only on where the site is.
    about_value: bool = True
    # Whether the summary warns of it.
    warns: bool = True


FLAGS = {
    "extrapolated": Flag(
        Text("extrapolated", "適用範囲外"),
        Text(
            "The intensity is outside the range that the model was fitted on, so the value is only a guide.",
            "計測震度が推定式の適用範囲の外にあるため、参考値です。",
        ),
        warns=False,
    ),
    "pga_missing": Flag(
        Text("no PGA", "加速度なし"),
        Text(
            "There is no PGA. The estimate rests on intensity alone, and its band is wider.",
            "最大加速度がないため計測震度だけから推定しました。推定の幅が広くなります。",
        ),
    ),
    "pga_implausible": Flag(
        Text("PGA not used", "加速度不使用"),
        Text(
            f"PGA is 0, or too small for the intensity (A0/PGA over {RATIO_LIMIT}), and was treated as missing.",
            f"最大加速度が0か、計測震度に対して小さすぎる（最大加速度比が{RATIO_LIMIT}超）ため、欠測として扱いました。",
        ),
    ),
    "ratio_capped": Flag(
        Text("ratio capped", "比を制限"),
        Text(
            f"A0/PGA is over {RATIO_CAP}, as when a meter saturates. {RATIO_CAP} was used.",
            f"最大加速度比が{RATIO_CAP}を超えたため{RATIO_CAP}としました。計器が振り切れた可能性があります。",
        ),
    ),
    "ratio_low": Flag(
        Text("PGA very large", "加速度過大"),
        Text(
            "PGA is unusually large for the intensity. If it is a slip or a spike, the estimate is too low.",
            "最大加速度が計測震度に対して異常に大きい値です。誤記やノイズであれば、推定値は過小です。",
        ),
    ),
    "pga_from_components": Flag(
        Text("component PGA", "成分の最大値"),
        Text(
            "There is no three-component peak. The largest component was used, so the estimate is on the high side.",
            "3成分合成の値がないため、成分ごとの最大値を使いました。大きめの推定になります。",
        ),
    ),
    "total_below_component": Flag(
        Text("total too small", "合成値が過小"),
        Text(
            "The total PGA is below one of its components, which can't be. The largest component was used.",
            "最大加速度の合成値が成分の値より小さく、矛盾しています。成分ごとの最大値を使いました。",
        ),
    ),
    "total_above_components": Flag(
        Text("total too large", "合成値が過大"),
        Text(
            "The total PGA is more than its three components can add up to. If it is wrong, the estimate is too low.",
            "最大加速度の合成値が、3成分から取り得る値を超えています。合成値の誤りであれば、推定値は過小です。",
        ),
    ),
    "provisional": Flag(
        Text("provisional", "暫定値"),
        Text(
            "The table marks a value as provisional or approximate. It was used as it is.",
            "表で括弧書きや暫定・概数とされている値を、そのまま使いました。",
        ),
    ),
    "lower_bound": Flag(
        Text("lower bound", "下限値"),
        Text(
            "A value is only a lower bound, as when a meter saturates, and was used as it is. If the true PGA is "
            "higher, the estimate is too high; if the true intensity is, it is too low.",
            "「以上」など下限だけが分かる値を、そのまま使いました。実際の最大加速度がより大きければ推定値は過大、"
            "実際の計測震度がより大きければ過小です。",
        ),
    ),
    "probably_dead": Flag(
        Text("meter dead?", "故障の疑い"),
        Text(
            "The meter reads far less than its neighbours, and has probably failed. It has no estimate and no rank: "
            "the shaking there may have been strong.",
            "周囲の観測点より極端に小さく、故障の疑いがあるため、推定値と順位を付けていません。強く揺れた可能性があります。",
        ),
        warns=False,
    ),
    "hidden_row": Flag(
        Text("hidden row", "非表示の行"),
        Text(
            "The row is hidden in the file. It was used, since a filter hides rows too.",
            "ファイルで非表示の行です。フィルターでも行は隠れるため、計算に使いました。",
        ),
        warns=False,
    ),
    "class_disagrees": Flag(
        Text("class differs", "階級と不一致"),
        Text(
            "The table's class doesn't match its instrumental intensity. The instrumental value was used.",
            "表の震度階級と計測震度が一致しません。計測震度を使いました。",
        ),
    ),
    "may_be_class": Flag(
        Text("class?", "階級？"),
        Text(
            "The intensity is written 7 and was read as 7.0. If that is the class, the estimate is far too high.",
            "計測震度の「7」を7.0として計算しました。震度階級の7であれば、推定値は大幅に過大です。",
        ),
    ),
    "short_row": Flag(
        Text("short row", "セル不足"),
        Text(
            "The row has fewer cells than the header. Check that it is not cut short or shifted.",
            "見出しよりセルの少ない行です。途中で切れたり列がずれたりしていないか確認してください。",
        ),
    ),
    "duplicate": Flag(
        Text("repeated", "重複"),
        Text(
            "The same station is on more than one row. Every row was kept.",
            "同じ観測点が複数の行にあります。すべての行を残しました。",
        ),
    ),
    "bad_coordinates": Flag(
        Text("bad position", "位置不正"),
        Text(
            "The row's latitude and longitude are unreadable, swapped or outside Japan, and were not used.",
            "緯度・経度が読めないか、逆か、日本の範囲外のため使いませんでした。",
        ),
        about_value=False,
    ),
    "not_in_directory": Flag(
        Text("not listed", "一覧になし"),
        Text(
            "The station directory has no single entry for this station.",
            "観測点一覧で該当する観測点を特定できません。",
        ),
        about_value=False,
    ),
    "municipality_disagrees": Flag(
        Text("check place", "市区町村を確認"),
        Text(
            "The station's name points to another municipality than the one given, which was used.",
            "観測点名の市区町村が、表または観測点一覧の市区町村と異なります。後者を使いました。",
        ),
    ),
    "prefecture_from_above": Flag(
        Text("as above", "上の行と同じ"),
        Text(
            "The blank prefecture was taken from the row above.",
            "都道府県が空欄のため、上の行と同じとしました。",
        ),
        about_value=False,
    ),
    "municipality_from_above": Flag(
        Text("as above", "上の行と同じ"),
        Text(
            "The blank municipality was taken from the row above.",
            "市区町村が空欄のため、上の行と同じとしました。",
        ),
        about_value=False,
    ),
    "municipality_from_name": Flag(
        Text("by name", "名称から判定"),
        Text(
            "The municipality was worked out from the station's name.", "市区町村は観測点名から判定しました。"
        ),
        about_value=False,
    ),
    "municipality_from_coordinates": Flag(
        Text("by position", "位置から判定"),
        Text(
            "The municipality was worked out from the coordinates, and may be wrong near a border.",
            "市区町村は緯度・経度から判定しました。境界付近では誤ることがあります。",
        ),
        about_value=False,
    ),
}
