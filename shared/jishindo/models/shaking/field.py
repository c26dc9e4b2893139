"""The fitted shaking, which can be saved, and evaluated anywhere."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields
from typing import Any, NamedTuple, Self

import numpy as np

from jishindo.models.geodesy import cartesian_km
from jishindo.models.shaking import ground, period
from jishindo.models.shaking.kriging import Indices, Kernel, batches, nearest, separations_km, with_noise
from jishindo.models.shaking.trend import Trend
from jishindo.motion.arrays import Floats

# Ours, from JMA's bulletins: how intensity varies about the trend where the ground is not known.
KERNEL = Kernel(near=0.24, near_km=5.0, far=0.33, far_km=60.0)
NUGGET = 0.26
# What is added among silent stations.
HOLE_DEVIATION = 0.22
# JMA cuts intensity to one decimal, so a reported 6.0 stands for about 6.045. The map undoes that, or its
# cells would fall a class too low near every boundary.
UNROUNDED = 0.045

# Each node of this lattice has its own nearest stations. A place blends the four nodes around it, so the
# map has no seams, and no place depends on which others are asked for.
_NODES_PER_DEGREE = (8.0, 6.4)
_COLUMNS = 4096
_FOR_MEAN, _FOR_VARIANCE = 24, 12


class Estimates(NamedTuple):
    """Bands run from 16 to 84 %. That of Sv12 is for the real motion: it includes equation 19's own error."""

    intensity: Floats
    intensity_p16: Floats
    intensity_p84: Floats
    sv12_cm_s: Floats
    sv12_p16_cm_s: Floats
    sv12_p84_cm_s: Floats

    @property
    def intensity_deviation(self) -> Floats:
        """Half the width of the band, in units of intensity."""
        return (self.intensity_p84 - self.intensity_p16) / 2


def scatter_scale(trend: Trend, distance_km: Floats) -> Floats:
    """Shaking is more patchy close to the source, and in small earthquakes."""
    by_size = 1 - 0.1 * (min(max(trend.magnitude, 5), 7.3) - 6.5)
    return by_size * (1 + 0.5 * np.exp(-distance_km / 25))


