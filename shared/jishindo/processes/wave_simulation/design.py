"""Turns the inputs into what is to be simulated, and refuses what can't be. Runs at submission and in the plan."""

import itertools
import math
from dataclasses import dataclass, field
from importlib.resources import files

import numpy as np

from jishindo.errors import InputError, Text, some
from jishindo.formats.model_file import read_model
from jishindo.formats.waves.tables import read_parameters, read_target
from jishindo.models.design_spectra import design_sa_gal
from jishindo.models.kameda_sugito import multifilter
from jishindo.models.kameda_sugito.fitted import WaveModel
from jishindo.models.kameda_sugito.spectrum import Parameters
from jishindo.models.kanai_tajimi import Case
from jishindo.motion.arrays import Floats
from jishindo.processes.definition import File, Locate
from jishindo.processes.single_record import one_record, small
from jishindo.processes.wave_simulation.inputs import MOST_WAVES, WaveSimulationInputs

MOST_SAMPLES = 65_536
_MOST_VALUES = 2_000_000_000
# Each spectral quantity of every wave is held at once, to take percentiles.
_MOST_SPECTRAL_VALUES = 20_000_000
_MOST_FREQUENCIES = 8000
_MOST_CASES = 2000
# Inputs are read at submission, where nothing may take long.
JUDGED_S = (0.1, 5.0)


@dataclass
class Design:
    samples: int = 0
    parameters: Parameters | None = None
    cases: list[Case] = field(default_factory=list)
    highest_hz: float = 0
    model: WaveModel | None = None
    # The component that is imitated, its time step and its name.
    recorded: tuple[Floats, float, str] | None = None
    # Periods and Sa.
    target: tuple[Floats, Floats] | None = None
    warnings: list[Text] = field(default_factory=list)


def _from_scenario(inputs: WaveSimulationInputs, path: Locate, design: Design) -> Parameters:
    assert inputs.magnitude is not None and inputs.distance_km is not None and inputs.ground
    source = small(inputs.model, path) if inputs.model else files(__package__).joinpath("built_in_model.json")
    with source.open("rb") as stream:
        design.model = read_model(
            inputs.model.name if inputs.model else "built-in", stream, "wave-model-fit", WaveModel
        )
    if inputs.ground not in design.model.classes:
        raise InputError(
            f"ground: the model has no class {inputs.ground!r}, only: {some(design.model.classes, 10)}.",
            f"ground: モデルに「{inputs.ground}」はありません（あるもの: {some(design.model.classes, 10)}）。",
        )
    own = design.model.classes[inputs.ground]
    for name, value, (low, high) in (
        ("magnitude", inputs.magnitude, own.magnitude_range),
        ("distance_km", inputs.distance_km, own.distance_range_km),
    ):
        if not low <= value <= high:
            design.warnings.append(
                Text(
                    f"{name} {value:g} is outside the range that the model was fitted on, {low:g} to {high:g}.",
                    f"{name} {value:g} はモデルの適用範囲（{low:g}〜{high:g}）の外です。",
                )
            )
    with np.errstate(over="ignore"):
        parameters = design.model.regression(inputs.ground).parameters(inputs.magnitude, inputs.distance_km)
    if not (np.abs(np.log10(parameters.alpha_m + 1e-300)) < 12).all():
        raise InputError(
            "model: it gives no plausible amplitude for this magnitude and distance.",
            "model: このマグニチュードと距離では、妥当な振幅が得られません。",
        )
    return parameters


def _from_record(inputs: WaveSimulationInputs, path: Locate, design: Design) -> Parameters:
    assert inputs.record and inputs.highest_hz and inputs.level
    record = one_record(inputs.record, path, inputs.record_dt_s, inputs.unit)
    waves = dict(
        zip(
            record.components,
            record.acceleration_gal - record.acceleration_gal.mean(axis=1, keepdims=True),
            strict=True,
        )
    )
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
    wave = waves[component]
    design.recorded = wave, record.dt_s, f"{record.name} {component}"
    power = np.abs(np.fft.rfft(wave)) ** 2
    frequency_hz = np.fft.rfftfreq(len(wave), record.dt_s)
    if (
        beyond := power[(frequency_hz > inputs.highest_hz) | (frequency_hz < multifilter.LOWEST_HZ)].sum()
        / power.sum()
    ) > 0.1:
        band = f"{multifilter.LOWEST_HZ}-{inputs.highest_hz:g} Hz"
        design.warnings.append(
            Text(
                f"{beyond:.0%} of the record's energy is outside {band}, and is not simulated. See `highest_hz`.",
                f"記録のエネルギーの{beyond:.0%}は{band}の外にあり、再現されません（入力 highest_hz）。",
            )
        )
    return multifilter.fit_record(
        wave, record.dt_s, multifilter.frequencies_hz(inputs.highest_hz), inputs.level
    )


