"""The figures of record-analysis."""

from collections.abc import Sequence

import numpy as np
import polars as pl
from matplotlib.axes import Axes

from jishindo.models.nishikawa_miyajima import PUBLISHED
from jishindo.models.record_statistics import band_trend, white_noise_ratio
from jishindo.motion.arrays import Floats
from jishindo.motion.intensity import filter_gain
from jishindo.motion.measures import BAND_PERIODS_S
from jishindo.processes.record_analysis.drawings import Drawing
from jishindo.reports.figures import (
    COLOURS,
    INK,
    RULE,
    Picture,
    against_prediction,
    decades,
    dot_size,
    figure,
    label,
    logarithmic,
    picture,
    trace,
)

_CLASSES = (
    (-np.inf, 2.5, "0-2", "v", COLOURS[5]),
    (2.5, 4.5, "3-4", "s", COLOURS[2]),
    (4.5, 5.5, "5", "o", COLOURS[4]),
    (5.5, 6.5, "6", "^", COLOURS[1]),
    (6.5, np.inf, "7", "D", "#8b0053"),
)
_SPECTRA = {
    "fourier": label("Fourier spectrum", "フーリエスペクトル"),
    "sv": label("Velocity response spectrum", "速度応答スペクトル"),
}


def _tripartite(axes: Axes, pseudo_velocity: Floats, components: Sequence[str]) -> None:
    low, high = decades(pseudo_velocity)
    high = max(high, 100 * low)
    periods_s = np.array([0.1, 10])
    for power in range(-8, 7):
        level = 10.0**power
        # Lines of constant displacement fall to the right, and those of constant acceleration rise.
        for slope, unit, label_s in ((-1, "cm", 6.0), (1, "gal", 0.16)):
            axes.plot(
                periods_s, level * (periods_s / (2 * np.pi)) ** slope, color=RULE, linewidth=0.6, zorder=1
            )
            height = level * (label_s / (2 * np.pi)) ** slope
            if low * 1.6 < height < high / 1.6:
                angle = slope * np.degrees(np.arctan(2 / np.log10(high / low)))
                text = axes.text(label_s, height, f"{level:g} {unit}", fontsize=7, color="#566170")
                text.set(rotation=angle, rotation_mode="anchor", ha="center", va="bottom")
    for values, name, colour, style in zip(
        pseudo_velocity, components, COLOURS, ("-", "--", ":"), strict=False
    ):
        axes.plot(BAND_PERIODS_S, values, style, color=colour, linewidth=1.5, label=name.upper())
    logarithmic(axes, "xy")
    axes.set(
        xlim=(0.1, 10),
        ylim=(low, high),
        xlabel=label("Period, s", "周期 (秒)"),
        ylabel=label("Pseudo-velocity at 5 %, cm/s", "擬似速度応答 (減衰5%, cm/s)"),
        box_aspect=1,
    )
    axes.legend(fontsize=8, loc="lower center", ncols=3)


def waves_and_spectra(drawing: Drawing, components: Sequence[str], duration_s: float) -> Picture:
    waves = drawing.waves_gal
    drawn = figure(10.5, 3.6)
    grid = drawn.add_gridspec(len(waves), 2, width_ratios=(1.8, 1))
    peak = np.abs(waves).max()
    for row, (wave, name) in enumerate(zip(waves, components, strict=True)):
        axes = drawn.add_subplot(grid[row, 0])
        trace(axes, wave, duration_s, name.upper(), COLOURS[row])
        axes.set_ylim(-1.1 * peak, 1.1 * peak)
        axes.tick_params(labelbottom=row == len(waves) - 1)
    axes.set_xlabel(label("Time, s", "時間 (秒)"))
    _tripartite(drawn.add_subplot(grid[:, 1]), drawing.pseudo_velocity_cm_s, components)
    return picture(drawn)


def _scatter_by_class(axes: Axes, records: pl.DataFrame, x: str, y: str) -> None:
    size = dot_size(len(records))
    for low, high, classes, marker, colour in _CLASSES:
        if count := len(group := records.filter(pl.col("intensity").is_between(low, high, "left"))):
            name = label(f"Class {classes} ({count:,})", f"震度 {classes} ({count:,})")
            axes.scatter(
                group[x], group[y], size, colour, marker=marker, linewidths=0, label=name, zorder=1.9
            )


def ratio_against_period(records: pl.DataFrame) -> Picture:
    drawn = figure(10.5, 4.2)
    periods_s = np.geomspace(0.1, 10, 200)
    for axes, (kind, title) in zip(drawn.subplots(1, 2, sharey=True), _SPECTRA.items(), strict=True):
        _scatter_by_class(axes, records, f"{kind}_peak_period_s", "ratio")
        gain, noise = (
            label("Intensity filter", "震度フィルター"),
            label("White noise at 100 Hz", "白色雑音 (100 Hz)"),
        )
        axes.plot(periods_s, filter_gain(1 / periods_s), color=INK, linewidth=1.2, label=gain)
        axes.axhline(white_noise_ratio(), color=INK, linestyle="--", linewidth=1, label=noise)
        logarithmic(axes, "x")
        axes.set(xlim=(0.09, 11), title=title, xlabel=label("Peak period, s", "卓越周期 (秒)"))
    drawn.axes[0].set(ylabel="A0/PGA", ylim=(0, None))
    drawn.legend(*drawn.axes[0].get_legend_handles_labels(), loc="outside right upper", fontsize=9)
    return picture(drawn)


def band_ratios(records: pl.DataFrame) -> Picture:
    drawn = figure(10.5, 6.4)
    ratio = records["ratio"].to_numpy()
    for row, (kind, title) in zip(drawn.subplots(2, 2, sharex=True), _SPECTRA.items(), strict=True):
        for axes, band, span in zip(row, ("short", "all"), ("0.1-1", "0.1-10"), strict=True):
            column = f"{kind}_ratio_{band}"
            _scatter_by_class(axes, records, "ratio", column)
            values = records[column].to_numpy()
            if trend := band_trend(ratio, values):
                ends = np.array([ratio.min(), ratio.max()])
                axes.plot(ends, trend.at(ends), color=INK, linewidth=1.2)
                text = f"log y = {trend.slope:.2f} x {trend.constant:+.2f},  r = {trend.correlation:.2f}"
                axes.text(0.98, 0.03, text, transform=axes.transAxes, ha="right", fontsize=9)
            logarithmic(axes, "y")
            name = label(f"Mean at 1-2 s / mean at {span} s", f"1-2秒の平均 / {span}秒の平均")
            axes.set(title=title, ylabel=name, ylim=decades(values))
    for axes in drawn.axes[2:]:
        axes.set_xlabel("A0/PGA")
    drawn.legend(*drawn.axes[0].get_legend_handles_labels(), loc="outside right upper", fontsize=9)
    return picture(drawn)


def observed_against_estimated(records: pl.DataFrame) -> Picture:
    drawn = figure(5.6, 5.2)
    axes = drawn.subplots()
    _scatter_by_class(axes, records, "sv12_estimated_cm_s", "sv12_cm_s")
    against_prediction(
        axes,
        decades(records["sv12_cm_s", "sv12_estimated_cm_s"].to_numpy()),
        PUBLISHED.with_pga.standard_error,
    )
    axes.set_ylabel(label("Observed Sv 1-2 s, cm/s", "Sv 1-2 s の観測値 (cm/s)"))
    axes.legend(fontsize=9, loc="upper left")
    return picture(drawn)
