"""The regressions' error on earthquakes that they have not seen."""

from typing import NamedTuple

import numpy as np

from jishindo.models.kameda_sugito.regression import Observations, can_fit, regress
from jishindo.models.kameda_sugito.spectrum import Parameters
from jishindo.motion.arrays import Floats

_MOST_FOLDS = 20


class LeftOut(NamedTuple):
    # The root mean square error of log αm, tp and ts, by frequency.
    errors: Floats
    # Of ln(observed / predicted) 5-95 % duration.
    duration_mean: float
    duration_error: float


def duration_s(parameters: Parameters) -> float:
    """The time from 5 % to 95 % of the expected energy."""
    return parameters.time_of_energy_s(0.95) - parameters.time_of_energy_s(0.05)


def left_out(observed: Observations, durations_s: Floats, frequency_hz: Floats) -> LeftOut | None:
    """Whole earthquakes are left out in turn, in up to 20 groups. None if what remains can't be fitted."""
    folds = np.unique(observed.earthquake, return_inverse=True)[1] % _MOST_FOLDS
    misses, duration_misses = np.empty((3, len(folds), len(frequency_hz))), np.empty(len(folds))
    for fold in np.unique(folds):
        held, rest = observed.where(folds == fold), observed.where(folds != fold)
        if not can_fit(rest):
            return None
        regression = regress(rest, frequency_hz)
        predicted = regression.predict(held.magnitude, held.distance_km)
        predicted[1] = np.maximum(predicted[1], regression.shortest_t_p_s)
        misses[:, folds == fold] = np.array(held.targets()) - predicted
        scenarios = list(zip(held.magnitude, held.distance_km, strict=True))
        lasting_s = {scenario: duration_s(regression.parameters(*scenario)) for scenario in set(scenarios)}
        duration_misses[folds == fold] = np.log(
            durations_s[folds == fold] / [lasting_s[each] for each in scenarios]
        )
    weights = observed.weights()
    return LeftOut(
        np.sqrt(np.average(misses**2, axis=1, weights=weights)),
        float(np.average(duration_misses, weights=weights)),
        float(np.sqrt(np.average(duration_misses**2, weights=weights))),
    )
