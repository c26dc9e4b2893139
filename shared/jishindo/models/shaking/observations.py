"""What is known of one earthquake. Every intensity is an interval, from `low` to `high`."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from jishindo.motion.arrays import Floats
from jishindo.motion.scale import CLASS_STARTS


class Hypocentre(NamedTuple):
    lat: float
    lon: float
    depth_km: float | None = None
    magnitude: float | None = None


@dataclass(frozen=True)
class Stations:
    """
    A measured value has `low == high`, a class has `class_bounds`, 震度5弱以上未入電 has 4.5 and inf, and a
    silent station has -inf and inf. In the optional arrays NaN is unknown.
    """

    lat: Floats
    lon: Floats
    low: Floats
    high: Floats
    pga_gal: Floats | None = None
    # The root mean square distance from the given position to the true one.
    spread_km: Floats | None = None
    # One row of `terms.COLUMNS` for each station.
    terms: Floats | None = None
    # The ground's amplification of peak velocity, over any one reference.
    amplification: Floats | None = None


@dataclass(frozen=True)
class Regions:
    """The highest class in each region. The points sample the regions, about one to a municipality."""

    lat: Floats
    lon: Floats
    # For each point, its position in `low` and `high`.
    region: NDArray[np.intp]
    low: Floats
    high: Floats


@dataclass(frozen=True)
class Unlisted:
    """Places with meters that a nationwide report leaves out. They were weaker than `below`, or are dead."""

    lat: Floats
    lon: Floats
    below: float


def class_bounds(index: ArrayLike) -> tuple[Floats, Floats]:
    """The `low` and `high` of classes, given as positions in `CLASS_LABELS`."""
    edges, position = np.array([-np.inf, *CLASS_STARTS, np.inf]), np.asarray(index, dtype=np.intp)
    return edges[position], edges[position + 1]
