"""Ours: sets αm so that the waves' median spectrum is that of Kanno et al. (2006), and leaves the timing alone."""

import numpy as np

from jishindo.models import kanno_2006
from jishindo.models.kameda_sugito.fitted import WaveModel
from jishindo.models.kameda_sugito.spectrum import Parameters, Synthesis
from jishindo.motion.arrays import Floats
from jishindo.motion.baseline import Baseline
from jishindo.motion.spectra import record_spectra, response_spectra

# Few waves find the shape; many then settle the level.
_WAVES_BY_ROUND = (8, 8, 8, 32, 64, 128)


def one_component_sa_gal(
    model: WaveModel, magnitude: float, distance_km: float, depth_km: float, vs30_m_s: float
) -> Floats:
    """Kanno's median vector over the model's ratio of vector to component. The rupture is taken as a point."""
    vector_gal = kanno_2006.median_sa_gal(
        magnitude, float(np.hypot(distance_km, depth_km)), depth_km, vs30_m_s
    )
    return np.asarray(
        vector_gal
        / np.interp(np.log(kanno_2006.periods_s()), np.log(model.vector_period_s), model.vector_ratio)
    )


def tied(parameters: Parameters, sa_gal: Floats, duration_s: float) -> tuple[Parameters, Floats]:
    """
    The parameters whose median 5 % Sa is `sa_gal` at Kanno's periods, for every seed and time step.

    Also gives that median over `sa_gal`, before the last small correction.
    """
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
        drawn = synthesis.waves(phases[:count], gain(synthesis.frequency_hz))
        waves = np.array([baseline.corrected(wave) for wave in drawn])
        misfit = np.log(sa_gal) - np.log(response_spectra(waves, dt_s, periods_s).sa_gal).mean(axis=0)
        # Smoothed more for fewer waves, or the gain would follow their accidents.
        near = np.exp(-0.5 * ((where - where[:, None]) / (0.5 / np.sqrt(count))) ** 2)
        log_gain += near @ misfit[inside] / near.sum(axis=1)
    return parameters._replace(alpha_m=parameters.alpha_m * gain(parameters.frequency_hz)), np.exp(-misfit)


def vector_response(horizontals_gal: Floats, dt_s: float) -> tuple[Floats, Floats]:
    """At Kanno's periods: a record's horizontal vector over its components' geometric mean, and its Sa in gal."""
    periods_s = kanno_2006.periods_s()
    peaks, (_, vector_cm) = record_spectra(
        horizontals_gal, dt_s, periods_s, np.full(len(periods_s), 0.05), "band-limited", True
    )
    ratio = vector_cm / np.sqrt(peaks[0, 0] * peaks[1, 0])
    return ratio, ratio * np.sqrt(peaks[0, 2] * peaks[1, 2])


def vector_trend(ratios: Floats) -> Floats:
    """A straight line in ln period through the geometric mean of (record, period). The rest is the records' noise."""
    where = np.log(kanno_2006.periods_s())
    return np.asarray(np.polyval(np.polyfit(where, np.exp(np.log(ratios).mean(axis=0)), 1), where))


def kanno_error(
    vector_sa_gal: Floats, scenarios: Floats, weights: Floats, vs30_m_s: float
) -> tuple[float, float]:
    """The mean and root mean square of ln(observed / Kanno's), for rows of magnitude, epicentral km and depth km."""
    predicted = [kanno_2006.median_sa_gal(m, np.hypot(x, h), h, vs30_m_s) for m, x, h in scenarios]
    misses = np.log(vector_sa_gal / predicted)
    mean, square = (np.average(np.mean(misses**power, axis=1), weights=weights) for power in (1, 2))
    return float(mean), float(np.sqrt(square))
