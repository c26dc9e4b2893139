"""JMA's seismic intensity scale."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from jishindo.motion.arrays import Floats

CLASS_LABELS = ("0", "1", "2", "3", "4", "5弱", "5強", "6弱", "6強", "7")
CLASS_STARTS = (0.5, 1.5, 2.5, 3.5, 4.5, 5.0, 5.5, 6.0, 6.5)


def reported_intensity(raw: ArrayLike) -> Floats:
    """JMA's rounding: half up to two decimals, then cut to one."""
    # The nudge makes 4.495, which is stored as 4.49499…, round as the decimal that it stands for.
    hundredths = np.floor(np.asarray(raw, dtype=float) * 100 + 0.5 + 1e-9)
    return np.asarray(np.floor(hundredths / 10) / 10)


def class_index(raw: ArrayLike) -> NDArray[np.intp]:
    """The position in CLASS_LABELS."""
    return np.asarray(np.searchsorted(CLASS_STARTS, reported_intensity(raw), side="right"))


def effective_acceleration_gal(intensity: ArrayLike) -> Floats:
    """A0, from I = 2 log10 A0 + 0.94."""
    return np.asarray(10 ** ((np.asarray(intensity, dtype=float) - 0.94) / 2))
