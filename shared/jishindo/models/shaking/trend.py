"""The decay of intensity with distance from a horizontal line, fitted to one earthquake."""

from dataclasses import dataclass

import numpy as np

from jishindo.models.geodesy import cartesian_km
from jishindo.models.shaking.observations import Hypocentre
from jishindo.motion.arrays import Floats

# Ours, from JMA's bulletins: the mean and deviation of the level, the spreading and the absorption,
DECAY = np.array([3.2, -2.3, -0.27])
DECAY_DEVIATION = np.array([1.5, 0.2, 0.1])
# and the scatter about the trend, counted generously because neighbours err together.
SCATTER = 0.6
# Assumed: the trend levels off here. The bulletins' highest value is 6.7.
CEILING = 6.9
# About what a meter reads when nothing is felt. It only keeps the far field from absurd values.
FLOOR = -1.0
SHALLOWEST_KM = 4.0
# A hypocentre farther than this from every station says nothing of the pattern.
_FARTHEST_KM = 2500.0
_STEPS = 12


def _distance_km(source: Floats, plane_km: Floats) -> Floats:
    """`source` is (..., 5): the line's middle, the way from there to one end, and the depth's logarithm."""
    east, north, reach_east, reach_north, log_depth = (source[..., index, None] for index in range(5))
    x, y = plane_km[:, 0] - east, plane_km[:, 1] - north
    along = np.clip((x * reach_east + y * reach_north) / (reach_east**2 + reach_north**2 + 1e-9), -1, 1)
    return np.asarray(
        np.sqrt((x - along * reach_east) ** 2 + (y - along * reach_north) ** 2 + np.exp(2 * log_depth))
    )


def _intensity(decay: Floats, distance_km: Floats) -> Floats:
    level, spreading, absorption = (decay[..., index, None] for index in range(3))
    free = level + spreading * np.log10(distance_km / 100) + absorption * (distance_km / 100 - 1)
    return np.asarray(free - np.log1p(np.exp(np.clip(4 * (free - CEILING), -40, 40))) / 4)


@dataclass(frozen=True)
class Trend:
    """I = level + spreading · log10(R / 100 km) + absorption · (R / 100 km - 1)"""

    # East and north at the point where the plane of `source` touches the Earth, as (3, 2).
    axes: Floats
    # The line, as `_distance_km` takes it, and the three coefficients.
    source: Floats
    decay: Floats
    # Eight independent errors of those eight numbers, each of one deviation.
    errors: Floats
    # As reported, or else as the level suggests.
    magnitude: float

    def distance_km(self, points_km: Floats, spread_km: Floats | float = 0.0) -> Floats:
        """R: to the nearest point of the line, with `spread_km` added in quadrature."""
        return np.asarray(np.hypot(_distance_km(self.source, _on_plane(points_km, self.axes)), spread_km))

    def intensity(self, distance_km: Floats) -> Floats:
        """I at R, levelled off towards CEILING and held above FLOOR."""
        return np.maximum(_intensity(self.decay, distance_km), FLOOR)

    def fall_per_km(self, distance_km: Floats) -> Floats:
        """-dI/dR, without the levelling off."""
        return np.asarray(-self.decay[1] / np.log(10) / distance_km - self.decay[2] / 100)

    def variance(self, points_km: Floats) -> Floats:
        """Of the trend itself."""
        trials = np.r_[self.source, self.decay] + np.stack([self.errors, -self.errors])
        above, below = _intensity(
            trials[..., 5:], _distance_km(trials[..., :5], _on_plane(points_km, self.axes))
        )
        return np.asarray(np.sum((above - below) ** 2, axis=0) / 4)

    def conditions(self, points_km: Floats, distance_km: Floats) -> Floats:
        """What a station's terms depend on: 1, the magnitude, the distance, and the way east and north."""
        away = (_on_plane(points_km, self.axes) - self.source[:2]) / distance_km[:, None]
        size = np.full(len(away), min(max(self.magnitude, 3.5), 7.5) - 5.5)
        reach = np.log10(np.clip(distance_km, 10, 600) / 100)
        return np.column_stack([np.ones(len(away)), size, reach, np.clip(away, -1, 1)])

    @property
    def length_km(self) -> float:
        """Of the line, from end to end."""
        return float(2 * np.hypot(*self.source[2:4]))


def _axes(point_km: Floats) -> Floats:
    east = np.cross([0, 0, 1], point_km)
    axes = np.column_stack([east, np.cross(point_km, east)])
    return np.asarray(axes / np.linalg.norm(axes, axis=0))


def _on_plane(points_km: Floats, axes: Floats) -> Floats:
    """The stereographic projection, in which the far side of the Earth stays far."""
    radius_km = np.sqrt(np.einsum("pi,pi->p", points_km, points_km))
    height = np.einsum("pi,i->p", points_km, np.cross(*axes.T)) / radius_km
    return np.asarray(np.einsum("pi,ij->pj", points_km, axes) * (2 / (1.0 + height + 1e-12))[:, None])


