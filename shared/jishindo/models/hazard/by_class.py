"""Kano, Kubo and Katayama's sum over 25 classes (equation 3), with one earthquake standing for each class."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from jishindo.models import kano_kubo_katayama as classes
from jishindo.models.ground_motion import GroundMotion, Integers
from jishindo.models.gutenberg_richter import Law
from jishindo.models.hazard import breakdown
from jishindo.models.hazard.curves import LANES, Ladder, Singles, exceedance
from jishindo.motion.arrays import Floats
from jishindo.motion.recurrence import compiled


class Rates(NamedTuple):
    """The paper's Table 2, each as (site, ring, class)."""

    events: Floats
    years: Floats
    annual_rate: Floats
    first_year: Floats
    # What the rate would be with no prior count.
    observed_rate: Floats


class Census(NamedTuple):
    """The earthquakes to count, and the time in which they came."""

    # Either one site's counts, as (ring, class, era), or the events' cartesian positions and `Eras.groups`.
    counts: Floats | None = None
    position_km: Floats | None = None
    groups: Integers | None = None
    # Either the years as (ring, class), or the fields of `Eras`.
    years: Floats | None = None
    edges: Floats | None = None
    reliable: Integers | None = None
    # The fields of a `Law` that shares each ring's events among the classes. The prior count then goes to the ring.
    b_value: float | None = None
    lowest_edge: float = classes.CLASS_STARTS[0]

    def _periods(self, sites_km: Floats) -> classes.Periods:
        if self.edges is None or self.reliable is None:
            assert self.counts is not None and self.years is not None
            return classes.Periods(self.counts[..., 0], self.years, np.array(np.nan))
        counts, eras = self.counts, self.edges.shape[1] - 1
        if counts is None:
            assert self.position_km is not None and self.groups is not None
            counts = classes.count(sites_km, self.position_km, self.groups, 5 * eras).reshape(-1, 5, 5, eras)
        return classes.Eras(self.edges, self.reliable).periods(counts)

    def rates(self, sites_km: Floats, prior_count: float) -> Rates:
        """Equation 1 about each cartesian position, in events a year."""
        shape = (len(sites_km), 5, 5)
        events, years, first_year = (np.broadcast_to(each, shape) for each in self._periods(sites_km))
        pooled, exposure_yr = events, years
        if self.b_value is not None:
            law = Law(float(self.b_value), float(self.lowest_edge))
            pooled, exposure_yr = (
                events.sum(axis=-1, keepdims=True),
                law.exposure_yr(classes.CLASS_EDGES, years),
            )
        annual_rate = classes.annual_rates(pooled, exposure_yr, prior_count)
        return Rates(events, years, annual_rate, first_year, pooled / exposure_yr)


@compiled
def _weighted_sum(chances: Singles, rates: Singles, curves: Singles) -> None:
    """(measure, rung, 25) by (25, site). Unlike a library's product, it gives every site the same arithmetic."""
    for measure in range(chances.shape[0]):
        for rung in range(chances.shape[1]):
            for first in range(0, 25, 5):
                a, b = chances[measure, rung, first], chances[measure, rung, first + 1]
                c, d = chances[measure, rung, first + 2], chances[measure, rung, first + 3]
                e = chances[measure, rung, first + 4]
                for lane in range(LANES):
                    three = a * rates[first, lane] + b * rates[first + 1, lane] + c * rates[first + 2, lane]
                    curves[measure, rung, lane] += (
                        three + d * rates[first + 3, lane] + e * rates[first + 4, lane]
                    )


class ByClass:
    """The magnitudes, epicentral distances, depth and tectonic type are those that stand for the classes."""

    bin_edges = (classes.CLASS_EDGES, np.array(classes.RING_EDGES_KM, float))

    def __init__(
        self,
        census: Census,
        model: GroundMotion,
        magnitudes: Sequence[float],
        distances_km: Sequence[float],
        depth_km: float,
        tectonic: int = -1,
        prior_count: float = 1,
        truncation_sigma: float | None = None,
    ) -> None:
        self.model, self._census, self._prior_count, self._cut = model, census, prior_count, truncation_sigma
        depths_km = np.full(25, depth_km)
        kinds = model.kinds(depths_km, np.full(25, tectonic))
        self._points = breakdown.Scenarios(
            np.tile(magnitudes, 5), np.repeat(distances_km, 5), depths_km, kinds, np.ones(25)
        )
        ln_median, sigma = (each.T[:, None] for each in breakdown.lognormals(self._points, model))
        step = sigma.min() / (60 if truncation_sigma else 6)
        self.ladder = Ladder.reaching(ln_median.max(), sigma.max(), truncation_sigma, step, model.measures)
        sigmas = (self.ladder.ln_levels[:, None] - ln_median) / sigma
        self._chances = exceedance(sigmas, truncation_sigma).astype(np.float32, order="C")

    def curves(self, sites_km: Floats) -> Singles:
        """Equation 3, ν(y) = Σ νij gij(y) a year, for LANES sites, as (measure, rung, site)."""
        rates = self._census.rates(sites_km, self._prior_count).annual_rate.reshape(-1, 25)
        curves = np.zeros((*self._chances.shape[:2], LANES), np.float32)
        _weighted_sum(self._chances, rates.T.astype(np.float32, order="C"), curves)
        return curves

    def break_down(self, site_km: Floats, levels_gal: Floats) -> breakdown.Breakdown:
        """The terms of equation 3, as shares."""
        rates = self._census.rates(site_km[None], self._prior_count)
        rate, observed = rates.annual_rate[0], rates.observed_rate[0]
        rows = self._points._replace(annual_rate=rate.ravel())
        found = breakdown.break_down(rows, self.model, levels_gal, self._cut, self.bin_edges)
        added = (rate - observed) / np.maximum(rate, 1e-300)
        return found._replace(prior=(found.shares * added.T).sum(axis=(-2, -1)))
