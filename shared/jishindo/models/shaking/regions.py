"""The first report gives only the highest class in each region. Each becomes one vaguely placed station."""

import numpy as np

from jishindo.models.geodesy import cartesian_km
from jishindo.models.shaking.kriging import Indices
from jishindo.models.shaking.observations import Regions, Stations
from jishindo.motion.arrays import Floats

# Ours, from JMA's bulletins. The highest of a region's meters reads about
# EXCESS + SOFTNESS · ln Σ exp(trend / SOFTNESS) over its municipalities.
EXCESS, SOFTNESS = 0.1, 0.24
SPREAD_KM = 8.0


def as_stations(regions: Regions, level: Floats) -> Stations:
    """Each lies in its region's part where `level`, the trend at the regions' points, is highest."""
    used, region = np.unique(regions.region, return_inverse=True)
    weight = np.exp((level - _highest(level, region)[region]) / SOFTNESS)
    total = np.bincount(region, weight)

    def mean(values: Floats) -> Floats:
        return np.asarray(np.bincount(region, weight * values) / total)

    lat, lon = mean(regions.lat), mean(regions.lon)
    offsets_km = cartesian_km(regions.lat, regions.lon) - cartesian_km(lat, lon)[region]
    spread_km = np.sqrt(mean(np.sum(offsets_km**2, axis=1)) / 4 + SPREAD_KM**2)
    excess = EXCESS + _highest(level, region) + SOFTNESS * np.log(total) - mean(level)
    return Stations(lat, lon, regions.low[used] - excess, regions.high[used] - excess, spread_km=spread_km)


def _highest(values: Floats, group: Indices) -> Floats:
    highest = np.full(group.max() + 1, -np.inf)
    np.maximum.at(highest, group, values)
    return highest
