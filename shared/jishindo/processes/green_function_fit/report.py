"""The report of green-function-fit."""

from pathlib import Path
from typing import Any

import polars as pl

from jishindo.formats.tables.writers import read_tables
from jishindo.processes.green_function_fit import figures
from jishindo.processes.green_function_fit.steps import Drawing
from jishindo.processes.step_notes import read_note
from jishindo.reports.page import page


def html(summary: dict[str, Any], result: Path) -> str:
    scan, spectra, records, rejected = read_tables(result, "scan", "spectra", "records", "rejected").values()
    drawings = read_note(result / "drawings.json", list[Drawing])
    component, own = next(iter(summary["components"].items()))
    return page(
        __package__,
        summary,
        scan=figures.scan(
            scan, summary["proposal"]["cutoff_hz"], summary["cutoff_hz"], 0.5 / summary["dt_s"]
        ),
        component=component,
        compared=figures.against_records(drawings, spectra, own["trusted_hz"]),
        records=records.filter(pl.col("left_out").is_null()).to_dicts(),
        rejected=rejected.head(1000).to_dicts(),
    )
