"""The figures of hazard-grid."""

from collections.abc import Sequence
from itertools import cycle
from typing import Any

import numpy as np
import polars as pl
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import BoundaryNorm
from matplotlib.ticker import MaxNLocator

from jishindo.models import kano_kubo_katayama as classes
from jishindo.motion.arrays import Floats
from jishindo.places.land import rings
from jishindo.reports.figures import (
    COLOURS,
    INK,
    RULE,
    Picture,
    dot_size,
    figure,
    label,
    logarithmic,
    picture,
)

SHOWN_PERIODS_S = (0, 0.2, 1, 3)
_STYLES = ("-", "--", ":", "-.")


def measure_name(period_s: float) -> str:
    return f"Sa {period_s:g} s" if period_s else "PGA"


def nearest(periods_s: Sequence[float], *wanted_s: float) -> list[float]:
    return sorted({float(min(periods_s, key=lambda period_s: abs(period_s - each))) for each in wanted_s})


def map_title(period_s: float, years: float) -> str:
    name = measure_name(period_s)
    return label(f"{name}, {years:g} years, gal", f"{name}, {years:g}年, gal")


def _land(axes: Axes, bounds: Sequence[float], colour: str) -> None:
    west, south, east, north = bounds
    near = [
        ring
        for ring in rings()
        if (ring.max(axis=0) > (west, south)).all() and (ring.min(axis=0) < (east, north)).all()
    ]
    axes.add_collection(LineCollection(near, colors=colour, linewidths=0.07 if east - west > 5 else 0.3))
    axes.set(xlim=(west, east), ylim=(south, north), aspect=1 / np.cos(np.radians((south + north) / 2)))
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(MaxNLocator(4))
        axis.set_major_formatter("{x:g}°")


def _scale(axes: Axes, values: Floats, title: str) -> dict[str, Any]:
    """Steps of colour that a few extreme cells don't flatten."""
    low, high = np.nanpercentile(values, (0, 100 if values.size < 200 else 99.5))
    steps = MaxNLocator(9, steps=[1, 2, 2.5, 5, 10]).tick_values(low, max(high, low * 1.02, low + 1e-3))
    style: dict[str, Any] = {
        "cmap": "YlOrRd",
        "norm": BoundaryNorm(steps, 256, extend="max" if np.nanmax(values) > steps[-1] else "neither"),
    }
    assert axes.figure
    axes.figure.colorbar(ScalarMappable(**style), cax=axes.inset_axes((1.03, 0, 0.04, 1)), format="{x:,g}")
    axes.set_title(title, fontsize=11)
    return style


