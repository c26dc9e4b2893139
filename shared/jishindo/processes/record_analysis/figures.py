"""The figures of record-analysis."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import polars as pl
from matplotlib.axes import Axes

from jishindo.models.nishikawa_miyajima import PUBLISHED
from jishindo.motion.arrays import Floats
from jishindo.motion.intensity import filter_gain
from jishindo.motion.measures import BAND_PERIODS_S
from jishindo.reports.figures import (
    COLOURS,
    INK,
    RULE,
    Picture,
    against_prediction,
    decades,
    dot_size,
    figure,
    logarithmic,
    picture,
)

_CLASSES = (
    (-np.inf, 2.5, "0-2", "v", COLOURS[5]),
    (2.5, 4.5, "3-4", "s", COLOURS[2]),
    (4.5, 5.5, "5", "o", COLOURS[4]),
    (5.5, 6.5, "6", "^", COLOURS[1]),
    (6.5, np.inf, "7", "D", "#8b0053"),
)
_SPECTRA = {"fourier": "Fourier spectrum", "sv": "Velocity response spectrum"}


def white_noise_ratio(nyquist_hz: float = 50) -> float:
    """Equation 16 with a flat spectrum."""
    return float(np.sqrt(np.mean(filter_gain(np.linspace(0, nyquist_hz, 20_001)) ** 2)))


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
                axes.text(
                    label_s,
                    height,
                    f"{level:g} {unit}",
                    rotation=angle,
                    fontsize=7,
                    color="#566170",
                    ha="center",
                    va="bottom",
                    rotation_mode="anchor",
                )
    for values, name, colour, style in zip(
        pseudo_velocity, components, COLOURS, ("-", "--", ":"), strict=False
    ):
        axes.plot(BAND_PERIODS_S, values, style, color=colour, linewidth=1.5, label=name.upper())
    logarithmic(axes, "xy")
    axes.set(
        xlim=(0.1, 10),
        ylim=(low, high),
        xlabel="Period, s",
        ylabel="Pseudo-velocity at 5 %, cm/s",
        box_aspect=1,
    )
    axes.legend(fontsize=8, loc="lower center", ncols=3)


def waves_and_spectra(drawing: dict[str, Any], components: Sequence[str], duration_s: float) -> Picture:
    waves = np.array(drawing["waves_gal"])
    drawn = figure(10.5, 3.6)
    grid = drawn.add_gridspec(len(waves), 2, width_ratios=(1.8, 1))
    peak = np.abs(waves).max()
    for row, (wave, name) in enumerate(zip(waves, components, strict=True)):
        axes = drawn.add_subplot(grid[row, 0])
        axes.plot(np.linspace(0, duration_s, len(wave)), wave, color=COLOURS[row], linewidth=0.6)
        axes.set(xlim=(0, duration_s), ylim=(-1.1 * peak, 1.1 * peak), ylabel="gal")
        axes.text(
            0.99,
            0.93,
            f"{name.upper()}  {np.abs(wave).max():.4g} gal",
            transform=axes.transAxes,
            ha="right",
            va="top",
            fontsize=9,
        )
        axes.tick_params(labelbottom=row == len(waves) - 1)
    axes.set_xlabel("Time, s")
    _tripartite(drawn.add_subplot(grid[:, 1]), np.array(drawing["pseudo_velocity_cm_s"]), components)
    return picture(drawn)


def _by_class(records: pl.DataFrame) -> Iterator[tuple[pl.DataFrame, dict[str, Any]]]:
    for low, high, label, marker, colour in _CLASSES:
        if len(group := records.filter(pl.col("intensity").is_between(low, high, "left"))):
            style = {"marker": marker, "color": colour, "s": dot_size(len(records)), "linewidths": 0}
            yield group, style | {"label": f"Class {label} ({len(group):,})"}


def ratio_against_period(records: pl.DataFrame) -> Picture:
    drawn = figure(10.5, 4.2)
    periods_s = np.geomspace(0.1, 10, 200)
    for axes, (kind, title) in zip(drawn.subplots(1, 2, sharey=True), _SPECTRA.items(), strict=True):
        for group, style in _by_class(records):
            axes.scatter(group[f"{kind}_peak_period_s"], group["ratio"], **style)
        axes.plot(periods_s, filter_gain(1 / periods_s), color=INK, linewidth=1.2, label="Intensity filter")
        axes.axhline(
            white_noise_ratio(), color=INK, linestyle="--", linewidth=1, label="White noise at 100 Hz"
        )
        logarithmic(axes, "x")
        axes.set(xlim=(0.09, 11), title=title, xlabel="Peak period, s")
    drawn.axes[0].set(ylabel="A0/PGA", ylim=(0, None))
    drawn.legend(*drawn.axes[0].get_legend_handles_labels(), loc="outside right upper", fontsize=9)
    return picture(drawn)


def band_ratios(records: pl.DataFrame) -> Picture:
    drawn = figure(10.5, 6.4)
    ratio = records["ratio"].to_numpy()
    for row, (kind, title) in zip(drawn.subplots(2, 2, sharex=True), _SPECTRA.items(), strict=True):
        for axes, band, span in zip(row, ("short", "all"), ("0.1-1 s", "0.1-10 s"), strict=True):
            column = f"{kind}_ratio_{band}"
            for group, style in _by_class(records):
                axes.scatter(group["ratio"], group[column], **style)
            values = np.log10(records[column].to_numpy())
            if len(records) >= 3 and min(np.ptp(ratio), np.ptp(values)) > 1e-6:
                slope, constant = np.polyfit(ratio, values, 1)
                ends = np.array([ratio.min(), ratio.max()])
                axes.plot(ends, 10 ** (slope * ends + constant), color=INK, linewidth=1.2)
                text = f"log y = {slope:.2f} x {constant:+.2f},  r = {np.corrcoef(ratio, values)[0, 1]:.2f}"
                axes.text(0.98, 0.03, text, transform=axes.transAxes, ha="right", fontsize=9)
            logarithmic(axes, "y")
            axes.set(title=title, ylabel=f"Mean at 1-2 s / mean at {span}", ylim=decades(10**values))
    for axes in drawn.axes[2:]:
        axes.set_xlabel("A0/PGA")
    drawn.legend(*drawn.axes[0].get_legend_handles_labels(), loc="outside right upper", fontsize=9)
    return picture(drawn)


def observed_against_estimated(records: pl.DataFrame) -> Picture:
    drawn = figure(5.6, 5.2)
    axes = drawn.subplots()
    for group, style in _by_class(records):
        axes.scatter(group["sv12_estimated_cm_s"], group["sv12_cm_s"], zorder=3, **style)
    against_prediction(
        axes,
        decades(records["sv12_cm_s", "sv12_estimated_cm_s"].to_numpy()),
        PUBLISHED.with_pga.standard_error,
    )
    axes.set_ylabel("Observed Sv 1-2 s, cm/s")
    axes.legend(fontsize=9, loc="upper left")
    return picture(drawn)
