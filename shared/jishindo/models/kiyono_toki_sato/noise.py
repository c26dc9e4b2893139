"""A record's spectrum beside that of the noise before it."""

from typing import NamedTuple

import numpy as np
from scipy import fft, signal

from jishindo.motion.arrays import Floats

# Thirds of an octave from 0.1 Hz.
BANDS_HZ = 0.1 * 2 ** (np.arange(31) / 3)
# Our choice, for the amplitude of the record over that of the noise.
LEAST_RATIO = 3
_BLOCK_S, _LEAST_NOISE_S = 0.5, 2


def bands_hz(dt_s: float) -> Floats:
    """The bands' centres below nine tenths of the Nyquist frequency."""
    return BANDS_HZ[0.45 / dt_s > BANDS_HZ]


def band_weights(frequency_hz: Floats, centres_hz: Floats) -> Floats:
    """Gaussians in log frequency, for every frequency but 0."""
    weights = (
        np.exp(-0.5 * (np.log(frequency_hz[1:, None] / centres_hz) / 0.12) ** 2) / frequency_hz[1:, None]
    )
    return np.asarray(weights / weights.sum(axis=0))


def band_means(frequency_hz: Floats, power: Floats, centres_hz: Floats) -> Floats:
    """Each band's weighted mean of a power spectrum, along the last axis."""
    return np.asarray(power[..., 1:] @ band_weights(frequency_hz, centres_hz))


def band_power(waves: Floats, dt_s: float, centres_hz: Floats) -> Floats:
    """The squared Fourier amplitude in each band, in (gal·s)² for waves in gal."""
    length = fft.next_fast_len(max(waves.shape[-1], round(100 / dt_s)), real=True)
    return band_means(fft.rfftfreq(length, dt_s), np.abs(fft.rfft(waves, length) * dt_s) ** 2, centres_hz)


def tapered(waves: Floats, ramp_samples: int) -> Floats:
    """With a cosine ramp at each end."""
    return np.asarray(waves * signal.windows.tukey(waves.shape[-1], 2 * ramp_samples / waves.shape[-1]))


class Quality(NamedTuple):
    # The samples from just before the first arrival to the end of the coda.
    window: slice
    # Fourier amplitudes in gal·s over the window's length, as (component, band). The noise is NaN where unknown.
    signal: Floats
    noise: Floats

    @property
    def is_known(self) -> bool:
        """Whether a quiet stretch came first, to measure the noise on."""
        return bool(np.isfinite(self.noise).any())

    @property
    def good(self) -> np.ndarray:
        """Whether the signal is LEAST_RATIO times the noise, as (component, band)."""
        return np.asarray(self.signal >= LEAST_RATIO * self.noise)


def assess(waves_gal: Floats, dt_s: float) -> Quality:
    """The noise is what comes before the amplitude first triples. It says nothing of periods longer than itself."""
    centres_hz, block = bands_hz(dt_s), round(_BLOCK_S / dt_s)
    squared = np.einsum("ij,ij->j", *[waves_gal - waves_gal[:, : 4 * block].mean(axis=1, keepdims=True)] * 2)
    levels = squared[: len(squared) // block * block].reshape(-1, block).mean(axis=1)
    quiet = float(np.median(levels[:4]))
    start = max(0, int(np.argmax(levels > max(9 * quiet, 1e-12 * levels.max()))) - 1) * block
    if start * dt_s < _LEAST_NOISE_S:
        amplitudes = np.sqrt(band_power(waves_gal, dt_s, centres_hz))
        return Quality(slice(0, len(squared)), amplitudes, np.full(amplitudes.shape, np.nan))
    running = np.cumsum(squared[start:] - quiet)
    end = start + max(int(np.argmax(running >= 0.99 * running.max())) + 4 * block, start, 20 * block)
    window = slice(max(0, start - 2 * block), min(end, len(squared)))
    before, during = (tapered(signal.detrend(waves_gal[:, own]), 2 * block) for own in (slice(start), window))
    # Each taper takes away 1.25 s.
    noise = band_power(before, dt_s, centres_hz) * (during.shape[1] - 2.5 * block) / (start - 2.5 * block)
    noise[:, centres_hz * start * dt_s < 1] = np.nan
    power = band_power(during, dt_s, centres_hz)
    # A small earthquake's acceleration falls as f² toward long periods. A floor there counts as noise.
    lowest, next_lowest = power[:, :2].mean(axis=1), power[:, 2:5].mean(axis=1)
    floor = np.where(next_lowest < 4 * lowest, power[:, :5].mean(axis=1), 0)
    return Quality(window, np.sqrt(power), np.sqrt(np.maximum(noise, floor[:, None] * (centres_hz < 1))))


def holds_an_earthquake(waves_gal: Floats, dt_s: float) -> bool:
    """Whether every component stands above its noise for an octave or, if that is unknown, rises and falls at all."""
    quality, block = assess(waves_gal, dt_s), round(_BLOCK_S / dt_s)
    if quality.is_known:
        bands = (widest_band_hz(good, bands_hz(dt_s)) for good in quality.good)
        return all(band and band[1] >= 1.99 * band[0] for band in bands)
    levels = (waves_gal**2).sum(axis=0)[: waves_gal.shape[1] // block * block].reshape(-1, block).mean(axis=1)
    return bool(levels.max() > 25 * np.percentile(levels, 10))


def widest_band_hz(good: np.ndarray, centres_hz: Floats) -> tuple[float, float] | None:
    """The longest unbroken run of good bands."""
    edges = np.flatnonzero(np.diff(good, prepend=False, append=False)).reshape(-1, 2)
    if not len(edges):
        return None
    first, end = edges[np.diff(edges).argmax()]
    return float(centres_hz[first]), float(centres_hz[end - 1])


def clean_to_hz(top_hz: float, dt_s: float) -> float:
    """Infinite for a band that is good up to the last one."""
    return np.inf if top_hz >= bands_hz(dt_s)[-1] else round(top_hz, 1)
