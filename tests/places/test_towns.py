import numpy as np
import polars as pl

from jishindo.places import land, mesh
from jishindo.places.outlines import areas_at
from jishindo.places.towns import areas_of_codes, towns


def test_each_municipality_holds_its_own_point():
    assert areas_at(towns()["lat"].to_numpy(), towns()["lon"].to_numpy()).equals(towns()["area"])


def test_a_ward_is_its_city_and_a_code_is_read_in_one_way():
    codes = pl.Series(["43102", "14133", "13101", "43213", "03305", None, "x"])
    assert areas_of_codes(codes).to_list() == ["43100", "14130", "13101", "43213", None, None, None]


def test_cells_belong_where_their_centres_lie():
    grid = mesh.Grid.covering("1km", 129.5, 32, 132, 34)
    row, column = np.nonzero(land.touches_land(grid))
    owners = towns()["area"].gather(pl.Series(land.owners(grid, row, column)).replace(-1, None))
    # A centre can lie on a border.
    assert owners.ne_missing(areas_at(*grid.centres(row, column))).sum() < 5
