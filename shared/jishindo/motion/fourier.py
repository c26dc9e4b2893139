"""The smoothed Fourier spectrum, and integration to velocity and displacement."""

import math
from functools import lru_cache

import numpy as np
from scipy import fft

from jishindo.motion.arrays import Floats

PARZEN_WIDTH_HZ = 0.1


def smoothed_spectrum(components: Floats, dt_s: float) -> tuple[Floats, Floats]:
    """
    Frequencies in Hz, and each component's Fourier amplitude in gal·s.

    The record is padded to a power of two, and its power is averaged under the main lobe of Parzen's
    spectral window. Smoothing the power makes the result independent of the sensor's orientation.
    """
    # A short record gets more zeros, so that the window spans several frequencies.
    length = 1 << math.ceil(math.log2(max(components.shape[1], 40 / dt_s)))
    spectrum = fft.rfft(components, length)
    lag_s, step_hz = 280 / (151 * PARZEN_WIDTH_HZ), 1 / (length * dt_s)
    half = int(2 / lag_s / step_hz)
    window = np.sinc(lag_s * step_hz * np.arange(-half, half + 1) / 2) ** 4
    power = np.pad(spectrum.real**2 + spectrum.imag**2, ((0, 0), (half, half)), "reflect")
    smoothed = np.array([np.convolve(row, window / window.sum(), "valid") for row in power])
    return fft.rfftfreq(length, dt_s), dt_s * np.sqrt(smoothed)


@lru_cache(maxsize=16)
def _integrators(length: int, dt_s: float, highpass_hz: float) -> tuple[np.ndarray, Floats]:
    frequency_hz = fft.rfftfreq(length, dt_s)
    frequency_hz[0] = 1e-12
    gain, omega = 1 / (1 + (highpass_hz / frequency_hz) ** 8), 2 * np.pi * frequency_hz
    return gain / (1j * omega), -gain / omega**2


def integrated(components: Floats, dt_s: float, highpass_hz: float) -> tuple[Floats, Floats]:
    """
    Velocity in cm/s and displacement in cm, over the record's length.

    The high-pass is a fourth-order Butterworth run forwards and backwards, so its gain at the corner is 1/2.
    """
    samples = components.shape[1]
    # Room for the filter's ringing on both sides.
    length = fft.next_fast_len(samples + round(6 / highpass_hz / dt_s), real=True)
    spectrum = fft.rfft(components, length)
    once, twice = _integrators(length, dt_s, highpass_hz)
    return fft.irfft(spectrum * once, length)[:, :samples], fft.irfft(spectrum * twice, length)[:, :samples]
