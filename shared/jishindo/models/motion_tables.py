"""Ground-motion models that the user brings as tables."""

from collections.abc import Sequence

import numpy as np

from jishindo.models import kano_kubo_katayama as classes
from jishindo.models.ground_motion import GroundMotion, Integers, period_weights
from jishindo.motion.arrays import Floats


def _place(nodes: Floats, values: Floats) -> tuple[Integers, Floats]:
    """The interval and the fraction along it, which passes 0 or 1 beyond the ends."""
    index = np.clip(np.searchsorted(nodes, values) - 1, 0, len(nodes) - 2)
    return index, (values - nodes[index]) / np.diff(nodes)[index]


class GridTable(GroundMotion):
    """
    Medians and sigmas as (magnitude, hypocentral distance, period), bilinear in magnitude and log distance.

    Beyond the grid the median goes on straight, except toward the source, and sigma stays.
    """

    name = "table"
    citation = "the user's table"
    component = "whatever component the table holds"

    def __init__(
        self,
        axes: tuple[Floats, Floats, Floats],
        median_gal: Floats,
        sigma_ln: Floats,
        wanted_s: Sequence[float] | None,
    ) -> None:
        self._magnitudes, self._distances_km, known_s = axes
        self.periods_s = wanted_s or known_s.tolist()
        weights = period_weights(known_s, self.periods_s).T
        self._ln_median, self._sigma = np.log(median_gal) @ weights, sigma_ln @ weights
        self.magnitude_range = (float(self._magnitudes[0]), float(self._magnitudes[-1]))
        self.distance_range_km = (float(self._distances_km[0]), float(self._distances_km[-1]))

    def _logarithmic(self, distance_km: Floats) -> Floats:
        """Linear below the first positive distance, so that a table may start at 0."""
        ratio = np.maximum(distance_km, self._distances_km[0]) / self._distances_km[self._distances_km > 0][0]
        return np.asarray(np.minimum(ratio - 1, 0) + np.log(np.maximum(ratio, 1)))

    def _at(self, values: Floats, magnitude: Floats, distance_km: Floats) -> Floats:
        i, across = _place(self._magnitudes, magnitude)
        j, along = _place(self._logarithmic(self._distances_km), self._logarithmic(distance_km))
        i, j = i[..., 0], j[..., 0]
        low, high = (values[k, j] + along * (values[k, j + 1] - values[k, j]) for k in (i, i + 1))
        return np.asarray(low + across * (high - low))

    def ln_median(self, kind: int, magnitude: Floats, distance_km: Floats) -> Floats:
        """ln of the table's median in gal."""
        return self._at(self._ln_median, magnitude, distance_km)

    def sigma_ln(self, kind: int, magnitude: Floats, distance_km: Floats) -> Floats:
        """The table's sigma, held at the grid's edge."""
        held = np.clip(magnitude, *self.magnitude_range), np.clip(distance_km, *self.distance_range_km)
        return self._at(self._sigma, *held)


class FactorTable(GroundMotion):
    """Katayama, Iwasaki and Saeki's form, SA = fM · fΔ · fGround, by class. Its distance is epicentral."""

    name = "factors"
    citation = "the user's factors, in the form of Katayama, Iwasaki and Saeki (1978)"
    component = "whatever component the factors are for"
    magnitude_range, distance_range_km = (-np.inf, np.inf), (0, np.inf)

    def __init__(
        self, known_s: Floats, factors: Sequence[Floats], sigma_ln: Floats, wanted_s: Sequence[float] | None
    ) -> None:
        """`factors` are those of magnitude, distance and ground, each as (class, period)."""
        self.periods_s = wanted_s or known_s.tolist()
        weights = period_weights(known_s, self.periods_s).T
        self._magnitude, self._distance, self._ground = (np.log(each) @ weights for each in factors)
        self._sigma = sigma_ln @ weights
        self.grounds = tuple(str(number + 1) for number in range(len(self._ground)))

    def distance_km(self, epicentral_km: Floats, depth_km: Floats) -> Floats:
        """The epicentral distance."""
        return epicentral_km

    def ln_median(self, kind: int, magnitude: Floats, distance_km: Floats) -> Floats:
        """ln(fM · fΔ), of which the product with fGround is in gal."""
        own = self._magnitude[classes.magnitude_class(magnitude[..., 0])]
        return np.asarray(own + self._distance[classes.ring(distance_km[..., 0])])

    def sigma_ln(self, kind: int, magnitude: Floats, distance_km: Floats) -> Floats:
        """The table's, which depends on the period alone."""
        return self._sigma

    def site_term(self, vs30_m_s: Floats, ground: Integers) -> Floats:
        """ln fGround."""
        return self._ground[ground]
