"""A job's hazard at any sites."""

from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from jishindo.models import fujimoto_midorikawa, gutenberg_richter
from jishindo.models import kano_kubo_katayama as classes
from jishindo.models.geodesy import cartesian_km
from jishindo.models.ground_motion import GroundMotion
from jishindo.models.hazard import breakdown
from jishindo.models.hazard.breakdown import Scenarios
from jishindo.models.hazard.continuous import Continuous
from jishindo.models.hazard.curves import LANES, Curves, Ladder, Singles, exceedance, weighted_sum
from jishindo.models.hazard.sources import Sources
from jishindo.models.zhao_2006 import TECTONIC
from jishindo.motion.arrays import Floats
from jishindo.motion.scale import CLASS_STARTS
from jishindo.processes.blocks import map_blocks
from jishindo.processes.hazard_grid.inputs import HazardInputs
from jishindo.processes.hazard_grid.seismicity import CLASS_EDGES

# Intensity 4 to 7.
INTENSITIES = np.array(CLASS_STARTS[3:])
_INTENSITIES_CM_S = fujimoto_midorikawa.pgv_cm_s(INTENSITIES)
_BLOCK = 16 * LANES


class Rates(NamedTuple):
    """The paper's Table 2, each as (site, ring, class)."""

    count: Floats  # type: ignore[assignment]
    years: Floats
    annual_rate: Floats
    first_year: Floats
    # What the rate would be with no prior count.
    observed_rate: Floats


