"""Synthesises and measures waves by their numbers: station by station, site by site, then realisation."""

import math
import zlib
from collections.abc import Callable
from functools import lru_cache

import numpy as np
from scipy import fft

from jishindo.models.kiyono_toki_sato import summation
from jishindo.models.kiyono_toki_sato.statistical import Drawer, GreenModel
from jishindo.models.kiyono_toki_sato.summation import Complexes
from jishindo.motion import energy, fourier
from jishindo.motion.arrays import Floats, vector_peak
from jishindo.motion.intensity import jma_intensity
from jishindo.motion.measures import BAND_PERIODS_S, observed_sv12_cm_s
from jishindo.motion.spectra import response_spectra
from jishindo.processes.green_synthesis.design import Design, small_event
from jishindo.processes.green_synthesis.inputs import GreenSynthesisInputs

MEASURES = (
    "pga_gal",
    "pga_horizontal_gal",
    "pgv_cm_s",
    "arias_cm_s",
    "duration_5_95_s",
    "intensity_raw",
    "sv12_cm_s",
)
# As record-analysis has it, for PGV alone.
_HIGHPASS_HZ = 0.1
_SV12_PERIODS_S = BAND_PERIODS_S[(BAND_PERIODS_S >= 1) & (BAND_PERIODS_S <= 2)]


class Ensemble:
    def __init__(
        self, inputs: GreenSynthesisInputs, design: Design, keep_alive: Callable[[], None] = lambda: None
    ) -> None:
        self._inputs, self._design, self._keep_alive = inputs, design, keep_alive
        self._sites_km, rows = design.sites_km, len(design.components)
        # Filters with no phase ring before time 0, which must not wrap into the wave's end.
        self._length = fft.next_fast_len(
            design.samples + round((1 + (3 / inputs.lowcut_hz if inputs.lowcut_hz else 0)) / design.dt_s),
            real=True,
        )
        self._periods_s, self._place = np.unique([*inputs.periods_s, *_SV12_PERIODS_S], return_inverse=True)
        self._station, self._drawer = lru_cache(1)(self._filtered), lru_cache(1)(self._drawer_of)
        self.widths = {
            "waves": rows * design.samples,
            "measures": len(MEASURES),
            "spectra": 3 * rows * len(inputs.periods_s),
        }

    def _random(self, *key: int) -> np.random.Generator:
        return np.random.default_rng(np.random.SeedSequence(self._inputs.seed, spawn_key=key))

    def _filtered(self, index: int) -> Complexes:
        """C F and the cuts, and with them the record if there is one."""
        station, frequency_hz = self._design.stations[index], fft.rfftfreq(self._length, self._design.dt_s)
        gain = station.stress_drop_ratio * summation.band_gain(
            frequency_hz, self._inputs.lowcut_hz, station.cutoff_hz
        )
        whole = gain * summation.slip_filter(frequency_hz, station.subfaults, self._design.fault.rise_time_s)
        if isinstance(station.source, GreenModel):
            return whole
        lead = round(self._design.lead_s / self._design.dt_s)
        return np.asarray(whole * fft.rfft(np.pad(station.source, ((0, 0), (lead, 0))), self._length))

    def _drawer_of(self, index: int, site: int) -> Drawer:
        design, station = self._design, self._design.stations[index]
        assert isinstance(station.source, GreenModel)
        event = small_event(station, design.sites["centre_distance_km"][site])
        return Drawer(station.source, event, design.components, design.dt_s, self._length, design.lead_s)

    def arrivals(self, index: int, site: int, realisation: int) -> tuple[Floats, Floats]:
        """Every site sees a realisation's one rupture."""
        design, station = self._design, self._design.stations[index]
        broken = summation.rupture(
            design.fault, station.subfaults, self._random(realisation), self._inputs.random_hypocentre
        )
        distance_km = small_event(station, design.sites["centre_distance_km"][site]).distance_km
        return summation.arrivals(design.fault, broken, self._sites_km[site], distance_km)

    def wave(self, number: int) -> Floats:
        case, realisation = divmod(number, self._inputs.count)
        index, site = divmod(case, len(self._sites_km))
        small = self._station(index)
        if isinstance(self._design.stations[index].source, GreenModel):
            # By the site's place, so that adding a site changes no other.
            place = zlib.crc32(np.rint(self._sites_km[site] * 1000).astype("<i8").tobytes())
            small = small * self._drawer(index, site).transform(self._random(realisation, index, place))
        whole = summation.summed(
            small, *self.arrivals(index, site, realisation), self._design.dt_s, self._length
        )
        return whole[:, : self._design.samples]

    def _row(self, number: int) -> Floats:
        self._keep_alive()
        # Measure what is stored.
        waves, dt_s, names = (
            self.wave(number).astype(np.float32).astype(float),
            self._design.dt_s,
            self._design.components,
        )
        found, asked = response_spectra(waves, dt_s, self._periods_s), len(self._inputs.periods_s)
        squared, flat = np.einsum("ij,ij->j", waves, waves), [name != "ud" for name in names]
        measures = [
            math.sqrt(squared.max()),
            vector_peak(waves[flat]) if any(flat) else np.nan,
            vector_peak(fourier.integrated(waves, dt_s, _HIGHPASS_HZ)[0]),
            energy.arias_cm_s(squared, dt_s),
            energy.significant_duration_s(squared, dt_s),
            jma_intensity(waves, dt_s).raw if len(names) == 3 else np.nan,
            observed_sv12_cm_s(_SV12_PERIODS_S, found.sv_cm_s[:2, self._place[asked:]])
            if sum(flat) == 2
            else np.nan,
        ]
        spectra = np.array([found.sd_cm, found.sv_cm_s, found.sa_gal])[..., self._place[:asked]]
        return np.concatenate([waves.ravel(), measures, spectra.ravel()], dtype=np.float32)

    def block(self, numbers: range) -> Floats:
        return np.array([self._row(number) for number in numbers])
