"""Hazard curves on a fine ladder of levels, and what is read off them."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr

from jishindo.motion.arrays import Floats
from jishindo.motion.recurrence import compiled

Singles = NDArray[np.float32]

# Sites go in blocks of this many, the last one padded, so that no result depends on how a job was split.
# They lie on a product's last axis, where each one meets the same arithmetic.
LANES = 64
# On the reference ground. Weaker motion counts as none.
LN_LOWEST = math.log(1e-3)
# Motion further above the median than this has a chance under 1e-12.
MOST_SIGMAS = 7.0


def exceedance(sigmas: Floats, truncation_sigma: float | None) -> Floats:
    """The chance of passing a level this many sigmas above the median. Truncation is on both sides."""
    cut = 0.0 if truncation_sigma is None else float(ndtr(-truncation_sigma))
    chance = np.clip((ndtr(-sigmas) - cut) / (1 - 2 * cut), 0, 1)
    # Denormal numbers would slow the products down.
    return np.where(chance < 1e-15, 0, chance)


class Ladder(NamedTuple):
    """Levels, evenly spaced in their logarithm from LN_LOWEST."""

    step: float
    rungs: int
    # Whether the curves come to an end. Their steps are then finer, and straight.
    truncated: bool

    @classmethod
    def reaching(
        cls, ln_median: float, sigma: float, truncation_sigma: float | None, step: float
    ) -> "Ladder":
        top = ln_median + min(MOST_SIGMAS, truncation_sigma or MOST_SIGMAS) * sigma
        return cls(step, max(0, math.ceil((top - LN_LOWEST) / step)) + 6, truncation_sigma is not None)

    @property
    def ln_levels(self) -> Floats:
        return LN_LOWEST + self.step * np.arange(self.rungs, dtype=float)


@compiled
def _between(curve: Singles, rung: int, fraction: float, straight: bool) -> float:
    """Or cubic in the logarithm of the rate, which is nearly a parabola."""
    upper, lower = np.float64(curve[rung]), np.float64(curve[rung + 1])
    if straight or rung == 0 or rung + 2 >= len(curve) or curve[rung + 2] <= 0:
        return float(max(0.0, upper + fraction * (lower - upper)))
    before, next_one = math.log(curve[rung - 1] / upper), math.log(lower / upper)
    after, t = math.log(curve[rung + 2] / upper), fraction
    change = t * ((t - 2) * (-(t - 1) * before / 6 - (t + 1) * next_one / 2) + (t * t - 1) * after / 6)
    return float(upper * math.exp(min(0.0, max(next_one, change))))


@compiled
def _rates(
    curves: Singles, shifts: Floats, step: float, straight: bool, ln_levels: Floats, out: Singles
) -> None:
    for measure in range(curves.shape[0]):
        for site in range(curves.shape[2]):
            curve = curves[measure, :, site]
            for level in range(len(ln_levels)):
                place = max(0.0, (ln_levels[level] - shifts[site, measure] - LN_LOWEST) / step)
                rung = int(place)
                out[site, measure, level] = (
                    _between(curve, rung, place - rung, straight) if rung < len(curve) - 1 else 0
                )


@compiled
def _levels(
    curves: Singles, shifts: Floats, step: float, straight: bool, rates: Floats, out: Singles
) -> None:
    for measure in range(curves.shape[0]):
        for site in range(curves.shape[2]):
            curve = curves[measure, :, site]
            for index in range(len(rates)):
                wanted = rates[index]
                if curve[0] <= wanted:
                    out[site, measure, index] = 0
                    continue
                rung, beyond = 0, len(curve) - 1
                while beyond - rung > 1:
                    middle = (rung + beyond) // 2
                    rung, beyond = (middle, beyond) if curve[middle] > wanted else (rung, middle)
                # False position, from the rung's two ends.
                low, high, at_low, at_high = 0.0, 1.0, np.float64(curve[rung]), np.float64(curve[beyond])
                fraction = 0.0
                for _ in range(4):
                    if at_high > 0 and not straight:
                        share = math.log(at_low / wanted) / math.log(at_low / at_high)
                    else:
                        share = (at_low - wanted) / (at_low - at_high)
                    fraction = low + min(1.0, share) * (high - low)
                    found = np.float64(_between(curve, rung, fraction, straight))
                    if abs(found - wanted) < 1e-5 * wanted:
                        break
                    if found > wanted:
                        low, at_low = fraction, found
                    else:
                        high, at_high = fraction, found
                out[site, measure, index] = math.exp(
                    LN_LOWEST + (rung + fraction) * step + shifts[site, measure]
                )


def rates_at(curves: Singles, ladder: Ladder, site_terms: Floats, levels: Floats) -> Singles:
    """From curves as (measure, rung, site) on the reference ground, to rates as (site, measure, level)."""
    out = np.empty((*site_terms.shape, len(levels)), np.float32)
    _rates(curves, np.ascontiguousarray(site_terms), ladder.step, ladder.truncated, np.log(levels), out)
    return out


def levels_at(curves: Singles, ladder: Ladder, site_terms: Floats, return_periods_yr: Floats) -> Singles:
    """As (site, measure, return period). 0 where earthquakes themselves are rarer than that."""
    out = np.empty((*site_terms.shape, len(return_periods_yr)), np.float32)
    _levels(
        curves, np.ascontiguousarray(site_terms), ladder.step, ladder.truncated, 1 / return_periods_yr, out
    )
    return out
