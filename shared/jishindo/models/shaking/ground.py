"""What a map of the ground adds to intensity."""

import numpy as np
from numpy.typing import ArrayLike

from jishindo.motion.arrays import Floats

# Assumed: the rise in intensity with a tenfold amplification, before one earthquake's stations correct it.
SLOPE, SLOPE_DEVIATION = 1.2, 0.4
# Assumed: the amplification at a typical meter, where the map covers none of them.
USUAL = 1.2


def amplification_of(vs30_m_s: ArrayLike) -> Floats:
    """Of peak velocity, over ground of 400 m/s. The exponent is Fujimoto and Midorikawa's (2006), second-hand."""
    return np.asarray((np.clip(np.asarray(vs30_m_s, dtype=float), 100, 1500) / 400) ** -0.852)


def softness(amplification: Floats | None, usual: float, count: int) -> Floats:
    """The logarithm of the amplification over the usual one, and zero where either is unknown."""
    if amplification is None:
        return np.zeros(count)
    return np.nan_to_num(np.log10(np.clip(amplification, 0.05, 20) / usual))


def linearity(level: Floats) -> Floats:
    """Soft ground amplifies strong shaking less. Ours: a tenth less for each unit of the trend above 4."""
    return np.asarray(1 - 0.1 * np.clip(level - 4, 0, 3))


def usual(amplification: Floats) -> float:
    """The stations' geometric mean, which is the ground that the trend stands for."""
    known = amplification[amplification > 0]
    return float(np.exp(np.log(known).mean())) if len(known) else USUAL
