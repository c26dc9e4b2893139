"""The period part: what log10 Sv12 has over that of the same intensity with the usual ratio A0/PGA."""

import numpy as np

from jishindo.models.nishikawa_miyajima import TYPICAL_RATIO, SiteModel
from jishindo.models.shaking.kriging import Kernel
from jishindo.models.shaking.terms import conditions
from jishindo.motion.arrays import Floats
from jishindo.motion.scale import effective_acceleration_gal

# Ours, from JMA's bulletins.
TREND = np.array([0.0, 0.03, 0.15, 0.0])
KERNEL = Kernel(near=0.04, near_km=10.0, far=0.08, far_km=120.0)
NUGGET, SITE = 0.05, 0.09


def equation(model: SiteModel) -> Floats:
    """log10 Sv12 at intensity 0, its slope, and its error."""
    at_0, at_1 = model.with_pga.log_sv(effective_acceleration_gal([0, 1]), np.full(2, TYPICAL_RATIO))
    return np.array([at_0, at_1 - at_0, model.with_pga.standard_error])


def predictors(level: Floats, distance_km: Floats, intensity: Floats) -> Floats:
    return np.column_stack([conditions(level, distance_km), np.clip(intensity - level, -1.5, 1.5)])


def sv12_cm_s(
    line: Floats, intensity: Floats, deviation: Floats, part: Floats, part_deviation: Floats | float
) -> tuple[Floats, Floats, Floats]:
    """The median and its band."""
    constant, slope, error = line
    log_sv = constant + slope * intensity + part
    spread = np.sqrt(((slope + TREND[3]) * deviation) ** 2 + part_deviation**2 + error**2)
    return 10**log_sv, 10 ** (log_sv - spread), 10 ** (log_sv + spread)
