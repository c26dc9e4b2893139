"""Station terms: each meter's usual excess over its neighbours, and how it changes with the shaking."""

import numpy as np

from jishindo.motion.arrays import Floats

# For intensity, and for the part of log10 Sv12 that intensity doesn't explain: the excess, its slopes
# along `conditions`, and the deviation about them.
COLUMNS = tuple(
    f"{measure}{part}"
    for measure in ("intensity", "period")
    for part in ("", "_by_level", "_by_distance", "_deviation")
)


def conditions(level: Floats, distance_km: Floats) -> Floats:
    """A constant, the trend's intensity and the distance, as (stations, 3)."""
    return np.column_stack(
        [np.ones(len(level)), np.clip(level, 1, 6) - 3, np.log10(np.clip(distance_km, 10, 600) / 100)]
    )
