"""The period part: what log10 Sv12 has over that of the same intensity with the typical ratio A0/PGA."""

import numpy as np

from jishindo.models.nishikawa_miyajima import PUBLISHED, TYPICAL_RATIO, estimate
from jishindo.models.shaking.kriging import Kernel
from jishindo.motion.arrays import Floats
from jishindo.motion.scale import effective_acceleration_gal

# Ours, from JMA's bulletins: the coefficients of `predictors`, and the scatter about them.
TREND = np.array([-0.046, 0.117, -0.05, -0.083, 0.043, 0.054])
KERNEL = Kernel(near=0.025, near_km=12.0, far=0.055, far_km=150.0)
NUGGET, SITE = 0.045, 0.085

_AT_0, _AT_1 = PUBLISHED.with_pga.log_sv(effective_acceleration_gal([0, 1]), np.full(2, TYPICAL_RATIO))
# A ratio of 0.03 and one of 1.2 give these.
_BOUNDS = (-0.3, 0.7)


def measured(intensity: Floats, pga_gal: Floats) -> Floats:
    """NaN without a plausible PGA."""
    direct = estimate(intensity, pga_gal)
    part = np.log10(direct.sv12_cm_s) - _AT_0 - (_AT_1 - _AT_0) * intensity
    return np.where(np.isnan(direct.ratio) | direct.ratio_low, np.nan, part)


def predictors(conditions: Floats, level: Floats, intensity: Floats) -> Floats:
    """1, the magnitude, the distance, the trend's intensity, the excess over it, and the excess over 4."""
    excess, strong = np.clip(intensity - level, -1.5, 1.5), np.clip(intensity - 4, 0, 3)
    return np.column_stack([conditions[:, :3], np.clip(level, 1, 7) - 2.5, excess, strong])


def usual(conditions: Floats, level: Floats, intensity: Floats) -> Floats:
    """`predictors` · TREND, in log10 units."""
    return np.asarray(np.einsum("pk,k->p", predictors(conditions, level, intensity), TREND))


def sv12_cm_s(
    intensity: Floats, deviation: Floats, part: Floats, part_deviation: Floats | float
) -> tuple[Floats, Floats, Floats]:
    """The median, and the band of the real motion."""
    log_sv = _AT_0 + (_AT_1 - _AT_0) * intensity + np.clip(part, *_BOUNDS)
    of_intensity = (_AT_1 - _AT_0 + TREND[4]) * deviation
    # The ratio scatters more in the strongest shaking.
    of_part = part_deviation * np.interp(intensity, [4.5, 6], [1, 1.25])
    spread = np.sqrt(of_intensity**2 + of_part**2 + PUBLISHED.with_pga.standard_error**2)
    return 10**log_sv, 10 ** (log_sv - spread), 10 ** (log_sv + spread)
