"""Point sources, and their spreading by a Gaussian kernel."""

from typing import NamedTuple

import numpy as np
from scipy.special import expit, i0e

from jishindo.models.ground_motion import Integers
from jishindo.motion.arrays import Floats

# Beyond this many deviations, a smoothed source counts as absent.
KERNEL_REACH = 5.0


class Sources(NamedTuple):
    position_km: Floats
    depth_km: Floats
    magnitude: Floats
    annual_rate: Floats
    # Which of Zhao's types, or -1.
    tectonic: Integers
    # Every source takes each of these steps up in magnitude, at this share of its rate: a recurrence law.
    steps: Floats = np.zeros(1)
    shares: Floats = np.ones(1)


def rings_km(smoothing_km: float, farthest_km: float) -> tuple[Floats, Floats]:
    """Epicentral distances and their widths: geometric near the site, and even further out."""
    scale_km, step = min(1.5 * smoothing_km, 30), 0.25
    place = np.arange(np.log(0.1 / scale_km), farthest_km / scale_km + 1, step)
    distances_km, widths_km = scale_km * np.logaddexp(0, place), scale_km * step * expit(place)
    widths_km = np.minimum(widths_km, farthest_km - distances_km + widths_km / 2)
    return distances_km[widths_km > 0], widths_km[widths_km > 0]


def ring_shares(distance_km: Floats, smoothing_km: float, farthest_km: float) -> Floats:
    """For a source smoothed about each distance, its share in each of `rings_km`: Rice's distribution."""
    ring, width = (each / smoothing_km for each in rings_km(smoothing_km, farthest_km))
    centre = distance_km[:, None] / smoothing_km
    shares = ring * width * np.exp(-0.5 * (ring - centre) ** 2) * i0e(ring * centre)
    return np.where(np.abs(ring - centre) < KERNEL_REACH, shares, 0)
