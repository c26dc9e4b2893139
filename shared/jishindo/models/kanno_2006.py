"""Kanno et al. (2006): the median 5 % acceleration spectrum, as the peak of the horizontal vector."""

from functools import cache
from importlib.resources import files

import numpy as np

from jishindo.motion.arrays import Floats

CITATION = "Kanno et al. (2006), with the coefficients as tabulated in OpenQuake 3.26"
SHALLOW_KM = 30


@cache
def _coefficients() -> dict[str, Floats]:
    head, *rows = (
        line.split(",") for line in files(__package__).joinpath("kanno_2006.csv").read_text().split()
    )
    spectral = np.array([row for row in rows if row[0] not in ("pga", "pgv")], dtype=float)
    return dict(zip(head, spectral.T, strict=True))


def periods_s() -> Floats:
    return _coefficients()["period"]


def median_sa_gal(magnitude: float, rupture_distance_km: float, depth_km: float, vs30_m_s: float) -> Floats:
    """At `periods_s()`, for a moment magnitude."""
    c, x = _coefficients(), rupture_distance_km
    if depth_km <= SHALLOW_KM:
        base = c["a1"] * magnitude + c["b1"] * x - np.log10(x + c["d1"] * 10 ** (0.5 * magnitude)) + c["c1"]
    else:
        base = c["a2"] * magnitude + c["b2"] * x - np.log10(x) + c["c2"]
    return np.asarray(10 ** (base + c["p"] * np.log10(vs30_m_s) + c["q"]))