def maps(layers: dict[str, Floats], bounds: Sequence[float], highest: tuple[float, float]) -> Picture:
    west, south, east, north = bounds
    shape = np.clip((north - south) / (east - west) / np.cos(np.radians(south)), 0.3, 1.6)
    rows = -(-len(layers) // 2)
    drawn = figure(10.5, rows * (0.7 + 4 * shape))
    for number, (title, values) in enumerate(layers.items(), 1):
        axes = drawn.add_subplot(rows, min(2, len(layers)), number)
        axes.imshow(
            values, extent=(west, east, south, north), interpolation="nearest", **_scale(axes, values, title)
        )
        _land(axes, bounds, "#00000070")
        axes.plot(*highest, "+", color=COLOURS[0], markersize=11, markeredgewidth=2)
    return picture(drawn)


def site_map(sites: pl.DataFrame, events: pl.DataFrame | None, title: str) -> Picture:
    drawn = figure(6.5, 5.6)
    axes, lat, lon = drawn.subplots(), sites["lat"].to_numpy(), sites["lon"].to_numpy()
    margin = max(1.2, 0.1 * np.ptp(lon), 0.1 * np.ptp(lat))
    south, north = max(-85, lat.min() - margin), min(85, lat.max() + margin)
    _land(axes, (lon.min() - 1.2 * margin, south, lon.max() + 1.2 * margin, north), "#7c8796")
    if events is not None:
        large = events.filter(pl.col("magnitude") >= 6)
        sizes = 8 * 4 ** (large["magnitude"].to_numpy() - 6)
        axes.scatter(
            large["lon"], large["lat"], sizes, facecolors="none", edgecolors=COLOURS[0], linewidths=0.5
        )
    values = sites["sa_gal"].to_numpy()
    axes.scatter(
        lon,
        lat,
        5 * dot_size(len(sites)),
        values,
        marker="^",
        edgecolors=INK,
        linewidths=0.6 * (len(sites) < 500),
        **_scale(axes, values, title),
    )
    return picture(drawn)


def _curves(axes: Axes, curves: pl.DataFrame, returns_yr: Sequence[float]) -> None:
    periods_s = nearest(sorted(set(curves["period_s"])), *SHOWN_PERIODS_S)
    for period_s, colour, style in zip(periods_s, COLOURS, _STYLES, strict=False):
        own = curves.filter(pl.col("annual_rate") > 0, period_s=period_s)
        name, points = measure_name(period_s), own["level_gal", "annual_rate"]
        axes.plot(*points, style, color=colour, marker=".", markersize=3, label=name)
    for years in returns_yr:
        axes.axhline(1 / years, color=INK, linewidth=0.6)
    levels = curves["level_gal"].to_numpy()
    axes.set(
        xlim=(levels.min() / 1.2, levels.max() * 1.2),
        ylim=(0.03 / max(returns_yr), max(1e2 / min(returns_yr), 0.1)),
    )
    logarithmic(axes, "xy")
    axes.set(
        xlabel=label("Level, gal", "加速度 (gal)"), ylabel=label("Annual rate of exceedance", "年超過頻度")
    )
    axes.legend(fontsize=8, loc="lower left")


def _spectra(axes: Axes, spectra: pl.DataFrame) -> None:
    spectral = spectra.filter(pl.col("period_s") > 0)
    shown = spectral if len(spectral) else spectra
    for own, colour, style in zip(
        shown.partition_by("return_period_yr"), cycle(COLOURS), cycle(_STYLES), strict=False
    ):
        years, size = f"{own['return_period_yr'][0]:g}", 8 if len(own) < 3 else 3
        name = label(f"{years} years", f"{years}年")
        axes.plot(*own["period_s", "sa_gal"], style, color=colour, marker=".", markersize=size, label=name)
    if len(spectral):
        logarithmic(axes, "x")
    axes.set(xlabel=label("Period, s", "周期 (秒)"), ylabel="Sa, gal", ylim=(0, None))
    axes.legend(fontsize=8)


def _shares(axes: Axes, shares: pl.DataFrame, title: str) -> None:
    axes.set_title(title, fontsize=10)
    shares = shares.filter(pl.col("share") >= 0.005)
    if shares.is_empty():
        axes.set_axis_off()
        return
    bins = shares.select("distance_from_km", "distance_to_km", "magnitude_from", "magnitude_to").to_numpy()
    # A bin is named by the tenths of magnitude that it holds.
    tenths = np.floor(10 * (bins[:, 2:] + (0.051, -0.049))) / 10
    places = []
    for edges, digits, axis, turn in ((bins[:, :2], 0, axes.xaxis, 45), (tenths, 1, axes.yaxis, 0)):
        _, first, place = np.unique(edges[:, 0], return_index=True, return_inverse=True)
        names = [f"{low:.{digits}f}-{high:.{digits}f}".removesuffix("nan") for low, high in edges[first]]
        axis.set_ticks(range(len(first)), names, fontsize=8, rotation=turn)
        places.append(place)
    values = np.zeros((places[1].max() + 1, places[0].max() + 1))
    values[places[1], places[0]] = shares["share"]
    axes.imshow(values, origin="lower", aspect="auto", cmap="Blues", vmin=0)
    for x, y, share in zip(*places, shares["share"], strict=True):
        colour = "white" if share > 0.6 * values.max() else INK
        axes.text(x, y, f"{100 * share:.0f}", ha="center", va="center", fontsize=8, color=colour)
    axes.set(
        xlabel=label("Epicentral distance, km", "震央距離 (km)"), ylabel=label("Magnitude", "マグニチュード")
    )


def site(
    curves: pl.DataFrame,
    spectra: pl.DataFrame,
    shares: pl.DataFrame,
    period_s: float,
    returns_yr: Sequence[float],
) -> Picture:
    drawn = figure(11.5, 3.7)
    left, middle, right = drawn.subplots(1, 3)
    _curves(left, curves, returns_yr)
    _spectra(middle, spectra)
    own = shares.filter(period_s=period_s, return_period_yr=max(returns_yr))
    of = f"{measure_name(period_s)}, {max(returns_yr):g}"
    _shares(right, own, label(f"Shares, %: {of} years", f"寄与 (%): {of}年"))
    return picture(drawn)


def completeness(events: pl.DataFrame, used: Sequence[dict[str, Any]]) -> Picture:
    """A class is complete for as long as its cumulative count keeps one slope."""
    drawn = figure(11.5, 2.7)
    size, years = classes.magnitude_class(events["magnitude"].to_numpy()), events["year"].to_numpy()
    for index, (axes, period) in enumerate(zip(drawn.subplots(1, 5), used, strict=True)):
        own, counts = np.unique(years[size == index], return_counts=True)
        first, end = period["first_year"], period["first_year"] + period["years"]
        axes.axvspan(first, end, color=COLOURS[0], alpha=0.13, linewidth=0)
        so_far = np.r_[0, counts.cumsum()].repeat(2)[1:-1]
        axes.plot(np.column_stack([own, own + 1]).ravel(), so_far, color=INK, linewidth=1.2)
        axes.set_title(f"M {period['magnitudes']}", fontsize=10)
        # The period, and as much again before it.
        axes.set(xlim=(max(min(years.min(), first), end - 2.5 * period["years"]), end), ylim=(0, None))
        axes.xaxis.set_major_locator(MaxNLocator(4, integer=True))
        axes.yaxis.set_major_locator(MaxNLocator(5, integer=True))
        axes.grid(color=RULE, linewidth=0.5)
    drawn.axes[0].set_ylabel(label("Events so far", "累積個数"))
    return picture(drawn)
