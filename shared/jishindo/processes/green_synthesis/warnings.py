"""What green-synthesis warns of, and what it assumes."""

import math
from collections.abc import Iterator

import polars as pl

from jishindo.errors import Text, some
from jishindo.models.kiyono_toki_sato.spectral_ratio import DEEP_SAG, Ratios
from jishindo.models.kiyono_toki_sato.statistical import GreenModel
from jishindo.models.kiyono_toki_sato.synthesis import Scenario, Station
from jishindo.processes.green_synthesis.inputs import GreenSynthesisInputs

# The noise is judged over these.
_BAND_HZ = (0.1, 20)
CLIPPED = Text(
    "The record looks clipped, so the synthesis is too weak.",
    "記録が振り切れているようです。合成波は過小になります。",
)


def rounded(count: int, ratio: float, asked: float) -> Iterator[Text]:
    if abs(math.log(ratio / asked)) > math.log(1.5):
        yield Text(
            f"With N rounded to {count}, keeping the moment takes C = {ratio:.3g} in place of {asked:g}.",
            f"N を{count}に丸めたため、モーメントを保つには C が{asked:g}ではなく{ratio:.3g}になります。",
        )


def lowered(needed_km: float, depth_km: float) -> Text:
    return Text(
        f"The hypocentre is put {needed_km:g} km deep, and not {depth_km:g} km, to keep "
        "the fault below the ground. A smaller `dip_deg` or `width_km` may be nearer the truth.",
        f"断層が地表に出ないよう、震源の深さを{depth_km:g} kmではなく{needed_km:g} kmとしました。",
    )


def about_inputs(inputs: GreenSynthesisInputs) -> Iterator[Text]:
    if inputs.record and not inputs.lowcut_hz:
        yield Text(
            "With no `lowcut_hz`, the record's long-period noise is amplified "
            "too, and the waves drift when integrated, perhaps by metres.",
            "lowcut_hz がないため長周期のノイズも増幅され、波形を積分すると変位が大きく（数 m も）ずれることがあります。",
        )
    usual_mpa = GreenSynthesisInputs.model_fields["stress_drop_mpa"].default
    if inputs.stress_drop_mpa != usual_mpa and inputs.stress_drop_ratio == 1:
        yield Text(
            "`stress_drop_mpa` sets the fault's area only. The amplitude follows `stress_drop_ratio`, which is still 1.",
            "stress_drop_mpa は断層面積だけを決めます。振幅を決める stress_drop_ratio は1のままです。",
        )


def about_noise(scenario: Scenario, station: Station) -> Iterator[Text]:
    name, judged = station.name, [each for each in scenario.components if each != "ud"] or scenario.components
    bands = [station.clear_hz[each] or (math.inf, 0) for each in judged]
    low_hz, high_hz = max(band[0] for band in bands), min(band[1] for band in bands)
    is_low = low_hz > 1.01 * max(_BAND_HZ[0], scenario.lowcut_hz or 0)
    is_high = high_hz < 0.99 * min(_BAND_HZ[1], station.cutoff_hz or math.inf, 0.35 / station.dt_s)
    if not station.noise_known:
        yield Text(
            f"{name}: no quiet stretch comes before the earthquake, so the noise is unknown and no period is marked as trusted.",
            f"{name}: 地震前の区間がなくノイズが不明なため、信頼できる周期を示せません。",
        )
    elif low_hz >= high_hz:
        yield Text(
            f"{name}: the noise, once amplified, dominates every band.",
            f"{name}: 増幅されたノイズがすべての帯域で卓越します。",
        )
    elif is_low or is_high:
        span = f"{1 / high_hz:.2g}-{1 / low_hz:.2g}"
        if isinstance(station.source, GreenModel):
            cause = Text(
                "the records' noise dominated, and the model is extrapolated",
                "記録のノイズが卓越しており、モデルは外挿です",
            )
        else:
            cure = f"lowcut_hz={low_hz:.2g}" if is_low else f"cutoff_hz={high_hz:.2g}"
            cause = Text(
                f"the record's noise, once amplified, may dominate (`{cure}` cuts it)",
                f"増幅されたノイズが卓越するおそれがあります（{cure} で除けます）",
            )
        yield Text(
            f"{name}: for noise, periods of {span} s can be trusted. Outside them, {cause.en}."
            + " That affects PGV, intensity and Sv 1-2 s too." * (low_hz > 0.5),
            f"{name}: ノイズの点で信頼できる周期は{span}秒です。その外では、{cause.ja}。"
            + "最大速度、震度、Sv 1-2秒にも影響します。" * (low_hz > 0.5),
        )


