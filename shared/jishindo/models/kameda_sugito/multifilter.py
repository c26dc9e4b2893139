"""A record's evolutionary spectrum, and the model's parameters fitted to it (equation 3)."""

import math
from typing import Literal

import numpy as np
from scipy import fft

from jishindo.models.kameda_sugito.spectrum import Parameters
from jishindo.motion import recurrence
from jishindo.motion.arrays import Floats
from jishindo.motion.spectra import upsampled

# `peak` is the paper's match of ∫G² dt. `energy` is ours: the same timing, with αm set so that ∫G dt
# is the record's Fourier energy. It avoids the filters' leakage, and the excess that squaring a random G gives.
Level = Literal["peak", "energy"]

DAMPING = 0.05
LOWEST_HZ = 0.13
_ONSET = 0.1
_N = 4
_AT_ONCE = 16


def frequencies_hz(high_hz: float) -> Floats:
    """From 0.13 Hz, evenly in the logarithm, since each filter's width is in proportion to its frequency."""
    return np.geomspace(LOWEST_HZ, high_hz, math.ceil(np.log(high_hz / LOWEST_HZ) / DAMPING) + 1)


def evolutionary_spectrum(acceleration_gal: Floats, dt_s: float, frequency_hz: Floats) -> Floats:
    """
    G = (2βω³/π)(y² + (ẏ/ω)²) of oscillators y, as (frequency, sample), one-sided, in gal²/(rad/s).

    The paper cites the multifilter without stating it. This form gives back the level of white noise.
    """
    omega = 2 * np.pi * frequency_hz
    table = recurrence.coefficients(dt_s / 2, 1 / frequency_hz, np.full(len(omega), DAMPING))
    squared = np.empty((len(acceleration_gal), len(omega)))
    recurrence.squared_amplitudes(upsampled(acceleration_gal, 2), table, 2, squared)
    return np.asarray((squared * (2 * DAMPING * omega**3 / np.pi)).T)


def parameters_of(power: Floats, dt_s: float) -> Floats:
    """
    Equation 3 as we read it: αm in gal/√(rad/s), and tp and ts in s, for each row of G.

    With n = 4 and Ak = ∫ t^k G^(n/2) dt: tp = (A1/A0 - ts) n/(n + 1), and αm^n = A0 n^(n+1) / (e^n tp n!).
    """
    time_s = np.arange(power.shape[1]) * dt_s
    t_s = time_s[(power > _ONSET * power.max(axis=1, keepdims=True)).argmax(axis=1)]
    raised = power * power
    a0, a1 = raised.sum(axis=1) * dt_s, raised @ time_s * dt_s
    t_p = np.maximum((a1 / a0 - t_s) * _N / (_N + 1), 2 * dt_s)
    return np.array([_peak_of(a0, t_p, _N), t_p, t_s])


def _peak_of(area: Floats, t_p_s: Floats, n: int) -> Floats:
    """αm, from the integral of G^(n/2) over time."""
    return np.asarray((area * n ** (n + 1) / (math.exp(n) * t_p_s * math.factorial(n))) ** (1 / n))


def _energy_density(acceleration_gal: Floats, dt_s: float, frequency_hz: Floats) -> Floats:
    """∫G dt by Parseval's theorem, averaged as far as each frequency's neighbours."""
    length = fft.next_fast_len(
        max(len(acceleration_gal), round(4 / (DAMPING * frequency_hz[0] * dt_s))), real=True
    )
    density, step_hz = np.abs(fft.rfft(acceleration_gal, length) * dt_s) ** 2 / np.pi, 1 / (length * dt_s)
    starts, ends = (np.round(frequency_hz * np.exp(side * DAMPING) / step_hz).astype(int) for side in (-1, 1))
    return np.array([density[start : end + 1].mean() for start, end in zip(starts, ends, strict=True)])


def fit_record(acceleration_gal: Floats, dt_s: float, frequency_hz: Floats, level: Level) -> Parameters:
    """Equation 2's parameters for one component, by the multifilter and equation 3."""
    # A few frequencies at a time, so that a long record needs little memory.
    groups = np.split(frequency_hz, range(_AT_ONCE, len(frequency_hz), _AT_ONCE))
    columns = [parameters_of(evolutionary_spectrum(acceleration_gal, dt_s, group), dt_s) for group in groups]
    alpha_m, t_p_s, t_s_s = np.hstack(columns)
    if level == "energy":
        alpha_m = _peak_of(_energy_density(acceleration_gal, dt_s, frequency_hz), t_p_s, 2)
    return Parameters(frequency_hz, alpha_m, t_p_s, t_s_s)


def share_outside(acceleration_gal: Floats, dt_s: float, highest_hz: float) -> float:
    """The share of a record's energy that lies outside the fitted band."""
    power, frequency_hz = np.abs(fft.rfft(acceleration_gal)) ** 2, fft.rfftfreq(len(acceleration_gal), dt_s)
    return float(power[(frequency_hz > highest_hz) | (frequency_hz < LOWEST_HZ)].sum() / power.sum())
