"""The model spectrum (equation 2) and waves drawn from it (equation 1)."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.special import gammainc

from jishindo.motion.arrays import Floats

_FEWEST_FREQUENCIES = 64
_TILE_SAMPLES = 512
_MOST_KEPT_BYTES = 160 << 20


class Parameters(NamedTuple):
    """Linear between the frequencies, and zero outside them."""

    frequency_hz: Floats
    # The peak of the root of the one-sided spectrum, in gal/√(rad/s).
    alpha_m: Floats
    t_p_s: Floats
    t_s_s: Floats

    def at(self, frequency_hz: Floats) -> "Parameters":
        """Interpolated to other frequencies within its own."""
        return Parameters(
            frequency_hz, *(np.interp(frequency_hz, self.frequency_hz, column) for column in self[1:])
        )

    def _finely(self, *also_hz: Floats) -> "Parameters":
        """With points between every two rows, so that no peak of the table is missed."""
        rows = np.arange(len(self.frequency_hz))
        between = np.interp(np.linspace(0, rows[-1], 4 * rows[-1] + 1), rows, self.frequency_hz)
        return self.at(np.unique(np.concatenate([between, *also_hz])))

    def on_grid(self, duration_s: float) -> tuple["Parameters", float]:
        """At the middles of even steps, and the step in rad/s. A sum on a step Δf repeats after 1/Δf."""
        low, high = self.frequency_hz[[0, -1]]
        count = max(_FEWEST_FREQUENCIES, math.ceil((high - low) * duration_s))
        edges = np.linspace(low, high, count + 1)
        grid, fine = self.at((edges[1:] + edges[:-1]) / 2), self._finely(edges)
        # Each frequency carries the energy of its whole step. Simpson's rule is exact for α² tp, a cubic.
        middle = self.at((fine.frequency_hz[1:] + fine.frequency_hz[:-1]) / 2)
        ends = fine.alpha_m**2 * fine.t_p_s
        pieces = (
            (ends[1:] + ends[:-1] + 4 * middle.alpha_m**2 * middle.t_p_s) / 6 * np.diff(fine.frequency_hz)
        )
        step_of = np.searchsorted(edges[1:-1], middle.frequency_hz)
        step_hz = (high - low) / count
        alpha_m = np.sqrt(np.bincount(step_of, pieces, count) / step_hz / grid.t_p_s)
        return grid._replace(alpha_m=alpha_m), 2 * np.pi * step_hz

    def without_silent_ends(self) -> "Parameters":
        """Less the rows at each end that add nothing, so that the band is the true one."""
        first, last = np.flatnonzero(self.alpha_m)[[0, -1]]
        return Parameters(*(column[max(0, first - 1) : last + 2] for column in self))

    def from_time_zero(self) -> "Parameters":
        """Delayed until no ts is negative."""
        return self._replace(t_s_s=self.t_s_s - min(0, self.t_s_s.min()))

    def shape(self, time_s: Floats) -> Floats:
        """
        Equation 2, √G / αm = s exp(1 - s) with s = (t - ts) / tp, as (frequency, time).

        Our text of the paper has exp(-1 - s), with which αm would not be the peak.
        """
        s = np.maximum(time_s - self.t_s_s[:, None], 0) / self.t_p_s[:, None]
        return np.asarray(s * np.exp(1 - s))

    def time_of_energy_s(self, fraction: float, velocity: bool = False) -> float:
        """When this share of the expected energy, of acceleration or of velocity, has arrived."""
        low, high = 0.0, float((self.t_s_s + 20 * self.t_p_s).max())
        for _ in range(24):
            middle = (low + high) / 2
            low, high = (middle, high) if self.energy_by(middle, velocity) < fraction else (low, middle)
        return high

    def quiet_by_s(self) -> int:
        """When the motion has died down, rounded up to 5 s. Long periods come late, and carry the velocity."""
        return 5 * math.ceil(max(self.time_of_energy_s(0.999), self.time_of_energy_s(0.99, True)) / 5)

    def energy_by(self, time_s: float, velocity: bool = False) -> float:
        """The share of ∬ G dω dt, or of the velocity's ∬ G/ω² dω dt, that has arrived by this time."""
        high = self.frequency_hz[-1]
        fine = self._finely(np.geomspace(max(self.frequency_hz[0], high / 1000), high, 200))
        weights = fine.alpha_m**2 * fine.t_p_s * np.gradient(fine.frequency_hz) + 1e-300
        weights /= np.maximum(fine.frequency_hz, high / 1000) ** 2 if velocity else 1
        return float(
            np.average(gammainc(3, 2 * np.maximum(time_s - fine.t_s_s, 0) / fine.t_p_s), weights=weights)
        )


class Synthesis:
    """All waves are one matrix product: [α cos φ, α sin φ] · [shape cos ωt; -shape sin ωt]."""

    def __init__(self, parameters: Parameters, samples: int, dt_s: float) -> None:
        self._samples, self._dt_s = samples, dt_s
        self.grid, step = parameters.on_grid(samples * dt_s)
        self.frequency_hz = self.grid.frequency_hz
        self._amplitude_gal = self.grid.alpha_m * np.sqrt(2 * step)
        # A long wave's basis is too large to keep, and is made again for each block of waves.
        self._kept = (
            list(self._tiles()) if 16 * len(self.frequency_hz) * samples <= _MOST_KEPT_BYTES else None
        )

    def _tiles(self) -> Iterator[Floats]:
        turn = -2j * np.pi * self.frequency_hz[:, None] * self._dt_s
        carrier = np.exp(turn * np.arange(_TILE_SAMPLES))
        for start in range(0, self._samples, _TILE_SAMPLES):
            steps = np.arange(start, min(start + _TILE_SAMPLES, self._samples), dtype=np.float64)
            shape = self.grid.shape(steps * self._dt_s)
            turned = carrier[:, : len(steps)] * np.exp(turn * start)
            # The far tail would be denormal numbers, which are slow.
            shape[shape < 1e-30] = 0
            yield np.vstack([turned.real * shape, turned.imag * shape])

    def deviation_gal(self) -> Floats:
        """The ensemble's standard deviation at each sample, roughly."""
        time_s = np.arange(self._samples) * self._dt_s
        coarse_s = np.linspace(0, time_s[-1], 400)
        return np.asarray(
            np.interp(time_s, coarse_s, np.sqrt(self._amplitude_gal**2 / 2 @ self.grid.shape(coarse_s) ** 2))
        )

    def waves(self, phases: Floats, gain: Floats | float = 1.0) -> Floats:
        """
        Equation 1, x = Σ √(2 G Δω) cos(ωt + φ), in gal, for each row of phases in radians.

        The last bits depend on the number of rows, so keep that fixed.
        """
        amplitude = self._amplitude_gal * gain
        weights = np.hstack([amplitude * np.cos(phases), amplitude * np.sin(phases)])
        waves = np.empty((len(phases), self._samples))
        for index, tile in enumerate(self._kept or self._tiles()):
            np.matmul(weights, tile, out=waves[:, index * _TILE_SAMPLES : (index + 1) * _TILE_SAMPLES])
        return waves
