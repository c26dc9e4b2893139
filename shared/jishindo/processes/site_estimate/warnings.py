"""What each flag of a site means, and the warnings of a result. The API loads this, and does without polars."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

from jishindo.errors import Text, some
from jishindo.models.nishikawa_miyajima import PUBLISHED, RATIO_CAP, RATIO_LIMIT, SiteModel

if TYPE_CHECKING:
    import polars as pl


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
            "The station's name, its municipality and its code don't all agree. The code was used, or else the "
            "municipality that is given.",
            "観測点名、市区町村、市区町村コードが一致しません。コードがあればコード、なければ表または観測点一覧の市区町村を使いました。",
        ),
    ),
    "place_disagrees": Flag(
        Text("check place", "位置を確認"),
        Text(
            "The row's prefecture or position is not that of its municipality.",
            "都道府県または緯度・経度が、その行の市区町村と合いません。",
        ),
    ),
    "far_from_others": Flag(
        Text("far away", "ほかと離れた位置"),
        Text(
            "The row's place is hundreds of kilometres from the other rows. Its name or position may be wrong.",
            "ほかの行から数百km離れた場所です。名称か緯度・経度の誤りの可能性があります。",
        ),
    ),
    "municipality_respelt": Flag(
        Text("name corrected", "市区町村名を補正"),
        Text(
            "The name was taken for that of a municipality with a similar name, which fits the other rows or the "
            "row's own place.",
            "ほかの行やその行の位置と合う、似た名前の市区町村として扱いました。",
        ),
    ),
    "bad_area_code": Flag(
        Text("bad code", "コード不正"),
        Text(
            "The municipality's code is not one of today's, or its check digit is wrong. It was not used.",
            "市区町村コードが現在のものではないか、検査数字が合わないため、使いませんでした。",
        ),
        about_value=False,
    ),
    "former_municipality": Flag(
        Text("former name", "旧市町村名"),
        Text(
            "Only a former municipality is named, so it is ranked apart from today's. Add today's name or code.",
            "旧市町村名しかないため、現在の市区町村とは別に集計しました。現在の名称かコードを記してください。",
        ),
        about_value=False,
    ),
    "municipality_from_other_rows": Flag(
        Text("by other rows", "ほかの行から判定"),
        Text(
            "The name fits several municipalities, or a former one, and the other rows settled which.",
            "同名の市区町村が複数あるか旧名のため、ほかの行から判定しました。",
        ),
        about_value=False,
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

# How the warnings that ask for no action end. The pages fold them away.
ROUTINE = tuple(flag.meaning.en for name, flag in FLAGS.items() if "_from_" in name and not flag.about_value)


def site_label(site: dict[str, object]) -> str:
    return str(site["name"] or site["code"] or site["municipality"] or f"{site['lat']}, {site['lon']}")


def _about_rows(sites: pl.DataFrame, lost: pl.DataFrame, total: int) -> Iterator[Text]:
    if len(dead := sites.filter("probably_dead")):
        listing = some(
            (f"{site_label(site)} ({site['intensity']:g})" for site in dead.head(11).rows(named=True)), 10
        )
        yield Text(
            f"{len(dead):,} meters read far less than their neighbours, and have probably failed: {listing}. They "
            "are not ranked. Shaking there may have been strong.",
            f"{len(dead):,}地点は周囲より計測震度が極端に小さく、故障の疑いがあるため順位に載せていません: {listing}。"
            "強く揺れた可能性があります。",
        )
    if len(lost):
        lines = some(lost["line"])
        yield Text(
            f"{len(lost):,} of {total:,} rows could not be used (line {lines}). Shaking there may have been strong: "
            "see the rejected rows.",
            f"{total:,}行中{len(lost):,}行を使えませんでした（{lines}行目）。"
            "強く揺れた地点の可能性があります。除外した行を確認してください。",
        )
    unplaced = sites.select("rank", "code", "name", "municipality", "lat", "lon").filter(
        sites["municipality"].is_null() & ~sites["probably_dead"]
    )
    if len(unplaced):
        first = unplaced.row(0, named=True)
        yield Text(
            f"{len(unplaced):,} of {len(sites):,} sites have no known municipality, and are in the ranking of "
            f"sites only. The strongest is {site_label(first)}, at rank {first['rank']:,}. A municipality "
            "column or a station directory (`stations`) would place them.",
            f"{len(sites):,}地点中{len(unplaced):,}地点は市区町村が不明のため、観測点の順位にだけ載せています。"
            f"うち最も強いのは{first['rank']:,}位の{site_label(first)}です。市区町村の列か観測点一覧（`stations`）を加えてください。",
        )


def _about_flags(sites: pl.DataFrame) -> Iterator[Text]:
    if sites["extrapolated"].all():
        meaning = FLAGS["extrapolated"].meaning
        yield Text(f"At every site: {meaning.en}", f"全地点: {meaning.ja}")
    for name, flag in FLAGS.items():
        if flag.warns and len(lines_flagged := sites["line"].filter(sites[name])):
            count, lines = len(lines_flagged), some(lines_flagged.sort().head(6))
            is_routine = name in ("municipality_from_name", "municipality_from_coordinates")
            where = Text("", "") if is_routine else Text(f" (line {lines})", f"（{lines}行目）")
            yield Text(
                f"At {count:,} of {len(sites):,} sites{where.en}: {flag.meaning.en}",
                f"{len(sites):,}地点中{count:,}地点{where.ja}: {flag.meaning.ja}",
            )


def _about_model(sites: pl.DataFrame, model: SiteModel) -> Iterator[Text]:
    if model is PUBLISHED:
        return
    yield Text(
        f"These values come from a model that is not the paper's: {model.name}.",
        f"論文の式ではなく、利用者が求め直した推定式を使っています（{model.name}）。",
    )
    if above := (sites["extrapolated"] & (sites["intensity"] > model.lowest_intensity)).sum():
        yield Text(
            f"{above:,} sites are above intensity {model.highest_intensity}, the highest that the model was fitted on.",
            f"{above:,}地点は、推定式の作成に使った最大の計測震度{model.highest_intensity}を超えています。",
        )


def warnings_about(sites: pl.DataFrame, lost: pl.DataFrame, total: int, model: SiteModel) -> list[Text]:
    """From ranked sites, and the rejected rows that the table itself doesn't withdraw, of `total` rows."""
    return [*_about_model(sites, model), *_about_rows(sites, lost, total), *_about_flags(sites)]
