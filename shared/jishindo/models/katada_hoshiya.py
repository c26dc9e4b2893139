"""Katada and Hoshiya: a wave's size and shape as two principal components, predicted from the earthquake."""

from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from jishindo.motion.arrays import Floats

CITATION = "Katada and Hoshiya, Statistical prediction of earthquake acceleration wave (地震加速度波の統計的予測方法)"
Form = Literal["logarithmic", "linear"]

# In the order of Table 1.
FEATURES = (
    "duration_s",
    "pga_gal",
    "zero_crossings",
    "mean_absolute_gal",
    "root_power_gal_root_s",
    "rms_gal",
)
DURATION, PEAK, CROSSINGS = range(3)
PREDICTORS = ("magnitude", "distance_km", "depth_km")
TYPES = ("I", "II", "III", "IV")
# Ours: the paper takes a digitised record's length, which means nothing for a fixed window.
# A wider share takes in the noise of weak records.
KEPT_ENERGY = (0.05, 0.95)
# Ours: keeps the logarithm of depth finite.
_SHALLOW_KM = 10

# Table 1. Two misprints are corrected: sand's 0.095 in Z1, and clay's 0.225 in Z2.
LOADINGS = {
    "rock": ((0.190, 0.505, 0.082, 0.453, 0.505, 0.490), (0.627, -0.008, 0.669, -0.290, 0.142, -0.234)),
    "gravel": ((0.397, 0.281, 0.308, 0.483, 0.493, 0.438), (0.457, -0.578, 0.511, -0.160, 0.145, -0.388)),
    "sand": ((0.202, 0.483, -0.095, 0.488, 0.490, 0.490), (0.669, -0.099, 0.729, -0.039, 0.072, -0.069)),
    "clay": ((0.378, 0.386, 0.288, 0.455, 0.475, 0.439), (0.505, -0.404, 0.668, -0.216, 0.002, -0.297)),
}
# Table 2, for the predictors and a constant. Three signs are corrected: gravel's depth in Z1, sand's magnitude and depth in Z2.
COEFFICIENTS = {
    "rock": ((-0.831, -0.077, 0.007, 5.791), (1.638, 0.003, -0.041, -6.722)),
    "gravel": ((0.169, 0.004, 0.013, -2.017), (0.783, 0.003, -0.005, -4.368)),
    "sand": ((1.263, 0.020, -0.010, -7.632), (1.005, -0.001, 0.003, -6.480)),
    "clay": ((0.038, 0.023, -0.017, 0.380), (1.020, -0.013, 0.0003, -5.716)),
}
# As far as the paper's example goes. The range of its records is in figures that we lack.
EXAMPLE_KM = 21
SAND_BELOW_MAGNITUDE = 7.5


def zero_crossings(wave: Floats) -> int:
    """The changes of sign. A sample of exactly zero counts for neither side."""
    signs = np.signbit(wave[wave != 0])
    return int(np.count_nonzero(signs[1:] != signs[:-1]))


def features(wave_gal: Floats, dt_s: float) -> Floats:
    """
    FEATURES, over the stretch of KEPT_ENERGY, which is widened to hold the peak.

    The last three are equations 1 to 3: ∫|a| dt / T in gal, √∫a² dt in gal·√s, and √(∫a² dt / T) in gal.
    """
    running, top = np.cumsum(wave_gal**2), np.abs(wave_gal).argmax()
    first, last = np.searchsorted(running, running[-1] * np.array(KEPT_ENERGY))
    kept = wave_gal[min(first, top) : max(last, top) + 1]
    duration_s, power = len(kept) * dt_s, kept @ kept * dt_s
    return np.array(
        [
            duration_s,
            abs(wave_gal[top]),
            zero_crossings(kept),
            np.abs(kept).mean(),
            power**0.5,
            (power / duration_s) ** 0.5,
        ]
    )


def wave_types(scores: Floats) -> NDArray[np.str_]:
    """I is large and impulsive, II large and sustained, III small and impulsive, IV small and sustained."""
    return np.array(TYPES)[2 * (scores[:, 0] < 0) + (scores[:, 1] >= 0)]


