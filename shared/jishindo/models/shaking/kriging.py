"""The conditional normal distribution, from each place's nearest stations."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree
from scipy.special import log_ndtr, ndtri_exp

from jishindo.motion.arrays import Floats

Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]


class Kernel(NamedTuple):
    """A covariance: the sum of two exponentials, given by their standard deviations and ranges."""

    near: float
    near_km: float
    far: float
    far_km: float

    @property
    def variance(self) -> float:
        """near² + far², the covariance at no distance."""
        return self.near**2 + self.far**2

    def __call__(self, distance_km: Floats) -> Floats:
        near, far = np.exp(distance_km * (-1 / self.near_km)), np.exp(distance_km * (-1 / self.far_km))
        return np.asarray(self.near**2 * near + self.far**2 * far)


def nearest(points_km: Floats, places_km: Floats, count: int) -> Indices:
    """For each place, its nearest points: `count` of them, or all."""
    ranks = np.arange(1, min(count, len(points_km)) + 1)
    return np.asarray(KDTree(points_km).query(places_km, k=ranks.tolist())[1], dtype=np.intp)


def separations_km(offsets_km: Floats, spread_km: Floats) -> Floats:
    """
    Between the members of each group, from (groups, members, 3). An uncertain position counts as a step
    in a direction of its own, which keeps a covariance positive definite and stations at one point apart.
    """
    lengths = np.einsum("gmi,gmi->gm", offsets_km, offsets_km) + spread_km**2
    squares = (-2 * offsets_km) @ offsets_km.transpose(0, 2, 1).copy()
    squares += lengths[:, :, None]
    squares += lengths[:, None, :]
    np.einsum("gmm->gm", squares)[:] = 0
    return np.asarray(np.sqrt(np.maximum(squares, 0, out=squares), out=squares))


def with_noise(covariance: Floats, noise: Floats) -> Floats:
    """Each group's covariance, with the variances of `noise` added to its diagonal."""
    noisy = covariance.copy()
    np.einsum("gmm->gm", noisy)[:] += noise
    return noisy


def batches(count: int, size: int) -> Iterator[slice]:
    """Slices of `size` that cover `count` items."""
    return (slice(start, start + size) for start in range(0, count, size))


class Neighbours:
    """Predicts each `wanted` station, or all, from the nearest of the others that are `known`."""

    def __init__(
        self, points_km: Floats, spread_km: Floats, known: Mask, count: int, wanted: Mask | None = None
    ) -> None:
        sources = np.flatnonzero(known)
        own = (np.arange(len(known)) if wanted is None else np.flatnonzero(wanted))[:, None]
        self.others = sources[nearest(points_km[sources], points_km[own[:, 0]], count)]
        self._is_own = self.others == own
        self._members = np.hstack([own, self.others])
        offsets_km = points_km[self._members] - points_km[own]
        self._apart_km = separations_km(offsets_km, spread_km[self._members])

    def covariance(self, kernel: Kernel, scale: Floats | None = None) -> Floats:
        """Among each station and its neighbours: scale_i · scale_j · kernel(distance in km)."""
        return (
            kernel(self._apart_km)
            if scale is None
            else kernel(self._apart_km) * self.products(scale[:, None])
        )

    def products(self, patterns: Floats) -> Floats:
        """The covariance that comes of an unknown multiple of each column of `patterns`."""
        gathered = patterns[self._members]
        return np.asarray(gathered @ gathered.transpose(0, 2, 1).copy())

    def weights(self, covariance: Floats, noise: Floats) -> tuple[Floats, Floats]:
        """The neighbours' weights, and the variance that they leave, without the station's own noise."""
        towards = covariance[:, 1:, 0]
        among = with_noise(covariance[:, 1:, 1:], np.where(self._is_own, 1e12, noise[self.others]))
        weights = np.asarray(np.linalg.solve(among, towards[:, :, None])[:, :, 0], float)
        return weights, np.maximum(covariance[:, 0, 0] - np.sum(weights * towards, axis=1), 0)

    def mean(self, weights: Floats, values: Floats) -> Floats:
        """Σ weight · value over each station's neighbours."""
        return np.asarray(np.einsum("gm,gm...->g...", weights, values[self.others]))


def _standardised(mean: Floats, deviation: Floats, low: Floats, high: Floats) -> tuple[Floats, ...]:
    """The bounds in deviations, mirrored into the lower tail, where the distribution function is precise."""
    start, end = (np.clip((bound - mean) / deviation, -1e3, 1e3) for bound in (low, high))
    sign = np.where(start + end > 0, -1.0, 1.0)
    return np.minimum(sign * start, sign * end), np.maximum(sign * start, sign * end), sign


def truncated_moments(mean: Floats, deviation: Floats, low: Floats, high: Floats) -> tuple[Floats, Floats]:
    """The mean and variance of a normal variable that is known to lie between `low` and `high`."""
    start, end, sign = _standardised(mean, deviation, low, high)
    log_mass = log_ndtr(end) + np.log1p(-np.exp(log_ndtr(start) - log_ndtr(end)))
    at_start, at_end = (np.exp(-(z**2) / 2 - log_mass) / np.sqrt(2 * np.pi) for z in (start, end))
    shift = at_start - at_end
    share = np.clip(1 + start * at_start - end * at_end - shift**2, 1e-6, 1)
    return mean + sign * deviation * shift, share * deviation**2


def truncated_quantile(mean: Floats, deviation: Floats, low: Floats, high: Floats, share: float) -> Floats:
    """Φ⁻¹((1 - share) Φ(low) + share Φ(high)), where Φ is the distribution function of that normal variable."""
    start, end, sign = _standardised(mean, deviation, low, high)
    below = np.where(sign > 0, share, 1 - share)
    log_share = np.logaddexp(log_ndtr(start) + np.log1p(-below), log_ndtr(end) + np.log(below))
    return np.asarray(mean + sign * deviation * ndtri_exp(log_share))
