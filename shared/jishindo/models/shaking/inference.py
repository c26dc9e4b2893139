"""Conditions the field on measured values, classes and bounds."""

from typing import NamedTuple

import numpy as np

from jishindo.models.nishikawa_miyajima import estimate
from jishindo.models.shaking import field, ground, period, terms
from jishindo.models.shaking.evidence import Evidence, gathered
from jishindo.models.shaking.field import Estimates, Field, scatter_scale
from jishindo.models.shaking.kriging import Kernel, Neighbours, nearest, truncated_quantile
from jishindo.models.shaking.observations import Hypocentre, Regions, Stations, Unlisted
from jishindo.models.shaking.trend import Trend
from jishindo.motion.arrays import Floats

# Ours, from JMA's bulletins: how the terms themselves vary from place to place,
SITE_KERNEL, SITE_NUGGET = Kernel(near=0.2, near_km=5.0, far=0.15, far_km=50.0), 0.25
# and the number of records that removes half of that variance.
HALF_KNOWN = 1.5
# Each earthquake has its own multiples of the period terms, as long waves favour long-period ground, and of
# the terms' slopes. These are their deviations.
BY_PERIOD, BY_SLOPE = 1.0, 0.5
# Meters that fall silent together, where the shaking is strongest, were probably shaken harder still.
HOLE_RISE, HOLE_KM = 0.15, 15.0
# The deviation that is added everywhere when only regions have reported.
REGION_DOUBT = 0.25
_NEIGHBOURS = 28


class _Sites(NamedTuple):
    """What the ground under each station is expected to add, and the share of its variance that is unknown."""

    intensity: Floats
    period: Floats
    unknown: Floats


def _sites(evidence: Evidence, conditions: Floats, of_ground: Floats) -> _Sites:
    """A station without terms gets the smooth part of its neighbours', and the ground map's word."""
    values = terms.excess(evidence.terms, conditions)
    values[:, 0] -= of_ground
    # Sites differ more in period where a large earthquake brings long waves.
    values[:, 1] *= 1 + 0.08 * conditions[:, 1]
    records = evidence.terms[:, terms.RECORDS]
    lacking = records == 0
    values[lacking] = 0
    if lacking.any() and not lacking.all():
        near = Neighbours(evidence.points_km, evidence.spread_km, ~lacking, 10, wanted=lacking)
        weights, _ = near.weights(near.covariance(SITE_KERNEL), np.full(len(records), SITE_NUGGET**2))
        values[lacking] = near.mean(weights, values)
    return _Sites(values[:, 0] + of_ground, values[:, 1], HALF_KNOWN / (HALF_KNOWN + records))


def _ground_slope(
    evidence: Evidence, trend: Trend, near: Neighbours, softness: Floats, level: Floats
) -> float:
    """From how stations differ from their neighbours, in shaking and in ground."""
    if not softness.any():
        return ground.SLOPE
    weights, variance = near.weights(near.covariance(field.KERNEL), np.full(len(level), field.NUGGET**2))
    pairs = np.column_stack([softness, evidence.typical(trend) - level])
    softer, stronger = (pairs - near.mean(weights, pairs)).T
    precision = (evidence.end - evidence.start <= 1.001) / (variance + 2 * field.NUGGET**2)
    prior = ground.SLOPE_DEVIATION**-2
    return max(
        0.0, float((prior * ground.SLOPE + precision @ (softer * stronger)) / (prior + precision @ softer**2))
    )


def _hole(evidence: Evidence, level: Floats) -> Floats:
    """From 0 to 1: how far each station is one of a silent group in the worst of the shaking."""
    silent = np.isposinf(evidence.end)
    points_km, hole = evidence.points_km, np.zeros(len(level))
    around = nearest(points_km, points_km[silent], 9)[:, 1:]
    weight = np.exp(-np.sum((points_km[around] - points_km[silent, None]) ** 2, axis=2) / HOLE_KM**2)
    hole[silent] = np.interp(
        np.sum(weight * silent[around], axis=1) / (weight.sum(axis=1) + 0.1), [0.25, 0.6], [0, 1]
    )
    return np.asarray(
        hole * np.interp(level.max() - level, [1, 1.5], [1, 0]) * np.interp(level, [3, 3.5], [0, 1])
    )


def _propagated(
    evidence: Evidence, near: Neighbours, covariance: Floats, prior: Floats, own: Floats, start: Floats
) -> tuple[Floats, Floats, Floats]:
    """
    Expectation propagation: each interval is replaced by the noisy value that has the same effect.
    Returns each station's mean and variance from the others alone, and that noise.
    """
    width, values = evidence.end - evidence.start, start
    noise = np.where(evidence.known, np.minimum(width**2 / 10, 0.5), np.inf)
    bounded = evidence.known & (width > 0)
    for turn in range(4 if bounded.any() else 1):
        # The weights cost most, and settle at once.
        if turn < 2:
            weights, variance = near.weights(covariance, own + noise)
        mean, before = prior + near.mean(weights, values - prior), variance + own
        inside, after = evidence.moments(mean, np.sqrt(before))
        if turn == 0:
            noise = np.where(bounded, after / np.maximum(1 - after / before, 0.02), noise)
        values = np.where(
            bounded, mean + (inside - mean) * (1 + np.where(bounded, noise, 0) / before), values
        )
    return mean, variance, noise


