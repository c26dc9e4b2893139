"""Elastic response spectra, and their median and largest over horizontal directions."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal, NamedTuple, get_args

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import fft

from jishindo.motion import recurrence
from jishindo.motion.arrays import Floats, checked_waves
from jishindo.motion.recurrence import ANGLES, BLOCK, PEAK_X, STIFFNESS

Interpolation = Literal["band-limited", "linear"]

# With the crests interpolated, this many steps a cycle are as good as dense sampling.
_STEPS_A_CYCLE = 8
_MOST_UPSAMPLING = 16
# Zeros between the record's end and its start, which the FFT would otherwise join.
_GUARD_SAMPLES = 256
_LANES = 4
_MOST_BLOCK_VALUES = 1 << 20


@dataclass(frozen=True)
class Spectra:
    """Peak responses, with the waves' leading shape and then one value for each period."""

    periods_s: Floats
    sd_cm: Floats
    # Relative velocity.
    sv_cm_s: Floats
    # Absolute acceleration.
    sa_gal: Floats


class _Bank(NamedTuple):
    """Oscillators that run together."""

    upsampling: int
    positions: NDArray[np.intp]
    # Padded to whole vectors.
    coefficients: Floats


@lru_cache(maxsize=32)
def _banks(dt_s: float, periods: bytes, dampings: bytes, band_limited: bool, most: int) -> list[_Bank]:
    periods_s, ratios = np.frombuffer(periods), np.frombuffer(dampings)
    # At least twice: the input's own content can set the peak at any period.
    wanted = np.clip(2 ** np.ceil(np.log2(_STEPS_A_CYCLE * dt_s / periods_s) - 1e-9), 2, _MOST_UPSAMPLING)
    factors = wanted.astype(int) if band_limited else np.ones(len(periods_s), dtype=int)
    banks = []
    for factor in np.unique(factors).tolist():
        group = np.flatnonzero(factors == factor)
        size = int(np.clip(most // factor // _LANES * _LANES, _LANES, 128))
        for positions in np.split(group, range(size, len(group), size)):
            padded = np.resize(positions, -(-len(positions) // _LANES) * _LANES)
            table = recurrence.coefficients(dt_s / factor, periods_s[padded], ratios[padded])
            banks.append(_Bank(factor, positions, table))
    return banks


@lru_cache(maxsize=16)
def _emphasis(length: int, factor: int) -> Floats:
    """Straight lines between samples weaken each frequency by sinc². This puts it back beforehand."""
    gains = factor / np.sinc(np.arange(length // 2 + 1) / (length * factor)) ** 2
    # The Nyquist term is shared between two frequencies once there is room for both.
    gains[-1] /= 2
    return gains


def upsampled(waves: Floats, factor: int) -> Floats:
    """Finer samples along the last axis, such that the straight lines between them hold the band-limited motion."""
    samples = waves.shape[-1]
    length = 2 * fft.next_fast_len((samples + _GUARD_SAMPLES) // 2, real=True)
    fine = fft.irfft(fft.rfft(waves, length) * _emphasis(length, factor), length * factor)
    return np.ascontiguousarray(fine[..., : (samples - 1) * factor + 1])


class _Run(NamedTuple):
    bank: _Bank
    step_s: float
    # Each by wave first.
    inputs: Floats
    blocks: Floats
    slack: Floats
    peaks: Floats


def _runs(
    waves: Floats,
    dt_s: float,
    periods_s: Floats,
    dampings: Floats,
    interpolation: Interpolation,
    rotate: bool,
) -> Iterator[_Run]:
    """Run a few waves through each bank."""
    samples, band_limited = waves.shape[1], interpolation == "band-limited"
    most = _MOST_BLOCK_VALUES * BLOCK // (5 * samples)
    block = BLOCK if band_limited or rotate else 16 * BLOCK
    inputs, factor = np.array(waves, order="C"), 1
    for bank in _banks(dt_s, periods_s.tobytes(), dampings.tobytes(), band_limited, min(most, 2048)):
        if bank.upsampling != factor:
            factor = bank.upsampling
            inputs = upsampled(waves, factor)
        count, width = -(-(inputs.shape[1] - 1) // block), bank.coefficients.shape[1]
        blocks, slack = np.empty((len(waves), count, 5, width)), np.zeros((len(waves), count, width))
        peaks = np.empty((len(waves), 3, width))
        for index, wave in enumerate(inputs):
            recurrence.scan(wave, bank.coefficients, block, blocks[index])
            blocks[index, :, PEAK_X:].max(axis=0, out=peaks[index])
            if band_limited:
                recurrence.refine(
                    wave, bank.coefficients, dt_s / factor, blocks[index], slack[index], peaks[index]
                )
        peaks[:, 2] *= bank.coefficients[STIFFNESS]
        yield _Run(bank, dt_s / factor, inputs, blocks, slack, peaks)


def _rotated(run: _Run) -> Floats:
    """RotD50 and RotD100 (Boore 2010) of the run's first two waves, over whole degrees."""
    slack = run.slack[0] + run.slack[1]
    north, east = run.blocks[:2, :, PEAK_X]
    bound = np.sqrt(north * north + east * east) + slack
    peaks = np.zeros((bound.shape[1], ANGLES))
    peaks[:, 0], peaks[:, ANGLES // 2] = run.peaks[:2, 0]

    def project(chosen: NDArray[np.bool_], floor: Floats) -> None:
        pair, table = run.inputs[:2], run.bank.coefficients
        recurrence.project(pair, table, run.step_s, run.blocks[:2], slack, chosen, floor, peaks)

    # The peak along half of the directions is at least 0.7 of the largest. The strongest blocks then
    # give a closer floor, and no point nearer the origin than that can change the median.
    floor = 0.7 * run.peaks[:2, 0].max(axis=0)
    strongest = np.zeros(bound.shape, dtype=bool)
    for values in (north, east, bound):
        strongest[values.argmax(axis=0), np.arange(bound.shape[1])] = True
    project(strongest, floor)
    floor = np.maximum(floor, np.partition(peaks, ANGLES // 2 - 1)[:, ANGLES // 2 - 1])
    project(~strongest & (bound > floor), floor)
    peaks.sort()
    return np.array([peaks[:, ANGLES // 2 - 1 : ANGLES // 2 + 1].mean(axis=1), peaks[:, -1]])


def record_spectra(
    components: Floats,
    dt_s: float,
    periods_s: Floats,
    dampings: Floats,
    interpolation: Interpolation,
    rotate: bool,
) -> tuple[Floats, Floats]:
    """
    For oscillators given as equally long periods and dampings: Sd, Sv and Sa as (component, 3, oscillator),
    and if `rotate`, the first two components' RotD50 and RotD100 of Sd as (2, oscillator).
    """
    peaks, rotated = np.empty((len(components), 3, len(periods_s))), np.full((2, len(periods_s)), np.nan)
    for run in _runs(components, dt_s, periods_s, dampings, interpolation, rotate):
        positions = run.bank.positions
        peaks[:, :, positions] = run.peaks[:, :, : len(positions)]
        if rotate:
            rotated[:, positions] = _rotated(run)[:, : len(positions)]
    return peaks, rotated


def response_spectra(
    acceleration_gal: ArrayLike,
    dt_s: float,
    periods_s: ArrayLike,
    damping: float = 0.05,
    interpolation: Interpolation = "band-limited",
) -> Spectra:
    """
    Peak responses of oscillators that start at rest, over the record's own length.

    `acceleration_gal` has the shape (..., samples) and is used as it is: remove any offset first.
    `damping` is a fraction of critical. At period 0, Sa is the peak sample. `band-limited` takes the
    samples as those of a smooth motion; `linear` joins them with straight lines and looks at the response
    at the samples only, as JMA does, which under-reads short periods.
    """
    waves = checked_waves(acceleration_gal, dt_s)
    periods = np.array(periods_s, dtype=np.float64, ndmin=1)
    if (
        periods.ndim != 1
        or not len(periods)
        or not ((periods == 0) | ((periods >= 1e-6) & (periods <= 1e6))).all()
    ):
        raise ValueError("periods_s must be a list of periods, each 0 or between 1e-6 and 1e6 s")
    if np.ndim(damping) or not 0 <= damping < 1:
        raise ValueError(f"damping must be one fraction from 0 to under 1 (0.05 for 5 %), not {damping!r}")
    if interpolation not in get_args(Interpolation):
        raise ValueError(f"interpolation must be 'band-limited' or 'linear', not {interpolation!r}")
    flexible = np.flatnonzero(periods)
    moving, dampings = periods[flexible], np.full(len(flexible), float(damping))
    peaks = np.zeros((3, *waves.shape[:-1], len(periods)))
    for index in np.ndindex(waves.shape[:-1]):
        own = peaks[:, *index]
        own[:, flexible] = record_spectra(
            waves[index][None], float(dt_s), moving, dampings, interpolation, False
        )[0][0]
        if len(flexible) < len(periods):
            own[2, periods == 0] = np.abs(waves[index]).max()
    return Spectra(periods, *peaks)
