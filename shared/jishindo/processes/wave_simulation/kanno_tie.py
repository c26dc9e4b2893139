"""Sets αm so that the waves' median spectrum is Kanno's, and leaves the timing alone."""

import numpy as np

from jishindo.errors import Text
from jishindo.models import kanno_2006
from jishindo.models.kameda_sugito.fitted import WaveModel
from jishindo.models.kameda_sugito.spectrum import Parameters, Synthesis
from jishindo.motion.arrays import Floats
from jishindo.motion.baseline import Baseline
from jishindo.motion.spectra import response_spectra

# Few waves find the shape; many then settle the level.
_WAVES_BY_ROUND = (8, 8, 8, 32, 64, 128)


def one_component_sa_gal(
    model: WaveModel, magnitude: float, distance_km: float, depth_km: float, vs30_m_s: float
) -> Floats:
    """Kanno gives the horizontal vector. A point source stands in for the rupture."""
    vector_gal = kanno_2006.median_sa_gal(
        magnitude, float(np.hypot(distance_km, depth_km)), depth_km, vs30_m_s
    )
    return np.asarray(
        vector_gal
        / np.interp(np.log(kanno_2006.periods_s()), np.log(model.vector_period_s), model.vector_ratio)
    )


def tied(parameters: Parameters, sa_gal: Floats, duration_s: float) -> tuple[Parameters, Floats]:
    """The same for every seed and time step. Also gives the median over Kanno's, before the last small correction."""
    periods_s, dt_s = kanno_2006.periods_s(), min(0.02, 0.5 / parameters.frequency_hz[-1])
    # Above the model's band, an oscillator only follows the ground, and has nothing of its own to adjust.
    inside = periods_s >= 1.2 / parameters.frequency_hz[-1]
    synthesis = Synthesis(parameters, round(duration_s / dt_s), dt_s)
    baseline, random = Baseline(synthesis.deviation_gal()), np.random.default_rng(0)
    phases = random.uniform(0, 2 * np.pi, (max(_WAVES_BY_ROUND), len(synthesis.frequency_hz)))
    log_gain, where = np.zeros(inside.sum()), np.log(periods_s[inside])

    def gain(frequency_hz: Floats) -> Floats:
        return np.asarray(np.exp(np.interp(-np.log(frequency_hz), where, log_gain)))

    for count in _WAVES_BY_ROUND:
        waves = np.array(
            [
                baseline.corrected(wave)
                for wave in synthesis.waves(phases[:count], gain(synthesis.frequency_hz))
            ]
        )
        misfit = np.log(sa_gal) - np.log(response_spectra(waves, dt_s, periods_s).sa_gal).mean(axis=0)
        # Smoothed more for fewer waves, or the gain would follow their accidents.
        near = np.exp(-0.5 * ((where - where[:, None]) / (0.5 / np.sqrt(count))) ** 2)
        log_gain += near @ misfit[inside] / near.sum(axis=1)
    return parameters._replace(alpha_m=parameters.alpha_m * gain(parameters.frequency_hz)), np.exp(-misfit)


def warnings_about(ratios: Floats) -> list[Text]:
    """Some spectra can't be had: Sa can't dip to PGA or below, nor rise where the model has no frequencies."""
    periods_s = kanno_2006.periods_s()
    worst = int(np.where(periods_s >= 0.1, np.abs(np.log(ratios)), 0).argmax())
    if abs(ratios[worst] - 1) <= 0.15:
        return []
    ratio, period = f"{ratios[worst]:.2f}", f"{periods_s[worst]:g}"
    return [
        Text(
            f"The median spectrum is about {ratio} times Kanno's at {period} s. See `spectra`.",
            f"中央値のスペクトルは周期{period}秒で Kanno の約{ratio}倍です。",
        )
    ]
