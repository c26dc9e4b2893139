"""Zhao et al. (2006): PGA and the 5 % acceleration spectrum, as the geometric mean of the horizontals."""

from collections.abc import Sequence

import numpy as np

from jishindo.models.ground_motion import GroundMotion, Integers, period_weights, published
from jishindo.motion.arrays import Floats

TECTONIC = ("crustal", "crustal-reverse", "interface", "slab")
_CRUSTAL, _REVERSE, _INTERFACE, _SLAB = range(4)
# Our assumption for sources that state no type.
CRUSTAL_KM, INTERFACE_KM = 25, 50
_CLASS_TOPS_M_S = (200, 300, 600, 1100)


class Zhao(GroundMotion):
    name = "zhao-2006"
    citation = "Zhao et al. (2006), with the coefficients as tabulated in OpenQuake 3.26"
    component = "the geometric mean of the horizontal components"
    uses_vs30 = True
    grounds = ("C4", "C3", "C2", "C1", "CH")
    magnitude_range, distance_range_km = (5.0, 8.3), (0, 300)

    def __init__(self, wanted_s: Sequence[float] | None = None) -> None:
        table = published("zhao_2006.csv")
        self.periods_s = wanted_s or table["period"].tolist()
        weights = period_weights(table["period"], self.periods_s)
        self._c = {name: weights @ column for name, column in table.items()}

    def kinds(self, depth_km: Floats, tectonic: Integers) -> Integers:
        """The position in TECTONIC. Depth decides where `tectonic` is -1."""
        by_depth = np.select(
            [depth_km <= CRUSTAL_KM, depth_km <= INTERFACE_KM], [_CRUSTAL, _INTERFACE], _SLAB
        )
        return np.where(tectonic < 0, by_depth, tectonic)

    def ln_median(self, kind: int, magnitude: Floats, distance_km: Floats) -> Floats:
        """
        In gal, on class C3. X is the distance to the rupture in km.

        Equation 1: ln Y = a M + b X - ln(X + c exp(d M)) + C3, with FR, SI or SS + SSL ln X by type.
        Equation 5 adds P (M - Mc) + Q (M - Mc)² + W, where Mc is 6.5 in the slab and 6.3 elsewhere.
        """
        c, m, x = self._c, magnitude, distance_km
        base = c["a"] * m + c["b"] * x - np.log(x + c["c"] * np.exp(c["d"] * m)) + c["C3"]
        if kind == _SLAB:
            own = c["SS"] + c["SSL"] * np.log(x) + c["PS"] * (m - 6.5) + c["QS"] * (m - 6.5) ** 2 + c["WS"]
        elif kind == _INTERFACE:
            own = c["SI"] + c["QI"] * (m - 6.3) ** 2 + c["WI"]
        else:
            own = c["FR"] * (kind == _REVERSE) + c["QC"] * (m - 6.3) ** 2 + c["WC"]
        return np.asarray(base + own)

    def sigma_ln(self, kind: int, magnitude: Floats, distance_km: Floats) -> Floats:
        """Equation 3: √(σ² + τ²), with the type's own τ."""
        return np.asarray(np.hypot(self._c["sigma"], self._c[("tauC", "tauC", "tauI", "tauS")[kind]]))

    def depth_term(self, depth_km: Floats) -> Floats:
        """Equation 1's e (h - 15), with the depth h held between 15 and 125 km."""
        return np.outer(np.clip(depth_km, 15, 125) - 15, self._c["e"])

    def site_class(self, vs30_m_s: Floats) -> Integers:
        """The position in `grounds`: C4 to 200 m/s, C3 to 300, C2 to 600, C1 to 1,100, and CH above."""
        return np.searchsorted(_CLASS_TOPS_M_S, vs30_m_s)

    def site_term(self, vs30_m_s: Floats, ground: Integers) -> Floats:
        """Equation 1's term for the site class, less that of C3."""
        terms = np.array([self._c[name] for name in self.grounds]) - self._c["C3"]
        return np.asarray(terms[np.where(ground < 0, self.site_class(vs30_m_s), ground)])
