"""Kanno et al. (2006): PGA, PGV and the 5 % acceleration spectrum, as the peak of the horizontal vector."""

from collections.abc import Sequence
from functools import cache

import numpy as np

from jishindo.models.ground_motion import NEAREST_KM, GroundMotion, Integers, period_weights, published
from jishindo.motion.arrays import Floats

CITATION = "Kanno et al. (2006), with the coefficients as tabulated in OpenQuake 3.26"
SHALLOW_KM = 30
_REFERENCE_M_S = 300
_LN_10 = np.log(10)


@cache
def _coefficients() -> dict[str, Floats]:
    return published("kanno_2006.csv")


def periods_s() -> Floats:
    """The periods of the published spectrum, without PGA and PGV."""
    return _coefficients()["period"][_coefficients()["period"] > 0]


class Kanno(GroundMotion):
    name = "kanno-2006"
    citation = CITATION
    component = "the peak of the horizontal vector"
    has_pgv = uses_vs30 = True
    magnitude_range, distance_range_km = (5.5, 8.2), (0, 400)

    def __init__(self, wanted_s: Sequence[float] | None = None) -> None:
        self.periods_s = wanted_s or [0.0, *periods_s().tolist()]
        weights = period_weights(_coefficients()["period"], [*self.periods_s, -1])
        self._c = {name: weights @ column for name, column in _coefficients().items()}

    def kinds(self, depth_km: Floats, tectonic: Integers) -> Integers:
        """0 for a shallow earthquake, to 30 km deep, and 1 for a deep one."""
        return (depth_km > SHALLOW_KM).astype(np.intp)

    def ln_median(self, kind: int, magnitude: Floats, distance_km: Floats) -> Floats:
        """
        In gal, or cm/s for PGV, on Vs30 300 m/s. X is the distance to the rupture in km.

        Shallow (equation 5): log Y = a1 M + b1 X - log(X + d1 10^(0.5 M)) + c1
        Deep (equation 6): log Y = a2 M + b2 X - log X + c2
        """
        c, m, x = self._c, magnitude, distance_km
        if kind:
            base = c["a2"] * m + c["b2"] * x - np.log10(x) + c["c2"]
        else:
            base = c["a1"] * m + c["b1"] * x - np.log10(x + c["d1"] * 10 ** (0.5 * m)) + c["c1"]
        return np.asarray(_LN_10 * (base + c["p"] * np.log10(_REFERENCE_M_S) + c["q"]))

    def sigma_ln(self, kind: int, magnitude: Floats, distance_km: Floats) -> Floats:
        """The paper's deviation of log10 Y, times ln 10."""
        return np.asarray(_LN_10 * self._c["sigma2" if kind else "sigma1"])

    def site_term(self, vs30_m_s: Floats, ground: Integers) -> Floats:
        """Equation 8, G = p log Vs30 + q, as ln of the ratio to its value at 300 m/s."""
        return np.outer(np.log(vs30_m_s / _REFERENCE_M_S), self._c["p"])


def median_sa_gal(
    magnitude: float,
    rupture_distance_km: float | Floats,
    depth_km: float,
    vs30_m_s: float,
    wanted_s: Sequence[float] | None = None,
) -> Floats:
    """Equation 5 or 6 with equation 8, for a moment magnitude. By default at `periods_s()`."""
    model = Kanno(wanted_s or periods_s().tolist())
    base = model.ln_median(int(depth_km > SHALLOW_KM), np.array(magnitude), np.array(rupture_distance_km))
    return np.asarray(np.exp(base + model.site_term(np.array([vs30_m_s]), np.array([-1]))[0])[..., :-1])


def median_pga_gal(magnitude: float, rupture_distance_km: Floats, depth_km: float, vs30_m_s: float) -> Floats:
    """The same for PGA, at each distance."""
    return median_sa_gal(
        magnitude, np.maximum(rupture_distance_km, NEAREST_KM)[:, None], depth_km, vs30_m_s, [0]
    )[:, 0]
