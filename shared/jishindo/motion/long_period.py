"""JMA's long-period ground motion class."""

import numpy as np

from jishindo.motion import recurrence
from jishindo.motion.arrays import Floats

PERIODS_S = np.arange(16, 79, 2) / 10
CLASS_STARTS_CM_S = (5, 15, 50, 100)

# JMA publishes its filter for 100 Hz. It is a second-order Butterworth high-pass with this corner.
_CORNER_S = 19.5


def high_pass(dt_s: float) -> tuple[float, float, float]:
    """The gain g and the feedback f1, f2 of y = g (a - 2 a₁ + a₂) + f1 y₁ + f2 y₂."""
    if abs(dt_s - 0.01) < 1e-9:
        return 0.997721867867, 1.995438545842, -0.995448925627
    warped = np.tan(np.pi * dt_s / _CORNER_S)
    gain = 1 / (1 + np.sqrt(2) * warped + warped**2)
    return gain, 2 * (1 - warped**2) * gain, -(1 - np.sqrt(2) * warped + warped**2) * gain


@recurrence.compiled
def _filter(
    a: Floats, gain: float, f1: float, f2: float, dt_s: float, filtered: Floats, velocity: Floats
) -> None:
    a1 = a2 = y1 = y2 = ground = 0.0
    for n in range(len(a)):
        y = gain * (a[n] - 2 * a1 + a2) + f1 * y1 + f2 * y2
        ground += (y + y1) * dt_s / 2 if n else 0.0
        filtered[n], velocity[n] = y, ground
        a1, a2, y1, y2 = a[n], a1, y, y1


def absolute_velocity_cm_s(
    horizontals: Floats, dt_s: float, periods_s: Floats = PERIODS_S, damping: float = 0.05
) -> Floats:
    """The peak of the horizontal vector of absolute velocity, at each period. Sva is the largest of them."""
    filtered, ground = np.empty((2, *horizontals.shape))
    for row in range(2):
        _filter(np.array(horizontals[row]), *high_pass(dt_s), dt_s, filtered[row], ground[row])
    peaks = np.empty(len(periods_s))
    table = recurrence.coefficients(dt_s, periods_s, np.full(len(periods_s), damping))
    recurrence.absolute_velocity(filtered, ground, table, peaks)
    return peaks


def long_period_class(sva_cm_s: float) -> int:
    return sum(sva_cm_s >= start for start in CLASS_STARTS_CM_S)
