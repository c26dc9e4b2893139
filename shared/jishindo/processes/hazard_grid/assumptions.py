"""What a hazard result rests on, in words."""

from collections.abc import Iterator

from jishindo.errors import Text, in_both
from jishindo.models import fujimoto_midorikawa, zhao_2006
from jishindo.models import kano_kubo_katayama as classes
from jishindo.models.ground_motion import GroundMotion
from jishindo.models.motion_tables import FactorTable, GridTable
from jishindo.processes.hazard_grid.facts import Facts, ModelFacts, MotionFacts
from jishindo.processes.hazard_grid.inputs import HazardInputs


def _listing(values: list[float] | None) -> str:
    return ", ".join(f"{value:g}" for value in values or ())


def _of_rates(inputs: HazardInputs, model: GroundMotion, facts: Facts) -> Iterator[Text]:
    yield (
        Text(
            "Earthquakes come as a Poisson process, at the given or past rates and places. Faults, the time since the last "
            "great earthquake and anything not in the input are ignored. This is not the national hazard map.",
            "地震は、入力どおりの発生率と位置のポアソン過程とします。"
            "活断層、前回の大地震からの経過時間、入力にない地震は考慮しません。"
            "全国地震動予測地図とは別のものです。",
        )
    )
    if inputs.catalog:
        yield (
            Text(
                "Aftershocks are removed by Gardner and Knopoff's windows.",
                "余震は Gardner と Knopoff の方法で除きます。",
            )
            if inputs.declustering
            else Text("Aftershocks count as earthquakes of their own.", "余震も独立した地震として数えます。")
        )
    if not inputs.completeness and facts.classes and facts.classes[0].first_year is not None:
        where = (
            Text("each site's counts", "地点ごと")
            if inputs.method == "classes"
            else Text("the whole catalogue", "カタログ全体")
        )
        yield (
            Text(
                f"The periods of observation follow the paper's rule, applied to {where.en}, within the years of the input.",
                f"観測期間は、入力の期間内で、論文の規則を{where.ja}に適用して決めます。",
            )
        )
    if inputs.magnitude_shifts:
        shifts = ", ".join(inputs.magnitude_shifts)
        yield (Text(f"Magnitudes are shifted: {shifts}.", f"マグニチュードを補正します: {shifts}。"))
    if law := facts.gutenberg_richter:
        b, how = (f"{law.b_value:.2f}", Text("fitted", "推定値") if law.fitted else Text("given", "指定値"))
        yield (
            Text(
                f"Rates follow Gutenberg and Richter's law, with a {how.en} b of {b}.",
                f"発生率はグーテンベルク・リヒター則に従います（b = {b}、{how.ja}）。",
            )
        )
    if inputs.method == "continuous":
        far, wide = f"{inputs.farthest_km:g}", f"{inputs.smoothing_km:g}"
        yield (Text(f"Sources over {far} km away are left out.", f"{far} kmより遠い震源は除きます。"))
        if inputs.smoothing_km:
            yield (
                Text(
                    f"Each epicentre is spread by a Gaussian of {wide} km.",
                    f"各震央を標準偏差{wide} kmの正規分布で広げます。",
                )
            )
        elif inputs.catalog:
            yield (
                Text(
                    "With no smoothing, the hazard peaks at each past epicentre, most of all where the catalogue's depth is 0.",
                    "平滑化しないため、過去の各震央（特に深さ0 kmの地震）の位置で値が局所的に高くなります。",
                )
            )
        return
    prior, what = f"{inputs.prior_count:g}", Text("ring", "距離区分") if law else Text("class", "区分")
    yield (
        Text(f"{prior} is added to the count of each {what.en}.", f"各{what.ja}の個数に{prior}を加えます。")
    )
    if not isinstance(model, FactorTable):
        points = f"M {_listing(inputs.class_magnitudes)}; {_listing(inputs.class_distances_km)} km; h = {inputs.depth_km:g} km"
        yield (
            Text(
                f"Each class stands at one point ({points}). The paper gives none.",
                f"各区分を1点で代表させます（{points}）。論文にはない仮定です。",
            )
        )


def _of_motion(inputs: HazardInputs, model: GroundMotion) -> Iterator[Text]:
    (low, high), (near_km, far_km) = model.magnitude_range, model.distance_range_km
    reach, cut = f"M {low:g}-{high:g}, {near_km:g}-{far_km:g} km", inputs.truncation_sigma
    yield (
        Text(f"The lognormal is cut at {cut:g} sigma each side.", f"対数正規分布を±{cut:g}σで打ち切ります。")
        if cut
        else Text("The lognormal is not truncated.", "対数正規分布は打ち切りません。")
    )
    if isinstance(model, GridTable):
        yield (
            Text(
                f"The table ({reach}) is read at the hypocentral distance. Beyond it, the median is extrapolated and sigma held.",
                f"地震動の表（{reach}）は震源距離で読みます。範囲外では中央値を外挿し、σは端の値とします。",
            )
        )
    elif model.uses_vs30:
        component = "水平2成分のベクトル最大値" if model.has_pgv else "水平2成分の幾何平均"
        yield (
            Text(
                f"{model.name} stands in for the paper's spectra. It gives {model.component}, at 5 % damping. "
                f"We take its range as {reach}, and use it beyond.",
                f"論文のスペクトルの代わりに {model.name} を使います（{component}、減衰5%）。"
                f"適用範囲を {reach} とみなし、範囲外にも使います。",
            )
        )
        yield (
            Text(
                "The magnitude is taken as moment magnitude, and the hypocentral distance as the distance to the rupture, "
                "which is too far near a large earthquake.",
                "マグニチュードをモーメントマグニチュード、震源距離を断層最短距離とみなします。大地震の近くでは過小になります。",
            )
        )
    if inputs.tectonic == "by-depth":
        shallow, middle = zhao_2006.CRUSTAL_KM, zhao_2006.INTERFACE_KM
        yield (
            Text(
                f"A source that states no type is taken as crustal to {shallow} km deep, interface to {middle} km, and slab below.",
                f"タイプの指定がない震源は、深さ{shallow} kmまでを地殻内、"
                f"{middle} kmまでをプレート間、それより深いものをスラブ内とします。",
            )
        )
    if model.has_pgv:
        yield (
            Text(
                f"Intensity comes from PGV by {fujimoto_midorikawa.CITATION}, without that relation's own scatter.",
                "震度は藤本・翠川（2005）の式で最大速度から換算します。換算式のばらつきは含みません。",
            )
        )


def described(inputs: HazardInputs, model: GroundMotion, facts: Facts) -> ModelFacts:
    return ModelFacts(
        name=f"Hazard, {inputs.method}",
        citation=classes.CITATION,
        ground_motion=MotionFacts(name=model.name, citation=model.citation, component=model.component),
        **in_both("assumptions", [*_of_rates(inputs, model, facts), *_of_motion(inputs, model)]),
    )
