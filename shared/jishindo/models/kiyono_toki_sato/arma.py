"""A stable and invertible ARMA process, with its order chosen by AIC."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy import signal

from jishindo.models.kiyono_toki_sato.summation import Complexes
from jishindo.motion.arrays import Floats

# It takes a high order to follow the spectrum below 1 Hz, which is a fiftieth of the band.
ORDERS = (*product((1, 2, 3, 4, 6, 8, 12, 16), range(4)), *product((24, 32, 48, 64), (0, 2)))
_LONG_AR = 100
_LARGEST_ROOT = 0.998


@dataclass(frozen=True)
class Arma:
    """x[t] = Σ ar[k] x[t-1-k] + e[t] + Σ ma[k] e[t-1-k]"""

    ar: list[float]
    ma: list[float]

    def __post_init__(self) -> None:
        if len(self.ar) + len(self.ma) > 200 or any(
            np.abs(np.roots(each)).max(initial=0) >= 1 for each in self.polynomials
        ):
            raise ValueError("the process is not stable and invertible")

    @property
    def polynomials(self) -> tuple[Floats, Floats]:
        """The transfer function's numerator and denominator, in powers of 1/z."""
        return np.r_[1, self.ma], np.r_[1, np.negative(self.ar)]

    def response(self, cycles_a_sample: Floats) -> Complexes:
        """The transfer function, at frequencies given as f·dt."""
        return np.asarray(signal.freqz(*self.polynomials, worN=cycles_a_sample, fs=1)[1])


def _inside(polynomial: Floats) -> Floats:
    """A root outside the unit circle is mirrored, which keeps the shape of the spectrum."""
    roots = np.roots(polynomial).astype(complex)
    sizes = np.maximum(np.abs(roots), 1e-12)
    if sizes.max(initial=0) <= _LARGEST_ROOT:
        return polynomial[1:]
    return np.atleast_1d(
        np.poly(roots / sizes * np.minimum(np.minimum(sizes, 1 / sizes), _LARGEST_ROOT))
    ).real[1:]


def fit(series: Floats, check: Callable[[], None] = lambda: None) -> Arma:
    """Each order by Hannan and Rissanen's regressions. All are judged on the same residuals."""
    # Slow to load, and only the fit needs it.
    from statsmodels.tsa.arima.estimators.burg import burg
    from statsmodels.tsa.arima.estimators.hannan_rissanen import hannan_rissanen

    series, tried = series / series.std(), []
    for p, q in ORDERS:
        check()
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            found, _ = (
                hannan_rissanen(series, p, q, demean=False, initial_ar_order=_LONG_AR, unbiased=False)
                if q
                else burg(series, p, demean=False)
            )
        try:
            process = Arma((-_inside(found.ar_poly.coef)).tolist(), _inside(found.ma_poly.coef).tolist())
        except ValueError:
            # Rounding can spoil a long polynomial that is rebuilt from its roots.
            continue
        residuals = signal.lfilter(*process.polynomials[::-1], series)[_LONG_AR:]
        tried.append((len(residuals) * np.log(np.mean(residuals**2)) + 2 * (p + q + 1), process))
    return min(tried, key=lambda each: each[0])[1]
