"""The report of record-analysis."""

import json
from pathlib import Path
from typing import Any

import polars as pl

from jishindo.formats.tables.writers import read_tables
from jishindo.models.nishikawa_miyajima import PUBLISHED
from jishindo.processes.record_analysis import figures as record_figures
from jishindo.reports.page import page

_MOST_ROWS = 1000


def record_report(
    summary: dict[str, Any], records: pl.DataFrame, rejected: pl.DataFrame, drawings: list[dict[str, Any]]
) -> str:
    drawn = []
    for drawing in drawings:
        row = records.row(drawing["row"], named=True)
        duration_s = (row["samples"] - 1) * row["dt_s"]
        drawn.append(
            (row, record_figures.waves_and_spectra(drawing, row["components"].split(";"), duration_s))
        )
    compared = records.drop_nulls(["ratio", "sv_peak_period_s"]).filter(
        pl.col("sensor") == "surface", ~pl.col("flags").str.contains("clipped|duplicate").fill_null(False)
    )
    observed, estimated = pl.col("sv12_cm_s").log10(), pl.col("sv12_estimated_cm_s").log10()
    agreement = compared.filter(pl.col("intensity") >= PUBLISHED.lowest_intensity).select(
        count=pl.len(),
        mean=(observed - estimated).mean(),
        deviation=(observed - estimated).std(),
        correlation=pl.corr(observed, estimated),
    )
    figures = (
        record_figures.ratio_against_period,
        record_figures.band_ratios,
        record_figures.observed_against_estimated,
    )
    return page(
        __package__,
        summary,
        records=records.sort("pga_gal", descending=True, maintain_order=True)
        .head(_MOST_ROWS)
        .rows(named=True),
        rejected=rejected.head(_MOST_ROWS).rows(named=True),
        drawn=drawn,
        compared=len(compared),
        figures=[draw(compared) for draw in figures] if len(compared) else [],
        agreement=agreement.row(0, named=True),
    )


def html(summary: dict[str, Any], result: Path) -> str:
    records, rejected = read_tables(result, "measures", "rejected").values()
    return record_report(summary, records, rejected, json.loads((result / "drawings.json").read_bytes()))
