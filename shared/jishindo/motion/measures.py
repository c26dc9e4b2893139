"""Every measure of one record. Each is given only if the record has the components that define it."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from jishindo.motion import energy, fourier, inelastic, long_period, quality
from jishindo.motion.arrays import Floats, vector_peak
from jishindo.motion.intensity import jma_intensity
from jishindo.motion.periods import PERIODS_S
from jishindo.motion.spectra import Interpolation, record_spectra

# The spectra behind the measures have fixed periods, so that no measure depends on the periods asked for.
BAND_PERIODS_S = np.array([period for period in PERIODS_S if period >= 0.1])
_SI_PERIODS_S = np.arange(2, 51) / 20


class Settings(NamedTuple):
    periods_s: Floats
    dampings: Floats
    interpolation: Interpolation
    highpass_hz: float
    ductilities: tuple[float, ...] = ()
    hardening: float = 0.0


@dataclass(frozen=True)
class Analysis:
    measures: dict[str, float | int | str]
    components: list[dict[str, float]]
    flags: set[str]
    # (component, Sd Sv Sa, damping, period)
    spectra: Floats
    # (RotD50 RotD100, damping, period) of Sd, or NaN without two horizontals.
    rotated_cm: Floats
    # (component, period), NaN beyond the Nyquist frequency or the record's length.
    fourier_gal_s: Floats
    # (component, BAND_PERIODS_S) at 5 %.
    pseudo_velocity_cm_s: Floats
    # (component, damping, ductility, the fields of InelasticSpectra, period)
    inelastic: Floats


def band_mean(periods_s: Floats, values: Floats, low_s: float, high_s: float) -> float:
    """The mean over period, of the curve that joins the points with straight lines."""
    inside = np.concatenate([[low_s], periods_s[(periods_s > low_s) & (periods_s < high_s)], [high_s]])
    return float(np.trapezoid(np.interp(inside, periods_s, values), inside) / (high_s - low_s))


def observed_sv12_cm_s(periods_s: Floats, horizontal_sv_cm_s: Floats) -> float:
    """The two horizontals' 5 % spectra as a root sum of squares, averaged over 1-2 s."""
    return band_mean(periods_s, np.hypot(*horizontal_sv_cm_s), 1, 2)


def _shape(prefix: str, periods_s: Floats, values: Floats) -> dict[str, float]:
    """Nishikawa and Miyajima's section 3, over 0.1-10 s."""
    inside = (periods_s >= 0.1) & (periods_s <= 10)
    middle = band_mean(periods_s, values, 1, 2)
    return {
        f"{prefix}_peak_period_s": float(periods_s[inside][values[inside].argmax()]),
        f"{prefix}_ratio_short": middle / band_mean(periods_s, values, 0.1, 1),
        f"{prefix}_ratio_all": middle / band_mean(periods_s, values, 0.1, 10),
    }


def _in_time(waves: Floats, velocity: Floats, displacement: Floats, dt_s: float) -> dict[str, float]:
    squared = np.einsum("ij,ij->j", waves, waves)
    return {
        "pga_gal": float(np.sqrt(squared.max())),
        "pgv_cm_s": vector_peak(velocity),
        "pgd_cm": vector_peak(displacement),
        "arias_cm_s": energy.arias_cm_s(squared, dt_s),
        "cav_cm_s": energy.cav_cm_s(squared, dt_s),
        "duration_5_95_s": energy.significant_duration_s(squared, dt_s),
    }


def _spectra(waves: Floats, dt_s: float, settings: Settings, rotate: bool) -> tuple[Floats, Floats, Floats]:
    """The spectra asked for, their rotation, and the 5 % spectra at BAND_PERIODS_S."""
    periods_s, dampings = settings.periods_s, settings.dampings
    flexible = periods_s > 0
    # An oscillator as one complex number, so that one which is wanted twice runs once.
    asked = (periods_s[flexible] + 1j * dampings[:, None]).ravel()
    oscillators, place = np.unique(np.concatenate([asked, BAND_PERIODS_S + 0.05j]), return_inverse=True)
    peaks, rotated = record_spectra(
        waves, dt_s, oscillators.real.copy(), oscillators.imag.copy(), settings.interpolation, rotate
    )
    own = place[: len(asked)].reshape(len(dampings), -1)
    spectra = np.zeros((len(waves), 3, len(dampings), len(periods_s)))
    spectra[..., flexible] = peaks[..., own]
    spectra[:, 2, :, ~flexible] = np.abs(waves).max(axis=1)[:, None]
    rotated_cm = np.full((2, len(dampings), len(periods_s)), np.nan)
    rotated_cm[..., flexible] = rotated[:, own]
    return spectra, rotated_cm, peaks[..., place[len(asked) :]]