def about_paths(scenario: Scenario, station: Station, sites: pl.Series) -> Iterator[Text]:
    name, model, centres_km = station.name, station.source, scenario.centre_km
    if isinstance(model, GreenModel):
        reach = "M {}-{}, {:g}-{:g} km".format(*model.magnitude_range, *model.distance_range_km)
        if len(far := sites.filter([model.is_far_from(station.event(each)) for each in centres_km])):
            yield Text(
                f"{name}: for {some(far, 3)}, the model is used far outside its records ({reach}).",
                f"{name}: {some(far, 3)} では、記録の範囲（{reach}）から大きく外挿しています。",
            )
    if small_km := station.small_distance_km:
        own = f"{small_km:.3g}"
        if len(far := sites.filter(pl.Series((centres_km > 2 * small_km) | (centres_km < small_km / 2)))):
            yield Text(
                f"{name}: for {some(far, 3)}, the fault's distance is over twice or under half the small earthquake's {own} km. "
                "Only spreading is corrected, and not attenuation or duration.",
                f"{name}: {some(far, 3)} では、断層までの距離が小地震の{own} kmの2倍超か半分未満です。幾何減衰だけを補正しています。",
            )
    if len(near := sites.filter(pl.Series(scenario.is_too_near(station)))):
        yield Text(
            f"{name}: {some(near, 3)} lies within a subfault's length, "
            "or 2 km, of the fault, where a sum of distant points fails.",
            f"{name}: {some(near, 3)} は断層のごく近くにあり、点震源の重ね合わせが成り立ちません。",
        )


def about_sag(station: Station, ratios: Ratios) -> Iterator[Text]:
    sag = ratios.worst_sag
    if (lowest := sag.min()) < DEEP_SAG:
        at_hz = ratios.frequency_hz[sag.argmin()]
        span = "{1:.2g}-{0:.2g}".format(*1 / ratios.frequency_hz[sag < DEEP_SAG][[0, -1]])
        yield Text(
            f"{station.name}: with N = {station.subfaults}, the sum sags to "
            f"{lowest:.0%} of an ω⁻² source's at {1 / at_hz:.2g} s, and under half "
            f"over {span} s. The waves are too weak there. A larger small earthquake sags less.",
            f"{station.name}: N = {station.subfaults} では、"
            f"合成スペクトルが周期{1 / at_hz:.2g}秒で ω⁻² モデルの{lowest:.0%}に落ち込み、"
            f"{span}秒で半分未満です。この周期帯は過小です。",
        )


def against_kanno(measures: pl.DataFrame, magnitude: float) -> Iterator[Text]:
    cases = measures.filter(pl.col("rupture_distance_km") <= 400).group_by(
        "station", "site", maintain_order=True
    )
    ratios = cases.agg(ratio=(pl.col("pga_horizontal_gal") / pl.col("kanno_pga_gal")).median()).drop_nulls()
    # Two of Kanno's standard deviations.
    if len(odd := ratios.filter(pl.col("ratio").log().abs() > 1.7)) and magnitude >= 5:
        listing = some((f"{station}, {site}: ×{ratio:.2g}" for station, site, ratio in odd.rows()), 3)
        yield Text(
            f"The peak is far from Kanno 2006's ({listing}). Check the small earthquake, the fault and `stress_drop_ratio`.",
            f"最大加速度が Kanno 2006 から大きく外れています（{listing}）。小地震、断層、stress_drop_ratio を確認してください。",
        )


def assumptions(inputs: GreenSynthesisInputs) -> Iterator[Text]:
    drawn = not inputs.record
    cut = Text("the", "を適用しています") if inputs.lowcut_hz else Text("no", "は適用していません")
    yield Text(
        "The summation is Irikura's usual form, which the paper leaves to others. It is tested by its limits.",
        "重ね合わせは入倉の標準的な式によります。論文には式がなく、極限の性質で検証しています。",
    )
    yield Text(
        "Slip is uniform, every subfault radiates alike in all directions, "
        "and the ground stays linear. Strong motion on soft ground is too high.",
        "すべりは一様、放射は等方、地盤は線形とします。軟弱地盤の強震動は過大になります。",
    )
    yield Text(
        "Magnitudes, the small earthquake's too, are taken as moment magnitudes.",
        "小地震も含め、マグニチュードはモーメントマグニチュードとみなします。",
    )
    yield Text(
        "Every site has the station's own ground and path."
        + " Each wave draws its own Green's function." * drawn,
        "すべての地点で、地盤と伝播経路は観測点と同じとします。"
        + "グリーン関数は波ごとに作成します。" * drawn,
    )
    yield Text(
        f"PGV is measured after a 0.1 Hz high-pass. The waves have {cut.en} low cut.",
        f"最大速度は0.1 Hzのハイパスフィルター後の値です。波形に低域遮断{cut.ja}。",
    )
