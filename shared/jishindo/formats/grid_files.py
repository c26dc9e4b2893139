"""Values on the standard mesh: NetCDF-4 after the CF conventions, and its layers as GeoTIFF, CSV and GeoJSON."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple
from xml.sax.saxutils import escape

import h5netcdf
import numpy as np
import polars as pl
import tifffile

from jishindo.formats.tables.writers import append_csv, write_features
from jishindo.motion.arrays import Floats

TILE = 64
_EPSG = 6668
_WKT = (
    'GEOGCS["JGD2011",DATUM["Japanese_Geodetic_Datum_2011",SPHEROID["GRS 1980",6378137,298.257222101]],'
    f'PRIMEM["Greenwich",0],UNIT["degree",0.0174532925199433],AUTHORITY["EPSG","{_EPSG}"]]'
)
_TIFF_TILE = 256


class Layer(NamedTuple):
    """One map: a name, and where it lies in the NetCDF file."""

    name: str
    variable: str
    place: Sequence[int]

    def read(self, file: Any, rows: slice, columns: slice) -> Floats:
        return np.asarray(file[self.variable][(*self.place, rows, columns)])


def create(
    file: Any,
    lat: Floats,
    lon: Floats,
    geometry: Sequence[float],
    axes: Mapping[str, tuple[Sequence[float], str]],
    variables: Mapping[str, tuple[tuple[str, ...], str]],
    compress: bool = False,
) -> None:
    """`geometry` is west, north, and a cell's width and height. Each axis and variable comes with its unit."""
    west, north, width, height = geometry
    file.attrs["Conventions"] = "CF-1.8"
    for name, (values, unit) in {**axes, "lat": (lat, "degrees_north"), "lon": (lon, "degrees_east")}.items():
        file.dimensions[name] = len(values)
        file.create_variable(name, (name,), data=np.array(values, float)).attrs["units"] = np.bytes_(unit)
    for name, standard in (("lat", "latitude"), ("lon", "longitude")):
        file[name].attrs["standard_name"] = np.bytes_(standard)
    # Fixed-length text, the only kind that every GDAL reads.
    crs = {
        "grid_mapping_name": "latitude_longitude",
        "crs_wkt": _WKT,
        "spatial_ref": _WKT,
        "GeoTransform": f"{west!r} {width!r} 0 {north!r} 0 {-height!r}",
    }
    file.create_variable("crs", (), "i4").attrs.update({name: np.bytes_(text) for name, text in crs.items()})
    tile = (min(TILE, len(lat)), min(TILE, len(lon)))
    for name, (leading, unit) in {"mesh_code": ((), "1"), **variables}.items():
        sizes = [len(axes[axis][0]) for axis in leading]
        variable = file.create_variable(
            name,
            (*leading, "lat", "lon"),
            "i8" if name == "mesh_code" else "f4",
            fillvalue=0 if name == "mesh_code" else np.nan,
            chunks=(*[1] * (len(sizes) - 1), *sizes[-1:], *tile),
            **({"compression": "gzip", "compression_opts": 1} if compress else {}),
        )
        variable.attrs.update({"units": np.bytes_(unit), "grid_mapping": np.bytes_("crs")})


def _geometry(file: Any) -> tuple[float, float, float, float]:
    text = file["crs"].attrs["GeoTransform"]
    west, width, _, north, _, height = map(float, text.split())
    return west, north, width, -height


def write_geotiff(source: Path, layers: Sequence[Layer], target: Path) -> None:
    with h5netcdf.File(source, "r") as file:
        (west, north, width, height), (rows, columns) = _geometry(file), file["mesh_code"].shape

        def tiles() -> Iterator[Floats]:
            for layer, top in product(layers, range(0, rows, _TIFF_TILE)):
                strip = layer.read(file, slice(top, top + _TIFF_TILE), slice(None))
                yield from (strip[:, left : left + _TIFF_TILE] for left in range(0, columns, _TIFF_TILE))

        names = "".join(
            f'<Item name="DESCRIPTION" sample="{band}" role="description">{escape(layer.name)}</Item>'
            for band, layer in enumerate(layers)
        )
        if title := file.attrs.get("title"):
            names += (
                f'<Item name="TITLE">{escape(title.decode() if isinstance(title, bytes) else title)}</Item>'
            )
        # A geographic model, pixels as areas, and the datum.
        keys = (1, 1, 0, 3, 1024, 0, 1, 2, 1025, 0, 1, 1, 2048, 0, 1, _EPSG)
        tifffile.imwrite(
            target,
            tiles(),
            shape=(len(layers), rows, columns) if len(layers) > 1 else (rows, columns),
            dtype="f4",
            bigtiff=4 * len(layers) * rows * columns > 3e9,
            photometric="minisblack",
            planarconfig="separate" if len(layers) > 1 else None,
            tile=(_TIFF_TILE, _TIFF_TILE),
            compression="zlib",
            compressionargs={"level": 1},
            maxworkers=1,
            metadata=None,
            extratags=[
                (33550, "d", 3, (width, height, 0), True),
                (33922, "d", 6, (0, 0, 0, west, north, 0), True),
                (34735, "H", len(keys), keys, True),
                (42112, "s", 0, f"<GDALMetadata>{names}</GDALMetadata>".encode(), True),
                (42113, "s", 0, "nan", True),
            ],
        )


def _tables(file: Any, layers: Sequence[Layer]) -> Iterator[pl.DataFrame]:
    """The computed cells, a window at a time."""
    (rows, columns), lat, lon = file["mesh_code"].shape, file["lat"][:], file["lon"][:]
    wide = TILE * max(1, 3000 // len(layers))
    for top, left in product(range(0, rows, TILE), range(0, columns, wide)):
        window = slice(top, top + TILE), slice(left, left + wide)
        codes = file["mesh_code"][window]
        row, column = np.nonzero(codes)
        if len(row):
            values = {layer.name: layer.read(file, *window)[row, column] for layer in layers}
            place = {"mesh_code": codes[row, column], "lat": lat[top + row], "lon": lon[left + column]}
            yield pl.DataFrame(place | values, nan_to_null=True)


def write_cells(source: Path, layers: Sequence[Layer], target: Path) -> None:
    with h5netcdf.File(source, "r") as file, target.open("wb") as stream:
        for table in _tables(file, layers):
            append_csv(table.with_columns(pl.col("lat", "lon").round(7).cast(pl.String)), stream)


def write_polygons(source: Path, layers: Sequence[Layer], target: Path) -> None:
    with h5netcdf.File(source, "r") as file:
        _, _, width, height = _geometry(file)
        corners = [
            pl.format(
                "[{},{}]",
                (pl.col("lon") + east * width / 2).round(8),
                (pl.col("lat") + north * height / 2).round(8),
            )
            for east, north in ((-1, -1), (1, -1), (1, 1), (-1, 1), (-1, -1))
        ]
        shape = pl.format('{{"type":"Polygon","coordinates":[[{}]]}}', pl.concat_str(corners, separator=","))
        tables = (table.select(pl.exclude("lat", "lon"), geometry=shape) for table in _tables(file, layers))
        write_features((table.with_columns(pl.col("mesh_code").cast(pl.String)) for table in tables), target)
