"""A fitted model as its file holds it."""

from dataclasses import dataclass

import numpy as np

from jishindo.models.kameda_sugito.regression import COEFFICIENTS, SCATTERS, Regression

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
        if len(self.frequency_hz) < 2 or (np.diff([0, *self.frequency_hz]) <= 0).any():
            raise ValueError("the frequencies must be positive and rise")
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
        rows = np.array([self.classes[ground].columns[name] for name in _COLUMNS])
        return Regression(
            np.array(self.frequency_hz), rows[: len(COEFFICIENTS)], rows[len(COEFFICIENTS) : -1], rows[-1]
        )


def columns_of(regression: Regression) -> dict[str, list[float]]:
    rows = [*regression.coefficients, *regression.scatter, regression.shortest_t_p_s]
    return {name: [float(f"{value:.6g}") for value in row] for name, row in zip(_COLUMNS, rows, strict=True)}
