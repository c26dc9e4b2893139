"""The figures and labels that the wave jobs' reports share."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import polars as pl
from matplotlib.axes import Axes

from jishindo.models.katada_hoshiya import TYPES
from jishindo.motion.arrays import Floats
from jishindo.reports.figures import COLOURS, INK, Picture, dot_size, figure, label, picture, trace

TIME, PERIOD = label("Time, s", "時間 (秒)"), label("Period, s", "周期 (秒)")
FREQUENCY = label("Frequency, Hz", "振動数 (Hz)")
DISTANCE = label("Epicentral distance, km", "震央距離 (km)")
PEAK = label("Peak acceleration, gal", "最大加速度 (gal)")
RECORDED = label("Recorded", "記録")
_MARKERS = "os^D"


class Trace(NamedTuple):
    wave_gal: Floats
    duration_s: float
    name: str
    colour: str = COLOURS[0]


def wave_name(number: int) -> str:
    return label(f"Wave {number}", f"波 {number}")


def stacked(traces: Sequence[Trace], same_scale: bool = False) -> Picture:
    """One above another, on the time axis of the longest."""
    drawn = figure(10.5, 0.6 + 1.1 * len(traces))
    panels = drawn.subplots(len(traces), sharex=True, sharey=same_scale, squeeze=False)
    for axes, each in zip(panels.flat, traces, strict=True):
        trace(axes, *each)
    axes.set(xlim=(0, max(each.duration_s for each in traces)), xlabel=TIME)
    return picture(drawn)


def score_plane(axes: Axes, scores: pl.DataFrame) -> None:
    """Katada and Hoshiya's plane of size and shape."""
    corners = ((0.97, 0.04), (0.97, 0.93), (0.05, 0.04), (0.05, 0.93))
    size = dot_size(len(scores)) * (3 if len(scores) < 10 else 1)
    for name, colour, marker, (x, y) in zip(TYPES, COLOURS, _MARKERS, corners, strict=False):
        own = scores.filter(type=name)
        axes.scatter(own["z1"], own["z2"], size, color=colour, marker=marker, linewidths=0)
        axes.text(x, y, name, transform=axes.transAxes, ha="center", color=colour, fontsize=13, weight="bold")
    reach = [1.2 * max(1, np.abs(scores[name].to_numpy()).max()) for name in ("z1", "z2")]
    axes.axhline(0, color=INK, linewidth=0.6)
    axes.axvline(0, color=INK, linewidth=0.6)
    axes.set(
        xlim=(-reach[0], reach[0]),
        ylim=(-reach[1], reach[1]),
        xlabel=label("Z1, size: small to large", "Z1 規模（小 → 大）"),
        ylabel=label("Z2, shape: impulsive to sustained", "Z2 形（衝撃型 → 持続型）"),
    )
