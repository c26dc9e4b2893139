"""The figure of wave-library."""

from collections.abc import Callable

import polars as pl

from jishindo.models.katada_hoshiya import TYPES
from jishindo.motion.arrays import Floats
from jishindo.reports.figures import COLOURS, Picture, figure, label, picture, trace
from jishindo.reports.wave_figures import TIME, score_plane

_EXTREMES = (
    ("Largest", "規模が最大", "z1", True),
    ("Smallest", "規模が最小", "z1", False),
    ("Most sustained", "最も持続的", "z2", True),
    ("Most impulsive", "最も衝撃的", "z2", False),
)


def plane_and_extremes(scores: pl.DataFrame, wave: Callable[[int], tuple[Floats, float]]) -> Picture:
    """`wave` gives a wave's outline and its duration."""
    drawn = figure(11, 4.8)
    cells = drawn.add_gridspec(4, 2)
    score_plane(plane := drawn.add_subplot(cells[:, 0]), scores)
    for row, (en, ja, score, highest) in enumerate(_EXTREMES):
        number, z1, z2, kind = scores.sort(score, descending=highest)["wave", "z1", "z2", "type"].row(0)
        plane.annotate(str(number), (z1, z2), (4, 4), textcoords="offset points", fontsize=9)
        name = label(f"{en}: wave {number}", f"{ja}: 波 {number}")
        trace(drawn.add_subplot(cells[row, 1]), *wave(number), name, COLOURS[TYPES.index(kind)])
    drawn.axes[-1].set_xlabel(TIME)
    return picture(drawn)
