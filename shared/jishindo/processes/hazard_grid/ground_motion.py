"""The ground-motion model and the default ground that the inputs name."""

from jishindo.errors import InputError, Text
from jishindo.formats.hazard import tables as hazard_tables
from jishindo.models.ground_motion import GroundMotion
from jishindo.models.kanno_2006 import Kanno
from jishindo.models.motion_tables import FactorTable
from jishindo.models.zhao_2006 import Zhao
from jishindo.processes.definition import Locate
from jishindo.processes.hazard_grid.inputs import HazardInputs


def model_of(inputs: HazardInputs, path: Locate, warnings: list[Text]) -> GroundMotion:
    if isinstance(inputs.ground_motion, str):
        return {"kanno-2006": Kanno, "zhao-2006": Zhao}[inputs.ground_motion](inputs.periods_s)
    with path(inputs.ground_motion).open("rb") as stream:
        model = hazard_tables.read_ground_motion(
            inputs.ground_motion.name, stream, inputs.periods_s, warnings
        )
    if isinstance(model, FactorTable) and inputs.method != "classes":
        raise InputError(
            "ground_motion: a table of factors is by class, so it needs `method=classes`.",
            "ground_motion: 係数表は区分ごとの値なので、method=classes が必要です。",
        )
    return model


def default_ground(inputs: HazardInputs, model: GroundMotion) -> int:
    if inputs.ground is None:
        return -1
    if (index := hazard_tables.ground_index(inputs.ground, model.grounds)) is None:
        raise InputError(*hazard_tables.unknown_ground(inputs.ground, model).at("ground"))
    return index
