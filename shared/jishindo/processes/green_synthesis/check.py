"""From the inputs to a fault, sites and stations. It runs at submission too, so that mistakes are refused at once."""

import math

import numpy as np
import polars as pl

from jishindo.errors import InputError, Text
from jishindo.formats.records.channel import MOST_SAMPLES, Origin
from jishindo.formats.waves import scenario_sites
from jishindo.models.geodesy import azimuth_deg, distance_km
from jishindo.models.kiyono_toki_sato import fault as geller
from jishindo.models.kiyono_toki_sato.fault import Fault
from jishindo.models.kiyono_toki_sato.synthesis import Scenario
from jishindo.processes.definition import Locate
from jishindo.processes.green_synthesis import stations, warnings
from jishindo.processes.green_synthesis.inputs import MOST_WAVES, GreenSynthesisInputs
from jishindo.processes.single_record import one_record, small
from jishindo.processes.wave_parts import disk_bytes

MOST_SITES = 10_000
_DEPTH_KM = 10.0


def _fault(inputs: GreenSynthesisInputs, origin: Origin, said: list[Text]) -> Fault:
    area_km2 = geller.area_km2(stations.target_nm(inputs), inputs.stress_drop_mpa)
    length_km, width_km = geller.sides_km(area_km2, inputs.length_km, inputs.width_km)
    shear_km_s = inputs.shear_velocity_km_s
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
    said.append(warnings.lowered(needed_km, fault.depth_km))
    return fault._replace(depth_km=needed_km)


def _sites(inputs: GreenSynthesisInputs, path: Locate, origin: Origin, said: list[Text]) -> pl.DataFrame:
    own = (
        None if origin.event_lat is None or origin.event_lon is None else [origin.event_lat, origin.event_lon]
    )
    epicentre = inputs.epicentre or own
    if inputs.sites:
        with small(inputs.sites, path).open("rb") as stream:
            sites = scenario_sites.read_sites(
                inputs.sites.name, stream, inputs.epicentre, said, own, "ground"
            )
    elif inputs.distance_km:
        distances_km = list(dict.fromkeys(inputs.distance_km))
        names = [f"{each:.10g} km" for each in distances_km]
        sites = pl.DataFrame({"site": names, "distance_km": distances_km, "azimuth_deg": np.nan})
    elif epicentre and origin.lat is not None and origin.lon is not None:
        places = (epicentre[0], epicentre[1], origin.lat, origin.lon)
        azimuth = float(azimuth_deg(*places)) if inputs.azimuth_deg is None else np.nan
        place = {"distance_km": float(distance_km(*places)), "azimuth_deg": azimuth}
        sites = pl.DataFrame({"site": [origin.station or "station"], **place})
    else:
        raise InputError(
            "The record doesn't say where it was made. Give `distance_km` or `sites`.",
            "記録に観測点と震央の位置がありません。distance_km か sites を指定してください。",
        )
    if len(sites) > MOST_SITES:
        raise InputError(f"sites: the limit is {MOST_SITES:,}.", f"sites: 上限は{MOST_SITES:,}地点です。")
    usual_deg = (inputs.strike_deg + 90) % 360 if inputs.azimuth_deg is None else inputs.azimuth_deg
    return sites.select("site", "distance_km", pl.col("azimuth_deg").fill_nan(usual_deg))


def resolve(inputs: GreenSynthesisInputs, path: Locate, said: list[Text]) -> tuple[Scenario, pl.DataFrame]:
    """The scenario, and its sites' `site`, `distance_km` and `azimuth_deg`."""
    origin, found = (
        Origin(),
        [stations.from_model(inputs, file, path, said) for file in inputs.green_function or ()],
    )
    if inputs.record:
        record = one_record(inputs.record, path, inputs.record_dt_s, inputs.unit, said)
        origin, found = record.origin, [stations.from_record(inputs, record, said)]
    names = [each.name for each in found]
    found = [
        each._replace(name=f"{each.name} ({number})") if names.count(each.name) > 1 else each
        for number, each in enumerate(found, 1)
    ]
    if inputs.lowcut_hz and any(inputs.lowcut_hz >= (each.cutoff_hz or math.inf) for each in found):
        raise InputError(
            "lowcut_hz must be below the high cut-off.", "lowcut_hz は高域遮断振動数より低くしてください。"
        )
    fault, sites = _fault(inputs, origin, said), _sites(inputs, path, origin, said)
    sites_km = geller.on_surface_km(sites["distance_km"].to_numpy(), sites["azimuth_deg"].to_numpy())
    scenario = Scenario(fault, found, sites_km, inputs.lowcut_hz, inputs.random_hypocentre)
    if not scenario.components:
        raise InputError(
            "green_function: the models have no component in common.",
            "green_function: 共通する成分がありません。",
        )
    if (samples := scenario.samples) > MOST_SAMPLES:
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
    return scenario, sites


def check(inputs: GreenSynthesisInputs, path: Locate) -> int:
    scenario, sites = resolve(inputs, path, [])
    components = len(scenario.stations) * len(sites) * inputs.count * len(scenario.components)
    return disk_bytes(components, scenario.samples, len(inputs.periods_s))
