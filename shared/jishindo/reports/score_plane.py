"""Katada and Hoshiya's plane of size and shape, which a library's report and a prediction's both draw."""

import numpy as np
import polars as pl
from matplotlib.axes import Axes

from jishindo.models.katada_hoshiya import TYPES
from jishindo.reports.figures import (
    COLOURS,
    INK,
    dot_size,
    label,
)

_MARKERS = "os^D"


def score_plane(axes: Axes, scores: pl.DataFrame) -> None:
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
        xlabel=label("Z1, size: small to large", "Z1 規模（小 → 大）"),
        ylabel=label("Z2, shape: impulsive to sustained", "Z2 形（衝撃型 → 持続型）"),
    )
