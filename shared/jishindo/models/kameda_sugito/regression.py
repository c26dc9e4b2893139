"""The parameters against magnitude and epicentral distance (equations 4 to 6). The paper's coefficients are lost."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from jishindo.models.kameda_sugito.spectrum import Parameters
from jishindo.motion.arrays import Floats

COEFFICIENTS = ("b0", "b1", "b2", "p0", "p1", "p2", "s0", "s1")
SCATTERS = ("sigma_log_alpha", "sigma_t_p_s", "sigma_t_s_s")

# Huber's usual constant, in robust standard deviations.
_HUBER = 1.345
# The width of the smoothing, as the standard deviation of ln frequency.
_SMOOTHING = 0.25


class Observations(NamedTuple):
    """One row for each horizontal component."""

    magnitude: Floats
    distance_km: Floats
    earthquake: NDArray[np.int64]
    # (row, αm tp ts, frequency)
    parameters: Floats

    def where(self, chosen: NDArray[np.bool_]) -> "Observations":
        """The chosen rows."""
        return Observations(*(column[chosen] for column in self))  # type: ignore[arg-type]

    def targets(self) -> tuple[Floats, Floats, Floats]:
        """log αm, tp, and ts less its mean over the frequencies of its own record."""
        alpha_m, t_p_s, t_s_s = self.parameters.transpose(1, 0, 2)
        return np.log10(alpha_m), t_p_s, t_s_s - t_s_s.mean(axis=1, keepdims=True)

    def weights(self) -> Floats:
        """An earthquake's rows share much of their error, so n of them count as √n."""
        _, inverse, counts = np.unique(self.earthquake, return_inverse=True, return_counts=True)
        return np.asarray(counts[inverse] ** -0.5)


def _designs(magnitude: Floats, distance_km: Floats) -> tuple[Floats, Floats, Floats]:
    one, log_distance = np.ones(len(magnitude)), np.log10(distance_km + 30)
    return (
        np.column_stack([one, magnitude, -log_distance]),
        np.column_stack([one, magnitude, log_distance]),
        np.column_stack([one, distance_km]),
    )


@dataclass(frozen=True)
class Regression:
    frequency_hz: Floats
    # (COEFFICIENTS, frequency) and (SCATTERS, frequency)
    coefficients: Floats
    scatter: Floats
    # Equation 5 can go negative, so it is held at the lowest tenth of what was observed.
    shortest_t_p_s: Floats

    def predict(self, magnitude: Floats, distance_km: Floats) -> list[Floats]:
        """
        Equations 4 to 6 for epicentral distances Δ, with times in s and tp not yet held:

        log αm = B0 + B1 M - B2 log(Δ + 30), tp = P0 + P1 M + P2 log(Δ + 30), ts - mean(ts) = S0 + S1 Δ.
        """
        parts = np.split(self.coefficients, [3, 6])
        return [design @ part for design, part in zip(_designs(magnitude, distance_km), parts, strict=True)]

    def parameters(self, magnitude: float, distance_km: float) -> Parameters:
        """Equation 2's parameters for one earthquake, with the earliest ts at 0."""
        log_alpha, t_p_s, t_s_s = (
            each[0] for each in self.predict(np.array([magnitude]), np.array([distance_km]))
        )
        return Parameters(
            self.frequency_hz, 10**log_alpha, np.maximum(t_p_s, self.shortest_t_p_s), t_s_s - t_s_s.min()
        )


def _robust(design: Floats, values: Floats, weights: Floats) -> Floats:
    """Weighted least squares for each column of values, with Huber's weights against outliers."""
    combined = np.broadcast_to(weights, values.shape)
    for _ in range(8):
        moments = np.einsum("nf,ni,nj->fij", combined, design, design, optimize=True)
        solution = np.linalg.solve(moments, ((combined * values).T @ design)[..., None])[..., 0].T
        misses = np.abs(values - design @ solution)
        limit = _HUBER * np.median(misses, axis=0) / 0.6745 + 1e-12
        combined = weights * limit / np.maximum(misses, limit)
    return solution


def _smoothed(values: Floats, frequency_hz: Floats) -> Floats:
    """By local straight lines in ln frequency, which don't flatten the ends."""
    apart = np.log(frequency_hz) - np.log(frequency_hz)[:, None]
    near = np.exp(-0.5 * (apart / _SMOOTHING) ** 2)
    kernel = near * (
        np.sum(near * apart**2, axis=1, keepdims=True) - apart * np.sum(near * apart, axis=1, keepdims=True)
    )
    return np.asarray(values @ (kernel / kernel.sum(axis=1, keepdims=True)).T)


def can_fit(observed: Observations) -> bool:
    """Whether there are 8 components, and a spread of magnitude and distance."""
    if len(observed.magnitude) < 8 or np.ptp(observed.magnitude) < 0.3:
        return False
    design = _designs(observed.magnitude, observed.distance_km)[1][:, 1:]
    # Magnitude and distance must vary apart from each other.
    return bool(
        np.linalg.svd(design - design.mean(axis=0), compute_uv=False)[-1] > 0.02 * np.sqrt(len(design))
    )


def regress(observed: Observations, frequency_hz: Floats) -> Regression:
    """Fits equations 4 to 6 at each frequency, weighted against uneven variance and outliers, and smooths them."""
    designs, targets = _designs(observed.magnitude, observed.distance_km), observed.targets()
    weights = observed.weights()[:, None]
    shortest_t_p_s = np.exp(_smoothed(np.log(np.quantile(targets[1], 0.1, axis=0)), frequency_hz))
    # Times scatter more where they are long: weigh them by a first fit of tp.
    typical_s = np.maximum(
        designs[1] @ _smoothed(_robust(designs[1], targets[1], weights), frequency_hz), shortest_t_p_s
    )
    solutions = [
        _smoothed(_robust(design, target, own), frequency_hz)
        for design, target, own in zip(
            designs, targets, (weights, weights / typical_s, weights / typical_s), strict=True
        )
    ]
    variances = [
        np.average((target - design @ solution) ** 2, axis=0, weights=weights[:, 0])
        * len(design)
        / (len(design) - design.shape[1])
        for design, target, solution in zip(designs, targets, solutions, strict=True)
    ]
    scatter = np.exp(_smoothed(np.log(np.array(variances) + 1e-30), frequency_hz) / 2)
    return Regression(frequency_hz, np.vstack(solutions), scatter, shortest_t_p_s)
