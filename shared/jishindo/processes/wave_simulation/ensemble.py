"""Draws and measures waves by their numbers. Nothing here depends on how many there are, or who draws them."""

from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from jishindo.errors import InputError
from jishindo.models import kanai_tajimi
from jishindo.models.kameda_sugito.spectrum import Parameters, Synthesis
from jishindo.motion import energy, inelastic
from jishindo.motion.arrays import Floats
from jishindo.motion.baseline import Baseline, integral
from jishindo.motion.intensity import filtered_levels_gal
from jishindo.motion.matching import DAMPING, Matcher
from jishindo.motion.spectra import record_spectra, response_spectra
from jishindo.processes.wave_simulation.design import JUDGED_S
from jishindo.processes.wave_simulation.inputs import WaveSimulationInputs

# A matrix product's last bits depend on its shape, so waves are always made in whole blocks of this many.
BLOCK = 128
MEASURES = (
    "pga_gal",
    "pgv_cm_s",
    "pgd_cm",
    "arias_cm_s",
    "cav_cm_s",
    "duration_5_95_s",
    "a0_gal",
    "filtered_peak_gal",
    "end_velocity_cm_s",
    "end_displacement_cm",
    "baseline_energy_ratio",
)
FIT = ("share_within_10_percent", "lowest_ratio", "highest_ratio", "mean_ratio")
_MATCHING_TRIES = 3


class Recipe(NamedTuple):
    """What the plan hands to the parts, as JSON."""

    samples: int
    waves: int
    per_part: int
    parameters: list[list[float]] | None
    cases: list[list[float]]
    highest_hz: float
    target: list[list[float]] | None

    def judged(self) -> tuple[Floats, Floats]:
        """Where the fit is judged: mostly between the periods that the matching works on."""
        assert self.target
        periods_s, sa_gal = self.target
        judged_s = np.geomspace(max(JUDGED_S[0], periods_s[0]), min(JUDGED_S[1], periods_s[-1]), 100)
        return judged_s, np.exp(np.interp(np.log(judged_s), np.log(periods_s), np.log(sa_gal)))


@lru_cache(maxsize=1)
def _synthesis(parameters: bytes, samples: int, dt_s: float) -> Synthesis:
    """Kept from one part of a job to the next."""
    return Synthesis(Parameters(*np.frombuffer(parameters).reshape(4, -1)), samples, dt_s)


def _measures(wave: Floats, dt_s: float) -> list[float]:
    velocity, squared = integral(wave, dt_s), wave * wave
    displacement = integral(velocity, dt_s)
    return [
        *(np.abs(each).max() for each in (wave, velocity, displacement)),
        *(
            measure(squared, dt_s)
            for measure in (energy.arias_cm_s, energy.cav_cm_s, energy.significant_duration_s)
        ),
        *filtered_levels_gal(wave[None], dt_s),
        velocity[-1],
        displacement[-1],
    ]


