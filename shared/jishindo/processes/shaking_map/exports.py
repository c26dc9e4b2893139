"""shaking-map's mesh, contours and workbook, made on request."""

import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any, cast

import contourpy
import h5netcdf
import numpy as np
import polars as pl
import shapely

from jishindo.formats import grid_files
from jishindo.formats.grid_files import TILE, Layer
from jishindo.formats.tables.writers import read_tables, write_features, write_workbook
from jishindo.models.shaking import Estimates
from jishindo.motion.arrays import Floats
from jishindo.motion.scale import CLASS_LABELS, CLASS_STARTS
from jishindo.places.mesh import Grid
from jishindo.processes.shaking_map import warnings
from jishindo.processes.shaking_map.shaken import SV_STARTS_CM_S, Shaken, Strip
from jishindo.processes.shaking_map.tables import marked
from jishindo.processes.site_estimate.exports import HEADINGS

# Contours are traced on the finest mesh with no more cells than this. All Japan has fewer at 1 km.
_MOST_TRACED = 500_000
_HEADINGS = HEADINGS | {
    "intensity": "計測震度（計測値以外は推定）",
    "intensity_class": "震度階級（未入電・推定は推定）",
    "intensity_p16": "計測震度の16%値",
    "intensity_p84": "計測震度の84%値",
    "basis": "根拠",
    "reported_class": "発表された震度",
    "silent_sites": "未入電の観測点数",
    "area_code": "市区町村コード",
    "residents": "人口",
    "residents_6_lower_or_more": "震度6弱以上の推定人口",
    "collapsed_houses": "全壊棟数の目安",
    "collapsed_houses_low": "その下限",
    "collapsed_houses_high": "その上限",
    "file": "ファイル",
}
_SHEETS = {
    "municipalities": "市区町村",
    "sites": "観測点",
    "exposure": "震度別人口",
    "points": "施設など",
    "rejected": "除外した行",
}


def _title(summary: dict[str, Any]) -> str:
    earthquake = summary["earthquake"]
    words = (
        "訓練 DRILL." * summary["drill"],
        "Estimated shaking, not measurements.",
        summary["coarse"] and f"Coarse: from the highest class in each {summary['coarse']}.",
        earthquake["origin_time"],
        earthquake["hypocentre_name"],
    )
    return " ".join(filter(None, words))


def _write_strip(file: Any, grid: Grid, strip: Strip) -> None:
    """Only the tiles that hold a cell are written, so the sea takes no room."""
    tile = strip.row // TILE * grid.columns + strip.column // TILE
    order = np.argsort(tile, kind="stable")
    variables = [file[name] for name in ("mesh_code", *Estimates._fields)]
    # Neighbouring tiles of one row go together.
    for own in np.split(order, np.flatnonzero(np.diff(tile[order]) > 1) + 1):
        row, column = strip.row[own], strip.column[own]
        top, left = row.min(), column.min()
        window = slice(top, row.max() + 1), slice(left, column.max() + 1)
        for variable, values in zip(
            variables, (grid.codes(row, column), *(each[own] for each in strip.values)), strict=True
        ):
            block = np.full(
                (row.max() + 1 - top, column.max() + 1 - left),
                0 if values.dtype.kind == "i" else np.nan,
                values.dtype,
            )
            block[row - top, column - left] = values
            variable[window] = block


def _write_grid(summary: dict[str, Any], shaken: Shaken, target: Path, compress: bool = True) -> None:
    grid = shaken.grid(summary["inputs"]["mesh"])
    lat, lon = grid.centres(np.arange(grid.rows), np.arange(grid.columns))
    (west, _, _, north), (height, width) = grid.bounds, grid.cell_deg
    variables = {name: ((), "cm/s" if name.startswith("sv") else "1") for name in Estimates._fields}
    with h5netcdf.File(target, "w") as file:
        grid_files.create(
            file,
            lat,
            lon,
            (west, north, width, height),
            {},
            variables,
            compress=compress and grid.mesh != "1km",
        )
        file.attrs["title"] = _title(summary)
        for strip in shaken.strips(grid):
            _write_strip(file, grid, strip)


def _write_geotiff(summary: dict[str, Any], shaken: Shaken, target: Path) -> None:
    with tempfile.TemporaryDirectory(dir=target.parent) as scratch:
        _write_grid(summary, shaken, source := Path(scratch, "grid.nc"), compress=False)
        grid_files.write_geotiff(source, [Layer(name, name, ()) for name in Estimates._fields], target)


