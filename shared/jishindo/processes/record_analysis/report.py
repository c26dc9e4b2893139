"""The report of record-analysis."""

from pathlib import Path
from typing import Any

import polars as pl

from jishindo.formats.tables.writers import read_tables
from jishindo.models.nishikawa_miyajima import PUBLISHED
from jishindo.models.record_statistics import agreement
from jishindo.processes.record_analysis import drawings, figures
from jishindo.processes.record_batches import has_flag
from jishindo.reports.page import page

_MOST_ROWS = 1000


def html(summary: dict[str, Any], result: Path) -> str:
    records, rejected = read_tables(result, "measures", "rejected").values()
    drawn = []
    for drawing in drawings.read(result):
        row = records.row(drawing.row, named=True)
        duration_s = (row["samples"] - 1) * row["dt_s"]
        drawn.append((row, figures.waves_and_spectra(drawing, row["components"].split(";"), duration_s)))
    compared = records.drop_nulls(["ratio", "sv_peak_period_s"]).filter(
        pl.col("sensor") == "surface", ~has_flag("clipped"), ~has_flag("duplicate")
    )
    in_range = compared.filter(pl.col("intensity") >= PUBLISHED.lowest_intensity)
    comparisons = (figures.ratio_against_period, figures.band_ratios, figures.observed_against_estimated)
    by_pga = records.sort("pga_gal", descending=True, maintain_order=True)
    return page(
        __package__,
        summary,
        records=by_pga.head(_MOST_ROWS).rows(named=True),
        rejected=rejected.head(_MOST_ROWS).rows(named=True),
        drawn=drawn,
        compared=len(compared),
        figures=[draw(compared) for draw in comparisons] if len(compared) else [],
        agreement=agreement(in_range["sv12_cm_s"].to_numpy(), in_range["sv12_estimated_cm_s"].to_numpy()),
    )