def _blend(
    lat: Floats,
    lon: Floats,
    points_km: Floats,
    local: Callable[[Floats, Floats, Indices], Floats],
    count: int,
) -> Floats:
    """`local` takes nodes (nodes, 3), rows of places as offsets from one node each, and each row's node. It gives `count` values."""
    north, east = (lat + 90) * _NODES_PER_DEGREE[0], lon % 360 * _NODES_PER_DEGREE[1]
    cell = north.astype(np.intp) * _COLUMNS + east.astype(np.intp)
    order = np.argsort(cell, kind="stable")
    cell, up, right, points_km = cell[order], north[order] % 1, east[order] % 1, points_km[order]
    total = np.empty((len(cell), count))
    cells, starts, counts = np.unique(cell, return_index=True, return_counts=True)
    for part in batches(len(cells), 400):
        # Each cell's places are laid in rows of one width, so that numpy can take many cells at once.
        width = int(np.clip(counts[part].mean() / 4, 1, 256))
        rows = -(-counts[part] // width)
        owner = np.repeat(np.arange(len(rows)), rows)
        first = (np.arange(len(owner)) - (np.cumsum(rows) - rows)[owner]) * width
        within = np.minimum(first[:, None] + np.arange(width), counts[part][owner, None] - 1)
        place = starts[part][owner, None] + within
        corners = cells[part][owner] + np.array([0, 1, _COLUMNS, _COLUMNS + 1])[:, None]
        nodes, node = np.unique(corners.ravel(), return_inverse=True)
        nodes_km = cartesian_km(
            nodes // _COLUMNS / _NODES_PER_DEGREE[0] - 90, nodes % _COLUMNS / _NODES_PER_DEGREE[1]
        )
        offsets_km = np.tile(points_km[place], (4, 1, 1)) - nodes_km[node, None]
        u, r = up[place], right[place]
        shares = np.stack([(1 - u) * (1 - r), (1 - u) * r, u * (1 - r), u * r])
        values = local(nodes_km, offsets_km, node).reshape(*shares.shape, count)
        total[order[place]] = np.einsum("crw,crwv->rwv", shares, values)
    return total


def _towards(offsets_km: Floats, members_km: Floats, lengths: Floats) -> Floats:
    """The covariance of places (rows, places, 3) with stations (rows, 3, stations)."""
    squares = (-2 * offsets_km) @ members_km
    squares += lengths[:, None, :]
    squares += np.einsum("rpi,rpi->rp", offsets_km, offsets_km)[:, :, None]
    return KERNEL(np.sqrt(np.abs(squares, out=squares), out=squares))


@dataclass(frozen=True)
class Field:
    trend: Trend
    points_km: Floats
    spread_km: Floats
    # For each station, its best estimate less the trend and the ground, the same for the period part, and
    # how far it is in a hole.
    residuals: Floats
    # The variance of what each station reported: 0 for a measured value, inf for nothing.
    noise: Floats
    # What the stations leave unknown of the period part.
    period_deviation: float
    usual_amplification: float
    ground_slope: float
    # A variance that no station removes, as when only regions have reported.
    doubt: float

    def to_arrays(self) -> dict[str, Any]:
        """For `numpy.savez`."""
        return {name: value for name, value in (vars(self) | vars(self.trend)).items() if name != "trend"}

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, Any]) -> Self:
        """The field that `to_arrays` saved."""
        trend = Trend(*(arrays[each.name][()] for each in fields(Trend)))
        return cls(trend, *(arrays[each.name][()] for each in fields(cls)[1:]))

    def _around(self, nodes_km: Floats, among: Indices, count: int) -> tuple[Indices, Floats, Floats, Floats]:
        """Each node's nearest stations, their offsets and squared distances from it, and their covariance."""
        members = among[nearest(self.points_km[among], nodes_km, count)]
        offsets_km, spread_km = self.points_km[members] - nodes_km[:, None], self.spread_km[members]
        lengths = np.einsum("nmi,nmi->nm", offsets_km, offsets_km) + spread_km**2
        return (
            members,
            offsets_km.transpose(0, 2, 1).copy(),
            lengths,
            KERNEL(separations_km(offsets_km, spread_km)),
        )

    def _residuals(self, nodes_km: Floats, offsets_km: Floats, node: Indices) -> Floats:
        """The three of `residuals`, kriged."""
        members, members_km, lengths, among = self._around(nodes_km, np.arange(len(self.noise)), _FOR_MEAN)
        weights = np.linalg.solve(with_noise(among, np.array(NUGGET**2)), self.residuals[members])
        values = np.empty((*offsets_km.shape[:2], 3))
        for rows in batches(len(node), max(1, 2000 // offsets_km.shape[1])):
            own = node[rows]
            values[rows] = _towards(offsets_km[rows], members_km[own], lengths[own]) @ weights[own]
        return values

    def _local(self, nodes_km: Floats, offsets_km: Floats, node: Indices) -> Floats:
        """The three of `residuals`, the share of variance that the stations leave, and the trend's variance."""
        heard, heard_km, heard_lengths, among = self._around(
            nodes_km, np.flatnonzero(np.isfinite(self.noise)), _FOR_VARIANCE
        )
        inverse = np.linalg.inv(with_noise(among, NUGGET**2 + self.noise[heard]))
        values = np.empty((*offsets_km.shape[:2], 5))
        values[:, :, :3] = self._residuals(nodes_km, offsets_km, node)
        values[:, :, 4] = self.trend.variance(nodes_km)[node, None]
        for rows in batches(len(node), max(1, 2000 // offsets_km.shape[1])):
            own = node[rows]
            towards = _towards(offsets_km[rows], heard_km[own], heard_lengths[own])
            values[rows, :, 3] = (
                1 - np.einsum("rpm,rpm->rp", towards @ inverse[own], towards) / KERNEL.variance
            )
        return values

    def _intensity(self, distance_km: Floats, residual: Floats, amplification: Floats | None) -> Floats:
        level, scale = self.trend.intensity(distance_km), scatter_scale(self.trend, distance_km)
        softness = ground.softness(amplification, self.usual_amplification, len(level))
        return level + scale * residual + self.ground_slope * softness * ground.linearity(level)

    def intensity_at(self, lat: Floats, lon: Floats, amplification: Floats | None = None) -> Floats:
        """The intensity of `at` alone, in half the time."""
        points_km = cartesian_km(lat, lon)
        residual = _blend(lat, lon, points_km, self._residuals, 3)[:, 0]
        return self._intensity(self.trend.distance_km(points_km), residual, amplification) + UNROUNDED

    def at(self, lat: Floats, lon: Floats, amplification: Floats | None = None) -> Estimates:
        """The shaking at each place. It takes about 500 bytes a place, so ask in blocks."""
        points_km = cartesian_km(lat, lon)
        distance_km = self.trend.distance_km(points_km)
        level, scale = self.trend.intensity(distance_km), scatter_scale(self.trend, distance_km)
        residual, period_residual, hole, unexplained, of_trend = _blend(lat, lon, points_km, self._local, 5).T
        intensity = self._intensity(distance_km, residual, amplification)
        deviation = np.sqrt(
            unexplained * (scale**2 * KERNEL.variance + of_trend)
            + NUGGET**2
            + self.doubt
            + (HOLE_DEVIATION * hole) ** 2
        )
        part = period.usual(self.trend.conditions(points_km, distance_km), level, intensity) + period_residual
        sv12 = period.sv12_cm_s(intensity, deviation, part, self.period_deviation)
        unrounded = intensity + UNROUNDED
        return Estimates(unrounded, unrounded - deviation, unrounded + deviation, *sv12)
