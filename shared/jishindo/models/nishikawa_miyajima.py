"""The 1-2 s velocity response from JMA intensity and peak acceleration."""

from dataclasses import astuple, dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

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
        """log10 of Sv in cm/s, from A0 in gal and A0/PGA."""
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
    highest_intensity: float | None = None

    def __post_init__(self) -> None:
        for regression in (self.with_pga, self.without_pga):
            if regression.standard_error < 0 or max(map(abs, astuple(regression))) > 20:
                raise ValueError("its coefficients or errors are beyond any plausible model's")

    @property
    def factor_without_pga(self) -> float:
        """Without PGA, Sv in cm/s is this factor times A0 in gal to the power `without_pga.log_a0`."""
        return float(10 ** self.without_pga.log_sv(np.ones(1), np.full(1, TYPICAL_RATIO))[0])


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
    """A0/PGA, the ratio in equation 19, where A0 = 10^((I - 0.94) / 2) gal. It is infinite at a PGA of 0."""
    with np.errstate(divide="ignore", over="ignore"):
        return effective_acceleration_gal(intensity) / np.abs(pga_gal)


def lowest_usual_ratio(intensity: Floats) -> Floats:
    """The least A0/PGA that is not flagged. This limit is ours.

    JMA's 2016 and 2021 bulletins never go below 0.10 at intensity 4.5 and up, and rarely below 0.03.
    """
    return np.where(intensity >= 4.5, 0.10, 0.03)


def estimate(intensity: Floats, pga_gal: Floats, model: SiteModel = PUBLISHED) -> Estimate:
    """Equation 19 for each site: log10 Sv = 1.01 log10 A0 + 0.86 A0/PGA - 0.83.

    Sv is in cm/s, and A0 and PGA in gal. `intensity` is JMA's instrumental value, and `pga_gal` the peak of the
    three-component vector, or NaN. The band is one standard error each way.
    """
    a0_gal = effective_acceleration_gal(intensity)
    ratio = measured_ratio(intensity, pga_gal)
    usable, reported = ratio <= RATIO_LIMIT, reported_intensity(intensity)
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
        extrapolated=(reported < model.lowest_intensity) | (reported > (model.highest_intensity or np.inf)),
        pga_missing=np.isnan(pga_gal),
        pga_implausible=ratio > RATIO_LIMIT,
        ratio_capped=usable & (ratio > RATIO_CAP),
        ratio_low=ratio < lowest_usual_ratio(intensity),
    )


def estimate_sv12(intensity: ArrayLike, pga_gal: ArrayLike | None = None) -> Estimate:
    """
    The mean 1-2 s velocity response in cm/s, with its 16-84 % band, by Nishikawa and Miyajima's equation 19.

    `intensity` is JMA's instrumental intensity, and `pga_gal` the peak of the three components together.
    They are numbers, or arrays that broadcast. Where `pga_gal` is None or NaN, the intensity is used alone.
    """
    given, peak_gal = np.broadcast_arrays(np.asarray(intensity, float), np.asarray(pga_gal, float))
    if (wrong := given[~((given >= -3) & (given <= 8))]).size:
        raise ValueError(f"intensity must be instrumental values from -3 to 8, but holds {wrong[0]:g}")
    if (wrong := peak_gal[(peak_gal < 0) | np.isinf(peak_gal)]).size:
        raise ValueError(f"pga_gal must be peaks of 0 or more, or NaN, but holds {wrong[0]:g}")
    return Estimate._make(np.asarray(each)[()] for each in estimate(given, peak_gal))


# For each form, its terms. `intensity` and `pga` are equation 21.
FORMS = {
    "ratio": ("log_a0", "ratio"),
    "log-ratio": ("log_a0", "log_ratio"),
    "intensity": ("log_a0",),
    "pga": ("log_pga",),
}


@dataclass(frozen=True)
class Fit:
    coefficients: dict[str, float]
    standard_error: float
    correlation: float
    aic: float
    # The root mean square error in log10, with each record left out in turn, and with each earthquake.
    cross_validated_error: float
    cross_validated_error_by_earthquake: float | None
    predicted: Floats

    @property
    def regression(self) -> Regression:
        """The fit in the terms of equation 19."""
        terms = dict(self.coefficients)
        # log PGA = log A0 - log ratio
        log_pga = terms.pop("log_pga", None)
        terms |= {} if log_pga is None else {"log_a0": log_pga, "log_ratio": -log_pga}
        return Regression(standard_error=self.standard_error, **terms)


def _left_out_error(design: Floats, observed: Floats, groups: NDArray[np.int64]) -> float | None:
    """None if leaving some group out leaves too little to fit."""
    errors = np.empty(len(observed))
    moments, products = design.T @ design, design.T @ observed
    order = np.argsort(groups, kind="stable")
    for held in np.split(order, np.flatnonzero(np.diff(groups[order])) + 1):
        rest = moments - design[held].T @ design[held]
        if len(observed) - len(held) < design.shape[1] + 2 or np.linalg.cond(rest) > 1e12:
            return None
        errors[held] = observed[held] - design[held] @ np.linalg.solve(
            rest, products - design[held].T @ observed[held]
        )
    return float(np.sqrt(np.mean(errors**2)))


def fit(
    form: str, intensity: Floats, pga_gal: Floats, sv12_cm_s: Floats, earthquake: NDArray[np.int64] | None
) -> Fit:
    """Least squares, with the standard error of equation 20 and the AIC of equation 22.

    With Sr the sum of squared errors in log10 Sv, n records and k terms besides the constant, these are
    sqrt(Sr / (n - k - 1)) and n ln(Sr / n) + 2k. `form` is a key of FORMS, and `earthquake` numbers each record's.
    """
    a0_gal, ratio = (
        effective_acceleration_gal(intensity),
        np.minimum(measured_ratio(intensity, pga_gal), RATIO_CAP),
    )
    terms = {
        "log_a0": np.log10(a0_gal),
        "ratio": ratio,
        "log_ratio": np.log10(ratio),
        "log_pga": np.log10(pga_gal),
    }
    names, observed = FORMS[form], np.log10(sv12_cm_s)
    count, design = len(observed), np.column_stack([*(terms[name] for name in names), np.ones(len(observed))])
    by_record = _left_out_error(design, observed, np.arange(count))
    if by_record is None or not np.ptp(observed):
        raise np.linalg.LinAlgError("the records are too alike")
    solution = np.linalg.lstsq(design, observed)[0]
    predicted = design @ solution
    squares = max(float(np.sum((observed - predicted) ** 2)), 1e-300)
    return Fit(
        coefficients=dict(zip((*names, "constant"), solution.tolist(), strict=True)),
        standard_error=float(np.sqrt(squares / (count - len(names) - 1))),
        correlation=float(np.sqrt(max(0, 1 - squares / (count * observed.var())))),
        aic=float(count * np.log(squares / count) + 2 * len(names)),
        cross_validated_error=by_record,
        cross_validated_error_by_earthquake=None
        if earthquake is None
        else _left_out_error(design, observed, earthquake),
        predicted=10**predicted,
    )
