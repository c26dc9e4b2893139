"""Gutenberg and Richter's law, fitted to classes with unequal periods of observation."""

import numpy as np
from scipy.optimize import minimize_scalar

from jishindo.motion.arrays import Floats

B_RANGE = (0.3, 2.5)


def shares(edges: Floats, b_value: float) -> Floats:
    """The fraction of the events between each two edges. The last may be infinite."""
    above = 10.0 ** (-b_value * (edges - edges[0]))
    return np.asarray(-np.diff(above) / (1 - above[-1]))


def fit_b(edges: Floats, counts: Floats, years: Floats) -> float:
    """By maximum likelihood (Weichert 1980)."""

    def deviance(b_value: float) -> float:
        expected = years * shares(edges, b_value)
        return float(-counts @ np.log(expected / expected.sum()))

    return float(minimize_scalar(deviance, bounds=B_RANGE, method="bounded", options={"xatol": 1e-7}).x)