def _evolutionary(inputs: WaveSimulationInputs, path: Locate, design: Design) -> float:
    """Returns the duration."""
    if inputs.parameters:
        with small(inputs.parameters, path).open("rb") as stream:
            parameters = read_parameters(inputs.parameters.name, stream).without_silent_ends()
    else:
        parameters = (_from_record if inputs.record else _from_scenario)(inputs, path, design)
    design.parameters = parameters = parameters.from_time_zero()
    design.highest_hz = parameters.frequency_hz[-1]
    if (longest_t_p_s := parameters.t_p_s[parameters.alpha_m > 0].max()) < 10 * inputs.dt_s:
        raise InputError(
            f"dt_s: tp is {longest_t_p_s:g} s at most, which needs a step of {longest_t_p_s / 10:g} s or less.",
            f"dt_s: tp が最大{longest_t_p_s:g}秒のため、{longest_t_p_s / 10:g}秒以下にしてください。",
        )
    # Long periods carry little of the energy but all of the velocity, and come late.
    enough_s = 5 * math.ceil(
        max(parameters.time_of_energy_s(0.999), parameters.time_of_energy_s(0.99, velocity=True)) / 5
    )
    if inputs.duration_s is None:
        longest_s = min(MOST_SAMPLES * inputs.dt_s, _MOST_FREQUENCIES / design.highest_hz)
        duration_s = min(max(enough_s, 30 if inputs.target else 0), math.floor(longest_s))
    else:
        duration_s = inputs.duration_s
    kept = parameters.energy_by(duration_s)
    if kept < 0.95:
        raise InputError(
            f"duration_s: {duration_s:g} s cuts off the strong motion, keeping {kept:.0%} of its energy. It needs "
            f"{math.ceil(parameters.time_of_energy_s(0.95))} s or more, and dies down by {enough_s} s.",
            f"duration_s: {duration_s:g}秒では主要動が途中で切れます（エネルギーの{kept:.0%}）。"
            f"{math.ceil(parameters.time_of_energy_s(0.95))}秒以上にしてください。",
        )
    if kept < 0.99:
        design.warnings.append(
            Text(
                f"The waves end at {kept:.1%} of their energy; they die down by {enough_s} s.",
                f"波形はエネルギーの{kept:.1%}で終わります（減衰まで{enough_s}秒）。",
            )
        )
    if (design.highest_hz - parameters.frequency_hz[0]) * duration_s > _MOST_FREQUENCIES:
        raise InputError(
            f"The band times the duration is over the limit of {_MOST_FREQUENCIES:,} frequencies. Lower one of them.",
            f"帯域と継続時間の積が、上限の{_MOST_FREQUENCIES:,}振動数を超えます。",
        )
    return duration_s


