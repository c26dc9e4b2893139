"""Fits a statistical Green's function to one station's small earthquakes."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import fft, ndimage, optimize, signal, special

from jishindo.models.kiyono_toki_sato import arma, cutoff, noise
from jishindo.models.kiyono_toki_sato.statistical import (
    Component,
    Event,
    GreenModel,
    Scaling,
    drawn,
    envelope,
)
from jishindo.motion.arrays import Floats

# A handful of records can't fix the scaling, so each parameter is drawn toward an assumed value. As (value, deviation):
# the power of moment, the spreading, ln stress drop in MPa and ln q0;
_AMPLITUDE_PRIORS = np.array([(1, 0.15), (1, 0.3), (math.log(5), 1), (math.log(100), 0.5)])
# and the envelope's lengthening with magnitude and with ln distance.
_LENGTH_PRIORS = np.array([(0.2, 0.2), (0.5, 0.3)])
# The assumed scatter of one record's ln amplitude, in level and in shape, and of its ln length.
# That of shape is wide because neighbouring bands are far from independent.
_LEVEL_SCATTER, _SHAPE_SCATTER, _LENGTH_SCATTER = 0.5, 1.0, 0.3
_SHAPES = (1.5, 8.0)
_MOST_SAMPLES = 40_000
# Waves drawn to judge a model, with a seed of their own so that the model doesn't depend on the job's.
_JUDGED = 20


class Small(NamedTuple):
    """One record, at the model's time step."""

    event: Event
    acceleration_gal: Floats
    quality: noise.Quality

    @classmethod
    def of(cls, event: Event, waves_gal: Floats, own_dt_s: float, dt_s: float) -> "Small":
        """From a record's components, less their means, resampled from `own_dt_s`."""
        waves_gal = waves_gal - waves_gal.mean(axis=1, keepdims=True)
        if not math.isclose(own_dt_s, dt_s, rel_tol=1e-6):
            waves_gal = signal.resample(waves_gal, round(waves_gal.shape[1] * own_dt_s / dt_s), axis=1)
        return cls(event, waves_gal, noise.assess(waves_gal, dt_s))

    def ln_displacement(self, centres_hz: Floats) -> Floats:
        """The Fourier amplitude less the noise, as (component, band). NaN where the noise is too strong."""
        good = self.quality.good if self.quality.is_known else centres_hz >= 1
        power = self.quality.signal**2 - np.nan_to_num(self.quality.noise) ** 2
        return np.asarray(
            np.log(np.where(good & (power > 0), power, np.nan)) / 2 - 2 * np.log(2 * np.pi * centres_hz)
        )


def _mean(values: Floats, axis: int) -> Floats:
    """Over what isn't NaN."""
    counts = np.isfinite(values).sum(axis=axis)
    return np.where(counts > 0, np.nansum(values, axis=axis) / np.maximum(counts, 1), np.nan)


def _levels_and_shape(corrected: Floats) -> tuple[Floats, Floats]:
    """Splits (record, band), with its gaps, into each record's level about zero and the common spectrum."""
    levels = np.zeros(len(corrected))
    for _ in range(8):
        levels = np.nan_to_num(_mean(corrected - _mean(corrected - levels[:, None], 0), 1))
        levels -= levels.mean()
    return levels, _mean(corrected - levels[:, None], 0)


def _corrected(
    observed: Floats, events: Sequence[Event], scaling: Scaling, centres_hz: Floats, reference: Event
) -> Floats:
    return np.subtract(
        observed, [scaling.ln_ratio(centres_hz, event, reference) for event in events], dtype=float
    )


def fit_amplitude(observed: Floats, events: Sequence[Event], centres_hz: Floats) -> Scaling:
    """Scaling's amplitude terms, from ln displacement as (record, band), each drawn toward its assumed value."""

    def scaling(values: Floats) -> Scaling:
        return Scaling(float(values[0]), float(values[1]), math.exp(values[2]), math.exp(values[3]), 0, 0)

    def residuals(values: Floats) -> Floats:
        corrected = _corrected(observed, events, scaling(values), centres_hz, events[0])
        levels, shape = _levels_and_shape(corrected)
        rest = np.nan_to_num(corrected - levels[:, None] - shape).ravel()
        from_priors = (values - _AMPLITUDE_PRIORS[:, 0]) / _AMPLITUDE_PRIORS[:, 1]
        return np.concatenate([levels / _LEVEL_SCATTER, rest / _SHAPE_SCATTER, from_priors])

    return scaling(optimize.least_squares(residuals, _AMPLITUDE_PRIORS[:, 0]).x)


def left_out_errors(observed: Floats, events: Sequence[Event], centres_hz: Floats) -> Floats:
    """For each record, the mean of ln(recorded / predicted) Fourier amplitude, from a fit on the others."""
    errors, folds = np.empty(len(events)), np.arange(len(events)) % 20
    for fold in np.unique(folds):
        out = folds == fold
        scaling = fit_amplitude(
            observed[~out], [event for event, own in zip(events, out, strict=True) if not own], centres_hz
        )
        corrected = _corrected(observed, events, scaling, centres_hz, events[0])
        errors[out] = _mean(corrected[out] - _levels_and_shape(corrected[~out])[1], 1)
    return errors


