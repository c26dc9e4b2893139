"""The reports of wave-library and wave-prediction."""

from collections.abc import Callable
from typing import Any

import numpy as np
import polars as pl
from matplotlib.axes import Axes

from jishindo.models.katada_hoshiya import TYPES
from jishindo.motion.arrays import Floats
from jishindo.reports.figures import (
    COLOURS,
    INK,
    Picture,
    decades,
    dot_size,
    figure,
    logarithmic,
    picture,
    trace,
)
from jishindo.reports.page import page

_MOST_ROWS = 300
_MARKERS = "os^D"
_EXTREMES = (
    ("Largest", "z1", True),
    ("Smallest", "z1", False),
    ("Most sustained", "z2", True),
    ("Most impulsive", "z2", False),
)


def _plane(axes: Axes, scores: pl.DataFrame) -> None:
    for name, colour, marker, (x, y) in zip(
        TYPES, COLOURS, _MARKERS, ((0.97, 0.04), (0.97, 0.93), (0.05, 0.04), (0.05, 0.93)), strict=False
    ):
        own = scores.filter(type=name)
        axes.scatter(
            own["z1"],
            own["z2"],
            dot_size(len(scores)) * (3 if len(scores) < 10 else 1),
            color=colour,
            marker=marker,
            linewidths=0,
        )
        axes.text(
            x, y, name, transform=axes.transAxes, ha="center", color=colour, fontsize=13, fontweight="bold"
        )
    reach = [1.2 * max(1, np.abs(scores[name].to_numpy()).max()) for name in ("z1", "z2")]
    axes.axhline(0, color=INK, linewidth=0.6)
    axes.axvline(0, color=INK, linewidth=0.6)
    axes.set(
        xlim=(-reach[0], reach[0]),
        ylim=(-reach[1], reach[1]),
        xlabel="Z1, size: small to large",
        ylabel="Z2, shape: impulsive to sustained",
    )


def _class_figure(scores: pl.DataFrame, wave: Callable[[int], tuple[Floats, float]]) -> Picture:
    drawn = figure(11, 4.8)
    cells = drawn.add_gridspec(4, 2)
    _plane(plane := drawn.add_subplot(cells[:, 0]), scores)
    for row, (label, name, highest) in enumerate(_EXTREMES):
        own = scores.sort(name, descending=highest).row(0, named=True)
        plane.annotate(
            str(own["wave"]), (own["z1"], own["z2"]), (4, 4), textcoords="offset points", fontsize=9
        )
        trace(
            drawn.add_subplot(cells[row, 1]),
            *wave(own["wave"]),
            f"{label}: wave {own['wave']}",
            COLOURS[TYPES.index(own["type"])],
        )
    drawn.axes[-1].set_xlabel("Time, s")
    return picture(drawn)


def library_report(
    summary: dict[str, Any],
    scores: pl.DataFrame,
    rejected: pl.DataFrame,
    wave: Callable[[int], tuple[Floats, float]],
) -> str:
    kind = pl.Series(TYPES).gather(
        2 * (scores["pooled_z1"] < 0).cast(int) + (scores["pooled_z2"] >= 0).cast(int)
    )
    pooled = scores.with_columns(z1="pooled_z1", z2="pooled_z2", type=kind)
    classes = {
        ground: pooled if ground == "all" else scores.filter(fitted_with=ground)
        for ground in summary["classes"]
    }
    return page(
        "wave_library.html",
        summary,
        figures={ground: _class_figure(own, wave) for ground, own in list(classes.items())[:8]},
        counts={name: len(scores.filter(type=name)) for name in TYPES},
        waves=scores.filter(pl.int_range(pl.len()).over("type") < _MOST_ROWS).rows(named=True),
        rejected=rejected.head(1000).rows(named=True),
    )


def prediction_report(
    summary: dict[str, Any],
    drawings: list[dict[str, Any]],
    scores: pl.DataFrame,
    selection: pl.DataFrame | None = None,
) -> str:
    drawn, known = figure(11, 4.2), scores.drop_nulls("pga_gal")
    _plane(drawn.add_subplot(1, 2, 1), scores)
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
        "wave_prediction.html",
        summary,
        overview=picture(drawn),
        has_peaks=len(known) > 0,
        waves=drawings and picture(waves),
        scores=scores.head(_MOST_ROWS).rows(named=True),
        selection=[] if selection is None else selection.head(_MOST_ROWS).rows(named=True),
    )
