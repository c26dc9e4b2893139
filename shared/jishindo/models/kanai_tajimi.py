"""Kanai's spectrum under Jennings' envelope, as Nishikawa and Miyajima use them (their section 2)."""

from typing import NamedTuple

import numpy as np
from scipy import fft

from jishindo.motion.arrays import Floats
from jishindo.motion.intensity import filter_gain


class Case(NamedTuple):
    ground_frequency_hz: float
    ground_damping: float
    rise_time_s: float


class Sweep(NamedTuple):
    cases: list[Case]
    band_hz: tuple[float, float]
    # One-sided, in gal²/Hz.
    s0_gal2_s: float


def power(frequency_hz: Floats, case: Case) -> Floats:
    """Equation 17 over S0: (fg⁴ + 4 hg² f² fg²) / ((f² - fg²)² + 4 hg² f² fg²)."""
    ratio = (frequency_hz / case.ground_frequency_hz) ** 2
    damped = 4 * case.ground_damping**2 * ratio
    return (1 + damped) / ((ratio - 1) ** 2 + damped)


def envelope(time_s: Floats, rise_time_s: float, duration_s: float) -> Floats:
    """Equation 18: (t/tb)² up to tb, 1 up to 4 tb, and then an exponential that is 0.1 at the end."""
    decay = 0.1 ** (np.maximum(time_s - 4 * rise_time_s, 0) / (duration_s - 4 * rise_time_s))
    return np.asarray(np.minimum(time_s / rise_time_s, 1) ** 2 * decay)


class Synthesis:
    """Waves whose variance on the plateau is S0 times the integral of `power` over the band."""

    def __init__(self, samples: int, dt_s: float, band_hz: tuple[float, float], s0_gal2_s: float) -> None:
        self._samples, self._dt_s, self._s0 = samples, dt_s, s0_gal2_s
        # At least the wave's length, so that it can't repeat; and fine enough for a sharp peak at 0.1 Hz.
        self._length = fft.next_fast_len(max(2 * samples, round(160 / dt_s)), real=True)
        every_hz = fft.rfftfreq(self._length, dt_s)
        self._bins = np.flatnonzero((every_hz >= band_hz[0]) & (every_hz < band_hz[1]))
        self.frequency_hz = every_hz[self._bins]

    def envelope(self, rise_time_s: float) -> Floats:
        """Equation 18 at each sample."""
        time_s = np.arange(self._samples, dtype=np.float64) * self._dt_s
        return envelope(time_s, rise_time_s, self._samples * self._dt_s)

    def stationary(self, phases: Floats, case: Case) -> Floats:
        """The sum of cosines of equation 17's amplitudes at these phases, in gal, before the envelope."""
        amplitude = np.sqrt(2 * self._s0 * power(self.frequency_hz, case) / (self._length * self._dt_s))
        spectrum = np.zeros(self._length // 2 + 1, dtype=complex)
        spectrum[self._bins] = amplitude * self._length / 2 * np.exp(1j * phases)
        return np.asarray(fft.irfft(spectrum, self._length)[: self._samples])

    def predicted_ratios(self, case: Case) -> tuple[float, float]:
        """Equation 16's filtered over unfiltered peak, and the ratio of peak factors from equations 12 to 14."""
        unfiltered = power(self.frequency_hz, case)
        filtered = unfiltered * filter_gain(self.frequency_hz) ** 2

        def peak_factor(spectrum: Floats) -> float:
            cycles = self._samples * self._dt_s * np.sqrt(np.average(self.frequency_hz**2, weights=spectrum))
            root = np.sqrt(2 * np.log(max(cycles, 2)))
            return float(root + np.euler_gamma / root)

        rms_ratio = float(np.sqrt(filtered.sum() / unfiltered.sum()))
        return rms_ratio, peak_factor(filtered) / peak_factor(unfiltered)