def fit_envelope(wave: Floats, dt_s: float, shape: float | None = None) -> tuple[float, float, float]:
    """The start, shape and scale whose energy comes in as the wave's does, from 10 % to 90 %."""
    shares, running = np.linspace(0.1, 0.9, 17), np.cumsum(wave**2)
    times_s = np.searchsorted(running, shares * running[-1]) * dt_s

    def line(own: float) -> tuple[float, float, float]:
        standard = special.gammaincinv(own, shares)
        # Early times weigh more: the peak comes from them.
        scale_s, start_s = np.polyfit(standard, times_s, 1, w=1 - shares)
        error = np.sum(((start_s + scale_s * standard - times_s) * (1 - shares)) ** 2)
        return float(error), float(start_s), max(dt_s, float(scale_s))

    shape = shape or min(np.geomspace(*_SHAPES, 15).tolist(), key=line)
    return line(shape)[1], shape, line(shape)[2]


def _fit_lengthening(ln_scales: Floats, events: Sequence[Event]) -> Floats:
    design = np.array([(magnitude, math.log(distance_km)) for magnitude, distance_km in events])
    rows = np.vstack([(design - design.mean(axis=0)) / _LENGTH_SCATTER, np.diag(1 / _LENGTH_PRIORS[:, 1])])
    wanted = np.concatenate(
        [(ln_scales - ln_scales.mean()) / _LENGTH_SCATTER, _LENGTH_PRIORS[:, 0] / _LENGTH_PRIORS[:, 1]]
    )
    return np.asarray(np.linalg.lstsq(rows, wanted)[0])


def _stationary(
    wave_gal: Floats, dt_s: float, ln_gain: Callable[[Floats], Floats], shaped: tuple[float, float, float]
) -> Floats:
    """The displacement, with this gain, over its envelope."""
    length = fft.next_fast_len(len(wave_gal) + round(20 / dt_s), real=True)
    frequency_hz = fft.rfftfreq(length, dt_s).clip(1e-3)
    spectrum = fft.rfft(noise.tapered(wave_gal, round(1 / dt_s)), length) * np.exp(ln_gain(frequency_hz))
    displacement = fft.irfft(spectrum / -((2 * np.pi * frequency_hz) ** 2), length)[: len(wave_gal)]
    start_s, shape, scale_s = shaped
    # Smooth, since any edge would leak the strong low frequencies into the weak high ones.
    size = ndimage.gaussian_filter1d(
        envelope(np.arange(len(wave_gal)) * dt_s - start_s, shape, scale_s), 0.3 / dt_s, truncate=8
    )
    series = noise.tapered(displacement / np.hypot(size, 0.25), round(1.5 / dt_s))
    return np.asarray(series / series.std())


