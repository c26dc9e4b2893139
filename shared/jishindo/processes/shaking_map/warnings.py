"""What the reader is told besides the result. Only what calls for action is a warning: the rest are notes."""

from dataclasses import dataclass, field

import polars as pl

from jishindo.errors import Text, some
from jishindo.formats.reports import KINDS, Earthquake
from jishindo.formats.stations.rows import is_set_aside
from jishindo.models import cabinet_office
from jishindo.motion.scale import CLASS_LABELS, class_index
from jishindo.processes.site_estimate import warnings as site_estimate
from jishindo.processes.site_estimate.warnings import Flag

# From this intensity a gap in what we know can hide damage.
_DAMAGING, _DEVASTATING = 4.5, 6.0

FLAGS = site_estimate.FLAGS | {
    "probably_dead": Flag(
        site_estimate.FLAGS["probably_dead"].short,
        Text(
            "The meter reads far less than its neighbours, and has probably failed. It is treated as silent.",
            "周囲の観測点より極端に小さく、故障の疑いがあるため、未入電として扱いました。",
        ),
    ),
    "at_municipality_centre": Flag(
        Text("rough position", "位置は概略"),
        Text(
            "The station has no position, and is placed at the centre of its municipality. Bands nearby are wider. "
            "A directory (`stations`) would place it.",
            "位置が分からないため市区町村の中心に置きました。周辺の推定の幅が広くなります。"
            "観測点一覧（`stations`）があれば正しい位置になります。",
        ),
        about_value=False,
    ),
    "not_on_map": Flag(
        Text("not on the map", "地図になし"),
        Text(
            "Neither its position nor a present-day municipality is known, so the station is not on the map.",
            "位置も現在の市区町村も分からないため、地図には反映していません。",
        ),
        about_value=False,
    ),
    "far_from_reports": Flag(
        Text("far from reports", "観測点から遠い"),
        Text(
            "Nothing was reported nearby, so the value is only a guide.",
            "近くに震度の情報がないため、参考値です。",
        ),
    ),
}

BASES = {
    "measured": Flag(
        Text("measured", "計測値"),
        Text(
            "The meter's instrumental intensity is known. Sv is estimated from it and the peak acceleration.",
            "計測震度が分かっている観測点です。速度応答は計測震度と最大加速度から推定します。",
        ),
    ),
    "class": Flag(
        Text("class only", "階級のみ"),
        Text(
            "Only the class was reported. The intensity within it, and Sv, are estimates. From classes alone, "
            "Sv can be too low for a whole earthquake, so add measured values as they arrive.",
            "震度階級だけが発表された観測点です。計測震度と速度応答は推定値です。階級だけでは地震全体で速度応答を"
            "小さく見積もることがあるため、計測値が届いたら加えてください。",
        ),
    ),
    "silent": Flag(
        Text("silent", "未入電"),
        Text(
            "The meter has sent nothing, and may be the worst shaken. Its values are estimated from its neighbours.",
            "値が届いていない観測点で、最も強く揺れた可能性もあります。値は周辺の観測点からの推定です。",
        ),
    ),
    "estimated": Flag(
        Text("estimated", "推定"),
        Text(
            "No station there is in the reports. The value is estimated, for a municipality at its centre.",
            "観測点の情報がない場所の推定値です。市区町村では、その中心の値です。",
        ),
    ),
}

NO_NAMES = Text(
    "JMA's bulletin gives numbers and no names. Add JMA's code_p.dat as `stations`.",
    "気象庁の震度データには観測点の番号しかありません。観測点一覧（`stations`）に気象庁の code_p.dat を加えてください。",
)

DRILL = Text(
    "訓練 DRILL: this is not a real earthquake.", "【訓練】これは訓練です。実際の地震の情報ではありません。"
)

