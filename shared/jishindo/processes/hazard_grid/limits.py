"""How large a job may be."""

import numpy as np
from numpy.typing import NDArray

from jishindo.errors import InputError
from jishindo.models.ground_motion import GroundMotion
from jishindo.places.land import touches_land
from jishindo.places.mesh import Grid
from jishindo.processes.hazard_grid.inputs import HazardInputs

MOST_CELLS, MOST_SITES, MOST_EVENTS, MOST_BREAKDOWNS = 8_000_000, 200_000, 500_000, 1000
_MOST_BOX_CELLS = 120_000_000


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


def values_a_place(places: int, inputs: HazardInputs, model: GroundMotion) -> int:
    most = 2_000_000_000 if inputs.bbox else 100_000_000
    values = places * model.measures * (len(inputs.levels_gal) + len(inputs.return_periods_yr))
    if values > most:
        raise InputError(
            f"the result would hold {values:,} numbers, and the limit is {most:,}. Ask for fewer `periods_s` or `levels_gal`.",
            f"結果が{values:,}個の値になり、上限の{most:,}個を超えます。periods_s か levels_gal を減らしてください。",
        )
    return values // places
