"""From the inputs to a fault, sites and stations. It runs at submission too, so that mistakes are refused at once."""

import math
from typing import NamedTuple

import numpy as np
import polars as pl

from jishindo.errors import InputError, Text, some
from jishindo.formats.records.channel import MOST_SAMPLES, Origin
from jishindo.formats.waves import scenario_sites
from jishindo.models.geodesy import azimuth_deg, distance_km
from jishindo.models.kiyono_toki_sato import fault as geller
from jishindo.models.kiyono_toki_sato import moment_magnitude, summation
from jishindo.models.kiyono_toki_sato.fault import Fault
from jishindo.models.kiyono_toki_sato.statistical import LEAD_S, Event, GreenModel
from jishindo.motion.arrays import Floats
from jishindo.processes.definition import Locate
from jishindo.processes.green_synthesis import stations
from jishindo.processes.green_synthesis.inputs import MOST_WAVES, GreenSynthesisInputs
from jishindo.processes.green_synthesis.stations import Station
from jishindo.processes.single_record import one_record, small

MOST_SITES = 10_000
_DEPTH_KM = 10.0
# The trusted band is judged over these.
_BAND_HZ = (0.1, 20)


class Design(NamedTuple):
    fault: Fault
    stations: list[Station]
    # `site`, `distance_km`, `azimuth_deg`, `rupture_distance_km` and `centre_distance_km`.
    sites: pl.DataFrame
    components: list[str]
    dt_s: float
    samples: int
    # Before the small earthquake starts: room for filters with no phase.
    lead_s: float
    warnings: list[Text]

    @property
    def sites_km(self) -> Floats:
        return geller.on_surface_km(
            self.sites["distance_km"].to_numpy(), self.sites["azimuth_deg"].to_numpy()
        )

    @property
    def cases(self) -> int:
        """Every station at every site."""
        return len(self.stations) * len(self.sites)


def small_event(station: Station, centre_distance_km: float) -> Event:
    return Event(
        moment_magnitude(station.small_moment_nm), station.small_distance_km or max(1, centre_distance_km)
    )


def trusted_hz(inputs: GreenSynthesisInputs, station: Station, component: str) -> tuple[float, float] | None:
    band = station.trusted_hz[station.components.index(component)]
    if band is None:
        return None
    # Far enough inside each corner to keep nine tenths of the amplitude.
    low_hz, high_hz = (
        max(band[0], 1.32 * (inputs.lowcut_hz or 0)),
        min(band[1], 0.87 * (station.cutoff_hz or math.inf)),
    )
    return (low_hz, high_hz) if low_hz < high_hz else None


def _fault(inputs: GreenSynthesisInputs, origin: Origin, warnings: list[Text]) -> Fault:
    area_km2 = geller.area_km2(stations.target_nm(inputs), inputs.stress_drop_mpa)
    width_km = inputs.width_km or (
        area_km2 / inputs.length_km if inputs.length_km else math.sqrt(area_km2 / 2)
    )
    length_km, shear_km_s = inputs.length_km or area_km2 / width_km, inputs.shear_velocity_km_s
    fault = Fault(
        length_km=length_km,
        width_km=width_km,
        strike_deg=inputs.strike_deg,
        dip_deg=inputs.dip_deg,
        depth_km=inputs.depth_km or origin.depth_km or _DEPTH_KM,
        along=inputs.hypocentre[0],
        down=inputs.hypocentre[1],
        rupture_velocity_km_s=inputs.rupture_velocity_km_s or geller.RUPTURE_OVER_SHEAR * shear_km_s,
        rise_time_s=inputs.rise_time_s or geller.rise_time_s(length_km * width_km, shear_km_s),
        shear_velocity_km_s=shear_km_s,
    )
    if fault.top_km > -1e-9:
        return fault
    needed_km = math.ceil(10 * (fault.depth_km - fault.top_km)) / 10
    if inputs.depth_km:
        raise InputError(
            f"The fault rises {-fault.top_km:.3g} km above the ground: it is {width_km:.3g} km wide. "
            f"Give a `depth_km` of {needed_km:g} or more, "
            "or a smaller `width_km` or `dip_deg`, or put the `hypocentre` nearer the top.",
            f"幅{width_km:.3g} kmの断層が地表より{-fault.top_km:.3g} km上に出ます。depth_km を{needed_km:g}以上にするか、"
            "width_km、dip_deg、hypocentre を変えてください。",
        )
    warnings.append(
        Text(
            f"The hypocentre is put {needed_km:g} km deep, and not {fault.depth_km:g} km, to keep "
            "the fault below the ground. A smaller `dip_deg` or `width_km` may be nearer the truth.",
            f"断層が地表に出ないよう、震源の深さを{fault.depth_km:g} kmではなく{needed_km:g} kmとしました。",
        )
    )
    return fault._replace(depth_km=needed_km)