def _pooled(plane_km: Floats, intensity: Floats, spread_km: Floats) -> tuple[Floats, Floats, Floats, Floats]:
    """Means over cells that grow with distance, and their weights: a crowd of meters says little more than one."""
    strongest = plane_km[np.argsort(-intensity, kind="stable")[:5]].mean(axis=0)
    size_km = 6 * 2 ** np.floor(np.log2(1 + np.hypot(*(plane_km - strongest).T) / 30))
    east, north = np.floor(plane_km / size_km[:, None]).T
    _, cell, count = np.unique(
        (east * 4096 + north) * 4096 + size_km, return_inverse=True, return_counts=True
    )
    east, north, mean, spread = (
        np.bincount(cell, each) / count for each in (*plane_km.T, intensity, spread_km)
    )
    # Weak shaking counts less: it is reported only where it is above average.
    weight = np.sqrt(2 * count / (1 + count)) * np.interp(mean, [1, 3.5], [0.3, 1]) / SCATTER
    return np.column_stack([east, north]), mean, spread, weight


def _prior(
    plane_km: Floats, observed: Floats, weight: Floats, hypocentre: Hypocentre | None
) -> tuple[Floats, Floats]:
    """The mean and deviation of the source's five numbers and the decay's three."""
    stated_km = None if hypocentre is None else hypocentre.depth_km
    is_stated = stated_km is not None and not np.isnan(stated_km)
    depth_km = stated_km if stated_km is not None and is_stated else 15.0
    distance_km = np.hypot(np.hypot(*plane_km.T), max(depth_km, 10))
    level = DECAY[0] + np.average(observed - _intensity(DECAY, distance_km), weights=weight**2)
    # A source grows tenfold in length with about two units of intensity at 100 km.
    size_km = min(20 * 10 ** ((level - 4) / 2), 150)
    # Close to a large source the shaking no longer grows, as if it lay deeper.
    log_depth = np.log(np.hypot(depth_km, np.clip(0.6 * size_km, SHALLOWEST_KM, 15)))
    shift_km = 40.0 if hypocentre is None else 1.5 + 0.35 * size_km
    source = [shift_km, shift_km, 0.4 * size_km, 0.4 * size_km, 0.3 if is_stated else 0.7]
    return np.array([0, 0, 0, 0, log_depth, level, *DECAY[1:]]), np.array([*source, *DECAY_DEVIATION])


def fit_trend(
    points_km: Floats, intensity: Floats, spread_km: Floats, hypocentre: Hypocentre | None
) -> Trend:
    """The most probable trend, by damped Gauss-Newton steps from lines of four strikes."""
    strongest = np.argsort(-intensity, kind="stable")[:10]
    centre_km = np.average(points_km[strongest], axis=0, weights=10 ** intensity[strongest])
    if hypocentre is not None:
        epicentre_km = cartesian_km(hypocentre.lat, hypocentre.lon)
        is_near = np.linalg.norm(points_km - epicentre_km, axis=1).min() < _FARTHEST_KM
        centre_km, hypocentre = (epicentre_km, hypocentre) if is_near else (centre_km, None)
    axes = _axes(centre_km)
    plane_km, observed, spread_km, weight = _pooled(_on_plane(points_km, axes), intensity, spread_km)
    mean, deviation = _prior(plane_km, observed, weight, hypocentre)

    def misfits(scaled: Floats) -> Floats:
        trial = mean + deviation * scaled
        distance_km = np.sqrt(_distance_km(trial[..., :5], plane_km) ** 2 + spread_km**2)
        return np.concatenate(
            [weight * (_intensity(trial[..., 5:], distance_km) - observed), scaled], axis=-1
        )

    # Intensity must fall with distance, however the stations lie.
    highest = (np.array([*[np.inf] * 4, np.log(800), np.inf, -0.8, -0.03]) - mean) / deviation
    lowest = (np.array([*[-np.inf] * 4, np.log(SHALLOWEST_KM), *[-np.inf] * 3]) - mean) / deviation
    strikes, trials = np.radians([0, 45, 90, 135]), np.zeros((4, 8))
    trials[:, 2], trials[:, 3] = np.sin(strikes), np.cos(strikes)
    for _ in range(_STEPS):
        here = misfits(trials)
        slopes = (misfits(trials[:, None] + 1e-4 * np.eye(8)) - here[:, None]) / 1e-4
        downhill = -(slopes @ here[:, :, None])
        held = ((trials >= highest) & (downhill[..., 0] > 0)) | ((trials <= lowest) & (downhill[..., 0] < 0))
        curvature = slopes @ slopes.transpose(0, 2, 1) + 1e9 * held[:, None] * np.eye(8)
        step = np.linalg.solve(curvature, downhill)[:, None, :, 0]
        options = np.clip(trials[:, None] + np.array([0, 0.1, 0.4, 1])[:, None] * step, lowest, highest)
        costs = np.sum(misfits(options) ** 2, axis=-1)
        trials = options[np.arange(4), costs.argmin(axis=1)]
    chosen = costs.min(axis=1).argmin()
    best = mean + deviation * trials[chosen]
    stiffness, directions = np.linalg.eigh(slopes[chosen] @ slopes[chosen].T)
    magnitude = None if hypocentre is None else hypocentre.magnitude
    if magnitude is None or np.isnan(magnitude):
        # Our regression on the bulletins, good to about 0.4.
        magnitude = 4.63 + 0.87 * best[5] - 0.33 * best[4]
    return Trend(axes, best[:5], best[5:], (directions / np.sqrt(stiffness)).T * deviation, float(magnitude))
