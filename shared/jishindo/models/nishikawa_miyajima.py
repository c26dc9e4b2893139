"""The 1-2 s velocity response from JMA intensity and peak acceleration."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from jishindo.motion.arrays import Floats
from jishindo.motion.scale import effective_acceleration_gal, reported_intensity

CITATION = (
    "Hayato Nishikawa and Masakatsu Miyajima, Evaluation of periodic characteristics of earthquake "
    "ground motion using JMA seismic intensity and peak ground acceleration"
)

# These three are ours, not the paper's. docs/site-estimate.md gives the reasons.
RATIO_CAP = 1.2
RATIO_LIMIT = 1.5
TYPICAL_RATIO = 0.385


@dataclass(frozen=True)
class Regression:
    """log10 Sv = log_a0 · log10 A0 + ratio · A0/PGA + log_ratio · log10(A0/PGA) + constant"""

    constant: float
    standard_error: float
    log_a0: float
    ratio: float = 0.0
    log_ratio: float = 0.0

    def log_sv(self, a0_gal: Floats, ratio: Floats) -> Floats:
        return (
            self.log_a0 * np.log10(a0_gal)
            + self.ratio * ratio
            + self.log_ratio * np.log10(ratio)
            + self.constant
        )


@dataclass(frozen=True)
class SiteModel:
    name: str
    with_pga: Regression
    # Its ratio terms, if any, get TYPICAL_RATIO.
    without_pga: Regression
    lowest_intensity: float


PUBLISHED = SiteModel(
    name="Nishikawa and Miyajima, equation 19",
    with_pga=Regression(log_a0=1.01, ratio=0.86, constant=-0.83, standard_error=0.15),
    # The paper gives the error of its intensity-only form (21), but not its coefficients.
    without_pga=Regression(log_a0=1.01, ratio=0.86, constant=-0.83, standard_error=0.20),
    # Inferred: the paper's AIC values imply its 498 records of intensity 5-lower and above.
    lowest_intensity=4.5,
)


class Estimate(NamedTuple):
    a0_gal: Floats
    # As measured, before any cap; NaN where PGA was not used.
    ratio: Floats
    sv12_cm_s: Floats
    sv12_p16_cm_s: Floats
    sv12_p84_cm_s: Floats
    extrapolated: NDArray[np.bool_]
    pga_missing: NDArray[np.bool_]
    pga_implausible: NDArray[np.bool_]
    ratio_capped: NDArray[np.bool_]
    ratio_low: NDArray[np.bool_]


def measured_ratio(intensity: Floats, pga_gal: Floats) -> Floats:
    with np.errstate(divide="ignore", over="ignore"):
        return effective_acceleration_gal(intensity) / np.abs(pga_gal)


def lowest_usual_ratio(intensity: Floats) -> Floats:
    """JMA's 2016 and 2021 bulletins never go below 0.10 at intensity 4.5 and up, and rarely below 0.03."""
    return np.where(intensity >= 4.5, 0.10, 0.03)


def estimate(intensity: Floats, pga_gal: Floats, model: SiteModel = PUBLISHED) -> Estimate:
    """Equation 19 for each site. `pga_gal` is the three-component peak, or NaN."""
    a0_gal = effective_acceleration_gal(intensity)
    ratio = measured_ratio(intensity, pga_gal)
    usable = ratio <= RATIO_LIMIT
    log_sv = np.where(
        usable,
        model.with_pga.log_sv(a0_gal, np.fmin(ratio, RATIO_CAP)),
        model.without_pga.log_sv(a0_gal, np.full_like(a0_gal, TYPICAL_RATIO)),
    )
    error = np.where(usable, model.with_pga.standard_error, model.without_pga.standard_error)
    return Estimate(
        a0_gal=a0_gal,
        ratio=np.where(usable, ratio, np.nan),
        sv12_cm_s=10**log_sv,
        sv12_p16_cm_s=10 ** (log_sv - error),
        sv12_p84_cm_s=10 ** (log_sv + error),
        extrapolated=reported_intensity(intensity) < model.lowest_intensity,
        pga_missing=np.isnan(pga_gal),
        pga_implausible=ratio > RATIO_LIMIT,
        ratio_capped=usable & (ratio > RATIO_CAP),
        ratio_low=ratio < lowest_usual_ratio(intensity),
    )