class _Station(NamedTuple):
    smalls: Sequence[Small]
    dt_s: float
    scaling: Scaling
    reference: Event

    def component(
        self, row: int, envelopes: Sequence[tuple[float, float, float]], check: Callable[[], None]
    ) -> Component | None:
        """One component's ARMA process, level and envelope. None if it is above its noise for under an octave."""
        centres_hz, events = noise.bands_hz(self.dt_s), [small.event for small in self.smalls]
        observed = np.array([small.ln_displacement(centres_hz)[row] for small in self.smalls])
        levels, common = _levels_and_shape(
            _corrected(observed, events, self.scaling, centres_hz, self.reference)
        )
        trusted_hz = noise.widest_band_hz(np.isfinite(observed).mean(axis=0) >= 0.5, centres_hz)
        if trusted_hz is None or trusted_hz[1] < 2 * trusted_hz[0]:
            return None
        trusted = (centres_hz >= trusted_hz[0]) & (centres_hz <= trusted_hz[1])
        # Below the trusted band, the plateau that an ω⁻² source has.
        common = np.where(centres_hz < trusted_hz[0], common[trusted][:3].mean(), common)
        series = []
        for small, level, own, shaped in zip(self.smalls, levels, observed, envelopes, strict=True):
            ratio = self.scaling.ln_ratio(centres_hz, small.event, self.reference)
            whole = np.log(small.quality.signal[row]) - 2 * np.log(2 * np.pi * centres_hz) - ratio
            # Low frequencies that are mostly noise are turned down to the common spectrum. High ones stay, for the scan.
            is_noise = (centres_hz < trusted_hz[0]) | (
                np.isnan(own) & (centres_hz < math.sqrt(math.prod(trusted_hz)))
            )
            trim = np.where(is_noise, common + level - whole, 0)
            # But they are not amplified further, as a distant record's correction for attenuation would.
            top = np.flatnonzero(np.isfinite(own)).max(initial=0)
            trim[top + 1 :] = np.minimum(trim, ratio - ratio[top])[top + 1 :]

            def ln_gain(frequency_hz: Floats, event: Event = small.event, trim: Floats = trim) -> Floats:
                place = np.log(frequency_hz / centres_hz[0])
                fading = np.interp(place, np.log(centres_hz / centres_hz[0]), trim) + 3 * np.minimum(place, 0)
                return np.asarray(fading - self.scaling.ln_ratio(frequency_hz, event, self.reference))

            series.append(
                _stationary(small.acceleration_gal[row, small.quality.window], self.dt_s, ln_gain, shaped)
            )
        share = max(_MOST_SAMPLES // len(series), round(20 / self.dt_s))
        ramp = round(1.5 / self.dt_s)
        pieces = [noise.tapered(each[:share], ramp) if len(each) > share else each for each in series]
        process = arma.fit(np.concatenate(pieces), check=check)
        frequency_hz = np.linspace(0, 0.5 / self.dt_s, 8193)
        power = np.abs(process.response(frequency_hz * self.dt_s) * frequency_hz**2) ** 2
        ln_gains = np.log(noise.band_means(frequency_hz, power, centres_hz)) / 2 - 2 * np.log(centres_hz)
        scales_s = [
            shaped[2] / self.scaling.lengthening(event, self.reference)
            for shaped, event in zip(envelopes, events, strict=True)
        ]
        # The level is matched where the acceleration is strong, as that makes the peak.
        weights = np.exp(common[trusted]) * centres_hz[trusted] ** 2.5
        level_cm_s = math.exp(np.average((common - ln_gains)[trusted], weights=weights))
        scale_s = math.exp(np.log(scales_s).mean())
        return Component(process, level_cm_s, envelopes[0][1], scale_s, trusted_hz)


def horizontal_spectra(smalls: Sequence[Small], components: Sequence[str], dt_s: float) -> Floats:
    """The horizontals' mean ln Fourier displacement in cm·s, as (record, band)."""
    rows = [row for row, name in enumerate(components) if name != "ud"]
    return np.array([small.ln_displacement(noise.bands_hz(dt_s))[rows].mean(axis=0) for small in smalls])


def fit(
    station: str,
    smalls: Sequence[Small],
    components: Sequence[str],
    dt_s: float,
    check: Callable[[], None] = lambda: None,
) -> GreenModel | None:
    """None if a component never stands above its noise. The cut-off is left at the Nyquist frequency."""
    events = [small.event for small in smalls]
    magnitudes, distances_km = np.transpose(events)
    reference = Event(round(float(magnitudes.mean()), 2), round(math.exp(np.log(distances_km).mean()), 1))
    envelopes = []
    for row in range(len(components)):
        waves = [small.acceleration_gal[row, small.quality.window] for small in smalls]
        shape = float(np.median([fit_envelope(wave, dt_s)[1] for wave in waves]))
        envelopes.append([fit_envelope(wave, dt_s, shape) for wave in waves])
    ln_scales = np.log(np.array(envelopes)[[name != "ud" for name in components], :, 2]).mean(axis=0)
    by_size, by_distance = _fit_lengthening(ln_scales, events).tolist()
    scaling = fit_amplitude(horizontal_spectra(smalls, components, dt_s), events, noise.bands_hz(dt_s))
    scaling = replace(scaling, lengthening_magnitude=by_size, lengthening_distance=by_distance)
    fitted = {}
    for row, name in enumerate(components):
        if (own := _Station(smalls, dt_s, scaling, reference).component(row, envelopes[row], check)) is None:
            return None
        fitted[name] = own
    sizes, reach_km = (
        (round(float(each.min()), 1), round(float(each.max()), 1)) for each in (magnitudes, distances_km)
    )
    return GreenModel(station, dt_s, *reference, sizes, reach_km, scaling, fitted, 0.5 / dt_s)


def scanned(model: GreenModel, event: Event, noise_known: bool) -> tuple[Floats, Floats, cutoff.Proposal]:
    """The paper's scan on an event's drawn horizontals: cut-offs in Hz, peaks in gal, and the cut-off to take."""
    waves = drawn(model, event, _JUDGED, 0)[:, [name != "ud" for name in model.components]]
    scan = cutoff.scan(waves.reshape(-1, waves.shape[-1]), model.dt_s)
    top_hz = min(own.trusted_hz[1] for name, own in model.components.items() if name != "ud")
    return *scan, cutoff.propose(*scan, noise.clean_to_hz(top_hz, model.dt_s) if noise_known else None)


class Redrawn(NamedTuple):
    # Recorded over drawn, in the mean of the horizontals.
    ln_pga_ratio: float
    # The drawn waves' root mean square Fourier amplitude, as (component, band).
    fourier_gal_s: Floats
    first_gal: Floats


def redrawn(model: GreenModel, small: Small) -> Redrawn:
    """The model's waves at a record's own magnitude and distance, to compare with it."""
    waves, flat = drawn(model, small.event, _JUDGED, 0), [name != "ud" for name in model.components]
    recorded_gal, drawn_gal = np.abs(small.acceleration_gal).max(axis=1), np.abs(waves).max(axis=2)
    ln_ratio = np.log(recorded_gal[flat]).mean() - np.log(drawn_gal[:, flat]).mean()
    power = noise.band_power(waves, model.dt_s, noise.bands_hz(model.dt_s))
    return Redrawn(ln_ratio, np.sqrt(power.mean(axis=0)), waves[0].copy())