def _bands(
    grid: Grid, values: Floats, starts: tuple[float, ...]
) -> Iterator[tuple[float, float | None, str]]:
    """Each step's start, end and outline."""
    lat, lon = grid.centres(np.arange(grid.rows), np.arange(grid.columns))
    # Northwards, so that outer rings run anticlockwise, as GeoJSON asks.
    tracer = contourpy.contour_generator(lon, lat[::-1], values[::-1], fill_type="ChunkCombinedOffsetOffset")
    for start, end in zip(starts, (*starts[1:], None), strict=True):
        (points,), (rings,), (polygons,) = cast(Any, tracer.filled(start, end or np.inf))
        if points is not None:
            pieces = shapely.from_ragged_array(shapely.GeometryType.POLYGON, points, (rings, polygons))
            whole = shapely.make_valid(shapely.MultiPolygon(list(pieces)), method="structure")
            whole = shapely.set_precision(whole, 1e-5)
            if not whole.is_empty:
                yield start, end, shapely.to_geojson(shapely.orient_polygons(whole))


def _write_contours(summary: dict[str, Any], shaken: Shaken, target: Path) -> None:
    grid = shaken.finest_grid(summary["inputs"]["mesh"], _MOST_TRACED)
    # A contour ends at the last cell's centre, which would leave the shore out.
    layers = shaken.raster(grid)
    labels = dict(zip(CLASS_STARTS, CLASS_LABELS[1:], strict=True))
    classes = tuple(start for start in CLASS_STARTS if start >= shaken.lowest_intensity)
    sv12_cm_s = np.where(layers.intensity >= shaken.lowest_intensity, layers.sv12_cm_s, np.nan)
    rows = [
        *(("intensity", labels[band[0]], *band) for band in _bands(grid, layers.intensity, classes)),
        *(("sv12_cm_s", None, *band) for band in _bands(grid, sv12_cm_s, SV_STARTS_CM_S)),
    ]
    schema = {
        "quantity": pl.String,
        "intensity_class": pl.String,
        "from": pl.Float64,
        "to": pl.Float64,
        "geometry": pl.String,
    }
    features = pl.DataFrame(rows, schema=schema, orient="row").with_columns(basis=pl.lit("estimated"))
    write_features([marked(features, summary["drill"])], target)


def _notes(summary: dict[str, Any], tables: dict[str, pl.DataFrame]) -> pl.DataFrame:
    used = {
        name
        for table in tables.values()
        if "flags" in table.columns
        for flags in table["flags"].drop_nulls().unique()
        for name in flags.split(";")
    }
    rows = [
        ("summary", summary["message_ja"], summary["message"]),
        ("earthquake", None, _title(summary)),
        *(
            ("report", None, f"{each['kind']} {each['time']} ({each['file']})")
            for each in summary["reports"]["used"]
        ),
        *(("table", None, each["file"]) for each in summary["reports"]["tables"]),
        *(("warning", *pair) for pair in zip(summary["warnings_ja"], summary["warnings"], strict=True)),
        *(
            [("collapsed_houses", warnings.DAMAGE.ja, warnings.DAMAGE.en)]
            if summary["collapsed_houses"]
            else []
        ),
        *(("note", *pair) for pair in zip(summary["notes_ja"], summary["notes"], strict=True)),
        *(
            (name, flag.meaning.ja, flag.meaning.en)
            for name, flag in (warnings.BASES | warnings.FLAGS).items()
            if name in used | set(warnings.BASES)
        ),
    ]
    return pl.DataFrame(rows, schema=dict.fromkeys(("item", "日本語", "English"), pl.String), orient="row")


def _write_workbook(summary: dict[str, Any], result: Path, target: Path) -> None:
    tables = read_tables(result, *(name for name in _SHEETS if (result / f"{name}.parquet").exists()))
    mark = "訓練 " * summary["drill"]
    sheets = {
        f"{mark}{_SHEETS[name]} {name}": marked(table, summary["drill"]) for name, table in tables.items()
    }
    write_workbook(sheets | {f"{mark}説明 notes": _notes(summary, tables)}, _HEADINGS, target)


def write(output: str, summary: dict[str, Any], result: Path, target: Path) -> None:
    if output == "workbook":
        _write_workbook(summary, result, target)
    else:
        writers = {"grid": _write_grid, "geotiff": _write_geotiff, "geojson": _write_contours}
        writers[output](summary, Shaken.load(result), target)
