"""Puts stations, regions and unlisted places in one list, and fits the trend to it."""

from typing import NamedTuple

import numpy as np

from jishindo.models.geodesy import cartesian_km
from jishindo.models.shaking import terms
from jishindo.models.shaking.kriging import Mask, nearest, truncated_moments
from jishindo.models.shaking.observations import Hypocentre, Regions, Stations, Unlisted
from jishindo.models.shaking.regions import as_stations
from jishindo.models.shaking.trend import CEILING, Trend, fit_trend
from jishindo.motion.arrays import Floats

# JMA cuts intensity to one decimal, so the class from 4.5 to 5.0 holds 4.5 to 4.9, and centres on 4.7.
_CUT = 0.05
# An unlisted place counts as weak if no listed one is this close, and the trend is not this far above the limit.
_APART_KM, _DEAD_ABOVE = 15.0, 2.0


class Evidence(NamedTuple):
    points_km: Floats
    start: Floats
    end: Floats
    pga_gal: Floats
    spread_km: Floats
    terms: Floats
    amplification: Floats

    @classmethod
    def of(cls, stations: Stations) -> "Evidence":
        """The stations' bounds on the uncut intensity, with zero for a missing term or spread."""

        def filled(values: Floats | None, *shape: int) -> Floats:
            return (
                np.full((len(stations.lat), *shape), np.nan) if values is None else np.asarray(values, float)
            )

        cut = np.where(stations.low == stations.high, 0, _CUT)
        return cls(
            cartesian_km(stations.lat, stations.lon),
            stations.low - cut,
            # Class 7 has no upper end, but the trend has.
            np.where(
                np.isposinf(stations.high) & (stations.low >= 6.5),
                np.maximum(CEILING, stations.low + 0.1),
                stations.high - cut,
            ),
            filled(stations.pga_gal),
            np.nan_to_num(filled(stations.spread_km)),
            np.nan_to_num(filled(stations.terms, len(terms.COLUMNS))),
            filled(stations.amplification),
        )

    def joined(self, stations: Stations) -> "Evidence":
        """With these stations after its own."""
        return Evidence(*(np.concatenate(pair) for pair in zip(self, Evidence.of(stations), strict=True)))

    @property
    def known(self) -> Mask:
        """Whether each has a value or a bound."""
        return np.isfinite(self.start) | np.isfinite(self.end)

    def moments(self, mean: Floats, deviation: Floats) -> tuple[Floats, Floats]:
        """Each value's mean and variance, given its bounds."""
        measured = self.start == self.end
        inside, variance = truncated_moments(mean, deviation, self.start, self.end + measured)
        return np.where(measured, self.start, inside), np.where(measured, 0, variance)

    def typical(self, trend: Trend | None) -> Floats:
        """One value for each interval: its middle, or where it has one end, what the trend suggests."""
        guess = np.where(np.isfinite(self.start), self.start, np.nan_to_num(self.end, posinf=0))
        if trend is not None:
            guess = trend.intensity(trend.distance_km(self.points_km, self.spread_km)) + self.terms[:, 0]
        closed = np.isfinite(self.start) & np.isfinite(self.end)
        middle = (np.where(closed, self.start, 0) + np.where(closed, self.end, 0)) / 2
        return np.where(closed, middle, self.moments(guess, np.full(len(guess), 0.5))[0])

    def trend(self, hypocentre: Hypocentre | None, earlier: Trend | None) -> Trend:
        """The trend through the typical intensities, less the station terms."""
        known, values = self.known, self.typical(earlier) - self.terms[:, 0]
        return fit_trend(self.points_km[known], values[known], self.spread_km[known], hypocentre)


def _weak(unlisted: Unlisted, listed_km: Floats, trend: Trend) -> Stations:
    points_km = cartesian_km(unlisted.lat, unlisted.lon)
    apart_km = np.linalg.norm(points_km - listed_km[nearest(listed_km, points_km, 1)[:, 0]], axis=1)
    above = trend.intensity(trend.distance_km(points_km)) - unlisted.below
    # Far below the limit they add nothing, and one to a quarter of a degree is enough.
    useful = np.flatnonzero((apart_km > _APART_KM) & (above < _DEAD_ABOVE) & (above > -1))
    cells = np.floor(4 * unlisted.lat[useful]) * 4096 + np.floor(4 * unlisted.lon[useful])
    kept = useful[np.unique(cells, return_index=True)[1]]
    return Stations(
        unlisted.lat[kept], unlisted.lon[kept], *(np.full(len(kept), x) for x in (-np.inf, unlisted.below))
    )


def gathered(
    stations: Stations, regions: Regions | None, unlisted: Unlisted | None, hypocentre: Hypocentre | None
) -> tuple[Evidence, Trend]:
    """The stations come first, in their order."""
    evidence = own = Evidence.of(stations)
    listed_km, trend = own.points_km, None
    if regions is not None and len(regions.lat):
        samples_km, level = cartesian_km(regions.lat, regions.lon), np.zeros(len(regions.lat))
        listed_km = np.vstack([listed_km, samples_km])
        for _ in range(3):
            evidence = own.joined(as_stations(regions, level))
            trend = evidence.trend(hypocentre, trend)
            level = trend.intensity(trend.distance_km(samples_km))
    if not evidence.known.any():
        raise ValueError("no station or region has a value or a bound")
    trend = trend or evidence.trend(hypocentre, None)
    if unlisted is not None:
        evidence = evidence.joined(_weak(unlisted, listed_km, trend))
    if (np.isfinite(evidence.start) != np.isfinite(evidence.end)).any():
        trend = evidence.trend(hypocentre, trend)
    return evidence, trend