# What this job gives from the report of 16:35. A test holds it to that.
KUMAMOTO_ESTIMATE = 3300
DAMAGE = Text(
    "Collapsed houses (全壊) are an order of magnitude, not a count. They assume one wooden house to a household, "
    "built in 1981-89; the range takes houses of 1990-2001 and of 1972-80. The curves are our own fit to a reading "
    "of the Cabinet Office's charts, and not published coefficients. Fire, landslides and tsunami are left out. "
    f"For the 2026 Kumamoto earthquake it gives about {KUMAMOTO_ESTIMATE:,}, where 2,515 had been counted by October: "
    "with stations placed only by municipality it gives about 4,100.",
    "全壊棟数は桁の目安で、実数ではありません。1世帯を1981〜89年築の木造1棟とみなし、幅は1990〜2001年築と1972〜80年築の場合です。"
    "被害率曲線は内閣府の図の読み取り値に当てはめたもので、公表された係数ではありません。火災、土砂災害、津波は含みません。"
    f"2026年の熊本の地震では、10月までの確認数2,515棟に対して約{KUMAMOTO_ESTIMATE:,}棟でした。観測点の位置が分からない場合は約4,100棟でした。",
)
DAMAGE_SOURCE = cabinet_office.CITATION


@dataclass
class Notices:
    urgent: list[Text] = field(default_factory=list)
    routine: list[Text] = field(default_factory=list)

    def warn(self, text: Text) -> None:
        self.urgent.append(text)

    def note(self, text: Text) -> None:
        self.routine.append(text)


def about_extent(coarse_by: str | None, reach_km: float | None, notices: Notices) -> None:
    if coarse_by:
        area = Text("region", "地域") if coarse_by == "region" else Text("prefecture", "都道府県")
        text = Text(
            f"This map is coarse, from each {area.en}'s highest class alone. The order of municipalities is a guess "
            "until the stations are reported.",
            f"{area.ja}ごとの最大震度だけによる粗い地図です。観測点の震度が届くまで、市区町村の順位は目安です。",
        )
        notices.urgent.insert(0, text)
    if reach_km:
        notices.note(
            Text(
                f"There is no nationwide report, so the map ends {reach_km:.0f} km from the stations given. "
                "Places beyond may have shaken too.",
                f"全国の震度の情報がないため、地図は観測点から{reach_km:.0f} kmまでです。その外側も揺れた可能性があります。",
            )
        )


def about_reports(earthquake: Earthquake, notices: Notices) -> None:
    for report in earthquake.latest:
        if report.cancels:
            notices.warn(
                Text(
                    f"JMA cancelled its {report.kind} at {report.issued:%H:%M}, so no report of that kind is used.",
                    f"「{KINDS[report.kind].ja}」は{report.issued:%H:%M}に取り消されたため（取消）、使っていません。",
                )
            )
    if [report.kind for report in earthquake.shaking] == ["VXSE62"]:
        notices.warn(
            Text(
                "The long-period report lists few stations, and may miss the worst. Add the report of stations (VXSE53).",
                "長周期地震動の情報は観測点が少なく、最も強い揺れを含まないことがあります。「震源・震度に関する情報」を加えてください。",
            )
        )


def about_disagreement(pairs: pl.DataFrame, name: str, notices: Notices) -> None:
    """`pairs` has two rows for each meter that is in this file and in an earlier one."""
    measured = pl.Series(CLASS_LABELS).gather(class_index(pairs["intensity"].fill_null(0).to_numpy()))
    label = pl.when(pl.col("intensity").is_not_null()).then(measured).otherwise("stated_class")
    meters = pairs.with_columns(label=label).drop_nulls("label").filter(pl.col("meter").is_duplicated())
    meters = meters.group_by("meter", maintain_order=True).agg(
        pl.col("name").last(), pl.col("label").n_unique()
    )
    if len(differing := meters.filter(pl.col("label") > 1)):
        count, names = f"{len(differing):,}", some(differing["name"].drop_nulls())
        text = Text(
            f"at {count} of the {len(meters):,} stations that another file has too, the class differs ({names}). "
            "Check that the files are of one earthquake. A measured value, or else this file's, was used.",
            f"ほかのファイルと共通の{len(meters):,}地点中{count}地点で震度階級が違います（{names}）。"
            "同じ地震のものか確認してください。計測値を、なければこのファイルの値を使いました。",
        )
        (notices.warn if 4 * len(differing) > len(meters) else notices.note)(text.at(name))


