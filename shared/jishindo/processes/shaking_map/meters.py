"""What earlier earthquakes tell of each station: its usual excess, and roughly where it stands."""

from datetime import date

import numpy as np
import polars as pl

from jishindo.motion.arrays import Floats
from jishindo.places import mesh
from jishindo.places.names import MARGIN_DEG
from jishindo.places.outlines import areas_at, of_area
from jishindo.places.towns import towns, with_official_names
from jishindo.processes.station_terms_fit.matching import TermsModel, _by_name

# A meter is listed to the minute, and the model keeps only that position's 1 km cell.
_CELL_SPREAD_KM = 1.2


def _matched(model: TermsModel, sites: pl.DataFrame, day: date | None, numbered: bool) -> pl.DataFrame:
    rows = sites.select(number=pl.col("code").cast(pl.Int64, strict=False)).with_row_index("row")
    return rows.join(model.meters, on="number") if numbered else _by_name(model, rows, sites, day)


def _meters(model: TermsModel, sites: pl.DataFrame, day: date | None) -> pl.Series:
    """Each station's entry in the model, or null."""
    meters = pl.repeat(None, len(sites), dtype=pl.UInt32, eager=True)
    for (numbered,), own in sites.with_row_index("site").group_by("numbered"):
        found = _matched(model, own, day, bool(numbered))
        meters = meters.scatter(own["site"].gather(found["row"]), found["meter"])
    return meters


def _with_cells(sites: pl.DataFrame, codes: pl.Series) -> pl.DataFrame:
    """Adds `cell_lat` and `cell_lon` where a station has no position, and its meter's cell fits its municipality."""
    grid, (row, column) = mesh.japan("1km"), mesh.cells_of("1km", codes.fill_null(0).to_numpy())
    lat, lon = grid.centres(grid.top - row, column - grid.left)
    fits = pl.all_horizontal(
        pl.col(name).is_between(
            of_area(pl.col("area"), low) - MARGIN_DEG, of_area(pl.col("area"), high) + MARGIN_DEG
        )
        for name, low, high in (("cell_lat", "south", "north"), ("cell_lon", "west", "east"))
    )
    is_used = pl.col("lat").is_null() & codes.is_not_null() & fits.fill_null(True)
    sites = sites.with_columns(cell_lat=lat, cell_lon=lon).with_columns(
        pl.when(is_used).then(pl.col("cell_lat", "cell_lon").round(3))
    )
    # An airport, or a town that has since been merged.
    lost = sites.with_row_index().filter(pl.col("area").is_null(), pl.col("cell_lat").is_not_null())
    areas = areas_at(lost["cell_lat"].to_numpy(), lost["cell_lon"].to_numpy())
    return sites.with_columns(sites["area"].scatter(lost["index"], areas))


def placed(model: TermsModel, sites: pl.DataFrame, day: date | None) -> tuple[pl.DataFrame, Floats]:
    """
    The stations, and their terms. `lat` and `lon` stay as given. `map_lat` and `map_lon`, with their
    `spread_km`, fall back on the meter's cell and then on the centre of the municipality.
    """
    meters = _meters(model, sites, day)
    terms = np.where(
        meters.is_null().to_numpy()[:, None], np.nan, model.values[meters.fill_null(0).to_numpy()]
    )
    sites = _with_cells(sites, pl.Series(model.mesh).gather(meters))
    given, in_cell = pl.col("lat").is_not_null(), pl.col("cell_lat").is_not_null()
    sites = with_official_names(sites).join(
        towns(), on="area", how="left", maintain_order="left", suffix="_town"
    )
    return sites.with_columns(
        map_lat=pl.coalesce("lat", "cell_lat", "lat_town"),
        map_lon=pl.coalesce("lon", "cell_lon", "lon_town"),
        spread_km=pl.when(given).then(0.0).when(in_cell).then(_CELL_SPREAD_KM).otherwise("spread_km"),
        at_known_meter=in_cell,
        at_municipality_centre=~given & ~in_cell & pl.col("area").is_not_null(),
        not_on_map=~given & ~in_cell & pl.col("area").is_null(),
    ), terms
