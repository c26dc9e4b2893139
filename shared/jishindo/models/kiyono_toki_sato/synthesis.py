"""A large earthquake's waves at its sites, from each station's small earthquake, and which periods to trust."""

import math
import zlib
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from jishindo.models.kiyono_toki_sato import moment_magnitude, summation
from jishindo.models.kiyono_toki_sato.fault import Fault
from jishindo.models.kiyono_toki_sato.statistical import LEAD_S, Drawer, Event, GreenModel
from jishindo.models.kiyono_toki_sato.summation import Complexes
from jishindo.models.seeds import random_for
from jishindo.motion.arrays import Floats

# A band that ends lower has lost much of the peak acceleration.
_PEAK_NEEDS_HZ = 10


class Station(NamedTuple):
    """The small earthquake that a sum starts from."""

    name: str
    # A model, or a record's components in gal.
    source: GreenModel | Floats
    dt_s: float
    small_moment_nm: float
    # Hypocentral. None lets a model follow each site.
    small_distance_km: float | None
    # N and C.
    subfaults: int
    stress_drop_ratio: float
    cutoff_hz: float | None
    # Each component's band above the noise. None where the noise is unknown, or never left behind.
    clear_hz: Mapping[str, tuple[float, float] | None]
    noise_known: bool = True

    def event(self, centre_distance_km: float) -> Event:
        """The small earthquake, for a site this far from the fault's centre."""
        distance_km = self.small_distance_km or max(1, centre_distance_km)
        return Event(moment_magnitude(self.small_moment_nm), distance_km)


@dataclass(frozen=True)
class Scenario:
    """One fault, with every station's small earthquake summed at every site."""

    fault: Fault
    stations: list[Station]
    # Rows of east, north and down from the epicentre.
    sites_km: Floats
    lowcut_hz: float | None = None
    any_hypocentre: bool = False

    @cached_property
    def components(self) -> list[str]:
        """Those that every station has."""
        first, *others = (each.clear_hz for each in self.stations)
        return [name for name in first if all(name in each for each in others)]

    @cached_property
    def rupture_km(self) -> Floats:
        """Each site's distance from the nearest point of the fault."""
        return np.array([self.fault.rupture_distance_km(each) for each in self.sites_km])

    @cached_property
    def centre_km(self) -> Floats:
        """Each site's distance from the fault's centre."""
        return np.array([self.fault.centre_distance_km(each) for each in self.sites_km])

    @property
    def dt_s(self) -> float:
        """The finest of the stations' time steps."""
        return min(each.dt_s for each in self.stations)

    @property
    def ringing_s(self) -> float:
        """The room that the low cut needs at each end: three cycles."""
        return 3 / self.lowcut_hz if self.lowcut_hz else 0

    @property
    def lead_s(self) -> float:
        """The time before the small earthquake starts, as room for filters with no phase."""
        return LEAD_S * isinstance(self.stations[0].source, GreenModel) + self.ringing_s

    @cached_property
    def samples(self) -> int:
        """Enough for the longest small earthquake and the slowest rupture."""
        small_s = max(
            each.source.duration_s(each.event(end_km))
            if isinstance(each.source, GreenModel)
            else each.source.shape[1] * self.dt_s
            for each in self.stations
            for end_km in (self.centre_km.min(), self.centre_km.max())
        )
        whole_s = self.lead_s + small_s + summation.longest_s(self.fault) + self.ringing_s
        return math.ceil(whole_s / self.dt_s) + 1

    def trusted_hz(self, station: Station, component: str) -> tuple[float, float] | None:
        """The band above the noise, far enough inside each cut to keep nine tenths of the amplitude."""
        low_hz, high_hz = station.clear_hz[component] or (0, 0)
        low_hz = max(low_hz, 1.32 * (self.lowcut_hz or 0))
        high_hz = min(high_hz, 0.87 * (station.cutoff_hz or math.inf))
        return (low_hz, high_hz) if low_hz < high_hz else None

    def is_trusted(self, station: Station, periods_s: Floats) -> NDArray[np.bool_]:
        """Whether each period is within `trusted_hz`, as (component, period). Period 0 is the peak."""
        bands = [self.trusted_hz(station, name) or (np.nan, np.nan) for name in self.components]
        low_hz, high_hz = np.hsplit(np.array(bands), 2)
        inside = (periods_s * low_hz <= 1.001) & (periods_s * high_hz >= 0.999)
        return np.where(periods_s == 0, high_hz >= _PEAK_NEEDS_HZ, inside)

    def is_too_near(self, station: Station) -> NDArray[np.bool_]:
        """For each site, whether it is within a subfault's length, or 2 km, where a sum of points fails."""
        return self.rupture_km < max(2, self.fault.length_km / station.subfaults)


class Synthesis:
    """Sums a scenario's waves, fastest station by station and site by site. Each thread needs its own."""

    def __init__(self, scenario: Scenario, seed: int) -> None:
        self._scenario, self._seed = scenario, seed
        # Filters with no phase ring before time 0, which must not wrap into the wave's end.
        spare = round((1 + scenario.ringing_s) / scenario.dt_s)
        self._length = fft.next_fast_len(scenario.samples + spare, real=True)
        self._filtered, self._drawer = lru_cache(1)(self._filtered_of), lru_cache(1)(self._drawer_of)

    def _filtered_of(self, index: int) -> Complexes:
        """C F and the cuts, and with them the record if there is one."""
        own, station = self._scenario, self._scenario.stations[index]
        frequency_hz = fft.rfftfreq(self._length, own.dt_s)
        gain = station.stress_drop_ratio * summation.band_gain(frequency_hz, own.lowcut_hz, station.cutoff_hz)
        whole = gain * summation.slip_filter(frequency_hz, station.subfaults, own.fault.rise_time_s)
        if isinstance(station.source, GreenModel):
            return whole
        lead = round(own.lead_s / own.dt_s)
        return np.asarray(whole * fft.rfft(np.pad(station.source, ((0, 0), (lead, 0))), self._length))

    def _drawer_of(self, index: int, event: Event) -> Drawer:
        own, model = self._scenario, self._scenario.stations[index].source
        assert isinstance(model, GreenModel)
        return Drawer(model, event, own.components, own.dt_s, self._length, own.lead_s)

    def wave(self, index: int, site: int, realisation: int) -> Floats:
        """U(t) in gal as (component, sample), from station `index`. Every site sees a realisation's one rupture."""
        own, station, small = self._scenario, self._scenario.stations[index], self._filtered(index)
        event, site_km = station.event(float(own.centre_km[site])), own.sites_km[site]
        if isinstance(station.source, GreenModel):
            # By the site's place, so that adding a site changes no other.
            place = zlib.crc32(np.rint(site_km * 1000).astype("<i8").tobytes())
            drawn = self._drawer(index, event).transform(random_for(self._seed, realisation, index, place))
            small = small * drawn
        random = random_for(self._seed, realisation)
        broken = summation.rupture(own.fault, station.subfaults, random, own.any_hypocentre)
        arrivals = summation.arrivals(own.fault, broken, site_km, event.distance_km)
        return summation.summed(small, *arrivals, own.dt_s, self._length)[:, : own.samples]
