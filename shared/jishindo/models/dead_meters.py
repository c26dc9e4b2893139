"""Meters that read far less than their neighbours. The rule is ours, and docs/site-estimate.md describes it."""

import numpy as np
from numpy.typing import NDArray

from jishindo.models.geodesy import cartesian_km
from jishindo.motion.arrays import Floats

REACH_KM = 30.0
NEIGHBOURS = 5
# In units of intensity: a factor of 30 in acceleration.
SHORTFALL = 3.0
# JMA's class 0 ends here.
FELT = 0.5
# How hard the neighbours must have shaken, round a meter of class 0 and round any other. A small, shallow
# earthquake really does give 4 in one town and 1 in the next.
_MODERATE, _STRONG = 3.5, 4.5


def probably_dead(intensity: Floats, lat: Floats, lon: Floats) -> NDArray[np.bool_]:
    """Among the stations of one earthquake. A position, in degrees, may be NaN.

    A station is compared with the median of its nearest neighbours that felt the earthquake, and needs two.
    One that lacks them is doubted only if it reads nothing while the median station shook strongly.
    """
    needed = np.maximum(intensity + SHORTFALL, np.where(intensity < FELT, _MODERATE, _STRONG))
    is_placed, is_felt = ~np.isnan(lat), intensity >= FELT
    is_dead = np.zeros(len(intensity), dtype=bool)
    if is_felt.sum() < 2:
        return is_dead
    is_alone = np.ones(len(intensity), dtype=bool)
    doubted, others = (
        np.flatnonzero(is_placed & (needed <= intensity[is_felt].max())),
        np.flatnonzero(is_placed & is_felt),
    )
    if len(doubted) and len(others):
        # It is slow to load, and most small tables doubt no station.
        from scipy.spatial import KDTree

        tree = KDTree(cartesian_km(lat[others], lon[others]))
        _, found = tree.query(
            cartesian_km(lat[doubted], lon[doubted]), NEIGHBOURS + 1, distance_upper_bound=REACH_KM
        )
        found = np.append(others, -1)[found]
        is_neighbour = (found >= 0) & (found != doubted[:, None])
        is_neighbour &= is_neighbour.cumsum(axis=1) <= NEIGHBOURS
        count, stronger = (
            is_neighbour.sum(axis=1),
            (is_neighbour & (intensity[found] >= needed[doubted, None])).sum(axis=1),
        )
        is_dead[doubted] = (count >= 2) & (2 * stronger > count)
        is_alone[doubted] = count < 2
    return is_dead | (is_alone & (intensity <= 0) & (np.median(intensity[~np.isnan(intensity)]) >= _STRONG))