class Ensemble:
    def __init__(
        self, inputs: WaveSimulationInputs, recipe: Recipe, keep_alive: Callable[[], None] = lambda: None
    ) -> None:
        self._inputs, self._recipe, self._keep_alive = inputs, recipe, keep_alive
        self._periods_s = np.array(inputs.periods_s)
        self._cases = [kanai_tajimi.Case(*case) for case in recipe.cases]
        self._shapers: dict[float, tuple[Floats, Baseline, Matcher | None]] = {}
        self._synthesis: Synthesis | kanai_tajimi.Synthesis
        if recipe.parameters:
            self._synthesis = _synthesis(np.array(recipe.parameters).tobytes(), recipe.samples, inputs.dt_s)
        else:
            band_hz = (inputs.lowest_hz or 0, recipe.highest_hz)
            self._synthesis = kanai_tajimi.Synthesis(
                recipe.samples, inputs.dt_s, band_hz, inputs.s0_gal2_s or 1
            )
        judged = len(recipe.judged()[0]) if recipe.target else 0
        # The columns of a block's rows.
        self.widths = {
            "waves": recipe.samples,
            "measures": len(MEASURES) + (len(FIT) if recipe.target else 0),
            "spectra": 3 * len(self._periods_s),
            "ratios": judged,
            "inelastic": len(inputs.ductility or ())
            * len(inelastic.InelasticSpectra._fields)
            * len(self._periods_s),
        }

    def _phases(self, number: int, attempt: int = 0) -> Floats:
        random = np.random.default_rng(np.random.SeedSequence(self._inputs.seed, spawn_key=(number,)))
        return np.asarray(
            random.uniform(0, 2 * np.pi, (attempt + 1, len(self._synthesis.frequency_hz)))[attempt]
        )

    def _case(self, number: int) -> kanai_tajimi.Case:
        # In turn, so that a larger count only adds waves.
        return self._cases[number % len(self._cases)]

    def _shaper(self, number: int) -> tuple[Floats, Baseline, Matcher | None]:
        key = self._case(number).rise_time_s if self._cases else 0
        if key not in self._shapers:
            if len(self._shapers) > 3:
                self._shapers.clear()
            synthesis, target = self._synthesis, self._recipe.target
            envelope = (
                synthesis.deviation_gal()
                if isinstance(synthesis, Synthesis)
                else synthesis.envelope(self._case(number))
            )
            matcher = (
                Matcher(np.array(target[0]), np.array(target[1]), self._inputs.dt_s, envelope)
                if target
                else None
            )
            self._shapers[key] = envelope, Baseline(envelope), matcher
        return self._shapers[key]

    def drawn(self, numbers: range, attempt: int = 0) -> Floats:
        """Equation 1 as it stands, for numbers within one block."""
        if isinstance(self._synthesis, Synthesis):
            phases = np.zeros((BLOCK, len(self._synthesis.frequency_hz)))
            rows = slice(numbers[0] % BLOCK, numbers[0] % BLOCK + len(numbers))
            phases[rows] = [self._phases(number, attempt) for number in numbers]
            return self._synthesis.waves(phases)[rows]
        stationary = self._synthesis.stationary
        return np.array(
            [stationary(self._phases(n, attempt), self._case(n)) * self._shaper(n)[0] for n in numbers]
        )

    def _matched(self, number: int, wave: Floats, matcher: Matcher) -> tuple[Floats, Floats]:
        """The wave and its ratios to the target. Phases that won't fit are drawn again."""
        periods_s, target_gal = self._recipe.judged()
        tries = []
        for attempt in range(_MATCHING_TRIES):
            wave = matcher.matched(self.drawn(range(number, number + 1), attempt)[0] if attempt else wave)
            ratios = response_spectra(wave, self._inputs.dt_s, periods_s, DAMPING).sa_gal / target_gal
            tries.append((wave, ratios))
            if np.mean(np.abs(ratios - 1) <= 0.08) >= 0.97:
                break
        return min(tries, key=lambda each: np.sum((each[1] - 1) ** 2))

    def _row(self, number: int, wave: Floats) -> Floats:
        self._keep_alive()
        inputs, (_, baseline, matcher) = self._inputs, self._shaper(number)
        raw_energy = wave @ wave
        wave, ratios, fit = baseline.corrected(wave), np.empty(0), []
        if not 0 < (kept := float(wave @ wave / raw_energy)) < np.inf:
            raise InputError(
                "These parameters give no motion within the duration.",
                "このパラメータでは、継続時間内に揺れが生じません。",
            )
        if matcher:
            wave, ratios = self._matched(number, wave, matcher)
            fit = [np.mean(np.abs(ratios - 1) <= 0.1), ratios.min(), ratios.max(), ratios.mean()]
        # Measure what is stored.
        wave = wave.astype(np.float32).astype(float)
        flexible = self._periods_s > 0
        spectra = np.zeros((3, len(flexible)))
        moving_s = self._periods_s[flexible]
        spectra[:, flexible] = record_spectra(
            wave[None], inputs.dt_s, moving_s, np.full(len(moving_s), DAMPING), "band-limited", False
        )[0][0]
        measures = [*_measures(wave, inputs.dt_s), kept]
        spectra[2, ~flexible] = measures[0]
        yielding = inelastic.spectra(
            wave, inputs.dt_s, self._periods_s, inputs.ductility or (), DAMPING, inputs.hardening
        )
        return np.concatenate(
            [wave, measures, fit, spectra.ravel(), ratios, yielding.ravel()], dtype=np.float32
        )

    def block(self, numbers: range) -> Floats:
        """One row for each wave, with the columns of `widths`."""
        return np.array(
            [self._row(number, wave) for number, wave in zip(numbers, self.drawn(numbers), strict=True)]
        )
