"""What is measured on each wave that a job makes."""

import math

import numpy as np

from jishindo.motion import energy, fourier
from jishindo.motion.arrays import Floats, vector_peak
from jishindo.motion.baseline import integral
from jishindo.motion.intensity import filtered_levels_gal, jma_intensity
from jishindo.motion.matching import DAMPING
from jishindo.motion.measures import BAND_PERIODS_S, observed_sv12_cm_s
from jishindo.motion.spectra import record_spectra, response_spectra

OF_COMPONENT = (
    "pga_gal", "pgv_cm_s", "pgd_cm", "arias_cm_s", "cav_cm_s", "duration_5_95_s",
    "a0_gal", "filtered_peak_gal", "end_velocity_cm_s", "end_displacement_cm",
)  # fmt: skip
OF_MOTION = (
    "pga_gal", "pga_horizontal_gal", "pgv_cm_s", "arias_cm_s", "duration_5_95_s", "intensity_raw", "sv12_cm_s",
)  # fmt: skip
# As record-analysis has it, for PGV alone.
_HIGHPASS_HZ = 0.1
_SV12_PERIODS_S = BAND_PERIODS_S[(BAND_PERIODS_S >= 1) & (BAND_PERIODS_S <= 2)]


def of_component(wave_gal: Floats, dt_s: float, periods_s: Floats) -> tuple[list[float], Floats]:
    """OF_COMPONENT, from plain integrals with no filter; and the 5 % Sd, Sv and Sa as (quantity, period)."""
    velocity, squared = integral(wave_gal, dt_s), wave_gal * wave_gal
    displacement = integral(velocity, dt_s)
    measures = [
        *(np.abs(each).max() for each in (wave_gal, velocity, displacement)),
        *(
            each(squared, dt_s)
            for each in (energy.arias_cm_s, energy.cav_cm_s, energy.significant_duration_s)
        ),
        *filtered_levels_gal(wave_gal[None], dt_s),
        velocity[-1],
        displacement[-1],
    ]
    spectra, flexible = np.zeros((3, len(periods_s))), periods_s > 0
    peaks, _ = record_spectra(
        wave_gal[None], dt_s, periods_s[flexible], np.full(flexible.sum(), DAMPING), "band-limited", False
    )
    spectra[:, flexible], spectra[2, ~flexible] = peaks[0], measures[0]
    return measures, spectra


def of_motion(
    waves_gal: Floats, components: list[str], dt_s: float, periods_s: Floats
) -> tuple[list[float], Floats]:
    """OF_MOTION, with NaN where components lack; and the 5 % Sd, Sv and Sa as (quantity, component, period)."""
    every_s, place = np.unique(np.r_[periods_s, _SV12_PERIODS_S], return_inverse=True)
    found, (asked, band) = response_spectra(waves_gal, dt_s, every_s), np.split(place, [len(periods_s)])
    squared, flat = np.einsum("ij,ij->j", waves_gal, waves_gal), [name != "ud" for name in components]
    measures = [
        math.sqrt(squared.max()),
        vector_peak(waves_gal[flat]) if any(flat) else np.nan,
        vector_peak(fourier.integrated(waves_gal, dt_s, _HIGHPASS_HZ)[0]),
        energy.arias_cm_s(squared, dt_s),
        energy.significant_duration_s(squared, dt_s),
        float(jma_intensity(waves_gal, dt_s).raw) if len(components) == 3 else np.nan,
        observed_sv12_cm_s(_SV12_PERIODS_S, found.sv_cm_s[:2, band]) if sum(flat) == 2 else np.nan,
    ]
    return measures, np.array([found.sd_cm, found.sv_cm_s, found.sa_gal])[..., asked]
