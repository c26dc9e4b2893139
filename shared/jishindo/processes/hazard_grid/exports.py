"""The GIS files of a mesh, made on request from its NetCDF file."""

import json
from pathlib import Path
from typing import Any

from jishindo.formats import grid_files

_WRITERS = {
    "geotiff": grid_files.write_geotiff,
    "cells": grid_files.write_cells,
    "geojson": grid_files.write_polygons,
}


def layers_in(result: Path) -> list[grid_files.Layer]:
    return [grid_files.Layer(*each) for each in json.loads((result / "layers.json").read_bytes())]


def write(output: str, summary: dict[str, Any], result: Path, target: Path) -> None:
    _WRITERS[output](result / "grid.nc", layers_in(result), target)
