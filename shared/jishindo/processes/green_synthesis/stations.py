"""The small earthquakes that a synthesis starts from: a record, or each station's model."""

import math

from jishindo.errors import InputError, Text
from jishindo.formats.model_file import read_model
from jishindo.formats.records.assembly import Record
from jishindo.models.kiyono_toki_sato import cutoff, moment_magnitude, moment_nm, noise
from jishindo.models.kiyono_toki_sato.statistical import GreenModel
from jishindo.models.kiyono_toki_sato.summation import similarity, whole_small_nm
from jishindo.models.kiyono_toki_sato.synthesis import Station
from jishindo.motion.quality import is_clipped
from jishindo.processes.definition import File, Locate
from jishindo.processes.green_synthesis import warnings
from jishindo.processes.green_synthesis.inputs import GreenSynthesisInputs
from jishindo.processes.single_record import small

MOST_SUBFAULTS_A_SIDE = 500


def target_nm(inputs: GreenSynthesisInputs) -> float:
    return inputs.moment_nm or moment_nm(inputs.magnitude or 0)


def _given_nm(inputs: GreenSynthesisInputs) -> float | None:
    return inputs.small_moment_nm if inputs.small_magnitude is None else moment_nm(inputs.small_magnitude)


def _similar(inputs: GreenSynthesisInputs, small_nm: float, said: list[Text]) -> tuple[int, float]:
    large, own = (
        f"M {moment_magnitude(each):.2f} ({each:.3g} N·m)" for each in (target_nm(inputs), small_nm)
    )
    if target_nm(inputs) < small_nm * (1 - 1e-9):
        raise InputError(
            f"The target, {large}, is smaller than the small earthquake, {own}.",
            f"対象の地震 {large} が、小地震 {own} より小さくなっています。",
        )
    count, ratio = similarity(target_nm(inputs), small_nm, inputs.stress_drop_ratio)
    if count > MOST_SUBFAULTS_A_SIDE:
        raise InputError(
            f"From {own} to {large} takes N = {count:,}, and the limit is {MOST_SUBFAULTS_A_SIDE}. Start from a larger earthquake.",
            f"{own} から {large} への合成は N = {count:,} となり、上限の{MOST_SUBFAULTS_A_SIDE}を超えます。",
        )
    said += warnings.rounded(count, ratio, inputs.stress_drop_ratio)
    return count, ratio


def from_model(inputs: GreenSynthesisInputs, file: File, path: Locate, said: list[Text]) -> Station:
    with small(file, path).open("rb") as stream:
        model = read_model(file.name, stream, "green-function-fit", GreenModel)
    range_nm = map(moment_nm, model.magnitude_range)
    small_nm = _given_nm(inputs) or whole_small_nm(target_nm(inputs), inputs.stress_drop_ratio, *range_nm)
    small_event = (small_nm, inputs.small_distance_km, *_similar(inputs, small_nm, said))
    bands = {name: own.trusted_hz for name, own in model.components.items()}
    return Station(model.station, model, model.dt_s, *small_event, inputs.cutoff_hz or model.cutoff_hz, bands)


def from_record(inputs: GreenSynthesisInputs, record: Record, said: list[Text]) -> Station:
    origin, dt_s = record.origin, record.dt_s
    waves = record.acceleration_gal - record.acceleration_gal.mean(axis=1, keepdims=True)
    small_nm = _given_nm(inputs) or (moment_nm(origin.magnitude) if origin.magnitude else None)
    distance_km = inputs.small_distance_km
    if not distance_km and origin.epicentral_km is not None and origin.depth_km is not None:
        distance_km = max(0.1, math.hypot(origin.epicentral_km, origin.depth_km))
    if small_nm is None or distance_km is None:
        size = (
            ("", "")
            if small_nm
            else (
                "`small_magnitude` or `small_moment_nm`, and ",
                "`small_magnitude` か `small_moment_nm`、および ",
            )
        )
        raise InputError(
            f"record: it doesn't describe its earthquake. Give {size[0]}`small_distance_km`.",
            f"record: 震源の情報がありません。{size[1]}`small_distance_km` を指定してください。",
        )
    if waves.shape[1] * dt_s < 2 or not waves.any():
        raise InputError("record: it needs 2 s or more of motion.", "record: 2秒以上の揺れの記録が必要です。")
    if "clipped" in record.flags or any(map(is_clipped, waves)):
        said.append(warnings.CLIPPED)
    small_event = (small_nm, distance_km, *_similar(inputs, small_nm, said))
    quality, cutoff_hz = noise.assess(waves, dt_s), inputs.cutoff_hz
    bands = [noise.widest_band_hz(good, noise.bands_hz(dt_s)) for good in quality.good]
    if cutoff_hz is None and dt_s <= 0.05:
        cutoff_hz = cutoff.for_record(waves, dt_s, [band[1] for band in bands if band])
    name = (origin.station or record.name) + " (borehole)" * (origin.sensor == "borehole")
    clear_hz = dict(zip(record.components, bands, strict=True))
    return Station(name, waves, dt_s, *small_event, cutoff_hz, clear_hz, quality.is_known)
