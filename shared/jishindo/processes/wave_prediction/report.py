"""The report of wave-prediction."""

import json
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from jishindo.formats.tables.writers import read_tables
from jishindo.reports.figures import COLOURS, INK, decades, dot_size, figure, logarithmic, picture, trace
from jishindo.reports.page import page
from jishindo.reports.score_plane import score_plane

_MOST_ROWS = 300


def prediction_report(
    summary: dict[str, Any],
    drawings: list[dict[str, Any]],
    scores: pl.DataFrame,
    selection: pl.DataFrame | None = None,
) -> str:
    drawn, known = figure(11, 4.2), scores.drop_nulls("pga_gal")
    score_plane(drawn.add_subplot(1, 2, 1), scores)
    if len(known):
        axes, own = drawn.add_subplot(1, 2, 2), known.gather_every(-(-len(known) // 2000))
        pga_gal, spread = own["pga_gal"].to_numpy(), np.exp(own["ln_pga_error"].fill_null(0).to_numpy())
        axes.vlines(
            own["distance_km"],
            pga_gal / spread,
            pga_gal * spread,
            color=COLOURS[5],
            alpha=0.6 if len(own) < 100 else 0.1,
        )
        axes.scatter(own["distance_km"], pga_gal, dot_size(len(own)), color=INK, linewidths=0, zorder=3)
        logarithmic(axes, "y")
        axes.set(
            xlabel="Epicentral distance, km",
            ylabel="Predicted peak, gal",
            xlim=(0, None),
            ylim=decades(np.r_[pga_gal / spread, pga_gal * spread]),
        )
    waves = figure(11, 0.6 + 1.2 * len(drawings))
    for number, drawing in enumerate(drawings):
        trace(
            waves.add_subplot(len(drawings), 1, number + 1),
            np.array(drawing["outline"]),
            drawing["duration_s"],
            f"Wave {number}",
            COLOURS[0],
        )
    if drawings:
        waves.axes[-1].set_xlabel("Time, s")
    return page(
        __package__,
        summary,
        overview=picture(drawn),
        has_peaks=len(known) > 0,
        waves=drawings and picture(waves),
        scores=scores.head(_MOST_ROWS).rows(named=True),
        selection=[] if selection is None else selection.head(_MOST_ROWS).rows(named=True),
    )


def html(summary: dict[str, Any], result: Path) -> str:
    drawings = json.loads((result / "drawings.json").read_bytes()) if "library" in summary else []
    return prediction_report(
        summary, drawings, **read_tables(result, "scores", *["selection"] * ("library" in summary))
    )
