"""The report of wave-model-fit."""

from itertools import cycle
from pathlib import Path
from typing import Any

import polars as pl

from jishindo.formats.tables.writers import read_tables
from jishindo.processes.wave_model_fit import figures
from jishindo.reports.figures import COLOURS, INK
from jishindo.reports.page import page


def html(summary: dict[str, Any], result: Path) -> str:
    coefficients, records, rejected = read_tables(result, "coefficients", "records", "rejected").values()
    colours = dict(zip(summary["classes"], cycle((INK, *COLOURS)), strict=False))
    figure = figures.coefficients(coefficients, records.filter(pl.col("left_out").is_null()), colours)
    return page(__package__, summary, figure=figure, colours=colours, rejected=rejected.head(1000).to_dicts())
