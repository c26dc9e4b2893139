"""The hazard at sites on their own ground, by any method of summing it."""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from jishindo.models import fujimoto_midorikawa
from jishindo.models.geodesy import cartesian_km
from jishindo.models.ground_motion import GroundMotion
from jishindo.models.hazard.breakdown import Breakdown
from jishindo.models.hazard.curves import LANES, Curves, Ladder, Singles
from jishindo.motion.arrays import Floats
from jishindo.motion.scale import CLASS_STARTS

# Where intensity 4 to 7 start.
INTENSITIES = np.array(CLASS_STARTS[3:])
INTENSITIES_CM_S = fujimoto_midorikawa.pgv_cm_s(INTENSITIES)


class Method(Protocol):
    """Sums the hazard of some kind of source on the model's reference ground, at cartesian positions."""

    model: GroundMotion
    ladder: Ladder
    # Of magnitude and of epicentral distance in km, for the breakdown.
    bin_edges: tuple[Floats, Floats]

    def curves(self, sites_km: Floats) -> Singles:
        """Annual rates of exceedance on the ladder for LANES sites, as (measure, rung, site)."""

    def break_down(self, site_km: Floats, levels_gal: Floats) -> Breakdown:
        """Which earthquakes pass these levels, which are (period, return period)."""


class Wanted(NamedTuple):
    """Where the curves are read."""

    return_periods_yr: Sequence[float]
    levels_gal: Sequence[float]
    levels_cm_s: Sequence[float] = ()


def _block(method: Method, sites: Floats, wanted: Wanted) -> NDArray[np.void]:
    lat, lon, vs30_m_s, ground = np.pad(sites, ((0, LANES - len(sites)), (0, 0)), "edge").T
    terms, periods = method.model.site_term(vs30_m_s, ground.astype(np.intp)), len(method.model.periods_s)
    curves = Curves(method.curves(cartesian_km(lat, lon)), method.ladder, terms)
    returns_yr, levels_gal, levels_cm_s = (np.array(each, float) for each in wanted)
    levels = curves.levels_at(returns_yr)
    found = {"sa_gal": levels[:, :periods], "annual_rate": curves.rates_at(levels_gal, slice(periods))}
    if method.model.has_pgv:
        found["pgv_cm_s"] = levels[:, periods]
        for name, own in (("pgv_annual_rate", levels_cm_s), ("intensity_annual_rate", INTENSITIES_CM_S)):
            found[name] = curves.rates_at(own, slice(periods, None))[:, 0]
    rows = np.empty(LANES, [(name, np.float32, each.shape[1:]) for name, each in found.items()])
    for name, each in found.items():
        rows[name] = each
    return rows[: len(sites)]


def hazard(method: Method, sites: Floats, wanted: Wanted) -> NDArray[np.void]:
    """
    A record for each row of lat, lon, Vs30 in m/s and ground (-1 where Vs30 decides). Fastest in `neighbours_first` order.

    It has `sa_gal` (period, return period) and `annual_rate` (period, level). With PGV it also has `pgv_cm_s`
    by return period, `pgv_annual_rate` by level, and `intensity_annual_rate` for INTENSITIES.
    """
    starts = range(0, len(sites), LANES)
    return np.concatenate([_block(method, sites[start : start + LANES], wanted) for start in starts])


def break_down(method: Method, site: Floats, sa_gal: Singles) -> Breakdown:
    """Of one such row's `sa_gal`."""
    terms = method.model.site_term(site[2:3], site[3:].astype(np.intp))[0]
    return method.break_down(cartesian_km(*site[:2]), sa_gal / np.exp(terms[: len(sa_gal), None]))


def probability(annual_rate: Singles, exposure_yr: Sequence[float]) -> Floats:
    """Poisson's 1 - exp(-ν t): of one or more in each span t, on a new last axis."""
    return np.asarray(-np.expm1(-annual_rate[..., None] * np.array(exposure_yr, float)))


def neighbours_first(lat: Floats, lon: Floats) -> NDArray[np.intp]:
    """An order that keeps neighbours together: along a Z curve."""
    north, east = ((each % 360 * 180).astype(np.int64) for each in (lat, lon))
    key = sum(((north >> bit & 1) << 2 * bit + 1) | ((east >> bit & 1) << 2 * bit) for bit in range(16))
    return np.argsort(key, kind="stable")
