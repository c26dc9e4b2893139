"""Japanese design spectra at 5 %. The values were read in other people's code, not in the legal texts."""

import numpy as np

from jishindo.motion.arrays import Floats

# Highway bridges, 2017, in m/s²: the rising branch's factor and floor, T1, the plateau, T2, the falling branch's factor.
_BRIDGES = {
    "bridge-1-I": (4.31, 1.6, 0.1, 2.0, 1.1, 2.2),
    "bridge-1-II": (4.27, 2.0, 0.2, 2.5, 1.3, 3.25),
    "bridge-1-III": (4.30, 2.4, 0.34, 3.0, 1.5, 4.5),
    "bridge-2I-I": (25.79, 0, 0.16, 14, 0.6, 8.4),
    "bridge-2I-II": (21.53, 0, 0.22, 13, 0.9, 11.7),
    "bridge-2I-III": (17.19, 0, 0.34, 12, 1.4, 16.8),
    "bridge-2II-I": (44.63, 0, 0.3, 20, 0.7, 11.04),
    "bridge-2II-II": (32.24, 0, 0.4, 17.5, 1.2, 23.71),
    "bridge-2II-III": (23.81, 0, 0.5, 15, 1.5, 29.48),
}


def design_sa_gal(name: str, periods_s: Floats) -> Floats:
    """
    The 5 % spectrum at positive periods, before the zone or regional factor.

    Buildings, in m/s²: 3.2 + 30 T, then 8, then 5.12 / T. Bridges rise as T^(1/3) and fall as 1 / T, or for
    type II as T^(2/3) and T^(-5/3).
    """
    if name == "building-very-rare":
        return np.asarray(100 * np.minimum(np.minimum(3.2 + 30 * periods_s, 8.0), 5.12 / periods_s))
    rising, floor, first_s, plateau, second_s, falling = _BRIDGES[name]
    up, down = (2 / 3, 5 / 3) if name.startswith("bridge-2II") else (1 / 3, 1)
    branches = [np.maximum(rising * periods_s**up, floor), falling / periods_s**down]
    return np.asarray(100 * np.select([periods_s < first_s, periods_s > second_s], branches, plateau))