def _kanai_tajimi(inputs: WaveSimulationInputs, design: Design) -> float:
    sweeps = [
        list(dict.fromkeys(each or ()))
        for each in (inputs.ground_frequency_hz, inputs.ground_damping, inputs.rise_time_s)
    ]
    if math.prod(map(len, sweeps)) > _MOST_CASES:
        raise InputError(
            f"The sweep has {math.prod(map(len, sweeps)):,} combinations, over the limit of {_MOST_CASES:,}.",
            f"組み合わせが上限の{_MOST_CASES:,}通りを超えます。",
        )
    design.cases = list(itertools.starmap(Case, itertools.product(*sweeps)))
    nyquist_hz = 0.5 / inputs.dt_s
    design.highest_hz = inputs.highest_hz or min(25, nyquist_hz)
    if (peak_hz := max(sweeps[0])) >= min(design.highest_hz, nyquist_hz):
        limit = (
            f"the Nyquist frequency, {nyquist_hz:g} Hz"
            if peak_hz >= nyquist_hz
            else f"`highest_hz`, {design.highest_hz:g} Hz"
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
    if design.highest_hz - lowest_hz < 0.1:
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
    return duration_s


def _target(
    inputs: WaveSimulationInputs, path: Locate, design: Design, duration_s: float
) -> tuple[Floats, Floats]:
    shortest_s = max(0.05, 4 * inputs.dt_s)
    if isinstance(inputs.target, File):
        with small(inputs.target, path).open("rb") as stream:
            periods_s, sa_gal = read_target(
                inputs.target.name, stream, inputs.target_site, inputs.target_return_period_yr
            )
    else:
        periods_s = np.geomspace(0.05, 5, 2001)
        sa_gal = design_sa_gal(str(inputs.target), periods_s)
    low_s, high_s = max(shortest_s, periods_s[0]), min(10, periods_s[-1])
    if max(JUDGED_S[0], periods_s[0]) < shortest_s:
        raise InputError(
            f"dt_s: matching at {max(JUDGED_S[0], periods_s[0]):g} s needs four samples a cycle, well inside the Nyquist frequency.",
            "dt_s: 最も短い適合周期に対して、1周期に4点以上が必要です。",
        )
    if max(low_s, JUDGED_S[0]) >= min(high_s, JUDGED_S[1]):
        raise InputError(
            f"target: its periods, {periods_s[0]:g} to {periods_s[-1]:g} s, cover nothing of 0.1 to 5 s.",
            f"target: 周期{periods_s[0]:g}〜{periods_s[-1]:g}秒は、0.1〜5秒と重なりません。",
        )
    if duration_s < 2 * high_s:
        raise InputError(
            f"duration_s: matching at {high_s:g} s needs {2 * high_s:g} s or more.",
            f"duration_s: 周期{high_s:g}秒の適合には{2 * high_s:g}秒以上が必要です。",
        )
    if low_s > JUDGED_S[0] or high_s < JUDGED_S[1]:
        design.warnings.append(
            Text(
                f"The target covers {low_s:g} to {high_s:g} s only.",
                f"目標スペクトルは周期{low_s:g}〜{high_s:g}秒だけです。",
            )
        )
    # Sa can't fall below PGA, so a target that dives below 0.1 s, as the bridges' type II does, is left there.
    if low_s < JUDGED_S[0] and np.interp(low_s, periods_s, sa_gal) < 0.4 * sa_gal.max():
        low_s = max(low_s, 0.95 * JUDGED_S[0])
    # Closer than an oscillator's width, so that the periods between follow too.
    control_s = np.geomspace(low_s, high_s, math.ceil(np.log(high_s / low_s) / 0.036) + 1)
    return control_s, np.exp(np.interp(np.log(control_s), np.log(periods_s), np.log(sa_gal))) * (
        inputs.zone_factor or 1
    )


def wave_count(inputs: WaveSimulationInputs, design: Design) -> int:
    return inputs.count * max(1, len(design.cases))


def resolve(inputs: WaveSimulationInputs, path: Locate) -> Design:
    design = Design()
    duration_s = (
        _kanai_tajimi(inputs, design)
        if inputs.method == "kanai-tajimi"
        else _evolutionary(inputs, path, design)
    )
    if design.highest_hz > 0.5 / inputs.dt_s * (1 + 1e-9):
        raise InputError(
            f"dt_s: the model reaches {design.highest_hz:g} Hz, above the Nyquist frequency of {0.5 / inputs.dt_s:g} Hz. "
            f"Use a step of {0.5 / design.highest_hz:.4g} s or less.",
            f"dt_s: モデルは{design.highest_hz:g} Hzまであるため、{0.5 / design.highest_hz:.4g}秒以下にしてください。",
        )
    design.samples = round(duration_s / inputs.dt_s)
    if inputs.target:
        design.target = _target(inputs, path, design, duration_s)
    count = wave_count(inputs, design)
    spectral = count * len(inputs.periods_s) * max(1, len(inputs.ductility or ()))
    for what, size, limit in (
        ("samples a wave", design.samples, MOST_SAMPLES),
        ("waves", count, MOST_WAVES),
        ("samples in all", count * design.samples, _MOST_VALUES),
        ("spectral values (waves × periods × ductilities)", spectral, _MOST_SPECTRAL_VALUES),
    ):
        if size > limit:
            raise InputError(
                f"The job has {size:,} {what}, over the limit of {limit:,}.",
                f"ジョブが大きすぎます（{what}: {size:,}、上限{limit:,}）。",
            )
    return design
