"""What wave-simulation warns of, and what it assumes."""

from collections.abc import Iterator

import numpy as np

from jishindo.errors import Text
from jishindo.models import kanno_2006
from jishindo.models.kameda_sugito import multifilter
from jishindo.models.kameda_sugito.fitted import GroundClass
from jishindo.models.target_spectrum import JUDGED_S
from jishindo.motion.arrays import Floats
from jishindo.processes.wave_simulation.inputs import WaveSimulationInputs


def outside_model(own: GroundClass, magnitude: float, distance_km: float) -> Iterator[Text]:
    for name, value, (low, high) in (
        ("magnitude", magnitude, own.magnitude_range),
        ("distance_km", distance_km, own.distance_range_km),
    ):
        if not low <= value <= high:
            yield Text(
                f"{name} {value:g} is outside the range that the model was fitted on, {low:g} to {high:g}.",
                f"{name} {value:g} はモデルの適用範囲（{low:g}〜{high:g}）の外です。",
            )


def outside_band(beyond: float, highest_hz: float) -> Iterator[Text]:
    if beyond > 0.1:
        band = f"{multifilter.LOWEST_HZ}-{highest_hz:g} Hz"
        yield Text(
            f"{beyond:.0%} of the record's energy is outside {band}, and is not simulated. See `highest_hz`.",
            f"記録のエネルギーの{beyond:.0%}は{band}の外にあり、再現されません（入力 highest_hz）。",
        )


def cut_short(kept: float, enough_s: int) -> Iterator[Text]:
    if kept < 0.99:
        yield Text(
            f"The waves end at {kept:.1%} of their energy; they die down by {enough_s} s.",
            f"波形はエネルギーの{kept:.1%}で終わります（減衰まで{enough_s}秒）。",
        )


def narrow_target(low_s: float, high_s: float) -> Iterator[Text]:
    if low_s > JUDGED_S[0] or high_s < JUDGED_S[1]:
        yield Text(
            f"The target covers {low_s:g} to {high_s:g} s only.",
            f"目標スペクトルは周期{low_s:g}〜{high_s:g}秒だけです。",
        )


def off_kanno(ratios: Floats) -> Iterator[Text]:
    """Some spectra can't be had: Sa can't dip to PGA or below, nor rise where the model has no frequencies."""
    periods_s = kanno_2006.periods_s()
    worst = int(np.where(periods_s >= 0.1, np.abs(np.log(ratios)), 0).argmax())
    if abs(ratios[worst] - 1) > 0.15:
        ratio, period = f"{ratios[worst]:.2f}", f"{periods_s[worst]:g}"
        yield Text(
            f"The median spectrum is about {ratio} times Kanno's at {period} s. See `spectra`.",
            f"中央値のスペクトルは周期{period}秒で Kanno の約{ratio}倍です。",
        )


def off_target(missed: int, mean_error: float, period_s: float) -> Iterator[Text]:
    if missed:
        yield Text(
            f"{missed:,} waves are within 10 % of the target at under 90 % of the periods. "
            "See `measures`; the target may be too rough, or the waves too short.",
            f"{missed:,}波は、目標との差が10%以内の周期が9割に届きません（measures を参照）。",
        )
    if abs(mean_error) > 0.03:
        yield Text(
            f"The mean spectrum is {mean_error:+.1%} off the target at {period_s:.2g} s.",
            f"平均スペクトルは周期{period_s:.2g}秒で目標から{mean_error:+.1%}ずれています。",
        )


def off_energy(inputs: WaveSimulationInputs, kept: float, ratio: float | None) -> Iterator[Text]:
    """Of unmatched waves: the share that the baseline correction leaves, and their energy over the record's."""
    if kept < 0.9:
        yield Text(
            f"The baseline correction leaves {kept:.0%} of the energy: the envelope is short for the longest periods.",
            f"基線補正でエネルギーが{kept:.0%}に減ります。長周期成分に対して包絡線が短すぎます。",
        )
    if ratio and ratio > 1.25 and inputs.level == "peak":
        yield Text(
            f"The paper's fit gives these waves {ratio:.2f} times the record's energy. `level=energy` keeps it.",
            f"論文の方法では、エネルギーが記録の{ratio:.2f}倍になります。level=energy なら保たれます。",
        )


def assumptions(inputs: WaveSimulationInputs) -> Iterator[Text]:
    yield Text(
        "A baseline correction brings velocity and displacement to zero at the end.",
        "基線補正により、最後の速度と変位を0にしています。",
    )
    if inputs.source == "scenario":
        yield Text(
            "The regression coefficients were fitted on records, and are not the paper's.",
            "回帰係数は記録から求めたもので、論文の値ではありません。",
        )
        yield Text(
            "The waves differ in phase only. Real earthquakes of one magnitude and distance scatter far more.",
            "各波の違いは位相だけです。実際の地震は、同じマグニチュードと距離でもはるかに大きくばらつきます。",
        )
    if inputs.amplitude == "kanno-2006":
        yield Text(
            f"The median spectrum is adjusted toward that of {kanno_2006.CITATION}, divided by a fitted ratio "
            "of the horizontal vector to one component. "
            "The magnitude is taken as moment magnitude, and the hypocentral distance as the distance to the "
            "rupture, which is too far near a large earthquake.",
            "スペクトルの中央値を、Kanno ほか（2006）の値を水平ベクトルと1成分の比で割ったものに近づけています。"
            "マグニチュードをモーメントマグニチュード、震源距離を断層最短距離とみなすため、大地震の近くでは過小になります。",
        )
    if isinstance(inputs.target, str):
        yield Text(
            "The design spectrum's values were not checked against the legal text.",
            "設計用スペクトルの値は、法令・基準の原文と照合していません。",
        )
