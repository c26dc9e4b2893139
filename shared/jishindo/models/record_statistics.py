"""What Nishikawa and Miyajima measure on records, and compare across them."""

from typing import NamedTuple

import numpy as np

from jishindo.motion.arrays import Floats, vector_peak
from jishindo.motion.intensity import filter_gain, jma_intensity
from jishindo.motion.measures import BAND_PERIODS_S, observed_sv12_cm_s
from jishindo.motion.spectra import response_spectra

_PERIODS_S = BAND_PERIODS_S[(BAND_PERIODS_S >= 1) & (BAND_PERIODS_S <= 2)]


class Observation(NamedTuple):
    # To one decimal, as a meter reports it, since that is what the model will be given.
    intensity: float
    pga_gal: float
    sv12_cm_s: float


def observe(acceleration_gal: Floats, dt_s: float) -> Observation:
    """The terms of equations 19 and 21, from ns, ew and ud without their offsets."""
    sv_cm_s = response_spectra(acceleration_gal[:2], dt_s, _PERIODS_S).sv_cm_s
    return Observation(
        float(jma_intensity(acceleration_gal, dt_s).value),
        vector_peak(acceleration_gal),
        observed_sv12_cm_s(_PERIODS_S, sv_cm_s),
    )


def white_noise_ratio(nyquist_hz: float = 50) -> float:
    """A0/PGA by equation 16, for a flat spectrum."""
    return float(np.sqrt(np.mean(filter_gain(np.linspace(0, nyquist_hz, 20_001)) ** 2)))


def pseudo_acceleration_gal(sd_cm: Floats, periods_s: Floats) -> Floats:
    """Displacement times the square of the circular frequency."""
    return sd_cm * (2 * np.pi / periods_s) ** 2


class Trend(NamedTuple):
    slope: float
    constant: float
    correlation: float

    def at(self, ratio: Floats) -> Floats:
        """10^(slope · A0/PGA + constant), in the unit of what was fitted."""
        return 10 ** (self.slope * ratio + self.constant)


def band_trend(ratio: Floats, band_ratio: Floats) -> Trend | None:
    """The line of log10 of a spectrum's band ratio on A0/PGA. None if the records are too few or too alike."""
    values = np.log10(band_ratio)
    if len(ratio) < 3 or min(np.ptp(ratio), np.ptp(values)) <= 1e-6:
        return None
    slope, constant = np.polyfit(ratio, values, 1)
    return Trend(slope, constant, np.corrcoef(ratio, values)[0, 1])


class Agreement(NamedTuple):
    """Of observed minus estimated log10 Sv."""

    records: int
    mean: float
    deviation: float
    root_mean_square: float
    # Of the two logarithms.
    correlation: float


def agreement(observed_cm_s: Floats, estimated_cm_s: Floats) -> Agreement | None:
    """None for fewer than three records."""
    if len(observed_cm_s) < 3:
        return None
    observed, estimated = np.log10(observed_cm_s), np.log10(estimated_cm_s)
    errors = observed - estimated
    with np.errstate(invalid="ignore", divide="ignore"):
        correlation = np.corrcoef(observed, estimated)[0, 1]
    return Agreement(len(errors), errors.mean(), errors.std(ddof=1), np.sqrt(np.mean(errors**2)), correlation)