def _sites(inputs: GreenSynthesisInputs, path: Locate, origin: Origin, warnings: list[Text]) -> pl.DataFrame:
    own = (
        None if origin.event_lat is None or origin.event_lon is None else [origin.event_lat, origin.event_lon]
    )
    epicentre, across_deg = inputs.epicentre or own, (inputs.strike_deg + 90) % 360
    if inputs.sites:
        with small(inputs.sites, path).open("rb") as stream:
            sites = scenario_sites.read_sites(inputs.sites.name, stream, inputs.epicentre, warnings, own)
    elif inputs.distance_km:
        distances_km = list(dict.fromkeys(inputs.distance_km))
        sites = pl.DataFrame(
            {
                "site": [f"{each:.10g} km" for each in distances_km],
                "distance_km": distances_km,
                "azimuth_deg": np.nan,
            }
        )
    elif epicentre and origin.lat is not None and origin.lon is not None:
        places = (epicentre[0], epicentre[1], origin.lat, origin.lon)
        azimuth = float(azimuth_deg(*places)) if inputs.azimuth_deg is None else np.nan
        sites = pl.DataFrame(
            {
                "site": [origin.station or "station"],
                "distance_km": float(distance_km(*places)),
                "azimuth_deg": azimuth,
            }
        )
    else:
        raise InputError(
            "The record doesn't say where it was made. Give `distance_km` or `sites`.",
            "記録に観測点と震央の位置がありません。distance_km か sites を指定してください。",
        )
    if len(sites) > MOST_SITES:
        raise InputError(f"sites: the limit is {MOST_SITES:,}.", f"sites: 上限は{MOST_SITES:,}地点です。")
    return sites.select(
        "site",
        "distance_km",
        pl.col("azimuth_deg").fill_nan(across_deg if inputs.azimuth_deg is None else inputs.azimuth_deg),
    )


def _noise_warning(inputs: GreenSynthesisInputs, station: Station, components: list[str]) -> list[Text]:
    name, judged = station.name, [each for each in components if each != "ud"] or components
    bands = [band for each in judged if (band := station.trusted_hz[station.components.index(each)])]
    if not station.noise_known:
        return [
            Text(
                f"{name}: no quiet stretch comes before the earthquake, so the noise is unknown and no period is marked as trusted.",
                f"{name}: 地震前の区間がなくノイズが不明なため、信頼できる周期を示せません。",
            )
        ]
    low_hz, high_hz = max((band[0] for band in bands), default=0), min((band[1] for band in bands), default=0)
    if len(bands) < len(judged) or low_hz >= high_hz:
        return [
            Text(
                f"{name}: the noise, once amplified, dominates every band.",
                f"{name}: 増幅されたノイズがすべての帯域で卓越します。",
            )
        ]
    top_hz = min(_BAND_HZ[1], station.cutoff_hz or math.inf, 0.35 / station.dt_s)
    is_low, is_high = low_hz > 1.01 * max(_BAND_HZ[0], inputs.lowcut_hz or 0), high_hz < 0.99 * top_hz
    if not is_low and not is_high:
        return []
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
    return [
        Text(
            f"{name}: for noise, periods of {span} s can be trusted. Outside them, {cause.en}."
            + " That affects PGV, intensity and Sv 1-2 s too." * (low_hz > 0.5),
            f"{name}: ノイズの点で信頼できる周期は{span}秒です。その外では、{cause.ja}。"
            + "最大速度、震度、Sv 1-2秒にも影響します。" * (low_hz > 0.5),
        )
    ]


def is_too_near(station: Station, sites: pl.DataFrame, fault: Fault) -> pl.Series:
    return sites["rupture_distance_km"] < max(2, fault.length_km / station.subfaults)


def _path_warnings(station: Station, sites: pl.DataFrame, fault: Fault) -> list[Text]:
    warnings, name, centres_km = [], station.name, sites["centre_distance_km"]
    if isinstance(model := station.source, GreenModel):
        far = sites["site"].filter(
            pl.Series([model.is_far_from(small_event(station, each)) for each in centres_km])
        )
        reach = "M {}-{}, {:g}-{:g} km".format(*model.magnitude_range, *model.distance_range_km)
        if len(far):
            warnings.append(
                Text(
                    f"{name}: for {some(far, 3)}, the model is used far outside its records ({reach}).",
                    f"{name}: {some(far, 3)} では、記録の範囲（{reach}）から大きく外挿しています。",
                )
            )
    if station.small_distance_km and len(
        far := sites["site"].filter((centres_km / station.small_distance_km).log().abs() > math.log(2))
    ):
        own = f"{station.small_distance_km:.3g}"
        warnings.append(
            Text(
                f"{name}: for {some(far, 3)}, the fault's distance is over twice or under half the small earthquake's {own} km. "
                "Only spreading is corrected, and not attenuation or duration.",
                f"{name}: {some(far, 3)} では、断層までの距離が小地震の{own} kmの2倍超か半分未満です。幾何減衰だけを補正しています。",
            )
        )
    if len(near := sites["site"].filter(is_too_near(station, sites, fault))):
        warnings.append(
            Text(
                f"{name}: {some(near, 3)} lies within a subfault's length, "
                "or 2 km, of the fault, where a sum of distant points fails.",
                f"{name}: {some(near, 3)} は断層のごく近くにあり、点震源の重ね合わせが成り立ちません。",
            )
        )
    return warnings


