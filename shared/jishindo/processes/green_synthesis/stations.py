"""The small earthquakes that a synthesis starts from: a record, or each station's model."""

import math
from typing import NamedTuple

import numpy as np

from jishindo.errors import InputError, Text
from jishindo.formats.model_file import read_model
from jishindo.formats.records.assembly import Record
from jishindo.models.kiyono_toki_sato import cutoff, moment_magnitude, moment_nm, noise
from jishindo.models.kiyono_toki_sato.statistical import GreenModel
from jishindo.models.kiyono_toki_sato.summation import similarity
from jishindo.motion.arrays import Floats
from jishindo.motion.quality import is_clipped
from jishindo.processes.definition import File, Locate
from jishindo.processes.green_synthesis.inputs import GreenSynthesisInputs
from jishindo.processes.single_record import small

MOST_SUBFAULTS_A_SIDE = 500


class Station(NamedTuple):
    name: str
    # A model, or a record's components in gal.
    source: GreenModel | Floats
    components: list[str]
    dt_s: float
    small_moment_nm: float
    # Hypocentral. None lets a model follow each site.
    small_distance_km: float | None
    # N and C.
    subfaults: int
    stress_drop_ratio: float
    cutoff_hz: float | None
    # For each component. None where the noise is unknown, or never left behind.
    trusted_hz: list[tuple[float, float] | None]
    noise_known: bool = True


def target_nm(inputs: GreenSynthesisInputs) -> float:
    return inputs.moment_nm or moment_nm(inputs.magnitude or 0)


def _given_nm(inputs: GreenSynthesisInputs) -> float | None:
    return inputs.small_moment_nm if inputs.small_magnitude is None else moment_nm(inputs.small_magnitude)


def _similar(inputs: GreenSynthesisInputs, small_nm: float, warnings: list[Text]) -> tuple[int, float]:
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
    if abs(math.log(ratio / inputs.stress_drop_ratio)) > math.log(1.5):
        warnings.append(
            Text(
                f"With N rounded to {count}, keeping the moment takes C = {ratio:.3g} in place of {inputs.stress_drop_ratio:g}.",
                f"N を{count}に丸めたため、モーメントを保つには C が{inputs.stress_drop_ratio:g}ではなく{ratio:.3g}になります。",
            )
        )
    return count, ratio


def _model_moment_nm(inputs: GreenSynthesisInputs, model: GreenModel) -> float:
    """The largest within the model's range that makes N whole, as few subfaults sag least. N is 2 or more if it can be."""
    lowest_nm, highest_nm = map(moment_nm, model.magnitude_range)
    whole_nm = target_nm(inputs) / inputs.stress_drop_ratio
    count = max(2, math.ceil((whole_nm / highest_nm) ** (1 / 3) - 1e-9))
    if whole_nm / count**3 >= lowest_nm or count > 2:
        return whole_nm / count**3
    return max(lowest_nm, min(whole_nm, target_nm(inputs)))


def from_model(inputs: GreenSynthesisInputs, file: File, path: Locate, warnings: list[Text]) -> Station:
    with small(file, path).open("rb") as stream:
        model = read_model(file.name, stream, "green-function-fit", GreenModel)
    small_nm = _given_nm(inputs) or _model_moment_nm(inputs, model)
    count, ratio = _similar(inputs, small_nm, warnings)
    bands: list[tuple[float, float] | None] = [own.trusted_hz for own in model.components.values()]
    cutoff_hz = inputs.cutoff_hz or model.cutoff_hz
    return Station(
        model.station,
        model,
        list(model.components),
        model.dt_s,
        small_nm,
        inputs.small_distance_km,
        count,
        ratio,
        cutoff_hz,
        bands,
    )


def from_record(inputs: GreenSynthesisInputs, record: Record, warnings: list[Text]) -> Station:
    origin, dt_s = record.origin, record.dt_s
    waves = record.acceleration_gal - record.acceleration_gal.mean(axis=1, keepdims=True)
    small_nm = _given_nm(inputs) or (moment_nm(origin.magnitude) if origin.magnitude else None)
    stated_km = (
        None
        if origin.epicentral_km is None or origin.depth_km is None
        else max(0.1, math.hypot(origin.epicentral_km, origin.depth_km))
    )
    if small_nm is None or (distance_km := inputs.small_distance_km or stated_km) is None:
        needed = (
            "`small_distance_km`"
            if small_nm
            else "`small_magnitude` or `small_moment_nm`, and `small_distance_km`"
        )
        raise InputError(
            f"record: it doesn't describe its earthquake. Give {needed}.",
            f"record: 震源の情報がありません。{needed} を指定してください。",
        )
    if waves.shape[1] * dt_s < 2 or not waves.any():
        raise InputError("record: it needs 2 s or more of motion.", "record: 2秒以上の揺れの記録が必要です。")
    if "clipped" in record.flags or any(map(is_clipped, waves)):
        warnings.append(
            Text(
                "The record looks clipped, so the synthesis is too weak.",
                "記録が振り切れているようです。合成波は過小になります。",
            )
        )
    count, ratio = _similar(inputs, small_nm, warnings)
    quality = noise.assess(waves, dt_s)
    bands = [noise.widest_band_hz(good, noise.bands_hz(dt_s)) for good in quality.good]
    cutoff_hz, tops_hz = inputs.cutoff_hz, [band[1] for band in bands if band]
    if cutoff_hz is None and dt_s <= 0.05:
        clean_hz = noise.clean_to_hz(max(tops_hz), dt_s) if tops_hz else None
        proposal = cutoff.propose(*cutoff.scan(waves[waves.any(axis=1)], dt_s), clean_hz)
        cutoff_hz = (
            proposal.cutoff_hz if proposal.reason != "level" else clean_hz if clean_hz != np.inf else None
        )
    return Station(
        (origin.station or record.name) + " (borehole)" * (origin.sensor == "borehole"),
        waves,
        list(record.components),
        dt_s,
        small_nm,
        distance_km,
        count,
        ratio,
        cutoff_hz,
        bands,
        quality.is_known,
    )
