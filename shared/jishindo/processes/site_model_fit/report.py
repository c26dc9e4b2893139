"""The report of site-model-fit."""

from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from jishindo.formats.tables.writers import read_tables
from jishindo.reports.figure_words import in_japanese
from jishindo.reports.figures import COLOURS, against_prediction, decades, dot_size, figure, picture
from jishindo.reports.page import page

_TITLES = {
    "ratio": "(19) A0 and A0/PGA",
    "log-ratio": "(19) with log(A0/PGA)",
    "intensity": "(21) A0 alone",
    "pga": "(21) PGA alone",
}
_TERMS = {
    "log_a0": "log A0",
    "ratio": "A0/PGA",
    "log_ratio": "log(A0/PGA)",
    "log_pga": "log PGA",
    "constant": "",
}
# The paper's standard error and correlation, from its section 4.
_PAPER = {"ratio": (0.15, 0.88), "intensity": (0.20, 0.77), "pga": (0.29, 0.32)}


def fit_report(summary: dict[str, Any], records: pl.DataFrame, rejected: pl.DataFrame) -> str:
    used = records.filter(pl.col("left_out").is_null())
    drawn = figure(10.5, 3.2)
    limits = decades(used.select(pl.col("^sv12_.*$")).to_numpy())
    for axes, (form, fit) in zip(drawn.subplots(1, 4, sharey=True), summary["fits"].items(), strict=True):
        predicted = used[f"sv12_{form.replace('-', '_')}_cm_s"]
        axes.scatter(
            predicted, used["sv12_cm_s"], s=dot_size(2 * len(used)), color=COLOURS[0], linewidths=0, zorder=3
        )
        against_prediction(axes, limits, fit["standard_error"])
        axes.set_title(_TITLES[form], fontsize=10)
    drawn.axes[0].set_ylabel("Observed Sv 1-2 s, cm/s")
    equations = {
        form: " ".join(f"{value:+.3f} {_TERMS[name]}" for name, value in fit["coefficients"].items())
        .lstrip("+")
        .replace(" +", " + ")
        .replace(" -", " − ")
        for form, fit in summary["fits"].items()
    }
    published = np.log10(used["sv12_cm_s"].to_numpy() / used["sv12_published_cm_s"].to_numpy())
    return page(
        __package__,
        summary,
        titles={form: (title, in_japanese(title)) for form, title in _TITLES.items()},
        equations=equations,
        paper=_PAPER,
        figure=picture(drawn),
        published_error=float(np.sqrt(np.mean(published**2))),
        rejected=rejected.head(1000).rows(named=True),
    )


def html(summary: dict[str, Any], result: Path) -> str:
    return fit_report(summary, *read_tables(result, "records", "rejected").values())
