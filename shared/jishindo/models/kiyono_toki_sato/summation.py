"""
The sum over a fault, in Irikura's usual form:

    U(t) = C Σ (r / rij) F(t - tij) * u(t)        tij = (rij - r0) / β + ξij / Vr

It is one transfer function for each site and rupture, whatever the number of subfaults.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from jishindo.models.kiyono_toki_sato.fault import Fault
from jishindo.motion.arrays import Floats

Complexes = NDArray[np.complex128]


def similarity(moment_nm: float, small_moment_nm: float, stress_drop_ratio: float) -> tuple[int, float]:
    """N from N³ = M0 / (C m0), and the C that keeps the moment once N is whole."""
    count = max(1, round((moment_nm / small_moment_nm / stress_drop_ratio) ** (1 / 3)))
    return count, moment_nm / small_moment_nm / count**3


def whole_small_nm(moment_nm: float, stress_drop_ratio: float, lowest_nm: float, highest_nm: float) -> float:
    """The largest m0 in a range that makes N whole, as few subfaults sag least. N is 2 or more if it can be."""
    whole_nm = moment_nm / stress_drop_ratio
    count = max(2, math.ceil((whole_nm / highest_nm) ** (1 / 3) - 1e-9))
    if whole_nm / count**3 >= lowest_nm or count > 2:
        return whole_nm / count**3
    return max(lowest_nm, min(whole_nm, moment_nm))


def slip_filter(frequency_hz: Floats, count: int, rise_time_s: float) -> Complexes:
    """
    F = 1 + (N - 1)(1 - e^-s) / (s (1 - 1/e)), with s = 1 + iωτ: an impulse and a decaying tail, N in all.

    The tail is continuous, so it has no period of its own.
    """
    s = 1 + 2j * np.pi * frequency_hz * rise_time_s
    return np.asarray(1 + (count - 1) * (1 - np.exp(-s)) / (s * (1 - math.exp(-1))))


def band_gain(frequency_hz: Floats, lowcut_hz: float | None, cutoff_hz: float | None) -> Floats:
    """Butterworth's squared gains of order 4 below and 8 above: no phase, and 1/2 at each corner."""
    gain = np.ones(len(frequency_hz))
    if cutoff_hz:
        gain /= 1 + (frequency_hz / cutoff_hz) ** 16
    if lowcut_hz:
        gain *= 1 - 1 / (1 + (frequency_hz / lowcut_hz) ** 8)
    return gain


class Rupture(NamedTuple):
    """Where each subfault radiates from, in the fault's own frame, and when."""

    along_km: Floats
    down_km: Floats
    start_s: Floats
    hypocentre_km: tuple[float, float]


def rupture(fault: Fault, count: int, random: np.random.Generator, any_hypocentre: bool = False) -> Rupture:
    """Each subfault radiates from a random point within it. A regular grid would ring at its own period."""
    start, cells = random.random(2), np.indices((count, count)).reshape(2, -1)
    sides_km = np.array([fault.length_km, fault.width_km])
    along_km, down_km = (cells + random.random(cells.shape)) * (sides_km / count)[:, None]
    x_km, y_km = (start if any_hypocentre else np.array([fault.along, fault.down])) * sides_km
    if count == 1:
        # The small earthquake itself.
        along_km, down_km = np.array([x_km]), np.array([y_km])
    start_s = np.sqrt((along_km - x_km) ** 2 + (down_km - y_km) ** 2) / fault.rupture_velocity_km_s
    return Rupture(along_km, down_km, start_s, (x_km, y_km))


def arrivals(
    fault: Fault, broken: Rupture, site_km: Floats, small_distance_km: float
) -> tuple[Floats, Floats]:
    """For each subfault, the delay tij in s and the weight r / rij."""
    along_km, down_km, off_km = fault.seen_from(site_km)
    distance_km = np.sqrt((broken.along_km - along_km) ** 2 + (broken.down_km - down_km) ** 2 + off_km**2)
    first_km = math.hypot(broken.hypocentre_km[0] - along_km, broken.hypocentre_km[1] - down_km, off_km)
    delays_s = broken.start_s + (distance_km - first_km) / fault.shear_velocity_km_s
    # A subfault is no point to a site that is nearer than its size.
    nearest_km = math.sqrt(fault.length_km * fault.width_km / len(distance_km)) / 2
    return delays_s, small_distance_km / np.maximum(distance_km, nearest_km)


def longest_s(fault: Fault) -> float:
    """How much longer than the small earthquake's the motion can last, from any hypocentre."""
    slowness = 1 / fault.rupture_velocity_km_s + 1 / fault.shear_velocity_km_s
    return math.hypot(fault.length_km, fault.width_km) * slowness + fault.rise_time_s


def fault_spectrum(delays_s: Floats, weights: Floats, dt_s: float, length: int) -> Complexes:
    """Each arrival goes to its nearest sample, which is far less than its jitter."""
    return fft.rfft(np.bincount(np.rint(delays_s / dt_s).astype(np.intp), weights, length))


def summed(small: Complexes, delays_s: Floats, weights: Floats, dt_s: float, length: int) -> Floats:
    """U(t) in gal. `small` is the transform of C F * u, as (component, frequency)."""
    return fft.irfft(small * fault_spectrum(delays_s, weights, dt_s, length), length, overwrite_x=True)


def omega_squared_ratio(frequency_hz: Floats, count: int, corner_hz: float) -> Floats:
    """What U / (C u) would be for two similar earthquakes with ω⁻² spectra: N³ falling to N."""
    return np.asarray(
        count**3 * (1 + (frequency_hz / (count * corner_hz)) ** 2) / (1 + (frequency_hz / corner_hz) ** 2)
    )
