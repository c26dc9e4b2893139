"""Adjusts a wave until its 5 % acceleration spectrum follows a target."""

import numpy as np
from scipy import fft

from jishindo.motion import recurrence
from jishindo.motion.arrays import Floats
from jishindo.motion.baseline import Baseline
from jishindo.motion.spectra import response_spectra

DAMPING = 0.05

_ROUGH_ROUNDS = 6
_MOST_FINE_ROUNDS = 18
_GOOD_ENOUGH = 0.025


class Matcher:
    """
    First the Fourier amplitudes are scaled by the misfit. Then each oscillator's peak is moved by adding its
    impulse response, reversed and ending at the peak, with the amounts solved together.
    """

    def __init__(self, periods_s: Floats, target_gal: Floats, dt_s: float, envelope: Floats) -> None:
        self._periods_s, self._target_gal, self._dt_s = periods_s, target_gal, dt_s
        samples = len(envelope)
        self._baseline = Baseline(envelope)
        # Changes stay where the wave already moves, so that it still starts and ends quietly.
        self._window = np.minimum(1, 4 * envelope / envelope.max())
        self._length = fft.next_fast_len(2 * samples, real=True)
        frequency_hz = np.maximum(fft.rfftfreq(self._length, dt_s), 1e-9)
        self._log_periods = -np.log(frequency_hz)
        # Nothing restrains periods beyond the target's, and they would grow into metres of drift.
        self._high_pass = 1 / (1 + (0.5 / periods_s[-1] / frequency_hz) ** 8)
        self._table = recurrence.coefficients(dt_s, periods_s, np.full(len(periods_s), DAMPING))
        omega = 2 * np.pi / periods_s[:, None]
        pole = omega * (-DAMPING + 1j * np.sqrt(1 - DAMPING**2))
        # Absolute acceleration after a unit sample, latest first, as a share of the target.
        response = (
            -(pole**2 * np.exp(pole * dt_s * np.arange(samples)[::-1])).imag
            / pole.imag
            * dt_s
            / target_gal[:, None]
        )
        response[np.abs(response) < 1e-15] = 0
        self._responses = response.astype(np.float32)

    def _misfit(self, wave: Floats) -> Floats:
        return np.asarray(
            response_spectra(wave, self._dt_s, self._periods_s, DAMPING).sa_gal / self._target_gal - 1
        )

    def _filtered(self, wave: Floats, gain: Floats | float = 1.0) -> Floats:
        return np.asarray(
            fft.irfft(fft.rfft(wave, self._length) * (gain * self._high_pass), self._length)[: len(wave)]
        )

    def _scaled(self, wave: Floats) -> Floats:
        ratio = 1 / (1 + self._misfit(wave))
        level = np.exp(np.log(ratio).mean())
        gain = np.interp(self._log_periods, np.log(self._periods_s), np.minimum(ratio / level, 10))
        # Filtering spreads the wave in time, so its quiet ends are trimmed a little each round.
        return self._baseline.corrected(level * self._filtered(wave, gain) * self._window**0.25)

    def _nudged(self, wave: Floats, misfit: Floats, restraint: float) -> Floats:
        places, peaks = np.empty((2, len(misfit)))
        recurrence.peak_places(wave, self._table, places, peaks)
        count = len(misfit)
        influence = np.zeros((count + 2, len(wave)), dtype=np.float32)
        for row, response, place in zip(influence, self._responses, places.astype(int), strict=False):
            row[: place + 1] = response[len(wave) - 1 - place :]
        # Two more equations keep the final velocity and displacement at zero.
        influence[count:] = self._baseline.ends
        root = np.sqrt(self._window).astype(np.float32)
        influence *= root
        coupling = (influence @ influence.T).astype(float)
        scale = 1 / np.sqrt(np.diag(coupling) + 1e-60)
        # Neighbours that peak together are nearly the same equation, and need the restraint.
        coupling = coupling * scale * scale[:, None] + np.diag([*[restraint] * count, 1e-5, 1e-5])
        amounts = scale * np.linalg.solve(coupling, scale * np.append(-np.sign(peaks) * misfit, [0, 0]))
        change = self._filtered((amounts.astype(np.float32) @ influence).astype(float) * root)
        return self._baseline.corrected(wave + change * self._window**0.25)

    def _limited(self, wave: Floats) -> Floats:
        """A stiff oscillator follows the ground, so no peak may stand above the target's short end."""
        ceiling_gal = 0.93 * self._target_gal[0]
        if self._periods_s[0] > 0.1 or np.abs(wave).max() <= ceiling_gal:
            return wave
        # Smoothed, since a corner would itself excite that oscillator.
        smooth = 1 / (1 + np.exp(-4 * self._log_periods) * (1.5 * self._periods_s[0]) ** 4)
        for _ in range(4):
            wave = wave - self._filtered(wave - np.clip(wave, -ceiling_gal, ceiling_gal), 1.3 * smooth)
        return self._baseline.corrected(wave)

    def matched(self, wave: Floats) -> Floats:
        for _ in range(_ROUGH_ROUNDS):
            wave = self._limited(self._scaled(wave))
        best, least, previous, restraint = wave, np.inf, np.inf, 0.1
        for _ in range(_MOST_FINE_ROUNDS):
            misfit = self._misfit(wave)
            if np.abs(misfit).max() < _GOOD_ENOUGH:
                return wave
            if (badness := np.sum(misfit**4)) < least:
                best, least = wave, badness
            # Bolder while it helps. It can't only go downhill: lowering one peak often uncovers another.
            restraint = float(np.clip(restraint * (0.6 if badness < previous else 3), 0.01, 0.5))
            wave, previous = (
                self._limited(self._nudged(wave, np.clip(misfit, -0.15, 0.15), restraint)),
                badness,
            )
        return best
