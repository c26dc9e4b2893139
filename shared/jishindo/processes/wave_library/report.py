"""The report of wave-library."""

from pathlib import Path
from typing import Any

import polars as pl

from jishindo.formats.tables.writers import read_tables
from jishindo.formats.waves.library import ALL, FILE, read_library, read_waves
from jishindo.models.katada_hoshiya import TYPES, wave_types
from jishindo.motion.arrays import Floats, outline
from jishindo.processes.wave_library.figures import plane_and_extremes
from jishindo.reports.page import page

_MOST_ROWS, _MOST_FIGURES = 300, 8


def html(summary: dict[str, Any], result: Path) -> str:
    library = read_library(FILE, result / FILE)

    def drawn(index: int) -> tuple[Floats, float]:
        (wave,) = read_waves(FILE, result / FILE, library, [index])
        return outline(wave[None])[0], len(wave) * library.entries[index].dt_s

    scores, rejected = read_tables(result, "scores", "rejected").values()
    kinds = wave_types(scores["pooled_z1", "pooled_z2"].to_numpy())
    pooled = scores.with_columns(z1="pooled_z1", z2="pooled_z2", type=kinds)
    return page(
        __package__,
        summary,
        figures={
            ground: plane_and_extremes(pooled if ground == ALL else scores.filter(fitted_with=ground), drawn)
            for ground in list(summary["classes"])[:_MOST_FIGURES]
        },
        counts={name: len(scores.filter(type=name)) for name in TYPES},
        waves=scores.filter(pl.int_range(pl.len()).over("type") < _MOST_ROWS).to_dicts(),
        rejected=rejected.head(1000).to_dicts(),
    )
