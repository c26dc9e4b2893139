"""A station's statistical Green's function: an ARMA process of displacement, an envelope, and their scaling."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import fft, special

from jishindo.models.kiyono_toki_sato import fault, moment_nm
from jishindo.models.kiyono_toki_sato.arma import Arma
from jishindo.models.kiyono_toki_sato.summation import Complexes
from jishindo.models.seeds import random_for
from jishindo.motion.arrays import Floats

# Assumed.
SHEAR_KM_S, Q_EXPONENT = 3.5, 0.7
# Before the S wave: room for filters with no phase.
LEAD_S = 3.0


class Event(NamedTuple):
    magnitude: float
    # Hypocentral.
    distance_km: float


@dataclass(frozen=True)
class Scaling:
    """Amplitude ∝ m0^moment_power / (1 + (f/fc)²) · r^-spreading · exp(-π f r / (Q β)), with Q = q0 f^0.7."""

    moment_power: float
    spreading: float
    stress_drop_mpa: float
    q0: float
    # The envelope's length ∝ exp(lengthening_magnitude · M) · r^lengthening_distance.
    lengthening_magnitude: float
    lengthening_distance: float

    def ln_amplitude(self, frequency_hz: Floats, event: Event) -> Floats:
        """The logarithm of the amplitude above, to within a constant."""
        small_nm = moment_nm(event.magnitude)
        corner_hz = fault.corner_hz(fault.area_km2(small_nm, self.stress_drop_mpa), SHEAR_KM_S)
        source = self.moment_power * np.log(small_nm) - np.log1p((frequency_hz / corner_hz) ** 2)
        loss = np.pi * frequency_hz ** (1 - Q_EXPONENT) * event.distance_km / (self.q0 * SHEAR_KM_S)
        return np.asarray(source - self.spreading * np.log(event.distance_km) - loss)

    def ln_ratio(self, frequency_hz: Floats, event: Event, reference: Event) -> Floats:
        """ln of one event's Fourier amplitude over another's."""
        return self.ln_amplitude(frequency_hz, event) - self.ln_amplitude(frequency_hz, reference)

    def lengthening(self, event: Event, reference: Event) -> float:
        """One event's envelope length over another's."""
        by_size = np.exp(self.lengthening_magnitude * (event.magnitude - reference.magnitude))
        return float(by_size * (event.distance_km / reference.distance_km) ** self.lengthening_distance)


def envelope(time_s: Floats, shape: float, scale_s: float) -> Floats:
    """Its square has the form of a gamma density that starts at time 0, and its peak is 1."""
    peak_s = (shape - 1) * scale_s
    ratio = np.maximum(time_s / peak_s, 1e-30)
    return np.where(time_s > 0, np.exp((shape - 1) / 2 * (np.log(ratio) + 1 - ratio)), 0)


@dataclass(frozen=True)
class Component:
    """At the reference event."""

    process: Arma
    # The Fourier amplitude of displacement over the process's gain.
    level_cm_s: float
    envelope_shape: float
    envelope_scale_s: float
    # Where most records stood above their noise. Below, the displacement spectrum is taken as flat.
    trusted_hz: tuple[float, float]


@dataclass(frozen=True)
class GreenModel:
    station: str
    dt_s: float
    reference_magnitude: float
    reference_distance_km: float
    magnitude_range: tuple[float, float]
    distance_range_km: tuple[float, float]
    scaling: Scaling
    components: dict[str, Component]
    cutoff_hz: float

    def __post_init__(self) -> None:
        law = self.scaling
        powers = (law.moment_power, law.spreading, law.lengthening_magnitude, law.lengthening_distance)
        # As (lowest, values, highest). The lengths of the waves follow from these, so they must be bounded.
        limits = [
            (0.000999, [self.dt_s], 0.1001),
            (-5, powers, 5),
            (-10, [self.reference_magnitude, *self.magnitude_range], 10),
            (0.01, [self.reference_distance_km, *self.distance_range_km], 1e5),
            (0, [self.cutoff_hz, law.q0, law.stress_drop_mpa], np.inf),
        ]
        for each in self.components.values():
            limits.append((0, [each.level_cm_s, *each.trusted_hz], np.inf))
            limits.append((0, [each.envelope_shape - 1, each.envelope_scale_s], 1e5))
        is_sane = all(low < value < high for low, values, high in limits for value in values)
        if not self.components or not set(self.components) <= {"ns", "ew", "ud"} or not is_sane:
            raise ValueError("a component is unknown, or a value is out of range")

    @property
    def reference(self) -> Event:
        """The event that the components' levels and envelopes are for."""
        return Event(self.reference_magnitude, self.reference_distance_km)

    def is_far_from(self, event: Event) -> bool:
        """Beyond its records by half a unit of magnitude, or by a factor of 1.5 in distance."""
        (low, high), (near_km, far_km) = self.magnitude_range, self.distance_range_km
        return not (
            low - 0.5 <= event.magnitude <= high + 0.5 and near_km / 1.5 <= event.distance_km <= far_km * 1.5
        )

    def duration_s(self, event: Event) -> float:
        """When 99.99 % of the longest envelope's energy has come, and 2 s more."""
        longest_s = max(
            special.gammaincinv(each.envelope_shape, 0.9999) * each.envelope_scale_s
            for each in self.components.values()
        )
        return float(longest_s * self.scaling.lengthening(event, self.reference) + 2)

    def acceleration_spectrum(self, name: str, frequency_hz: Floats, event: Event) -> Complexes:
        """In gal·s. Its size is the root mean square of the drawn waves' Fourier amplitudes."""
        own, scaled = (
            self.components[name],
            np.exp(self.scaling.ln_ratio(frequency_hz, event, self.reference)),
        )
        displacement = own.level_cm_s * scaled * own.process.response(frequency_hz * self.dt_s)
        return np.where(frequency_hz <= 0.5 / self.dt_s, -((2 * np.pi * frequency_hz) ** 2) * displacement, 0)


