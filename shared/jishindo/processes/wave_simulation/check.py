"""Turns the inputs into what is to be simulated, and refuses what can't be. Runs at submission and in the plan."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from importlib.resources import files
from typing import NamedTuple

import numpy as np

from jishindo.errors import InputError, Text, some
from jishindo.formats.model_file import read_model
from jishindo.formats.waves.tables import read_parameters
from jishindo.models.kameda_sugito import multifilter
from jishindo.models.kameda_sugito.fitted import WaveModel
from jishindo.models.kameda_sugito.spectrum import Parameters
from jishindo.models.kanai_tajimi import Case
from jishindo.models.target_spectrum import Target
from jishindo.motion.arrays import Floats
from jishindo.processes.definition import Locate
from jishindo.processes.single_record import one_record, small
from jishindo.processes.wave_parts import disk_bytes
from jishindo.processes.wave_simulation import warnings
from jishindo.processes.wave_simulation.inputs import MOST_WAVES, WaveSimulationInputs
from jishindo.processes.wave_simulation.target import chosen_target, require_matchable

MOST_SAMPLES = 65_536
_MOST_VALUES = 2_000_000_000
# Each spectral quantity of every wave is held at once, to take percentiles.
_MOST_SPECTRAL_VALUES = 20_000_000
_MOST_FREQUENCIES = 8000
_MOST_CASES = 2000


class Recorded(NamedTuple):
    """The component that is imitated."""

    name: str
    acceleration_gal: Floats
    dt_s: float


@dataclass(frozen=True)
class Design:
    waves: int
    duration_s: float
    highest_hz: float
    parameters: Parameters | None = None
    cases: Sequence[Case] = ()
    # What the parameters came from, unless it was a table.
    origin: WaveModel | Recorded | None = None
    target: Target | None = None
    samples: int = 0


def _from_scenario(
    inputs: WaveSimulationInputs, path: Locate, said: list[Text]
) -> tuple[Parameters, WaveModel]:
    assert inputs.magnitude is not None and inputs.distance_km is not None and inputs.ground
    source = small(inputs.model, path) if inputs.model else files(__package__).joinpath("built_in_model.json")
    with source.open("rb") as stream:
        model = read_model(
            inputs.model.name if inputs.model else "built-in", stream, "wave-model-fit", WaveModel
        )
    if inputs.ground not in model.classes:
        raise InputError(
            f"ground: the model has no class {inputs.ground!r}, only: {some(model.classes, 10)}.",
            f"ground: モデルに「{inputs.ground}」はありません（あるもの: {some(model.classes, 10)}）。",
        )
    said += warnings.outside_model(model.classes[inputs.ground], inputs.magnitude, inputs.distance_km)
    with np.errstate(all="ignore"):
        parameters = model.regression(inputs.ground).parameters(inputs.magnitude, inputs.distance_km)
        is_plausible = (np.abs(np.log10(parameters.alpha_m)) < 12) & (
            parameters.t_p_s + parameters.t_s_s < 1e6
        )
    if not is_plausible.all():
        raise InputError(
            "model: it gives no plausible amplitude or timing for this magnitude and distance.",
            "model: このマグニチュードと距離では、妥当な振幅や継続時間が得られません。",
        )
    return parameters, model


def _from_record(inputs: WaveSimulationInputs, path: Locate, said: list[Text]) -> tuple[Parameters, Recorded]:
    assert inputs.record and inputs.highest_hz and inputs.level
    record = one_record(inputs.record, path, inputs.record_dt_s, inputs.unit, said)
    centred = record.acceleration_gal - record.acceleration_gal.mean(axis=1, keepdims=True)
    waves = dict(zip(record.components, centred, strict=True))
    strongest = max(waves, key=lambda name: (name != "ud", np.abs(waves[name]).max()))
    component = inputs.component or strongest
    if component not in waves:
        raise InputError(
            f"component: the record has no {component}, only: {', '.join(waves)}.",
            f"component: 記録に {component} 成分はありません（あるもの: {', '.join(waves)}）。",
        )
    if inputs.highest_hz > 0.5 / record.dt_s:
        raise InputError(
            f"highest_hz: {inputs.highest_hz:g} Hz is above the record's Nyquist frequency, {0.5 / record.dt_s:g} Hz.",
            f"highest_hz: 記録のナイキスト振動数 {0.5 / record.dt_s:g} Hz 以下にしてください。",
        )
    wave, dt_s, highest_hz = waves[component], record.dt_s, inputs.highest_hz
    said += warnings.outside_band(multifilter.share_outside(wave, dt_s, highest_hz), highest_hz)
    parameters = multifilter.fit_record(wave, dt_s, multifilter.frequencies_hz(highest_hz), inputs.level)
    return parameters, Recorded(f"{record.name} {component}", wave, dt_s)


def _require_below_nyquist(highest_hz: float, dt_s: float) -> None:
    if highest_hz > 0.5 / dt_s * (1 + 1e-9):
        raise InputError(
            f"dt_s: the model reaches {highest_hz:g} Hz, above the Nyquist frequency of {0.5 / dt_s:g} Hz. "
            f"Use a step of {0.5 / highest_hz:.4g} s or less.",
            f"dt_s: モデルは{highest_hz:g} Hzまであるため、{0.5 / highest_hz:.4g}秒以下にしてください。",
        )


def _evolutionary(inputs: WaveSimulationInputs, path: Locate, said: list[Text]) -> Design:
    origin: WaveModel | Recorded | None = None
    if inputs.parameters:
        with small(inputs.parameters, path).open("rb") as stream:
            parameters = read_parameters(inputs.parameters.name, stream, said).without_silent_ends()
    else:
        parameters, origin = (_from_record if inputs.record else _from_scenario)(inputs, path, said)
    parameters, (lowest_hz, highest_hz) = parameters.from_time_zero(), parameters.frequency_hz[[0, -1]]
    if (longest_t_p_s := parameters.t_p_s[parameters.alpha_m > 0].max()) < 10 * inputs.dt_s:
        raise InputError(
            f"dt_s: tp is {longest_t_p_s:g} s at most, which needs a step of {longest_t_p_s / 10:g} s or less.",
            f"dt_s: tp が最大{longest_t_p_s:g}秒のため、{longest_t_p_s / 10:g}秒以下にしてください。",
        )
    _require_below_nyquist(highest_hz, inputs.dt_s)
    enough_s = parameters.quiet_by_s()
    longest_s = math.floor(min(MOST_SAMPLES * inputs.dt_s, _MOST_FREQUENCIES / highest_hz))
    duration_s = inputs.duration_s or min(max(enough_s, 30 if inputs.target else 0), longest_s)
    if (kept := parameters.energy_by(duration_s)) < 0.95:
        raise InputError(
            f"duration_s: {duration_s:g} s cuts off the strong motion, keeping {kept:.0%} of its energy. It needs "
            f"{math.ceil(parameters.time_of_energy_s(0.95))} s or more, and dies down by {enough_s} s.",
            f"duration_s: {duration_s:g}秒では主要動が途中で切れます（エネルギーの{kept:.0%}）。"
            f"{math.ceil(parameters.time_of_energy_s(0.95))}秒以上にしてください。",
        )
    said += warnings.cut_short(kept, enough_s)
    if (highest_hz - lowest_hz) * duration_s > _MOST_FREQUENCIES:
        raise InputError(
            f"The band times the duration is over the limit of {_MOST_FREQUENCIES:,} frequencies. Lower one of them.",
            f"帯域と継続時間の積が、上限の{_MOST_FREQUENCIES:,}振動数を超えます。",
        )
    return Design(inputs.count, duration_s, highest_hz, parameters, origin=origin)


def _kanai_tajimi(inputs: WaveSimulationInputs) -> Design:
    sweeps = [
        list(dict.fromkeys(each or ()))
        for each in (inputs.ground_frequency_hz, inputs.ground_damping, inputs.rise_time_s)
    ]
    if math.prod(map(len, sweeps)) > _MOST_CASES:
        raise InputError(
            f"The sweep has {math.prod(map(len, sweeps)):,} combinations, over the limit of {_MOST_CASES:,}.",
            f"組み合わせが上限の{_MOST_CASES:,}通りを超えます。",
        )
    nyquist_hz = 0.5 / inputs.dt_s
    highest_hz = inputs.highest_hz or min(25, nyquist_hz)
    if (peak_hz := max(sweeps[0])) >= min(highest_hz, nyquist_hz):
        limit = (
            f"the Nyquist frequency, {nyquist_hz:g} Hz"
            if peak_hz >= nyquist_hz
            else f"`highest_hz`, {highest_hz:g} Hz"
        )
        raise InputError(
            f"ground_frequency_hz: {peak_hz:g} Hz is not below {limit}.",
            f"ground_frequency_hz: {peak_hz:g} Hz は、highest_hz とナイキスト振動数より低くしてください。",
        )
    if (lowest_hz := inputs.lowest_hz or 0) >= min(sweeps[0]):
        raise InputError(
            f"lowest_hz: {lowest_hz:g} Hz is not below every ground_frequency_hz.",
            "lowest_hz: すべての ground_frequency_hz より低くしてください。",
        )
    if highest_hz - lowest_hz < 0.1:
        raise InputError(
            "lowest_hz and highest_hz must be 0.1 Hz or more apart.",
            "lowest_hz と highest_hz は0.1 Hz以上離してください。",
        )
    duration_s, needed_s = inputs.duration_s or 81.92, 5 * max(sweeps[2])
    if duration_s < needed_s:
        raise InputError(
            f"duration_s: {duration_s:g} s cuts off the strong motion, which lasts four rise times. It needs {needed_s:g} s or more.",
            f"duration_s: {duration_s:g}秒では主要動が途中で切れます。{needed_s:g}秒以上にしてください。",
        )
    _require_below_nyquist(highest_hz, inputs.dt_s)
    cases = list(itertools.starmap(Case, itertools.product(*sweeps)))
    return Design(inputs.count * len(cases), duration_s, highest_hz, cases=cases)


def resolve(inputs: WaveSimulationInputs, path: Locate, said: list[Text]) -> Design:
    design = _kanai_tajimi(inputs) if inputs.method == "kanai-tajimi" else _evolutionary(inputs, path, said)
    samples, target = round(design.duration_s / inputs.dt_s), None
    if inputs.target:
        whole = chosen_target(inputs.target, path, inputs.target_site, inputs.target_return_period_yr, said)
        require_matchable(whole, inputs.dt_s, design.duration_s)
        said += warnings.narrow_target(*whole.reach_s(inputs.dt_s))
        target = whole.for_matching(inputs.dt_s, inputs.zone_factor or 1)
    spectral = design.waves * len(inputs.periods_s) * max(1, len(inputs.ductility or ()))
    for en, ja, size, limit in (
        ("samples a wave", "1波のデータ点数", samples, MOST_SAMPLES),
        ("waves", "波の数", design.waves, MOST_WAVES),
        ("samples in all", "全データ点数", design.waves * samples, _MOST_VALUES),
        (
            "spectral values (waves × periods × ductilities)",
            "波 × 周期 × 塑性率",
            spectral,
            _MOST_SPECTRAL_VALUES,
        ),
    ):
        if size > limit:
            raise InputError(
                f"The job has {size:,} {en}, over the limit of {limit:,}.",
                f"ジョブが大きすぎます（{ja}: {size:,}、上限{limit:,}）。",
            )
    return replace(design, samples=samples, target=target)


def check(inputs: WaveSimulationInputs, path: Locate) -> int:
    design = resolve(inputs, path, [])
    return disk_bytes(design.waves, design.samples, len(inputs.periods_s))