def _design(scenarios: Floats, form: Form) -> Floats:
    magnitude, distance_km, depth_km = scenarios.T
    if form == "logarithmic":
        # Depth too: taken straight, one very deep earthquake decides its coefficient.
        distance_km, depth_km = (
            np.log(np.hypot(distance_km, depth_km).clip(1)),
            np.log(depth_km + _SHALLOW_KM),
        )
    return np.column_stack([magnitude, distance_km, depth_km, np.ones(len(scenarios))])


def published_scores(ground: str, scenarios: Floats) -> Floats:
    """Z1 and Z2 by Table 2's regressions, Z = a M + b Δ + c h + d, from rows of PREDICTORS."""
    return np.asarray(_design(scenarios, "linear") @ np.transpose(COEFFICIENTS[ground]))


Six = tuple[float, float, float, float, float, float]
Four = tuple[float, float, float, float]


@dataclass(frozen=True)
class Fit:
    """One ground class's components and regressions. Each pair is for Z1 and Z2."""

    form: Form
    means: Six
    deviations: Six
    loadings: tuple[Six, Six]
    # The share of the variance.
    explained: tuple[float, float]
    coefficients: tuple[Four, Four]
    multiple_correlation: tuple[float, float]
    # For each of PREDICTORS, its lowest and highest value.
    ranges: tuple[tuple[float, float], tuple[float, float], tuple[float, float]]

    @property
    def is_physical(self) -> bool:
        """Whether size neither falls with magnitude nor grows with distance."""
        return self.coefficients[0][0] >= 0 >= self.coefficients[0][1]

    def scores(self, features: Floats) -> Floats:
        """Equation 4, Z = L x, where x is the standardised FEATURES or their logarithms."""
        values = np.log(features) if self.form == "logarithmic" else features
        return np.asarray((values - self.means) / self.deviations @ np.transpose(self.loadings))

    def predicted(self, scenarios: Floats) -> Floats:
        """Z1 and Z2 by the fitted regressions, from rows of PREDICTORS."""
        # Not a matrix product, whose last bits depend on the number of rows.
        return np.asarray((_design(scenarios, self.form)[:, None] * self.coefficients).sum(axis=-1))

    def features_of(self, size: Floats) -> Floats:
        """Equation 7, x = Lᵀ Z from Z1 alone, in the units of FEATURES. The linear form can give values below 0."""
        values = np.outer(size, self.loadings[0]) * self.deviations + self.means
        return np.asarray(np.exp(np.clip(values, -80, 80)) if self.form == "logarithmic" else values)

    def expected(self, scores: Floats) -> Floats:
        """Equation 7's features for rows of Z1 and Z2, with NaN where they or the peak are not positive."""
        values = self.features_of(scores[:, 0])
        return np.where((values <= 0) | (values[:, [PEAK]] <= 0), np.nan, values)


def _independent(design: Floats, events: int) -> list[int]:
    """The columns that add anything: the constant, then distance, magnitude and depth."""
    kept = [3]
    # Magnitude and depth each take another earthquake, however the logarithms vary.
    for column in (1, 0, 2)[:events]:
        if np.linalg.matrix_rank(design[:, [*kept, column]], rtol=1e-7) > len(kept):
            kept.append(column)
    return kept


