"""How far the sum falls below the ratio of two ω⁻² sources, at each site."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import fft

from jishindo.models.kiyono_toki_sato import fault as geller
from jishindo.models.kiyono_toki_sato import noise, summation
from jishindo.motion.arrays import Floats
from jishindo.processes.green_synthesis.design import Design
from jishindo.processes.green_synthesis.stations import Station

_RUPTURES = 16


class Ratios(NamedTuple):
    """U / u, without spreading or cuts."""

    frequency_hz: Floats
    # As (site, frequency).
    summed: Floats
    ideal: Floats

    def sag(self, frequency_hz: Floats) -> Floats:
        return np.array(
            [
                np.interp(np.log(frequency_hz), np.log(self.frequency_hz), each / self.ideal)
                for each in self.summed
            ]
        )


def ratios(design: Design, station: Station, any_hypocentre: bool, check: Callable[[], None]) -> Ratios:
    fault, count = design.fault, station.subfaults
    corner_hz = geller.corner_hz(fault.length_km * fault.width_km, fault.shear_velocity_km_s)
    # A step and a length of its own, which span both corners.
    dt_s = 1 / (12 * count * corner_hz)
    length = fft.next_fast_len(round(max(60 / corner_hz, 2 * summation.longest_s(fault)) / dt_s), real=True)
    frequency_hz, centres_hz = (
        fft.rfftfreq(length, dt_s),
        corner_hz * 2 ** np.arange(-3, np.log2(5 * count), 1 / 3),
    )
    slip = np.abs(summation.slip_filter(frequency_hz, count, fault.rise_time_s)) ** 2
    bands = noise.band_weights(frequency_hz, centres_hz) * slip[1:, None]
    power = np.zeros((len(design.sites), len(centres_hz)))
    for seed in range(_RUPTURES):
        broken = summation.rupture(fault, count, np.random.default_rng(seed), any_hypocentre)
        for site, site_km in enumerate(design.sites_km):
            check()
            delays_s, weights = summation.arrivals(fault, broken, site_km, 1)
            power[site] += (
                np.abs(summation.fault_spectrum(delays_s, weights / weights.mean(), dt_s, length)[1:]) ** 2
                @ bands
            )
    ideal = summation.omega_squared_ratio(centres_hz, count, corner_hz)
    return Ratios(
        centres_hz, station.stress_drop_ratio * np.sqrt(power / _RUPTURES), station.stress_drop_ratio * ideal
    )
