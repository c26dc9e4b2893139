"""A 5 % acceleration spectrum for waves to match: where it is matched, and how the fit is judged."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from jishindo.models.design_spectra import design_sa_gal
from jishindo.motion.arrays import Floats
from jishindo.motion.matching import DAMPING, Matcher
from jishindo.motion.spectra import response_spectra

JUDGED_S = (0.1, 5.0)
FIT = ("share_within_10_percent", "lowest_ratio", "highest_ratio", "mean_ratio")


def shortest_s(dt_s: float) -> float:
    """The shortest period that is matched, which has four samples a cycle."""
    return max(0.05, 4 * dt_s)


class Target(NamedTuple):
    """Sa at rising positive periods, joined by straight lines in log-log."""

    periods_s: Floats
    sa_gal: Floats

    @classmethod
    def named(cls, name: str) -> "Target":
        """A design spectrum, from 0.05 to 5 s."""
        periods_s = np.geomspace(0.05, 5, 2001)
        return cls(periods_s, design_sa_gal(name, periods_s))

    def at(self, periods_s: Floats, factor: float = 1) -> "Target":
        """At other periods within its own, times a factor."""
        ln_sa = np.interp(np.log(periods_s), np.log(self.periods_s), np.log(self.sa_gal))
        return Target(periods_s, np.exp(ln_sa) * factor)

    def known_sa_gal(self, periods_s: Floats) -> Floats:
        """Sa at any periods, with NaN outside its own."""
        wanted, own = (np.log(np.maximum(each, 1e-9)).round(12) for each in (periods_s, self.periods_s))
        return np.asarray(np.exp(np.interp(wanted, own, np.log(self.sa_gal), np.nan, np.nan)))

    def reach_s(self, dt_s: float) -> tuple[float, float]:
        """The shortest and the longest of its periods that can be matched."""
        return max(shortest_s(dt_s), self.periods_s[0]), min(10, self.periods_s[-1])

    def for_matching(self, dt_s: float, factor: float = 1) -> "Target":
        """At periods closer than an oscillator's width, so that those between follow too."""
        low_s, high_s = self.reach_s(dt_s)
        # Sa can't fall below PGA, so a target that dives below 0.1 s, as the bridges' type II does, is left there.
        if low_s < JUDGED_S[0] and np.interp(low_s, *self) < 0.4 * self.sa_gal.max():
            low_s = max(low_s, 0.95 * JUDGED_S[0])
        return self.at(np.geomspace(low_s, high_s, math.ceil(np.log(high_s / low_s) / 0.036) + 1), factor)

    def for_judging(self) -> "Target":
        """At 100 periods within JUDGED_S, which mostly lie between those that are matched."""
        low_s, high_s = max(JUDGED_S[0], self.periods_s[0]), min(JUDGED_S[1], self.periods_s[-1])
        return self.at(np.geomspace(low_s, high_s, 100))


def best_match(
    matcher: Matcher, judged: Target, starts_gal: Iterable[Floats], dt_s: float
) -> tuple[Floats, Floats]:
    """Matches each starting wave until one fits well. Gives the best in gal, and its Sa over the target's."""
    tries = []
    for wave in map(matcher.matched, starts_gal):
        ratios = response_spectra(wave, dt_s, judged.periods_s, DAMPING).sa_gal / judged.sa_gal
        tries.append((wave, ratios))
        if np.mean(np.abs(ratios - 1) <= 0.08) >= 0.97:
            break
    return min(tries, key=lambda each: np.sum((each[1] - 1) ** 2))


def fit_of(ratios: Floats) -> list[float]:
    """The figures named in FIT, from one wave's Sa over the target's."""
    return [float(np.mean(np.abs(ratios - 1) <= 0.1)), ratios.min(), ratios.max(), ratios.mean()]
