"""The paper's choice of a high cut-off: where peak acceleration levels off, just before it climbs again."""

from typing import Literal, NamedTuple

import numpy as np
from scipy import fft

from jishindo.models.kiyono_toki_sato import noise
from jishindo.models.kiyono_toki_sato.summation import band_gain
from jishindo.motion.arrays import Floats

# Our reading of the paper's figure, as slopes of log peak against log cut-off.
_FLAT, _CLIMBING = 0.25, 0.4


class Proposal(NamedTuple):
    cutoff_hz: float
    # It climbs again after a plateau; or the noise takes over; or it only levels off.
    reason: Literal["plateau", "noise", "level"]


def scan(waves_gal: Floats, dt_s: float) -> tuple[Floats, Floats]:
    """Cut-offs in Hz, eight to an octave, and at each the geometric mean of the waves' peaks in gal."""
    cutoffs_hz = 2 * 2 ** (np.arange(int(8 * np.log2(0.475 / dt_s / 2)) + 1) / 8)
    length = fft.next_fast_len(waves_gal.shape[-1], real=True)
    spectra, frequency_hz = fft.rfft(waves_gal, length), fft.rfftfreq(length, dt_s)
    peaks = [
        np.abs(fft.irfft(spectra * band_gain(frequency_hz, None, each), length)).max(axis=-1)
        for each in cutoffs_hz
    ]
    return cutoffs_hz, np.exp(np.log(peaks).mean(axis=1))


def propose(cutoffs_hz: Floats, peaks_gal: Floats, clean_to_hz: float | None) -> Proposal:
    """`clean_to_hz` is where the noise takes over: infinite if it never does, and None if it is unknown."""
    slopes = np.gradient(np.log(peaks_gal), np.log(cutoffs_hz))
    later = np.maximum.accumulate(slopes[::-1])[::-1]
    # A climb that stands above the noise is one of the site's own resonances.
    plateaus = np.flatnonzero(
        (clean_to_hz != np.inf)
        & (cutoffs_hz >= 10)
        & (slopes < _FLAT)
        & (later > _CLIMBING)
        & (peaks_gal[-1] > 1.3 * peaks_gal)
    )
    level_hz = float(cutoffs_hz[np.argmax(peaks_gal >= 0.98 * peaks_gal.max())])
    found = (
        Proposal(float(cutoffs_hz[plateaus[-1]]), "plateau") if len(plateaus) else Proposal(level_hz, "level")
    )
    if clean_to_hz and clean_to_hz < found.cutoff_hz:
        found = Proposal(clean_to_hz, "noise")
    return found._replace(cutoff_hz=round(found.cutoff_hz, 1))


def for_record(waves_gal: Floats, dt_s: float, tops_hz: list[float]) -> float | None:
    """A cut-off in Hz only where noise calls for one. `tops_hz` are where the components' clear bands end."""
    clean_hz = noise.clean_to_hz(max(tops_hz), dt_s) if tops_hz else None
    proposal = propose(*scan(waves_gal[waves_gal.any(axis=1)], dt_s), clean_hz)
    if proposal.reason != "level":
        return proposal.cutoff_hz
    return clean_hz if clean_hz != np.inf else None
