"""JMA's instrumental seismic intensity."""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft

from jishindo.motion.arrays import Floats, checked_waves
from jishindo.motion.scale import CLASS_LABELS, class_index, reported_intensity

_DURATION_S = 0.3
_HIGH_CUT = (1, 0.694, 0.241, 0.0557, 0.009664, 0.00134, 0.000155)


@dataclass(frozen=True)
class Intensity:
    """Plain numbers and a string for one record; arrays of the leading shape for several."""

    raw: Any
    # As JMA reports it: rounded to two decimals, then cut to one.
    value: Any
    # The class: 0 to 4, 5弱, 5強, 6弱, 6強 or 7.
    label: Any
    # The level that the filtered vector reaches for 0.3 s in all.
    a0_gal: Any


def filter_gain(frequency_hz: Floats) -> Floats:
    high_cut = np.polynomial.polynomial.polyval((frequency_hz / 10) ** 2, _HIGH_CUT)
    low_cut = -np.expm1(-((frequency_hz / 0.5) ** 3))
    return np.asarray(np.sqrt(low_cut / (high_cut * np.where(frequency_hz > 0, frequency_hz, 1))))


@lru_cache(maxsize=16)
def _gains(samples: int, dt_s: float) -> Floats:
    # Repeated for the real and imaginary parts, which saves a complex product.
    return np.repeat(filter_gain(fft.rfftfreq(samples, dt_s)), 2)


def filtered_levels_gal(components: Floats, dt_s: float) -> tuple[float, float]:
    """A0 and the peak, of the filtered vector of any number of components."""
    samples = components.shape[1]
    spectrum = fft.rfft(np.ascontiguousarray(components))
    spectrum.view(np.float64)[:] *= _gains(samples, dt_s)
    filtered = fft.irfft(spectrum, samples, overwrite_x=True)
    squared, place = np.einsum("ij,ij->j", filtered, filtered), samples - math.ceil(_DURATION_S / dt_s - 1e-6)
    squared.partition(place)
    return math.sqrt(squared[place]), math.sqrt(squared[place:].max())


def jma_intensity(acceleration_gal: ArrayLike, dt_s: float) -> Intensity:
    """
    JMA instrumental intensity over the whole record.

    `acceleration_gal` has the shape (..., 3, samples), and `dt_s` is its time step. An offset has
    no effect. A record that is all zeros has the intensity -inf.
    """
    waves = checked_waves(acceleration_gal, dt_s)
    if waves.ndim < 2 or waves.shape[-2] != 3:
        raise ValueError(f"acceleration_gal must have the shape (..., 3, samples), not {waves.shape}")
    samples = waves.shape[-1]
    if dt_s > _DURATION_S:
        raise ValueError(f"dt_s is {dt_s}, too coarse for intensity. It is the time step, not the rate")
    if samples * dt_s < _DURATION_S * (1 - 1e-9):
        raise ValueError(
            f"intensity needs {_DURATION_S} s of motion, and the record has {samples * dt_s:g} s"
        )
    a0_gal = np.empty(waves.shape[:-2])
    # One record at a time stays in the cache.
    for index in np.ndindex(a0_gal.shape):
        a0_gal[index] = filtered_levels_gal(waves[index], float(dt_s))[0]
    with np.errstate(divide="ignore"):
        raw = 2 * np.log10(a0_gal) + 0.94
    fields = (raw, reported_intensity(raw), np.array(CLASS_LABELS)[class_index(raw)], a0_gal)
    return Intensity(*(each.item() if each.ndim == 0 else each for each in fields))
