"""Refuses at submission what can't be run, and says how much disk the rest needs."""

from jishindo.processes.definition import Locate
from jishindo.processes.wave_simulation.design import resolve, wave_count
from jishindo.processes.wave_simulation.inputs import WaveSimulationInputs


def check(inputs: WaveSimulationInputs, path: Locate) -> int:
    design = resolve(inputs, path)
    # The parts and the merged file exist together for a moment.
    return 2 * 4 * wave_count(inputs, design) * (design.samples + 3 * len(inputs.periods_s))