def about_rejected(rejected: pl.DataFrame, notices: Notices) -> None:
    for (name,), lost in rejected.filter(~is_set_aside()).group_by("file", maintain_order=True):
        text = Text(
            f"{len(lost):,} rows could not be used (line {some(lost['line'])}). Shaking there may have been strong: "
            "see the rejected rows.",
            f"{len(lost):,}行を使えませんでした（{some(lost['line'])}行目）。強く揺れた地点の可能性があります。"
            "除外した行を確認してください。",
        )
        notices.warn(text.at(str(name)))


def about_flags(rows: pl.DataFrame, notices: Notices) -> None:
    """A doubt is a warning where the shaking may have been damaging."""
    flagged = (
        rows.select(
            pl.coalesce("name", pl.format("#{}", "rank")), "intensity", flag=pl.col("flags").str.split(";")
        )
        .explode("flag")
        .drop_nulls("flag")
    )
    for (name,), own in flagged.group_by("flag", maintain_order=True):
        if (flag := FLAGS[str(name)]).warns:
            names = some(own["name"].drop_nulls(), 3)
            text = Text(
                f"At {len(own):,} of {len(rows):,} places ({names}): {flag.meaning.en}",
                f"{len(rows):,}地点中{len(own):,}地点（{names}）: {flag.meaning.ja}",
            )
            matters = (flag.about_value and name != "pga_missing") or name == "not_on_map"
            is_strong = (own["intensity"].fill_null(_DAMAGING) >= _DAMAGING).any()
            (notices.warn if matters and is_strong else notices.note)(text)


def about_census(municipalities: pl.DataFrame, sites: pl.DataFrame, notices: Notices) -> None:
    rough = (
        sites.filter(pl.col("intensity") >= _DAMAGING)["flags"]
        .fill_null("")
        .str.contains("at_municipality_centre")
    )
    if 4 * rough.sum() > len(rough):
        notices.warn(
            Text(
                "The counts of residents and houses are rough, since many stations are placed only by their municipality. "
                "In 2026 Kumamoto that made residents at 6-lower or more over a third too many. Add a directory as `stations`.",
                "多くの観測点を市区町村の中心に置いたため、人口と棟数は粗い推定です（2026年の熊本の地震では震度6弱以上の人口が"
                "3割以上過大）。観測点一覧（`stations`）を加えてください。",
            )
        )
    if (sites["intensity"] >= _DEVASTATING).any():
        notices.note(
            Text(
                "The map is smooth, so it counts too few residents at 6-upper and 7. In 2011 Tohoku, 46 meters "
                "measured 6-upper or more, and the map reached that at only 17 meters. Go by 6-lower or more.",
                "地図はなめらかなため、震度6強・7の人口は少なめになります（2011年の東北地方太平洋沖地震では、6強以上を観測した"
                "46地点に対し、地図で6強以上になったのは17地点）。震度6弱以上の人口を目安にしてください。",
            )
        )
    strong = municipalities.filter(pl.col("intensity") >= _DAMAGING).drop_nulls("area_code")
    if len(missing := strong.filter(pl.col("residents").is_null())):
        names = some(missing["municipality"])
        text = Text(
            f"The census has nobody in {len(missing):,} of the municipalities at 5-lower or more ({names}). "
            "The totals leave them out: add their files to `population`.",
            f"震度5弱以上の市区町村のうち{len(missing):,}か所（{names}）は国勢調査のデータがなく、合計に含みません。"
            "その地域のファイルを `population` に加えてください。",
        )
        # A few towns near Fukushima Daiichi had no residents at the census.
        (notices.warn if 20 * len(missing) > len(strong) else notices.note)(text)