def fit(features: Floats, scenarios: Floats, form: Form) -> Fit:
    """
    The principal components (equations 4 and 5) of rows of FEATURES, and their regressions on PREDICTORS.

    A predictor that the records can't tell from the others gets the coefficient 0.
    """
    values = np.log(features) if form == "logarithmic" else features
    means, deviations = values.mean(axis=0), values.std(axis=0, ddof=1)
    deviations[deviations <= 1e-9 * np.abs(means)] = 1
    standard = (values - means) / deviations
    variances, vectors = np.linalg.eigh(standard.T @ standard)
    size, shape = vectors[:, -1], vectors[:, -2]
    # Signs are arbitrary: make Z1 grow with the peak, and Z2 with duration and crossings.
    loadings = np.array(
        [
            size * np.copysign(1, size[PEAK]),
            shape * np.copysign(1, shape[DURATION] + shape[CROSSINGS] - shape[PEAK]),
        ]
    )
    scores, design = standard @ loadings.T, _design(scenarios, form)
    coefficients, kept = np.zeros((4, 2)), _independent(design, len(np.unique(scenarios[:, [0, 2]], axis=0)))
    coefficients[kept] = np.linalg.lstsq(design[:, kept], scores)[0]
    explained = (design @ coefficients).var(axis=0) / np.maximum(scores.var(axis=0), 1e-30)
    numbers = (
        means,
        deviations,
        loadings,
        variances[:-3:-1] / max(variances.sum(), 1e-30),
        coefficients.T,
        np.sqrt(explained),
    )
    ranges = np.column_stack([scenarios.min(axis=0), scenarios.max(axis=0)])
    lists: list[Any] = [each.tolist() for each in (*numbers, ranges)]
    return Fit(form, *lists)


class LeftOut(NamedTuple):
    """Root mean squares on earthquakes that the fit never saw, each earthquake weighing the same."""

    z1: float
    z2: float
    pga_gal: float
    # These two are over the positive predictions.
    ln_pga: float
    ln_duration: float
    # The share of the predicted peaks that are not positive.
    not_positive: float
    # What the mean of the other records would score.
    ln_pga_without_regression: float


def left_out(
    features: Floats, scenarios: Floats, earthquake: NDArray[np.int64], form: Form
) -> LeftOut | None:
    """Components and regressions are both fitted again for each fold."""
    _, which, counts = np.unique(earthquake, return_inverse=True, return_counts=True)
    if len(counts) < 3:
        return None
    misses, predicted, blind = np.empty((len(features), 2)), np.empty_like(features), np.empty(len(features))
    for fold in range(min(len(counts), 100)):
        out = which % 100 == fold
        rest = fit(features[~out], scenarios[~out], form)
        scores = rest.predicted(scenarios[out])
        misses[out], predicted[out] = rest.scores(features[out]) - scores, rest.features_of(scores[:, 0])
        blind[out] = np.log(features[out, PEAK]) - np.log(features[~out, PEAK]).mean()
    weights = 1 / counts[which]

    def rms(values: Floats) -> float:
        known = np.isfinite(values)
        return float(np.sqrt(np.average(values[known] ** 2, weights=weights[known]))) if known.any() else 0.0

    ratios = np.log(features / np.where(predicted > 0, predicted, np.nan))
    return LeftOut(
        rms(misses[:, 0]),
        rms(misses[:, 1]),
        rms(features[:, PEAK] - predicted[:, PEAK]),
        rms(ratios[:, PEAK]),
        rms(ratios[:, DURATION]),
        float(np.average(predicted[:, PEAK] <= 0, weights=weights)),
        rms(blind),
    )


def nearest(
    shape: Floats, pga_gal: Floats, library: Floats, count: int, most_scale: float
) -> NDArray[np.intp]:
    """
    For each site, the waves nearest in Z2 among those that need a factor within `most_scale`, or -1.

    `library` has rows of Z2 and peak.
    """
    distance = np.abs(shape[:, None] - library[:, 0])
    distance[~(np.abs(np.log(pga_gal[:, None] / library[:, 1])) <= np.log(most_scale))] = np.inf
    chosen, sites = np.empty((len(shape), count), np.intp), np.arange(len(shape))
    for rank in range(count):
        best = distance.argmin(axis=1)
        chosen[:, rank] = np.where(np.isfinite(distance[sites, best]), best, -1)
        distance[sites, best] = np.inf
    return chosen


def scale_factors(pga_gal: Floats, source_pga_gal: Floats) -> Floats:
    """Equation 8: what brings each chosen wave to its predicted peak."""
    return pga_gal / source_pga_gal
