"""Refuses at submission what can't be run, and says how much disk the rest needs."""

from jishindo.processes.definition import Locate
from jishindo.processes.green_synthesis.design import resolve
from jishindo.processes.green_synthesis.inputs import GreenSynthesisInputs


def check(inputs: GreenSynthesisInputs, path: Locate) -> int:
    design = resolve(inputs, path)
    # The parts and the merged file exist together for a moment.
    return (
        2
        * 4
        * design.cases
        * inputs.count
        * len(design.components)
        * (design.samples + 3 * len(inputs.periods_s))
    )