def resolve(inputs: GreenSynthesisInputs, path: Locate) -> Design:
    warnings: list[Text] = []
    if inputs.record:
        record = one_record(inputs.record, path, inputs.record_dt_s, inputs.unit)
        origin, found = record.origin, [stations.from_record(inputs, record, warnings)]
    else:
        origin, found = (
            Origin(),
            [stations.from_model(inputs, file, path, warnings) for file in inputs.green_function or ()],
        )
    names = [each.name for each in found]
    found = [
        each._replace(name=f"{each.name} ({number})") if names.count(each.name) > 1 else each
        for number, each in enumerate(found, 1)
    ]
    components = [name for name in found[0].components if all(name in each.components for each in found)]
    if not components:
        raise InputError(
            "green_function: the models have no component in common.",
            "green_function: 共通する成分がありません。",
        )
    if inputs.lowcut_hz and any(inputs.lowcut_hz >= (each.cutoff_hz or math.inf) for each in found):
        raise InputError(
            "lowcut_hz must be below the high cut-off.", "lowcut_hz は高域遮断振動数より低くしてください。"
        )
    fault, sites = _fault(inputs, origin, warnings), _sites(inputs, path, origin, warnings)
    places_km = geller.on_surface_km(sites["distance_km"].to_numpy(), sites["azimuth_deg"].to_numpy())
    sites = sites.with_columns(
        rupture_distance_km=np.array([fault.rupture_distance_km(each) for each in places_km]),
        centre_distance_km=np.array([fault.centre_distance_km(each) for each in places_km]),
    )
    dt_s, lead_s = (
        min(each.dt_s for each in found),
        LEAD_S * (not inputs.record) + (ringing_s := 3 / inputs.lowcut_hz if inputs.lowcut_hz else 0),
    )
    ends_km = np.percentile(sites["centre_distance_km"], (0, 100))
    small_s = max(
        each.source.duration_s(small_event(each, end_km))
        if isinstance(each.source, GreenModel)
        else each.source.shape[1] * dt_s
        for each in found
        for end_km in ends_km
    )
    samples = math.ceil((lead_s + small_s + summation.longest_s(fault) + ringing_s) / dt_s) + 1
    if samples > MOST_SAMPLES:
        raise InputError(
            f"With a fault of {fault.length_km:.3g} × {fault.width_km:.3g} km and this small "
            f"earthquake, a wave would have {samples:,} samples. The limit is {MOST_SAMPLES:,}.",
            f"波形が{samples:,}点になり、上限の{MOST_SAMPLES:,}点を超えます。",
        )
    if (waves := len(found) * len(sites) * inputs.count) > MOST_WAVES:
        raise InputError(
            f"Stations, sites and `count` make {waves:,} waves, and the limit is {MOST_WAVES:,}.",
            f"{waves:,}波になり、上限の{MOST_WAVES:,}波を超えます。",
        )
    if inputs.record and not inputs.lowcut_hz:
        warnings.append(
            Text(
                "With no `lowcut_hz`, the record's long-period noise is amplified "
                "too, and the waves drift when integrated, perhaps by metres.",
                "lowcut_hz がないため長周期のノイズも増幅され、波形を積分すると変位が大きく（数 m も）ずれることがあります。",
            )
        )
    if (
        inputs.stress_drop_mpa != type(inputs).model_fields["stress_drop_mpa"].default
        and inputs.stress_drop_ratio == 1
    ):
        warnings.append(
            Text(
                "`stress_drop_mpa` sets the fault's area only. The amplitude follows `stress_drop_ratio`, which is still 1.",
                "stress_drop_mpa は断層面積だけを決めます。振幅を決める stress_drop_ratio は1のままです。",
            )
        )
    for each in found:
        warnings += _noise_warning(inputs, each, components) + _path_warnings(each, sites, fault)
    return Design(fault, found, sites, components, dt_s, samples, lead_s, list(dict.fromkeys(warnings)))