def _period_residuals(evidence: Evidence, sites: _Sites, seen: Floats) -> tuple[Floats, Floats]:
    """The period part less its usual value, and its deviation. `seen` is NaN where it wasn't measured."""
    known, own = ~np.isnan(seen), period.NUGGET**2 + sites.unknown * period.SITE**2
    mean, variance = np.where(known, seen, sites.period), np.where(known, 0, own + period.KERNEL.variance)
    if known.any() and not known.all():
        near = Neighbours(evidence.points_km, evidence.spread_km, known, 20, wanted=~known)
        weights, left = near.weights(near.covariance(period.KERNEL), own)
        mean[~known] += near.mean(weights, seen - sites.period)
        variance[~known] = own[~known] + left
    return mean, np.sqrt(variance)


def _at_stations(
    stations: Stations, mean: Floats, deviation: Floats, part: Floats, part_deviation: Floats
) -> Estimates:
    """`mean` and `deviation` are of each station's intensity before its own report is heard."""
    own, measured = Evidence.of(stations), stations.low == stations.high
    inside, variance = own.moments(mean, deviation)
    band = (
        truncated_quantile(mean, deviation, own.start, own.end + measured, share) for share in (0.16, 0.84)
    )
    # A class's highest value is one that JMA's rounding leaves in the class.
    highest = np.where(measured, stations.high, stations.high - 0.01)
    intensity, p16, p84 = (np.clip(each, stations.low, highest) for each in (inside, *band))
    inferred = period.sv12_cm_s(intensity, np.sqrt(variance), part, part_deviation)
    direct = estimate(intensity, own.pga_gal)
    sv12 = np.where(measured, [direct.sv12_cm_s, direct.sv12_p16_cm_s, direct.sv12_p84_cm_s], inferred)
    return Estimates(intensity, p16, p84, *sv12)


def fit(
    stations: Stations | None = None,
    hypocentre: Hypocentre | None = None,
    *,
    regions: Regions | None = None,
    unlisted: Unlisted | None = None,
) -> tuple[Field, Estimates]:
    """The field, and the estimates at `stations`. Raises ValueError if nothing has a value or a bound."""
    stations = stations or Stations(*np.empty((4, 0)))
    evidence, trend = gathered(stations, regions, unlisted, hypocentre)
    points_km, spread_km, count = evidence.points_km, evidence.spread_km, len(stations.lat)
    distance_km = trend.distance_km(points_km, spread_km)
    level, scale = trend.intensity(distance_km), scatter_scale(trend, distance_km)
    conditions = trend.conditions(points_km, distance_km)
    near = Neighbours(points_km, spread_km, evidence.known, _NEIGHBOURS)
    usual_amplification = ground.usual(evidence.amplification)
    softness = ground.softness(evidence.amplification, usual_amplification, len(level))
    slope = _ground_slope(evidence, trend, near, softness, level)
    sites, hole = _sites(evidence, conditions, slope * softness), _hole(evidence, level)

    prior = level + HOLE_RISE * hole + sites.intensity * ground.linearity(level)
    covariance = near.covariance(terms.KERNEL, scale) + near.covariance(SITE_KERNEL, np.sqrt(sites.unknown))
    covariance += near.products(
        np.column_stack([BY_PERIOD * sites.period, BY_SLOPE * evidence.terms[:, terms.SLOPES]])
    )
    misplaced = (trend.fall_per_km(distance_km) * spread_km) ** 2 / 2
    own = (
        (scale * terms.NUGGET) ** 2
        + sites.unknown * SITE_NUGGET**2
        + misplaced
        + (field.HOLE_DEVIATION * hole) ** 2
    )
    mean, variance, noise = _propagated(evidence, near, covariance, prior, own, evidence.typical(trend))
    deviation = np.sqrt(own + variance * (1 + trend.variance(points_km) / covariance[:, 0, 0]))
    intensity, _ = evidence.moments(mean, deviation)

    usual = period.usual(conditions, level, intensity)
    seen = period.measured(intensity, np.where(noise == 0, evidence.pga_gal, np.nan)) - usual
    part, part_deviation = _period_residuals(evidence, sites, seen)
    residuals = np.column_stack(
        [(intensity - level - slope * softness * ground.linearity(level)) / scale, part, hole]
    )
    unknown_part = float(np.hypot(period.NUGGET, period.SITE))
    doubt = 0.0 if evidence.known[:count].any() else REGION_DOUBT**2
    fitted = Field(
        trend, points_km, spread_km, residuals, noise, unknown_part, usual_amplification, slope, doubt
    )

    own_values = (each[:count] for each in (mean, deviation, usual + part, part_deviation))
    return fitted, _at_stations(stations, *own_values)