class Drawer:
    """
    Draws one event's Green's functions.

    The envelope shapes the innovations, and not the displacement, whose two derivatives would turn its edge into a spike.
    """

    def __init__(
        self,
        model: GreenModel,
        event: Event,
        components: list[str],
        dt_s: float,
        length: int,
        lead_s: float = LEAD_S,
    ) -> None:
        time_s = np.arange(min(length, round((lead_s + model.duration_s(event)) / dt_s))) * dt_s - lead_s
        longer = model.scaling.lengthening(event, model.reference)
        own = [model.components[name] for name in components]
        shapes = np.array(
            [envelope(time_s, each.envelope_shape, max(dt_s, each.envelope_scale_s * longer)) for each in own]
        )
        self._envelopes, self._length = shapes / np.linalg.norm(shapes, axis=1, keepdims=True), length
        spectra = [
            model.acceleration_spectrum(name, fft.rfftfreq(length, dt_s), event) for name in components
        ]
        self._spectra = np.array(spectra) / dt_s

    def transform(self, random: np.random.Generator) -> Complexes:
        """Of acceleration in gal, as (component, frequency)."""
        return np.asarray(
            fft.rfft(self._envelopes * random.standard_normal(self._envelopes.shape), self._length)
            * self._spectra
        )


def drawn(model: GreenModel, event: Event, count: int, seed: int) -> Floats:
    """Green's functions in gal, as (wave, component, sample), with no cut."""
    length = fft.next_fast_len(round((2 * LEAD_S + model.duration_s(event)) / model.dt_s), real=True)
    drawer = Drawer(model, event, list(model.components), model.dt_s, length)
    return np.array(
        [fft.irfft(drawer.transform(random_for(seed, n)), length) for n in range(count)], np.float32
    )
