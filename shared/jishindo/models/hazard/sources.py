"""Point sources, and their spreading by a Gaussian kernel."""

from typing import NamedTuple

import numpy as np
from scipy.special import expit, i0e

from jishindo.models import gutenberg_richter
from jishindo.models import kano_kubo_katayama as classes
from jishindo.models.ground_motion import Integers
from jishindo.motion.arrays import Floats

# Beyond this many deviations, a smoothed source counts as absent.
KERNEL_REACH = 5.0


class Sources(NamedTuple):
    """Points that break as Poisson processes. Positions are cartesian, on the surface."""

    position_km: Floats
    depth_km: Floats
    magnitude: Floats
    annual_rate: Floats
    # Which of Zhao's types, or -1.
    tectonic: Integers
    # Every source takes each of these steps up in magnitude, at this share of its rate: a recurrence law.
    steps: Floats = np.zeros(1)
    shares: Floats = np.ones(1)

    def under(self, law: gutenberg_richter.Law, years: Floats, highest: float) -> "Sources":
        """A catalogue's events, each taking the whole law in tenths from M 4.5. `years` are those of the classes."""
        edges = np.arange(44.5, 10 * highest + 1) / 10
        shares, steps = gutenberg_richter.shares(edges, law.b_value), np.arange(len(edges) - 1) / 10
        seen = shares * (4.5 + steps > min(law.lowest_edge, highest - 0.01))
        rate, each = 1 / (seen @ years[classes.magnitude_class(4.5 + steps)]), np.ones(len(self.magnitude))
        return self._replace(magnitude=4.5 * each, annual_rate=rate * each, steps=steps, shares=shares)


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
