"""Gutenberg and Richter's law, fitted to classes with unequal periods of observation."""

from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize_scalar

from jishindo.motion.arrays import Floats

B_RANGE = (0.3, 2.5)


def shares(edges: Floats, b_value: float) -> Floats:
    """The fraction of the events between each two magnitudes, by log N(≥ M) = a - b M. The last may be infinite."""
    above = 10.0 ** (-b_value * (edges - edges[0]))
    return np.asarray(-np.diff(above) / (1 - above[-1]))


def fit_b(edges: Floats, counts: Floats, years: Floats) -> float:
    """By maximum likelihood (Weichert 1980), from the count between each two magnitudes and its years."""

    def deviance(b_value: float) -> float:
        expected = years * shares(edges, b_value)
        return float(-counts @ np.log(expected / expected.sum()))

    return float(minimize_scalar(deviance, bounds=B_RANGE, method="bounded", options={"xatol": 1e-7}).x)


class Law(NamedTuple):
    """The law of a catalogue that holds nothing below `lowest_edge`. It is carried down from there."""

    b_value: float
    lowest_edge: float

    @classmethod
    def fitted(cls, edges: Floats, counts: Floats, years: Floats, lowest_edge: float) -> "Law":
        """`fit_b` on the classes that the catalogue reaches."""
        first = np.searchsorted(edges, lowest_edge + 1e-6) - 1
        return cls(fit_b(np.maximum(edges, lowest_edge)[first:], counts[first:], years[first:]), lowest_edge)

    def exposure_yr(self, edges: Floats, years: Floats) -> Floats:
        """What to divide the count of all classes by for each one's rate: Σ (T · share seen) / its share."""
        reached = 10 ** (-self.b_value * (self.lowest_edge - edges[0]))
        seen = shares(np.maximum(edges, self.lowest_edge), self.b_value) * reached
        return np.asarray((years * seen).sum(axis=-1, keepdims=True) / shares(edges, self.b_value))
