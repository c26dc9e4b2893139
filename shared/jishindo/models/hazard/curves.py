"""Hazard curves on a fine ladder of levels, and what is read off them."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr

from jishindo.errors import InputError
from jishindo.motion.arrays import Floats
from jishindo.motion.recurrence import compiled

Singles = NDArray[np.float32]

# Sites go in blocks of this many, the last one padded, so that no result depends on how a job was split.
LANES = 64
# On the reference ground. Weaker motion counts as none.
LN_LOWEST = math.log(1e-3)
# Motion further above the median than this has a chance under 1e-12.
MOST_SIGMAS = 7.0
# Lower rates, which are not resolved, are given as 0.
_LEAST_RATE = 1e-12
_LN_NONE = -80.0
_MOST_TABLE_VALUES = 40_000_000


def exceedance(sigmas: Floats, truncation_sigma: float | None) -> Floats:
    """The chance of passing a level this many sigmas above the median. Truncation is on both sides."""
    cut = 0.0 if truncation_sigma is None else float(ndtr(-truncation_sigma))
    chance = np.clip((ndtr(-sigmas) - cut) / (1 - 2 * cut), 0, 1)
    # Denormal numbers would slow the products down.
    return np.where(chance < 1e-15, 0, chance)


def require_room(values: int) -> None:
    """Refuses a table of so many values before it is made."""
    if values > _MOST_TABLE_VALUES:
        raise InputError(
            "the tables for this model and these sources would be too large. Ask for fewer `periods_s` at a time.",
            "このモデルと震源では計算表が大きくなりすぎます。periods_s を減らしてください。",
        )


class Ladder(NamedTuple):
    """Levels, evenly spaced in their logarithm from LN_LOWEST."""

    step: float
    rungs: int
    # Whether the curves come to an end. Their steps are then finer, and straight.
    truncated: bool

    @classmethod
    def reaching(
        cls, ln_median: float, sigma: float, truncation_sigma: float | None, step: float, measures: int
    ) -> "Ladder":
        """One that goes as far above the highest ln median as motion of this sigma can."""
        if ln_median > math.log(1e6):
            raise InputError(
                "ground_motion: for these earthquakes its median passes 1,000,000 gal. Check the table's unit and range.",
                "ground_motion: 中央値が100万galを超えます。表の単位と範囲を確認してください。",
            )
        top = ln_median + min(MOST_SIGMAS, truncation_sigma or MOST_SIGMAS) * sigma
        rungs = max(0, math.ceil((top - LN_LOWEST) / step)) + 8
        require_room(measures * rungs * LANES // 3)
        return cls(step, rungs, truncation_sigma is not None)

    @property
    def ln_levels(self) -> Floats:
        """ln of each rung, in gal or cm/s."""
        return LN_LOWEST + self.step * np.arange(self.rungs, dtype=float)


@compiled
def _between(before: float, upper: float, lower: float, after: float, t: float, straight: bool) -> float:
    if straight or after < _LN_NONE:
        return upper + t * (lower - upper)
    change = (t - 2) * ((1 - t) * (before - upper) / 6 - (t + 1) * (lower - upper) / 2) + (t * t - 1) * (
        after - upper
    ) / 6
    return min(upper, max(lower, upper + t * change))


@compiled
def _rates(
    curves: Singles, shifts: Floats, step: float, straight: bool, ln_levels: Floats, out: Singles
) -> None:
    for measure in range(curves.shape[0]):
        for level in range(len(ln_levels)):
            for site in range(curves.shape[2]):
                place = (ln_levels[level] - shifts[site, measure] - LN_LOWEST) / step
                place = min(max(1.0, place), curves.shape[1] - 3.0)
                rung = int(place)
                before, upper = curves[measure, rung - 1, site], curves[measure, rung, site]
                lower, after = curves[measure, rung + 1, site], curves[measure, rung + 2, site]
                out[site, measure, level] = _between(before, upper, lower, after, place - rung, straight)


@compiled
def _levels(
    curves: Singles, shifts: Floats, step: float, straight: bool, rates: Floats, out: Singles
) -> None:
    for measure in range(curves.shape[0]):
        for index in range(len(rates)):
            wanted = rates[index]
            for site in range(curves.shape[2]):
                rung, beyond = 1, curves.shape[1] - 2
                if curves[measure, rung, site] <= wanted:
                    out[site, measure, index] = 0
                    continue
                while beyond - rung > 1:
                    middle = (rung + beyond) // 2
                    rung, beyond = (
                        (middle, beyond) if curves[measure, middle, site] > wanted else (rung, middle)
                    )
                before, upper = curves[measure, rung - 1, site], curves[measure, rung, site]
                lower, after = curves[measure, rung + 1, site], curves[measure, rung + 2, site]
                # Along the chord, which is nearly the curve.
                t = 0.0
                for _ in range(3):
                    excess = _between(before, upper, lower, after, t, straight) - wanted
                    t = min(1.0, max(0.0, t + excess / (upper - lower)))
                out[site, measure, index] = math.exp(LN_LOWEST + (rung + t) * step + shifts[site, measure])


class Curves:
    """A block's curves, from rates as (measure, rung, site) on the reference ground and terms as (site, measure)."""

    def __init__(self, rates: Singles, ladder: Ladder, site_terms: Floats) -> None:
        self._ladder, self._terms = ladder, site_terms
        # The logarithm of a curve with no end is nearly a parabola, and is read by cubics.
        self._values = rates if ladder.truncated else np.log(np.maximum(rates, np.float32(1e-37)))

    def rates_at(self, levels: Floats, measures: slice = slice(None)) -> Singles:
        """Annual rates of exceedance, as (site, measure, level)."""
        terms, ladder = np.ascontiguousarray(self._terms[:, measures]), self._ladder
        out = np.empty((*terms.shape, len(levels)), np.float32)
        _rates(self._values[measures], terms, ladder.step, ladder.truncated, np.log(levels), out)
        rates = out if ladder.truncated else np.exp(out)
        return np.where(rates > _LEAST_RATE, rates, np.float32(0))

    def levels_at(self, return_periods_yr: Floats) -> Singles:
        """Where 1 / ν(y) is each return period, as (site, measure, return period). 0 if earthquakes are rarer."""
        ladder, out = self._ladder, np.empty((*self._terms.shape, len(return_periods_yr)), np.float32)
        rates = 1 / return_periods_yr if ladder.truncated else -np.log(return_periods_yr)
        _levels(self._values, np.ascontiguousarray(self._terms), ladder.step, ladder.truncated, rates, out)
        return out