class Study:
    def __init__(self, inputs: HazardInputs, model: GroundMotion, arrays: Mapping[str, Any]) -> None:
        self.inputs, self.model, self._arrays = inputs, model, arrays
        self._tectonic = TECTONIC.index(inputs.tectonic) if inputs.tectonic in TECTONIC else -1
        periods, returns = len(model.periods_s), len(inputs.return_periods_yr)
        self.shapes: dict[str, tuple[int, ...]] = {
            "sa_gal": (periods, returns),
            "annual_rate": (periods, len(inputs.levels_gal)),
        }
        if model.has_pgv:
            self.shapes |= {
                "pgv_cm_s": (returns,),
                "pgv_annual_rate": (len(inputs.levels_cm_s or ()),),
                "intensity_annual_rate": (len(INTENSITIES),),
            }

    @cached_property
    def sources(self) -> Sources:
        sources = Sources._make(self._arrays[name] for name in Sources._fields)
        return sources._replace(tectonic=np.where(sources.tectonic < 0, self._tectonic, sources.tectonic))

    @cached_property
    def _points(self) -> Scenarios:
        """One for each class, ring by ring."""
        depth_km = np.full(25, self.inputs.depth_km)
        magnitude, distance_km = (
            np.tile(self.inputs.class_magnitudes or (), 5),
            np.repeat(self.inputs.class_distances_km or (), 5),
        )
        return Scenarios(
            magnitude,
            distance_km,
            depth_km,
            self.model.kinds(depth_km, np.full(25, self._tectonic)),
            np.ones(25),
        )

    @cached_property
    def engine(self) -> tuple[Ladder, Callable[[Floats], Singles]]:
        """The ladder, and what gives the curves of LANES sites on it."""
        inputs, cut = self.inputs, self.inputs.truncation_sigma
        if inputs.method == "continuous":
            sums = Continuous(
                self.sources, self.model, cut, inputs.smoothing_km or 0, inputs.farthest_km or 0
            )
            return sums.ladder, sums.curves
        ln_median, sigma = (each.T[:, None] for each in breakdown.lognormals(self._points, self.model))
        ladder = Ladder.reaching(ln_median.max(), sigma.max(), cut, sigma.min() / (60 if cut else 6))
        chances = exceedance((ladder.ln_levels[:, None] - ln_median) / sigma, cut).astype(
            np.float32, order="C"
        )

        def curves(sites_km: Floats) -> Singles:
            rates = self.rates(sites_km).annual_rate.reshape(-1, 25).T.astype(np.float32, order="C")
            weighted_sum(chances, rates, found := np.zeros((*chances.shape[:2], LANES), np.float32))
            return found

        return ladder, curves

    def rates(self, sites_km: Floats) -> Rates:
        arrays, prior = self._arrays, self.inputs.prior_count or 0
        if "counts" in arrays:
            counts = np.repeat(arrays["counts"][None], len(sites_km), axis=0)
        else:
            eras = arrays["edges"].shape[1] - 1
            counts = classes.count(sites_km, arrays["position_km"], arrays["groups"], 5 * eras).reshape(
                -1, 5, 5, eras
            )
        if "years" in arrays:
            count, years, first_year = counts[..., 0], arrays["years"], np.array(np.nan)
        else:
            count, years, first = classes.observed(counts, np.diff(arrays["edges"]), arrays["reliable"])
            first_year = arrays["edges"][np.arange(5), first]
        years, first_year = (np.broadcast_to(each, count.shape) for each in (years, first_year))
        pooled, exposure = count, years
        if "b_value" in arrays:
            # A ring's events are shared among the classes by the law, and the prior count goes to the ring.
            b_value, lowest = float(arrays["b_value"]), float(arrays["lowest_edge"])
            shares = gutenberg_richter.shares(CLASS_EDGES, b_value)
            seen = gutenberg_richter.shares(np.maximum(CLASS_EDGES, lowest), b_value) * 10 ** (
                -b_value * (lowest - CLASS_EDGES[0])
            )
            pooled, exposure = (
                count.sum(axis=-1, keepdims=True),
                (years * seen).sum(axis=-1, keepdims=True) / shares,
            )
        return Rates(
            count, years, classes.annual_rates(pooled, exposure, prior), first_year, pooled / exposure
        )

    def _lanes(self, sites: Floats) -> Singles:
        """From rows of lat, lon, Vs30 and ground."""
        padded = np.concatenate([sites, np.repeat(sites[-1:], LANES - len(sites), axis=0)])
        (ladder, curves_at), inputs, periods = self.engine, self.inputs, len(self.model.periods_s)
        terms = self.model.site_term(padded[:, 2], padded[:, 3].astype(np.intp))
        curves = Curves(curves_at(cartesian_km(padded[:, 0], padded[:, 1])), ladder, terms)
        levels = curves.levels_at(np.array(inputs.return_periods_yr, float))
        found = [levels[:, :periods], curves.rates_at(np.array(inputs.levels_gal, float), slice(periods))]
        if self.model.has_pgv:
            wanted_cm_s = np.concatenate([inputs.levels_cm_s or (), _INTENSITIES_CM_S])
            found += [levels[:, periods], curves.rates_at(wanted_cm_s, slice(periods, None))]
        return np.concatenate([each.reshape(LANES, -1) for each in found], axis=1)[: len(sites)]

    def at(self, sites: pl.DataFrame, check: Callable[[], None]) -> dict[str, Singles]:
        """For each of `shapes`, an array led by the site. Fastest where neighbours follow each other."""

        def on_block(block: Floats) -> Singles:
            check()
            return np.concatenate(
                [self._lanes(block[start : start + LANES]) for start in range(0, len(block), LANES)]
            )

        widths = [int(np.prod(shape)) for shape in self.shapes.values()]
        places = (
            sites.select(pl.col("lat", "lon").fill_nan(0), "vs30_m_s", "ground").cast(pl.Float64).to_numpy()
        )
        rows = map_blocks(on_block, places, _BLOCK)
        pieces = np.split(rows, np.cumsum(widths)[:-1], axis=1)
        return {
            name: piece.reshape(-1, *shape)
            for (name, shape), piece in zip(self.shapes.items(), pieces, strict=True)
        }

    @property
    def bin_edges(self) -> tuple[Floats, Floats]:
        if self.inputs.method == "classes":
            return CLASS_EDGES, np.array(classes.RING_EDGES_KM, float)
        return breakdown.MAGNITUDE_EDGES, breakdown.DISTANCE_EDGES_KM

    def break_down(self, site: Mapping[str, Any], sa_gal: Singles) -> tuple[breakdown.Breakdown, Floats]:
        """And the share that the prior count causes."""
        inputs, site_km = self.inputs, cartesian_km(*np.nan_to_num([site["lat"], site["lon"]]))
        terms = self.model.site_term(np.array([site["vs30_m_s"]]), np.array([site["ground"]]))[0]
        levels_gal = sa_gal / np.exp(terms[: len(sa_gal), None])
        if inputs.method == "continuous":
            rows = breakdown.seen_from(
                site_km, self.sources, self.model, inputs.smoothing_km or 0, inputs.farthest_km or 0
            )
            return breakdown.break_down(rows, self.model, levels_gal, inputs.truncation_sigma), np.full(
                sa_gal.shape, np.nan
            )
        rates = self.rates(site_km[None])
        rate, observed = rates.annual_rate[0], rates.observed_rate[0]
        rows = self._points._replace(annual_rate=rate.ravel())
        found = breakdown.break_down(rows, self.model, levels_gal, inputs.truncation_sigma, self.bin_edges)
        return found, (found.shares * ((rate - observed) / np.maximum(rate, 1e-300)).T).sum(axis=(-2, -1))
