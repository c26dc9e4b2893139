"""The sum's spectrum over the small earthquake's, and how far it sags below the ratio of two ω⁻² sources."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import fft

from jishindo.models.kiyono_toki_sato import noise, summation
from jishindo.models.kiyono_toki_sato.fault import corner_hz
from jishindo.models.kiyono_toki_sato.synthesis import Scenario, Station
from jishindo.motion.arrays import Floats

# A period that sags below this is not trusted.
DEEP_SAG = 0.5
_RUPTURES = 16


class Ratios(NamedTuple):
    """U / u in bands of a third of an octave, without spreading or cuts."""

    frequency_hz: Floats
    # As (site, frequency).
    summed: Floats
    ideal: Floats

    @property
    def worst_sag(self) -> Floats:
        """The sum's ratio over the ideal one, at each frequency's worst site."""
        return np.asarray(self.summed.min(axis=0) / self.ideal)

    def sag(self, periods_s: Floats, sites: slice) -> Floats:
        """The sum's ratio over the ideal one, as (site, period)."""
        wanted, own = np.log(1 / periods_s.clip(1e-3)), np.log(self.frequency_hz)
        return np.array([np.interp(wanted, own, each / self.ideal) for each in self.summed[sites]])


def ratios(scenario: Scenario, station: Station, check: Callable[[], None] = lambda: None) -> Ratios:
    """The root mean square at each site, over 16 ruptures that are the same for every seed."""
    fault, count, stress_drop_ratio = scenario.fault, station.subfaults, station.stress_drop_ratio
    large_hz = corner_hz(fault.length_km * fault.width_km, fault.shear_velocity_km_s)
    # A step and a length of its own, which span both corners.
    dt_s = 1 / (12 * count * large_hz)
    length = fft.next_fast_len(round(max(60 / large_hz, 2 * summation.longest_s(fault)) / dt_s), real=True)
    frequency_hz = fft.rfftfreq(length, dt_s)
    centres_hz = large_hz * 2 ** np.arange(-3, np.log2(5 * count), 1 / 3)
    slip = np.abs(summation.slip_filter(frequency_hz, count, fault.rise_time_s)) ** 2
    bands = noise.band_weights(frequency_hz, centres_hz) * slip[1:, None]
    power = np.zeros((len(scenario.sites_km), len(centres_hz)))
    for seed in range(_RUPTURES):
        broken = summation.rupture(fault, count, np.random.default_rng(seed), scenario.any_hypocentre)
        for site, site_km in enumerate(scenario.sites_km):
            check()
            delays_s, weights = summation.arrivals(fault, broken, site_km, 1)
            spectrum = summation.fault_spectrum(delays_s, weights / weights.mean(), dt_s, length)
            power[site] += np.abs(spectrum[1:]) ** 2 @ bands
    ideal = summation.omega_squared_ratio(centres_hz, count, large_hz)
    return Ratios(centres_hz, stress_drop_ratio * np.sqrt(power / _RUPTURES), stress_drop_ratio * ideal)
