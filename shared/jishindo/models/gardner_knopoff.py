"""Gardner and Knopoff (1974): aftershocks by windows in distance and time, in the usual fitted form."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from jishindo.models.geodesy import between_km
from jishindo.motion.arrays import Floats


def windows(magnitude: Floats) -> tuple[Floats, Floats]:
    """
    The reach in km, log L = 0.1238 M + 0.983, and the length in days.

    log T = 0.5409 M - 0.547 below M 6.5, and 0.032 M + 2.7389 from there. Both are fits to the paper's table.
    """
    log_days = np.where(magnitude < 6.5, 0.5409 * magnitude - 0.547, 0.032 * magnitude + 2.7389)
    return 10 ** (0.1238 * magnitude + 0.983), 10**log_days


def is_aftershock(
    day: Floats, position_km: Floats, magnitude: Floats, check: Callable[[], None] = lambda: None
) -> NDArray[np.bool_]:
    """Largest first, each main shock claims the later events in its window. One whose day is NaN stays out of it."""
    # Where only the date is known, the day's largest counts as its first.
    order = np.lexsort((-magnitude, day))[: np.isfinite(day).sum()]
    days, places_km, sizes = day[order], position_km[order], magnitude[order]
    reach_km, length_days = windows(sizes)
    ends = np.searchsorted(days, days + length_days, side="right")
    claimed, found = np.zeros(len(order), bool), np.zeros(len(day), bool)
    for main in np.argsort(-sizes, kind="stable").tolist():
        if not claimed[main]:
            check()
            later = slice(main + 1, ends[main])
            is_near = between_km(places_km[later], places_km[main]) <= reach_km[main]
            claimed[later] |= is_near & (sizes[later] <= sizes[main])
    found[order] = claimed
    return found
