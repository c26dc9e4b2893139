"""A fitted model as its file holds it."""

from dataclasses import dataclass

import numpy as np

from jishindo.models.kameda_sugito.regression import COEFFICIENTS, SCATTERS, Observations, Regression, regress
from jishindo.motion.arrays import Floats

# The class that every record belongs to.
ALL = "all"
_COLUMNS = (*COEFFICIENTS, *SCATTERS, "shortest_t_p_s")


@dataclass(frozen=True)
class GroundClass:
    records: int
    earthquakes: int
    magnitude_range: tuple[float, float]
    distance_range_km: tuple[float, float]
    # By frequency: the coefficients, the scatters and the floor of tp.
    columns: dict[str, list[float]]


@dataclass(frozen=True)
class WaveModel:
    frequency_hz: list[float]
    classes: dict[str, GroundClass]
    # The horizontal vector's peak response over one component's, at Kanno's periods, in the same records.
    vector_period_s: list[float]
    vector_ratio: list[float]

    def __post_init__(self) -> None:
        if not 2 <= len(self.frequency_hz) <= 10_000 or (np.diff([0, *self.frequency_hz]) <= 0).any():
            raise ValueError("it needs 2 to 10,000 frequencies, which are positive and rise")
        if (
            ALL not in self.classes
            or not self.vector_ratio
            or len(self.vector_ratio) != len(self.vector_period_s)
        ):
            raise ValueError("the class `all` or the vector ratio is missing")
        for each in self.classes.values():
            if any(len(each.columns.get(name, ())) != len(self.frequency_hz) for name in _COLUMNS):
                raise ValueError(f"each of {', '.join(_COLUMNS)} needs a value for each frequency")
            if min(*each.columns["shortest_t_p_s"], *self.vector_ratio, *self.vector_period_s) <= 0:
                raise ValueError("times and ratios must be positive")

    def regression(self, ground: str) -> Regression:
        """One ground class's equations 4 to 6."""
        rows = np.array([self.classes[ground].columns[name] for name in _COLUMNS])
        return Regression(
            np.array(self.frequency_hz), rows[: len(COEFFICIENTS)], rows[len(COEFFICIENTS) : -1], rows[-1]
        )


def fit_class(observed: Observations, frequency_hz: Floats, records: int) -> GroundClass:
    """Equations 4 to 6 for one class's components, to six digits."""
    own = regress(observed, frequency_hz)
    rows = zip(_COLUMNS, [*own.coefficients, *own.scatter, own.shortest_t_p_s], strict=True)
    columns = {name: [float(f"{value:.6g}") for value in row] for name, row in rows}
    magnitudes, distances_km = (
        (round(float(each.min()), 1), round(float(each.max()), 1)) for each in observed[:2]
    )
    return GroundClass(records, len(np.unique(observed.earthquake)), magnitudes, distances_km, columns)
