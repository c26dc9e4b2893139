"""The report of site-model-fit."""

from pathlib import Path
from typing import Any

import polars as pl

from jishindo.formats.tables.writers import read_tables
from jishindo.models.record_statistics import agreement
from jishindo.processes.site_model_fit.figures import TITLES, observed_against_fitted
from jishindo.reports.page import page

_TERMS = {
    "log_a0": "log A0",
    "ratio": "A0/PGA",
    "log_ratio": "log(A0/PGA)",
    "log_pga": "log PGA",
    "constant": "",
}
# The paper's standard error and correlation, from its section 4.
_PAPER = {"ratio": (0.15, 0.88), "intensity": (0.20, 0.77), "pga": (0.29, 0.32)}


def _equation(coefficients: dict[str, float]) -> str:
    terms = " ".join(f"{value:+.3f} {_TERMS[name]}" for name, value in coefficients.items())
    return terms.lstrip("+").replace(" +", " + ").replace(" -", " − ")


def html(summary: dict[str, Any], result: Path) -> str:
    records, rejected = read_tables(result, "records", "rejected").values()
    used, fits = records.filter(pl.col("left_out").is_null()), summary["fits"]
    return page(
        __package__,
        summary,
        titles=TITLES,
        equations={form: _equation(fit["coefficients"]) for form, fit in fits.items()},
        paper=_PAPER,
        figure=observed_against_fitted(used, {form: fit["standard_error"] for form, fit in fits.items()}),
        published=agreement(used["sv12_cm_s"].to_numpy(), used["sv12_published_cm_s"].to_numpy()),
        rejected=rejected.head(1000).rows(named=True),
    )
