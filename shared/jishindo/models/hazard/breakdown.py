"""Which earthquakes make up one site's hazard, by a direct sum."""

from typing import NamedTuple

import numpy as np

from jishindo.models.geodesy import between_km
from jishindo.models.ground_motion import GroundMotion, Integers
from jishindo.models.hazard.curves import exceedance
from jishindo.models.hazard.sources import KERNEL_REACH, Sources, ring_shares, rings_km
from jishindo.motion.arrays import Floats

MAGNITUDE_EDGES = np.arange(0, 10.6, 0.5)
DISTANCE_EDGES_KM = np.array([0.0, 10, 20, 40, 60, 90, 120, 160, 200, 300, 400, 1000])
TAIL_SIGMAS = 2.0
_MOST_UNMERGED = 10_000
_BATCH = 8000


class Scenarios(NamedTuple):
    """Earthquakes as one site sees them."""

    magnitude: Floats
    epicentral_km: Floats
    depth_km: Floats
    kind: Integers
    annual_rate: Floats


class Breakdown(NamedTuple):
    """Each array is (period, return period, ...), and NaN where nothing reaches the level."""

    # By magnitude bin and distance bin.
    shares: Floats
    # Magnitude, epicentral distance, depth and the level's sigmas above the median, in the largest bin and in all.
    dominant: Floats
    mean: Floats
    tail: Floats
    out_of_range: Floats
    # The share that the count added to each class causes.
    prior: Floats


def _bin(edges: Floats, values: Floats) -> Integers:
    return np.clip(np.searchsorted(edges, values + 1e-9, side="right") - 1, 0, len(edges) - 2)


def _merged(rows: Scenarios) -> Scenarios:
    """Like earthquakes become one, at their mean. None crosses the edge of a bin."""
    key = rows.kind + 4 * _bin(DISTANCE_EDGES_KM, rows.epicentral_km)
    for step in (
        20 * rows.magnitude + 1e-6,
        30 * np.log(rows.epicentral_km + 10),
        20 * np.log(rows.depth_km + 10),
    ):
        key = key * 256 + step.astype(int)
    _, first, which = np.unique(key, return_index=True, return_inverse=True)
    rate = np.bincount(which, rows.annual_rate).astype(float)
    magnitude, distance_km, depth_km = (
        np.bincount(which, rows.annual_rate * each) / rate for each in rows[:3]
    )
    return Scenarios(magnitude, distance_km, depth_km, rows.kind[first], rate)


def seen_from(
    site_km: Floats, sources: Sources, model: GroundMotion, smoothing_km: float, farthest_km: float
) -> Scenarios:
    """The sources within reach of a cartesian position, with smoothing and a recurrence law spelt out."""
    distance_km = between_km(sources.position_km, site_km)
    near = (distance_km < farthest_km + KERNEL_REACH * smoothing_km) & (sources.annual_rate > 0)
    kind = model.kinds(sources.depth_km, sources.tectonic)
    columns = (sources.magnitude, distance_km, sources.depth_km, kind, sources.annual_rate)
    rows = Scenarios._make(each[near] for each in columns)
    if len(rows.kind) > _MOST_UNMERGED:
        rows = _merged(rows)
    if smoothing_km:
        shares = ring_shares(rows.epicentral_km, smoothing_km, farthest_km)
        row, ring = np.nonzero(shares)
        own_km, rate = rings_km(smoothing_km, farthest_km)[0][ring], rows.annual_rate[row] * shares[row, ring]
        rows = _merged(Scenarios(rows.magnitude[row], own_km, rows.depth_km[row], rows.kind[row], rate))
    return Scenarios(
        np.add.outer(rows.magnitude, sources.steps).ravel(),
        rows.epicentral_km.repeat(len(sources.steps)),
        rows.depth_km.repeat(len(sources.steps)),
        rows.kind.repeat(len(sources.steps)),
        np.outer(rows.annual_rate, sources.shares).ravel(),
    )


def lognormals(rows: Scenarios, model: GroundMotion) -> tuple[Floats, Floats]:
    """The log median on the reference ground, and sigma, as (scenario, measure)."""
    distance_km = model.distance_km(rows.epicentral_km, rows.depth_km)
    ln_median, sigma = model.depth_term(rows.depth_km), np.empty((len(rows.kind), model.measures))
    for kind in np.unique(rows.kind).tolist():
        own = rows.kind == kind
        ln_median[own] += model.ln_median(kind, rows.magnitude[own, None], distance_km[own, None])
        sigma[own] = model.sigma_ln(kind, rows.magnitude[own, None], distance_km[own, None])
    return ln_median, sigma


def break_down(
    scenarios: Scenarios,
    model: GroundMotion,
    levels_gal: Floats,
    truncation_sigma: float | None,
    edges: tuple[Floats, Floats] = (MAGNITUDE_EDGES, DISTANCE_EDGES_KM),
) -> Breakdown:
    """Each bin's share of ν(y) = Σ ν P(Y > y). `levels_gal` is (period, return period), on the reference ground."""
    shape, periods = (len(edges[0]) - 1, len(edges[1]) - 1), len(levels_gal)
    ln_levels = np.log(np.where(levels_gal > 0, levels_gal, 1e30))
    bins = _bin(edges[0], scenarios.magnitude) * shape[1] + _bin(edges[1], scenarios.epicentral_km)
    tail_chance = exceedance(np.array(TAIL_SIGMAS), truncation_sigma)
    # For each bin: the rate, and its sums with magnitude, distance, depth, being out of range, sigmas and the tail.
    sums = np.zeros((shape[0] * shape[1], 7, levels_gal.size))
    for which in np.unique(bins):
        members = np.flatnonzero(bins == which)
        for batch in np.array_split(members, -(-len(members) // _BATCH)):
            rows = Scenarios._make(each[batch] for each in scenarios)
            ln_median, sigma = (each[:, :periods, None] for each in lognormals(rows, model))
            sigmas = ((ln_levels - ln_median) / sigma).reshape(len(batch), -1)
            chance = exceedance(sigmas, truncation_sigma)
            outside = ~model.in_range(rows.magnitude, model.distance_km(rows.epicentral_km, rows.depth_km))
            sums[which, :5] += (
                np.array([np.ones(len(batch)), *rows[:3], outside]) * rows.annual_rate
            ) @ chance
            sums[which, 5] += rows.annual_rate @ (chance * sigmas)
            sums[which, 6] += rows.annual_rate @ np.minimum(chance, tail_chance)
    total, largest = sums.sum(axis=0), sums[sums[:, 0].argmax(axis=0), :, np.arange(levels_gal.size)].T
    with np.errstate(invalid="ignore"):
        shares, total, largest = sums[:, 0] / total[0], total / total[0], largest / largest[0]
    return Breakdown(
        shares.T.reshape(*levels_gal.shape, *shape),
        largest[[1, 2, 3, 5]].T.reshape(*levels_gal.shape, 4),
        total[[1, 2, 3, 5]].T.reshape(*levels_gal.shape, 4),
        total[6].reshape(levels_gal.shape),
        total[4].reshape(levels_gal.shape),
        np.full(levels_gal.shape, np.nan),
    )
