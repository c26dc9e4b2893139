"""Each municipality as one point, for when nothing better is known of where a meter stands."""

from functools import cache

import numpy as np
import polars as pl
import shapely

from jishindo.places.mesh import Grid
from jishindo.places.names import by_code
from jishindo.places.outlines import of_area, outlines

_KM_PER_DEGREE = 111.2
# A census that covers less of a municipality than this may hold only its edge.
_LEAST_COVERED = 0.1


@cache
def towns() -> pl.DataFrame:
    """
    `area`, `prefecture`, `municipality`, `lat`, `lon` and `spread_km`, in the order of `outlines().areas`.

    The point is the centre of the largest piece of land, and the spread is the root mean square distance from it.
    """
    known = outlines()
    pieces = known.tree.geometries
    centres = shapely.centroid(pieces)
    # The centre of a town that curves round a bay is in the water.
    centres = np.where(shapely.contains(pieces, centres), centres, shapely.point_on_surface(pieces))
    lat, lon, size = pl.col("lat"), pl.col("lon"), pl.col("size_km2")
    narrowing = lat.radians().cos()
    apart_km2 = ((lat - lat.first()) ** 2 + ((lon - lon.first()) * narrowing) ** 2) * _KM_PER_DEGREE**2
    placed = (
        pl.DataFrame({"owner": known.owners, "lat": shapely.get_y(centres), "lon": shapely.get_x(centres)})
        .with_columns(size_km2=pl.Series(shapely.area(pieces)) * narrowing * _KM_PER_DEGREE**2)
        .sort("size_km2", descending=True)
        .group_by("owner")
        # The mean square distance within a disc is its area over 2π.
        .agg(
            lat.first(),
            lon.first(),
            spread_km=((size * (size / (2 * np.pi) + apart_km2)).sum() / size.sum()).sqrt(),
        )
        .sort("owner")
    )
    names = known.areas.select("area", prefecture="area_prefecture", municipality="area_name")
    return names.hstack(placed.drop("owner").with_columns(pl.col("lat", "lon").round(3)))


def inhabited_towns(cells: pl.DataFrame, grid: Grid) -> pl.DataFrame:
    """
    `towns()`, each centred among its people, where meters stand. `cells` has `owner`, `lat`, `lon` and `population`.

    A cell counts by the root of its population, since villages have more meters for their people than towns do.
    """
    lat, lon, weight = pl.col("lat"), pl.col("lon"), pl.col("population").sqrt()

    def mean(values: pl.Expr) -> pl.Expr:
        return (weight * values).sum() / weight.sum()

    narrowing = lat.radians().cos()
    apart = (lat - mean(lat)) ** 2 + ((lon - mean(lon)) * narrowing) ** 2
    inhabited = cells.group_by(pl.col("owner").cast(pl.Int64)).agg(
        lat=mean(lat).round(3),
        lon=mean(lon).round(3),
        spread_km=mean(apart).sqrt() * _KM_PER_DEGREE,
        covered_km2=narrowing.sum() * float(np.prod(grid.cell_deg)) * _KM_PER_DEGREE**2,
    )
    whole, spread_km = towns().with_columns(owner=pl.int_range(pl.len())), pl.col("whole_km")
    known = (
        inhabited.join(whole.select("owner", whole_km="spread_km"), on="owner")
        .filter(pl.col("covered_km2") > _LEAST_COVERED * 2 * np.pi * spread_km**2)
        # A file for one square of the mesh can cut a municipality in two.
        .select("owner", "lat", "lon", pl.max_horizontal("spread_km", spread_km / 2))
    )
    return whole.update(known, on="owner").drop("owner")


def areas_of_codes(codes: pl.Series) -> pl.Series:
    """The municipality of each five-digit code, which for a ward is its city. Null for one that is no more."""
    is_area = codes.is_in(towns()["area"].implode())
    # As JMA writes them, which can be read in one way only.
    rows = (
        pl.DataFrame({"area_code": codes.set(is_area, None).str.extract("^([0-9]{5})$") + "00"})
        .with_row_index("row")
        .with_columns(prefecture=pl.lit(None, pl.String))
    )
    wards = rows.join(by_code(rows), on="row", how="left", maintain_order="left")["area"]
    return wards.zip_with(~is_area, codes)


def with_official_names(rows: pl.DataFrame) -> pl.DataFrame:
    """One spelling for each `area`, whatever the file, so that a ward goes to its city."""
    return rows.with_columns(
        prefecture=pl.coalesce(of_area(pl.col("area"), "area_prefecture"), "prefecture"),
        municipality=pl.coalesce(of_area(pl.col("area"), "area_name"), "municipality"),
    )
