"""A record's analysis as rows of the output tables. `index` numbers the records within a part."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from jishindo.formats.records.channel import COMPONENTS
from jishindo.models.record_statistics import pseudo_acceleration_gal
from jishindo.motion.inelastic import InelasticSpectra
from jishindo.motion.measures import Analysis, Settings

_IN_TIME = ("pgv_cm_s", "pgd_cm", "si_cm_s", "arias_cm_s", "cav_cm_s", "duration_5_95_s")
_SHAPE = tuple(
    f"{kind}_{name}" for kind in ("fourier", "sv") for name in ("peak_period_s", "ratio_short", "ratio_all")
)
MEASURES = {
    **dict.fromkeys(("intensity_raw", "intensity"), pl.Float64),
    "intensity_class": pl.String,
    **dict.fromkeys(("pga_gal", "sv12_cm_s", "sva_cm_s"), pl.Float64),
    "long_period_class": pl.Int64,
    **dict.fromkeys((*_IN_TIME, "a0_gal", "ratio", *_SHAPE), pl.Float64),
}
# The columns between `record` and `sensor`.
COLUMNS = {
    "components": ("component", "pga_gal", *_IN_TIME, "offset_gal"),
    "spectra": ("component", "damping", "period_s", "sd_cm", "sv_cm_s", "sa_gal"),
    "rotd": ("damping", "period_s", "rotd50_sd_cm", "rotd100_sd_cm", "rotd50_psa_gal", "rotd100_psa_gal"),
    "inelastic": ("component", "damping", "ductility", "period_s", *InelasticSpectra._fields),
    "fourier": ("period_s", "combined_gal_s", *(f"{name}_gal_s" for name in COMPONENTS)),
}


def _columns(
    analysis: Analysis, components: tuple[str, ...], settings: Settings
) -> Iterator[tuple[str, list[object]]]:
    dampings, periods_s = (
        each.ravel() for each in np.meshgrid(settings.dampings, settings.periods_s, indexing="ij")
    )
    values = [[each[name] for each in analysis.components] for name in COLUMNS["components"][1:]]
    yield "components", [list(components), *values]
    names = [name for name in components for _ in periods_s]
    axes = [np.tile(axis, len(components)) for axis in (dampings, periods_s)]
    yield "spectra", [names, *axes, *(analysis.spectra[:, kind].ravel() for kind in range(3))]
    rotated = analysis.rotated_cm.reshape(2, -1)
    if (known := np.isfinite(rotated[0])).any():
        sd_cm, known_s = rotated[:, known], periods_s[known]
        yield "rotd", [dampings[known], known_s, *sd_cm, *pseudo_acceleration_gal(sd_cm, known_s)]
    if settings.ductilities:
        grid = np.meshgrid(
            range(len(components)), settings.dampings, settings.ductilities, settings.periods_s, indexing="ij"
        )
        names = [components[row] for row in grid[0].ravel()]
        spectra = np.moveaxis(analysis.inelastic, 3, 0).reshape(-1, len(names))
        yield "inelastic", [names, *(axis.ravel() for axis in grid[1:]), *spectra]
    amplitudes = dict(zip(components, analysis.fourier_gal_s, strict=True))
    blank = np.full(len(settings.periods_s), np.nan)
    combined = np.linalg.norm(analysis.fourier_gal_s, axis=0)
    yield "fourier", [settings.periods_s, combined, *(amplitudes.get(name, blank) for name in COMPONENTS)]


def _schema(table: str) -> dict[str, type[pl.DataType]]:
    return {name: pl.String if name == "component" else pl.Float64 for name in COLUMNS[table]}


def empty(table: str) -> pl.DataFrame:
    return pl.DataFrame(schema={**_schema(table), "index": pl.Int32})


def rows(
    index: int, analysis: Analysis, components: tuple[str, ...], settings: Settings
) -> Iterator[tuple[str, pl.DataFrame]]:
    for table, columns in _columns(analysis, components, settings):
        frame = pl.DataFrame(dict(zip(COLUMNS[table], columns, strict=True)), schema=_schema(table))
        indices = pl.Series("index", np.full(len(frame), index, dtype=np.int32))
        yield table, frame.insert_column(frame.width, indices)
