"""Conditions the field on measured values, classes and bounds."""

import numpy as np

from jishindo.models.geodesy import cartesian_km
from jishindo.models.nishikawa_miyajima import PUBLISHED, SiteModel, estimate
from jishindo.models.shaking import ground, period
from jishindo.models.shaking.field import Estimates, Field, near_source_scale
from jishindo.models.shaking.kriging import Kernel, Neighbours, truncated_moments, truncated_quantile
from jishindo.models.shaking.observations import Hypocentre, Regions, Stations, Unlisted
from jishindo.models.shaking.terms import COLUMNS, conditions
from jishindo.models.shaking.trend import fit_trend
from jishindo.motion.arrays import Floats

KERNEL = Kernel(near=0.12, near_km=12.0, far=0.3, far_km=80.0)
NUGGET, SITE = 0.15, 0.3
NEIGHBOURS = 20
# JMA cuts intensity to one decimal, so the class from 4.5 to 5.0 holds 4.5 to 4.9, and centres on 4.7.
_CUT = 0.05


def _filled(values: Floats | None, *shape: int) -> Floats:
    return np.full(shape, np.nan) if values is None else np.asarray(values, dtype=float)


def _typical(low: Floats, high: Floats) -> Floats:
    """One value for each interval, or NaN."""
    start, end = (
        np.where(np.isinf(low), high - 0.8, low),
        np.where(np.isinf(high), np.maximum(low + 0.4, 5.5), high),
    )
    return np.where(np.isinf(start), np.nan, (np.nan_to_num(start) + np.nan_to_num(end, posinf=0)) / 2)


def fit(
    stations: Stations | None = None,
    hypocentre: Hypocentre | None = None,
    *,
    regions: Regions | None = None,
    unlisted: Unlisted | None = None,
    model: SiteModel = PUBLISHED,
) -> tuple[Field, Estimates]:
    """The field, and the estimates at `stations`. Raises ValueError if nothing has a value or a bound."""
    stations = stations or Stations(*np.empty((4, 0)))
    count = len(stations.lat)
    points_km, low, high = cartesian_km(stations.lat, stations.lon), stations.low, stations.high
    spread_km = np.nan_to_num(_filled(stations.spread_km, count))
    if regions is not None:
        samples_km = cartesian_km(regions.lat, regions.lon)
        used = np.unique(regions.region)
        points_km = np.vstack(
            [points_km, *(samples_km[regions.region == each].mean(axis=0) for each in used)]
        )
        low, high = np.r_[low, regions.low[used] - 0.6], np.r_[high, regions.high[used] - 0.6]
        spread_km = np.r_[spread_km, np.full(len(used), 15.0)]
    extra = len(low) - count
    terms = np.vstack([_filled(stations.terms, count, len(COLUMNS)), np.full((extra, len(COLUMNS)), np.nan)])
    has_terms, terms = ~np.isnan(terms[:, 0]), np.nan_to_num(terms)
    measured, known = low == high, np.isfinite(low) | np.isfinite(high)
    if not known.any():
        raise ValueError("no station or region has a value or a bound")
    start, end = np.where(measured, low - 1e-3, low - _CUT), np.where(measured, high + 1e-3, high - _CUT)
    typical = np.where(measured, low, _typical(start, end))
    trend = fit_trend(points_km[known], (typical - terms[:, 0])[known], spread_km[known], hypocentre)
    distance_km = trend.distance_km(points_km, spread_km)
    level, scale = trend.intensity(distance_km), near_source_scale(distance_km)
    state = conditions(level, distance_km)
    prior = level + np.sum(terms[:, :3] * state, axis=1)
    own = NUGGET**2 + np.where(has_terms, 0, SITE**2)
    near = Neighbours(points_km, spread_km, known, NEIGHBOURS)
    noise = np.where(measured, 0, np.where(known, np.minimum(end - start, 2) ** 2 / 12, np.inf))
    weights, variance = near.weights(near.covariance(KERNEL, scale), own + noise)
    mean, deviation = prior + near.mean(weights, np.nan_to_num(typical - prior)), np.sqrt(variance + own)
    intensity, variance = truncated_moments(mean, deviation, start, end)
    band = [truncated_quantile(mean, deviation, start, end, share) for share in (0.16, 0.84)]
    intensity, p16, p84 = (
        np.where(measured, low, np.clip(each, low, high - 0.01)) for each in (intensity, *band)
    )
    line = period.equation(model)
    direct = estimate(intensity, np.r_[_filled(stations.pga_gal, count), np.full(extra, np.nan)], model)
    part = period.predictors(level, distance_km, intensity) @ period.TREND
    sv12 = period.sv12_cm_s(line, intensity, np.sqrt(variance), part, 0.12)
    sv12 = [np.where(measured, own, other) for own, other in zip(direct[2:5], sv12, strict=True)]
    residuals = np.column_stack([(intensity - level) / scale, np.zeros(len(low))])
    field = Field(
        trend, points_km, spread_km, residuals, noise, period.TREND, 0.12, line, 1.0, ground.SLOPE, 0.0
    )
    return field, Estimates(*(each[:count] for each in (intensity, p16, p84, *sv12)))
