"""Station terms: each meter's usual excess over the trend, and how it changes with the earthquake."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from jishindo.models.geodesy import cartesian_km
from jishindo.models.shaking import period
from jishindo.models.shaking.kriging import Indices, Kernel, Neighbours
from jishindo.models.shaking.observations import Hypocentre
from jishindo.models.shaking.trend import fit_trend
from jishindo.motion.arrays import Floats

# The coefficients of `Trend.conditions` for intensity, those of its first three for the period part, and
# the number of records behind them.
_BY = ("", "_by_magnitude", "_by_distance", "_by_east", "_by_north")
COLUMNS = (*(f"intensity{each}" for each in _BY), *(f"period{each}" for each in _BY[:3]), "records")
INTENSITY, SLOPES, PERIOD, RECORDS = slice(0, 5), slice(1, 5), slice(5, 8), 8

# Ours, from JMA's bulletins: how intensity varies about the trend and the terms.
KERNEL = Kernel(near=0.14, near_km=12.0, far=0.3, far_km=80.0)
NUGGET = 0.125
# Most earthquakes in a bulletin are small, and those scatter more.
_NUGGET_OF_SMALL = 0.16
FEWEST_STATIONS = 20
# Weaker shaking is reported only where it is above average.
LOWEST_LEVEL = 1.3
# The deviations that shrink each coefficient toward zero.
PRIOR = np.array([0.3, 0.04, 0.1, 0.06, 0.06, 0.3, 0.04, 0.09])
# The weight of a residual itself, beside that of its difference from the neighbours'.
PLAIN = 0.1


class Records(NamedTuple):
    """One earthquake's usable records."""

    station: Indices
    conditions: Floats
    # Of intensity and of the period part.
    residuals: Floats
    # Each record's nearest others, and the weights that predict it from them.
    others: Indices
    weights: Floats
    precision: Floats


def records_of(
    station: Indices, lat: Floats, lon: Floats, intensity: Floats, pga_gal: Floats, hypocentre: Hypocentre
) -> Records | None:
    """None if too few stations were shaken well enough."""
    if len(station) < FEWEST_STATIONS:
        return None
    points_km = cartesian_km(lat, lon)
    trend = fit_trend(points_km, intensity, np.zeros(len(lat)), hypocentre)
    kept = trend.intensity(trend.distance_km(points_km)) >= LOWEST_LEVEL
    if (count := int(kept.sum())) < FEWEST_STATIONS:
        return None
    points_km, intensity = points_km[kept], intensity[kept]
    distance_km = trend.distance_km(points_km)
    level, conditions = trend.intensity(distance_km), trend.conditions(points_km, distance_km)
    part = period.measured(intensity, pga_gal[kept]) - period.usual(conditions, level, intensity)
    near = Neighbours(points_km, np.zeros(count), np.ones(count, bool), 12)
    weights, variance = near.weights(near.covariance(KERNEL), np.full(count, _NUGGET_OF_SMALL**2))
    # Stronger shaking is more like that which the terms are for.
    precision = np.sqrt(np.minimum(level, 4) / 2.5) / (variance + _NUGGET_OF_SMALL**2)
    residuals = np.column_stack([intensity - level, np.nan_to_num(part)])
    return Records(station[kept], conditions, residuals, near.others, weights, precision)


def fit_terms(earthquakes: Sequence[Records], stations: int) -> Floats:
    """
    As (stations, COLUMNS). The terms are those with which each record is best predicted from its
    neighbours, so they don't take up what the map would have learnt from the neighbours anyway.
    """
    # A map has no need of these, and they take time to load.
    from scipy import sparse
    from scipy.sparse.linalg import LinearOperator, cg

    def by_rows(values: Floats, columns: Indices, width: int) -> Any:
        starts = np.arange(len(values) + 1) * values.shape[1]
        return sparse.csr_array((values.ravel(), columns.ravel(), starts), shape=(len(values), width))

    every = Records(*(np.concatenate(each) for each in zip(*earthquakes, strict=True)))
    counts = np.array([len(each.station) for each in earthquakes])
    first = np.repeat(np.cumsum(counts) - counts, counts)
    predict = by_rows(every.weights, every.others + first[:, None], len(first))

    def weighed(residual: Floats) -> Floats:
        misses = every.precision * (residual - predict @ residual)
        return np.asarray(misses - predict.T @ misses + PLAIN * every.precision * residual)

    def solved(prior: Floats, residual: Floats) -> Floats:
        width = len(prior)
        columns, size = every.station[:, None] * width + np.arange(width), stations * width
        design = by_rows(every.conditions[:, :width] * prior, columns, size)
        normal = LinearOperator((size, size), lambda x: x + design.T @ weighed(design @ x), dtype=float)
        scaling: Any = sparse.diags_array(1 / (1 + design.power(2).T @ every.precision))
        scaled, _ = cg(normal, design.T @ weighed(residual), M=scaling, rtol=1e-4)
        return np.asarray(scaled.reshape(stations, width) * prior)

    records = np.bincount(every.station, minlength=stations)
    of_intensity, of_one = (
        solved(PRIOR[INTENSITY], each) for each in (every.residuals[:, 0], np.ones(len(first)))
    )
    # Weak shaking that goes unreported lifts every trend. The lift is that which leaves the mean term at zero.
    lift = -of_intensity[:, 0].sum() / of_one[:, 0].sum()
    return np.column_stack(
        [of_intensity + lift * of_one, solved(PRIOR[PERIOD], every.residuals[:, 1]), records]
    )


def excess(terms: Floats, conditions: Floats) -> Floats:
    """What the terms add to intensity and to the period part, as (stations, 2)."""
    parts = terms[:, INTENSITY] * conditions, terms[:, PERIOD] * conditions[:, :3]
    return np.column_stack([each.sum(axis=1) for each in parts])


def neighbour_error(earthquakes: Sequence[Records], terms: Floats) -> float:
    """The root mean square error of intensity, with each record predicted from its neighbours and the terms."""
    misses = []
    for each in earthquakes:
        left = each.residuals[:, 0] - excess(terms[each.station], each.conditions)[:, 0]
        left -= left.mean()
        misses.append(left - np.sum(each.weights * left[each.others], axis=1))
    return float(np.sqrt(np.mean(np.concatenate(misses) ** 2)))
