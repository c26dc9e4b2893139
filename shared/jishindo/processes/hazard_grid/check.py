"""The model and the grid that the inputs name, and the limits that are checked at submission."""

import numpy as np
from numpy.typing import NDArray

from jishindo.errors import InputError, some
from jishindo.formats.hazard import tables as hazard_tables
from jishindo.models.ground_motion import GroundMotion
from jishindo.models.kanno_2006 import Kanno
from jishindo.models.motion_tables import FactorTable
from jishindo.models.zhao_2006 import Zhao
from jishindo.places.land import touches_land
from jishindo.places.mesh import Grid
from jishindo.processes.definition import File, Locate
from jishindo.processes.hazard_grid.inputs import MOST_CELLS, HazardInputs

_MOST_BOX_CELLS = 120_000_000
_MOST_VALUES = 2_000_000_000


def model_of(inputs: HazardInputs, path: Locate) -> GroundMotion:
    if isinstance(inputs.ground_motion, str):
        return {"kanno-2006": Kanno, "zhao-2006": Zhao}[inputs.ground_motion](inputs.periods_s)
    with path(inputs.ground_motion).open("rb") as stream:
        model = hazard_tables.read_ground_motion(inputs.ground_motion.name, stream, inputs.periods_s)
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
        choices = some([*model.grounds, *["vs30_m_s"] * model.uses_vs30], 10) or "-"
        raise InputError(
            f"ground: the ground-motion model doesn't know {inputs.ground!r}. It takes: {choices}.",
            f"ground: 地震動モデルに「{inputs.ground}」はありません（使えるもの: {choices}）。",
        )
    return index


def _too_many(count: int, most: int) -> InputError:
    return InputError(
        f"bbox: it holds {count:,} cells, and the limit is {most:,}. Take a coarser `mesh` or a smaller box, or `land_only`.",
        f"bbox: メッシュが{count:,}個あり、上限の{most:,}個を超えます。"
        "mesh を粗くするか、範囲を狭めるか、land_only を指定してください。",
    )


def cells_of(inputs: HazardInputs) -> tuple[Grid, NDArray[np.bool_]]:
    """The box, and which of its cells are computed."""
    assert inputs.bbox and inputs.mesh
    grid, most = Grid.covering(inputs.mesh, *inputs.bbox), _MOST_BOX_CELLS if inputs.land_only else MOST_CELLS
    if grid.rows * grid.columns > most:
        raise _too_many(grid.rows * grid.columns, most)
    wanted = touches_land(grid) if inputs.land_only else np.ones((grid.rows, grid.columns), bool)
    if (count := int(np.count_nonzero(wanted))) > MOST_CELLS:
        raise _too_many(count, MOST_CELLS)
    if not count:
        raise InputError("bbox: it holds none of Japan's land.", "bbox: 範囲内に日本の陸地がありません。")
    return grid, wanted


def check_values(places: int, inputs: HazardInputs, model: GroundMotion, most: int = _MOST_VALUES) -> int:
    values = places * model.measures * (len(inputs.levels_gal) + len(inputs.return_periods_yr))
    if values > most:
        raise InputError(
            f"the result would hold {values:,} numbers, and the limit is {most:,}. Ask for fewer `periods_s` or `levels_gal`.",
            f"結果が{values:,}個の値になり、上限の{most:,}個を超えます。periods_s か levels_gal を減らしてください。",
        )
    return values


def check(inputs: HazardInputs, path: Locate) -> int:
    # A large table is left to the worker.
    is_large = isinstance(inputs.ground_motion, File) and inputs.ground_motion.size > 1 << 20
    model = Kanno([0]) if is_large else model_of(inputs, path)
    if not is_large:
        default_ground(inputs, model)
    if not inputs.bbox:
        return 0
    # The parts and the merged file exist together for a moment, and the file's tiles include some sea.
    return 10 * check_values(int(np.count_nonzero(cells_of(inputs)[1])), inputs, model)
