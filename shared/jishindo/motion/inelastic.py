"""Bilinear oscillators with kinematic hardening, and their spectra at constant ductility. All is per unit mass."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from jishindo.motion.arrays import Floats
from jishindo.motion.recurrence import compiled
from jishindo.motion.spectra import upsampled

# Central differences with this many steps a cycle shorten the period by under 0.05 %.
_STEPS_A_CYCLE = 64
_COARSE_TRIALS = 32
_FINE_TRIALS = 8
_LANES = 128


class InelasticSpectra(NamedTuple):
    """One value for each period; NaN where no strength gives the ductility."""

    yield_displacement_cm: Floats
    yield_acceleration_gal: Floats
    # The elastic oscillator's peak force over the yield force.
    strength_reduction: Floats
    hysteretic_energy_cm2_s2: Floats


@compiled
def _run(
    a: Floats,
    substeps: int,
    phase_steps: Floats,
    yields: Floats,
    damping: float,
    hardening: float,
    out: Floats,
) -> None:
    """
    In units of displacement, with `phase_steps` = ω·step and the input already times step².

    The spring is an elastic one of the hardening's stiffness beside an elastic-perfectly plastic one, whose
    stretch is z. Fills `out` with the peak displacement and the total slip.
    """
    count = len(yields)
    u, du, z, peak, slip = np.zeros(count), np.zeros(count), np.zeros(count), np.zeros(count), np.zeros(count)
    keep, push, stiff, limit = np.zeros(count), np.zeros(count), np.zeros(count), np.zeros(count)
    for p in range(count):
        push[p] = 1 / (1 + damping * phase_steps[p])
        keep[p], stiff[p], limit[p] = (1 - damping * phase_steps[p]) * push[p], phase_steps[p] ** 2, yields[p]
        du[p] = a[0] / 2
    for n in range(len(a) - 1):
        for j in range(substeps):
            ground = a[n] + (a[n + 1] - a[n]) * j / substeps
            for p in range(count):
                step = keep[p] * du[p] - push[p] * (
                    ground + stiff[p] * (hardening * u[p] + (1 - hardening) * z[p])
                )
                trial = z[p] + step
                held = min(max(trial, -limit[p]), limit[p])
                moved = u[p] + step
                u[p], du[p], z[p] = moved, step, held
                slip[p] += abs(trial - held)
                peak[p] = max(peak[p], moved, -moved)
    for p in range(count):
        out[0, p], out[1, p] = peak[p], slip[p]


def bilinear_response(
    wave_gal: Floats, dt_s: float, periods_s: Floats, yields_cm: Floats, damping: float, hardening: float
) -> Floats:
    """Peak displacement in cm and hysteretic energy in cm²/s², for yield displacements as (period, trial)."""
    each_s = np.repeat(periods_s, yields_cm.shape[1])
    flat_cm, out = yields_cm.ravel(), np.empty((2, yields_cm.size))
    substeps = 2 ** np.ceil(np.log2(np.maximum(1, _STEPS_A_CYCLE * dt_s / each_s))).astype(int)
    for count in np.unique(substeps).tolist():
        group, step_s = np.flatnonzero(substeps == count), dt_s / count
        scaled = wave_gal * step_s**2
        for lanes in np.split(group, range(_LANES, len(group), _LANES)):
            own = np.empty((2, len(lanes)))
            _run(
                scaled,
                count,
                2 * np.pi * step_s / each_s[lanes],
                flat_cm[lanes],
                float(damping),
                float(hardening),
                own,
            )
            out[:, lanes] = own
    out[1] *= (1 - hardening) * (2 * np.pi / each_s) ** 2 * flat_cm
    return out.reshape(2, *yields_cm.shape)


def constant_ductility(
    wave_gal: Floats, dt_s: float, periods_s: Floats, ductility: float, damping: float, hardening: float
) -> InelasticSpectra:
    """Several strengths can give one ductility. This takes the highest that a search from the elastic one meets."""
    rows = np.arange(len(periods_s))
    elastic_cm = bilinear_response(
        wave_gal, dt_s, periods_s, np.full((len(rows), 1), 1e100), damping, hardening
    )[0, :, 0]
    strong_cm = np.maximum(elastic_cm, 1e-100)
    weak_cm, found = strong_cm / (25 * ductility), np.ones(len(rows), dtype=bool)
    for trials in (_COARSE_TRIALS, _FINE_TRIALS, _FINE_TRIALS):
        yields_cm = np.geomspace(strong_cm, weak_cm, trials, axis=1)
        peak_cm, energy = bilinear_response(wave_gal, dt_s, periods_s, yields_cm, damping, hardening)
        reached = peak_cm >= ductility * yields_cm
        found &= reached.any(axis=1)
        first = np.maximum(1, reached.argmax(axis=1))
        strong_cm, weak_cm = yields_cm[rows, first - 1], yields_cm[rows, first]
    below, above = peak_cm[rows, first - 1] / strong_cm, peak_cm[rows, first] / weak_cm
    share = np.where(found, np.clip((ductility - below) / np.maximum(above - below, 1e-100), 0, 1), np.nan)
    yield_cm = strong_cm + share * (weak_cm - strong_cm)
    dissipated = energy[rows, first - 1] + share * (energy[rows, first] - energy[rows, first - 1])
    return InelasticSpectra(
        yield_cm, yield_cm * (2 * np.pi / periods_s) ** 2, elastic_cm / yield_cm, dissipated
    )


def spectra(
    wave_gal: Floats,
    dt_s: float,
    periods_s: Floats,
    ductilities: Sequence[float],
    damping: float,
    hardening: float,
) -> Floats:
    """As (ductility, the fields of InelasticSpectra, period), with NaN below four samples a cycle."""
    values = np.full((len(ductilities), len(InelasticSpectra._fields), len(periods_s)), np.nan)
    resolved = periods_s >= 4 * dt_s
    if ductilities and resolved.any():
        fine = upsampled(wave_gal, 2)
        for own, ductility in zip(values, ductilities, strict=True):
            own[:, resolved] = constant_ductility(
                fine, dt_s / 2, periods_s[resolved], ductility, damping, hardening
            )
    return values
