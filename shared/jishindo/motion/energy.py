"""Measures that sum over time. Each takes the squared acceleration, of one component or of the vector."""

import numpy as np

from jishindo.motion.arrays import GRAVITY_GAL, Floats


def arias_cm_s(squared: Floats, dt_s: float) -> float:
    return float(np.pi / (2 * GRAVITY_GAL) * np.trapezoid(squared, dx=dt_s))


def cav_cm_s(squared: Floats, dt_s: float) -> float:
    """Cumulative absolute velocity."""
    return float(np.trapezoid(np.sqrt(squared), dx=dt_s))


def significant_duration_s(squared: Floats, dt_s: float) -> float:
    """The time from 5 % to 95 % of the Arias intensity."""
    running = np.concatenate([[0], np.cumsum(squared[1:] + squared[:-1])])
    if not running[-1]:
        return 0.0
    levels = running[-1] * np.array([0.05, 0.95])
    after = np.searchsorted(running, levels)
    start, end = after - (running[after] - levels) / (running[after] - running[after - 1])
    return float((end - start) * dt_s)
