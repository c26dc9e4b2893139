"""Fujimoto and Midorikawa (2005): JMA intensity from PGV."""

import numpy as np

from jishindo.motion.arrays import Floats

CITATION = "Fujimoto and Midorikawa (2005)"
_LINE, _PARABOLA = (2.165, 2.262), (2.002, 2.603, -0.213)


def intensity(pgv_cm_s: Floats) -> Floats:
    """I = 2.165 + 2.262 L below 4, else 2.002 + 2.603 L - 0.213 L², with L = log10 PGV. NaN for no motion."""
    log = np.log10(np.where(pgv_cm_s > 0, pgv_cm_s, np.nan))
    low = _LINE[0] + _LINE[1] * log
    return np.where(low < 4, low, _PARABOLA[0] + _PARABOLA[1] * log + _PARABOLA[2] * log**2)


def pgv_cm_s(intensity: Floats) -> Floats:
    """The inverse of `intensity`."""
    constant, slope, bend = _PARABOLA
    high = (np.sqrt(slope**2 - 4 * bend * (constant - intensity)) - slope) / (2 * bend)
    return np.asarray(10 ** np.where(intensity < 4, (intensity - _LINE[0]) / _LINE[1], high))
