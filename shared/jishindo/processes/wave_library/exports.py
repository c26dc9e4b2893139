"""A library's waves as NetCDF, made on request."""

from pathlib import Path
from typing import Any

import numpy as np

from jishindo import __version__
from jishindo.formats.tables.writers import read_tables
from jishindo.formats.waves.library import FILE, read_library, read_waves
from jishindo.formats.waves.netcdf import Labels, write_scaled


def write(output: str, summary: dict[str, Any], result: Path, target: Path) -> None:
    library = read_library(FILE, result / FILE)
    every = range(len(library.entries))
    labels: Labels = {
        "source_index": np.array(every),
        "scale_factor": np.ones(len(every)),
        "type": read_tables(result, "scores")["scores"]["type"].to_list(),
    }
    waves = read_waves(FILE, result / FILE, library, every)
    write_scaled(target, library.sources(every), waves, labels, {"source": f"jishindo {__version__}"})
