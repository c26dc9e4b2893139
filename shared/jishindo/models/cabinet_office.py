"""Collapsed wooden houses from intensity, after the Cabinet Office's damage estimate of March 2025."""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from jishindo.motion.arrays import Floats

CITATION = "Cabinet Office (2025), 南海トラフ巨大地震 被害想定手法の概要; our fit to a third party's reading of its charts"

# The mean and deviation of the intensity at which a house collapses (全壊), by the years of building.
# They are our fit: the Office publishes charts, and no coefficients.
CURVES = {"1972-80": (6.48, 0.34), "1981-89": (6.95, 0.44), "1990-2001": (7.15, 0.44)}
_HIGHEST_INTENSITY = 7.0


class Collapsed(NamedTuple):
    """An order of magnitude. Each of the three can be summed over cells."""

    houses: Floats
    low: Floats
    high: Floats


def collapse_share(intensity: Floats, built: str) -> Floats:
    """Φ((I − μ)/σ): the share of wooden houses of those years that collapse at instrumental intensity I."""
    mean, deviation = CURVES[built]
    return np.asarray(ndtr((np.minimum(intensity, _HIGHEST_INTENSITY) - mean) / deviation))


def collapsed_houses(intensity: Floats, households: Floats) -> Collapsed:
    """Assumes one wooden house to a household, built in 1981-89. The range takes the next newer and older curves."""
    return Collapsed(
        *(households * collapse_share(intensity, built) for built in ("1981-89", "1990-2001", "1972-80"))
    )
