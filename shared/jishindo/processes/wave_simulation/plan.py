"""What the plan leaves for the parts and the merge, and the merge for the report."""

from dataclasses import dataclass
from typing import Annotated, NamedTuple

import numpy as np
from pydantic import PlainValidator

from jishindo.errors import Text
from jishindo.models.kameda_sugito.spectrum import Parameters
from jishindo.models.kanai_tajimi import Case, Sweep
from jishindo.models.target_spectrum import Target
from jishindo.processes.step_notes import Array
from jishindo.processes.wave_simulation.inputs import WaveSimulationInputs


class Recipe(NamedTuple):
    samples: int
    waves: int
    per_part: int
    parameters: Annotated[Parameters, PlainValidator(lambda rows: Parameters(*np.array(rows)))] | None
    cases: list[Case]
    highest_hz: float
    target: Annotated[Target, PlainValidator(lambda rows: Target(*np.array(rows)))] | None

    def sweep(self, inputs: WaveSimulationInputs) -> Sweep:
        return Sweep(self.cases, (inputs.lowest_hz or 0, self.highest_hz), inputs.s0_gal2_s or 1)


@dataclass(frozen=True)
class DrawnRecord:
    name: str
    duration_s: float
    outline: Array


@dataclass(frozen=True)
class References:
    """What the waves are compared with."""

    # The spectra that they are meant to follow, by column, at the job's periods.
    curves: dict[str, Array]
    warnings: list[Text]
    # The imitated record, its inelastic spectra, and its ∫a² dt.
    record: DrawnRecord | None = None
    inelastic: Array | None = None
    energy: float = 0


@dataclass(frozen=True)
class Drawings:
    waves: Array
    record: DrawnRecord | None
