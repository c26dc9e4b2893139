"""What is refused at submission."""

import numpy as np

from jishindo.models.kanno_2006 import Kanno
from jishindo.processes.definition import File, Locate
from jishindo.processes.hazard_grid import limits
from jishindo.processes.hazard_grid.ground_motion import default_ground, model_of
from jishindo.processes.hazard_grid.inputs import HazardInputs


def check(inputs: HazardInputs, path: Locate) -> int:
    # A large table is left to the worker.
    is_large = isinstance(inputs.ground_motion, File) and inputs.ground_motion.size > 1 << 20
    model = Kanno([0]) if is_large else model_of(inputs, path, [])
    if not is_large:
        default_ground(inputs, model)
    if not inputs.bbox:
        return 0
    cells = int(np.count_nonzero(limits.cells_of(inputs)[1]))
    # The parts and the merged file exist together for a moment, and the file's tiles include some sea.
    return 10 * cells * limits.values_a_place(cells, inputs, model)
