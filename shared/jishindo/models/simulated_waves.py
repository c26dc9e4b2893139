"""Random-phase waves by their numbers. A wave depends on neither how many there are nor who draws them."""

from collections.abc import Iterator
from functools import lru_cache
from itertools import chain
from typing import NamedTuple

import numpy as np

from jishindo.errors import InputError
from jishindo.models import kanai_tajimi
from jishindo.models.kameda_sugito.spectrum import Parameters, Synthesis
from jishindo.models.seeds import random_for
from jishindo.models.target_spectrum import Target, best_match
from jishindo.motion.arrays import Floats
from jishindo.motion.baseline import Baseline
from jishindo.motion.matching import Matcher

# A matrix product's last bits depend on its shape, so waves are always made in whole blocks of this many.
BLOCK = 128
_MATCHING_TRIES = 3


class Simulated(NamedTuple):
    acceleration_gal: Floats
    # The share of the energy that the baseline correction left.
    baseline_energy_ratio: float
    # Sa over the target's, where it is judged. Empty without a target.
    ratios: Floats


@lru_cache(maxsize=1)
def _synthesis(parameters: bytes, samples: int, dt_s: float) -> Synthesis:
    """Kept from one part of a job to the next. Nothing changes it, so threads may share it."""
    return Synthesis(Parameters(*np.frombuffer(parameters).reshape(4, -1)), samples, dt_s)


class Ensemble:
    """The waves of an evolutionary spectrum, or of Kanai-Tajimi cases in turn. Each thread needs its own."""

    def __init__(
        self,
        source: Parameters | kanai_tajimi.Sweep,
        samples: int,
        dt_s: float,
        seed: int,
        target: Target | None = None,
    ) -> None:
        self._dt_s, self._seed, self._target = dt_s, seed, target
        self._shapers = lru_cache(4)(self._shaper_for)
        self._synthesis: Synthesis | kanai_tajimi.Synthesis
        if isinstance(source, Parameters):
            self._synthesis, self._cases = _synthesis(np.array(source).tobytes(), samples, dt_s), []
        else:
            self._synthesis = kanai_tajimi.Synthesis(samples, dt_s, source.band_hz, source.s0_gal2_s)
            self._cases = source.cases

    def _phases(self, number: int, attempt: int) -> Floats:
        shape = (attempt + 1, len(self._synthesis.frequency_hz))
        return np.asarray(random_for(self._seed, number).uniform(0, 2 * np.pi, shape)[attempt])

    def _case(self, number: int) -> kanai_tajimi.Case:
        # In turn, so that a larger count only adds waves.
        return self._cases[number % len(self._cases)]

    def _shaper_for(self, rise_time_s: float) -> tuple[Floats, Baseline, Matcher | None]:
        own = self._synthesis
        envelope = own.deviation_gal() if isinstance(own, Synthesis) else own.envelope(rise_time_s)
        matcher = Matcher(*self._target, self._dt_s, envelope) if self._target else None
        return envelope, Baseline(envelope), matcher

    def _shaper(self, number: int) -> tuple[Floats, Baseline, Matcher | None]:
        return self._shapers(self._case(number).rise_time_s if self._cases else 0)

    def _drawn(self, numbers: range, attempt: int = 0) -> Floats:
        if isinstance(own := self._synthesis, Synthesis):
            phases = np.zeros((BLOCK, len(own.frequency_hz)))
            rows = slice(numbers[0] % BLOCK, numbers[0] % BLOCK + len(numbers))
            phases[rows] = [self._phases(number, attempt) for number in numbers]
            return own.waves(phases)[rows]
        return np.array(
            [own.stationary(self._phases(n, attempt), self._case(n)) * self._shaper(n)[0] for n in numbers]
        )

    def waves(self, numbers: range) -> Iterator[Simulated]:
        """For numbers within one BLOCK: drawn, brought to rest, and matched if there is a target."""
        for number, drawn in zip(numbers, self._drawn(numbers), strict=True):
            _, baseline, matcher = self._shaper(number)
            wave, ratios = baseline.corrected(drawn), np.empty(0)
            if not 0 < (kept := float(wave @ wave / (drawn @ drawn))) < np.inf:
                raise InputError(
                    "These parameters give no motion within the duration.",
                    "このパラメータでは、継続時間内に揺れが生じません。",
                )
            if matcher and self._target:
                # Phases that won't fit are drawn again.
                again = (self._drawn(range(number, number + 1), n)[0] for n in range(1, _MATCHING_TRIES))
                starts = chain([wave], again)
                wave, ratios = best_match(matcher, self._target.for_judging(), starts, self._dt_s)
            yield Simulated(wave, kept, ratios)