def analyse(recorded_gal: Floats, components: tuple[str, ...], dt_s: float, settings: Settings) -> Analysis:
    """`components` names the rows, in the order ns, ew, ud. Each row's mean is removed first."""
    offsets_gal = recorded_gal.mean(axis=1)
    waves = recorded_gal - offsets_gal[:, None]
    has_horizontals, is_whole = components[:2] == ("ns", "ew"), len(components) == 3
    velocity, displacement = fourier.integrated(waves, dt_s, settings.highpass_hz)
    spectra, rotated_cm, standard = _spectra(waves, dt_s, settings, has_horizontals)
    si_spectra = record_spectra(
        waves, dt_s, _SI_PERIODS_S, np.full(len(_SI_PERIODS_S), 0.2), settings.interpolation, False
    )[0]
    si_cm_s = [band_mean(_SI_PERIODS_S, each[1], 0.1, 2.5) for each in si_spectra]
    frequency_hz, amplitudes = fourier.smoothed_spectrum(waves, dt_s)

    measures: dict[str, float | int | str] = dict(_in_time(waves, velocity, displacement, dt_s))
    if components != ("ud",):
        measures["si_cm_s"] = max(
            value for value, name in zip(si_cm_s, components, strict=True) if name != "ud"
        )
    if dt_s <= 0.05:
        band = (frequency_hz > 0.05) & (frequency_hz < 11)
        measures |= _shape(
            "fourier", 1 / frequency_hz[band][::-1], np.linalg.norm(amplitudes[:, band], axis=0)[::-1]
        )
        measures |= _shape("sv", BAND_PERIODS_S, np.linalg.norm(standard[:, 1], axis=0))
    if has_horizontals:
        sva_cm_s = float(long_period.absolute_velocity_cm_s(waves[:2], dt_s).max())
        measures |= {
            "sv12_cm_s": observed_sv12_cm_s(BAND_PERIODS_S, standard[:2, 1]),
            "sva_cm_s": sva_cm_s,
            "long_period_class": long_period.long_period_class(sva_cm_s),
        }
    if is_whole:
        intensity = jma_intensity(waves, dt_s)
        measures |= {
            "intensity_raw": intensity.raw,
            "intensity": intensity.value,
            "intensity_class": intensity.label,
            "a0_gal": intensity.a0_gal,
            "ratio": intensity.a0_gal / float(measures["pga_gal"]),
        }

    flags = {"clipped"} if any(map(quality.is_clipped, waves)) else set()
    if quality.ends_in_strong_motion(np.einsum("ij,ij->j", waves, waves), dt_s):
        flags.add("ends_in_strong_motion")
    resolved = (settings.periods_s >= 2 * dt_s) & (settings.periods_s <= waves.shape[1] * dt_s)
    asked_hz = np.divide(1, settings.periods_s, out=np.full(len(resolved), np.nan), where=resolved)
    return Analysis(
        measures=measures,
        components=[
            _in_time(waves[[row]], velocity[[row]], displacement[[row]], dt_s)
            | {"si_cm_s": si_cm_s[row], "offset_gal": offsets_gal[row]}
            for row in range(len(waves))
        ],
        flags=flags,
        spectra=spectra,
        rotated_cm=rotated_cm,
        fourier_gal_s=np.array([np.interp(asked_hz, frequency_hz, row) for row in amplitudes]),
        inelastic=np.array(
            [
                [
                    inelastic.spectra(
                        wave, dt_s, settings.periods_s, settings.ductilities, damping, settings.hardening
                    )
                    for damping in settings.dampings
                ]
                for wave in waves
            ]
        ),
        pseudo_velocity_cm_s=standard[:, 0] * 2 * np.pi / BAND_PERIODS_S,
    )
