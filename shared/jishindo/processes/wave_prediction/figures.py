"""The figures of wave-prediction."""

import numpy as np
import polars as pl

from jishindo.processes.wave_prediction.steps import Drawing
from jishindo.reports.figures import (
    COLOURS,
    INK,
    Picture,
    decades,
    dot_size,
    figure,
    label,
    logarithmic,
    picture,
)
from jishindo.reports.wave_figures import DISTANCE, Trace, score_plane, stacked, wave_name


def overview(scores: pl.DataFrame) -> Picture:
    drawn, known = figure(11, 4.2), scores.drop_nulls("pga_gal")
    score_plane(drawn.add_subplot(1, 2, 1), scores)
    if len(known):
        axes, own = drawn.add_subplot(1, 2, 2), known.gather_every(-(-len(known) // 2000))
        pga_gal, spread = own["pga_gal"].to_numpy(), np.exp(own["ln_pga_error"].fill_null(0).to_numpy())
        ends_gal = np.array([pga_gal / spread, pga_gal * spread])
        axes.vlines(own["distance_km"], *ends_gal, color=COLOURS[5], alpha=0.6 if len(own) < 100 else 0.1)
        axes.scatter(own["distance_km"], pga_gal, dot_size(len(own)), color=INK, linewidths=0, zorder=3)
        logarithmic(axes, "y")
        axes.set(xlabel=DISTANCE, xlim=(0, None), ylim=decades(ends_gal))
        axes.set_ylabel(label("Predicted peak, gal", "予測した最大加速度 (gal)"))
    return picture(drawn)


def waves(drawings: list[Drawing]) -> Picture:
    return stacked([Trace(each.outline, each.duration_s, wave_name(n)) for n, each in enumerate(drawings)])
