"""What hazard needs of a ground-motion model: a lognormal for each measure, and a site term that only shifts it."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from importlib.resources import files

import numpy as np
from numpy.typing import NDArray

from jishindo.errors import InputError, some
from jishindo.motion.arrays import Floats

Integers = NDArray[np.intp]

# Some equations have no limit at distance 0.
NEAREST_KM = 0.125


def published(filename: str) -> dict[str, Floats]:
    """A table of coefficients by column. PGA has the period 0, and PGV -1."""
    text = files(__package__).joinpath(filename).read_text("utf-8").replace("pga", "0").replace("pgv", "-1")
    head, *rows = (line.split(",") for line in text.split())
    return dict(zip(head, np.array(rows, dtype=float).T, strict=True))


def period_weights(known_s: Floats, wanted_s: Sequence[float]) -> Floats:
    """The (wanted, known) matrix that interpolates linearly in log period. Nothing is extrapolated."""
    weights = np.isclose(np.array(wanted_s)[:, None], known_s, rtol=1e-6, atol=0).astype(float)
    spectral = np.flatnonzero(known_s > 0)
    for row, period_s in zip(weights, wanted_s, strict=True):
        if row.any():
            continue
        own_s = known_s[spectral]
        if not len(own_s) or not own_s[0] < period_s < own_s[-1]:
            reach = some(["0 (PGA)"] * (0 in known_s) + [f"{own_s[0]:g}-{own_s[-1]:g} s" for _ in own_s[:1]])
            raise InputError(
                f"periods_s: the ground-motion model has no period {period_s:g} s. It covers: {reach}.",
                f"periods_s: 地震動モデルに周期{period_s:g}秒はありません（範囲: {reach}）。",
            )
        pair = spectral[np.searchsorted(own_s, period_s) + np.array([-1, 0])]
        row[pair] = [np.interp(np.log(period_s), np.log(known_s[pair]), unit) for unit in np.eye(2)]
    return np.asarray(weights)


class GroundMotion(ABC):
    """
    The measures are the periods, and then PGV if the model has it. They lie on the last axis.

    Magnitudes and distances come with a last axis of 1, and broadcast.
    """

    name: str
    citation: str
    component: str
    periods_s: Sequence[float]
    has_pgv = False
    uses_vs30 = False
    # The ground types that it knows by name.
    grounds: tuple[str, ...] = ()
    magnitude_range: tuple[float, float]
    distance_range_km: tuple[float, float]

    @property
    def measures(self) -> int:
        """The number of periods, and one more for PGV."""
        return len(self.periods_s) + self.has_pgv

    def distance_km(self, epicentral_km: Floats, depth_km: Floats) -> Floats:
        """The distance that the equations take: √(Δ² + h²) stands for that to the rupture."""
        return np.maximum(np.hypot(epicentral_km, depth_km), NEAREST_KM)

    def kinds(self, depth_km: Floats, tectonic: Integers) -> Integers:
        """Which of the model's equations applies to each source."""
        return np.zeros(len(depth_km), np.intp)

    @abstractmethod
    def ln_median(self, kind: int, magnitude: Floats, distance_km: Floats) -> Floats:
        """ln of the median in gal (PGV in cm/s), on the model's reference ground and without `depth_term`."""

    @abstractmethod
    def sigma_ln(self, kind: int, magnitude: Floats, distance_km: Floats) -> Floats:
        """The deviation of the natural logarithm of the motion."""

    def depth_term(self, depth_km: Floats) -> Floats:
        """What the depth adds to the ln median, as (source, measure)."""
        return np.zeros((len(depth_km), self.measures))

    def site_term(self, vs30_m_s: Floats, ground: Integers) -> Floats:
        """What the ground adds, as (site, measure). `ground` indexes `grounds`, and is -1 where Vs30 decides."""
        return np.zeros((len(ground), self.measures))

    def in_range(self, magnitude: Floats, distance_km: Floats) -> NDArray[np.bool_]:
        """Whether the model is meant for this earthquake."""
        (low, high), (near_km, far_km) = self.magnitude_range, self.distance_range_km
        inside = (magnitude > low - 1e-6) & (magnitude < high + 1e-6)
        return inside & (distance_km >= near_km) & (distance_km <= far_km)
