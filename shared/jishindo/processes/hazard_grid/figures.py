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
from jishindo.reports.figures import COLOURS, INK, RULE, Picture, dot_size, figure, logarithmic, picture

_STYLES = ("-", "--", ":", "-.")


def measure_name(period_s: float) -> str:
    return f"Sa {period_s:g} s" if period_s else "PGA"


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
    _land(
        axes,
        (
            lon.min() - 1.2 * margin,
            max(-85, lat.min() - margin),
            lon.max() + 1.2 * margin,
            min(85, lat.max() + margin),
        ),
        "#7c8796",
    )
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
    known_s = curves["period_s"].unique().to_numpy()
    periods_s = sorted({float(known_s[np.abs(known_s - wanted).argmin()]) for wanted in (0, 0.2, 1, 3)})
    for period_s, colour, style in zip(periods_s, COLOURS, _STYLES, strict=False):
        own = curves.filter(pl.col("annual_rate") > 0, period_s=period_s)
        axes.plot(
            own["level_gal"],
            own["annual_rate"],
            style,
            color=colour,
            marker=".",
            markersize=3,
            label=measure_name(period_s),
        )
    for years in returns_yr:
        axes.axhline(1 / years, color=INK, linewidth=0.6)
    levels = curves["level_gal"].to_numpy()
    axes.set(
        xlim=(levels.min() / 1.2, levels.max() * 1.2),
        ylim=(0.03 / max(returns_yr), max(1e2 / min(returns_yr), 0.1)),
    )
    logarithmic(axes, "xy")
    axes.set(xlabel="Level, gal", ylabel="Annual rate of exceedance")
    axes.legend(fontsize=8, loc="lower left")


def _spectra(axes: Axes, spectra: pl.DataFrame) -> None:
    spectral = spectra.filter(pl.col("period_s") > 0)
    shown = spectral if len(spectral) else spectra
    for own, colour, style in zip(
        shown.partition_by("return_period_yr"), cycle(COLOURS), cycle(_STYLES), strict=False
    ):
        label = f"{own['return_period_yr'][0]:g} years"
        axes.plot(
            own["period_s"],
            own["sa_gal"],
            style,
            color=colour,
            marker=".",
            markersize=8 if len(own) < 3 else 3,
            label=label,
        )
    if len(spectral):
        logarithmic(axes, "x")
    axes.set(xlabel="Period, s", ylabel="Sa, gal", ylim=(0, None))
    axes.legend(fontsize=8)


def _shares(axes: Axes, shares: pl.DataFrame, title: str) -> None:
    axes.set_title(title, fontsize=10)
    shares = shares.filter(pl.col("share") >= 0.005)
    if shares.is_empty():
        axes.set_axis_off()
        return
    labels = shares.select(
        pl.format("{}-{}", *(pl.col(f"distance_{end}_km").cast(int) for end in ("from", "to"))).alias("x"),
        pl.format(
            "{}-{}",
            pl.col("magnitude_from").add(0.051).mul(10).floor().truediv(10).round(1),
            pl.col("magnitude_to")
            .sub(0.049)
            .mul(10)
            .floor()
            .truediv(10)
            .round(1)
            .cast(pl.String)
            .fill_null(""),
        ).alias("y"),
    )
    places = []
    for name, labelled, axis in (("distance_from_km", "x", axes.xaxis), ("magnitude_from", "y", axes.yaxis)):
        _, first, place = np.unique(shares[name].to_numpy(), return_index=True, return_inverse=True)
        axis.set_ticks(
            range(len(first)), labels[labelled].gather(first), fontsize=8, rotation=45 * (labelled == "x")
        )
        places.append(place)
    values = np.zeros((places[1].max() + 1, places[0].max() + 1))
    values[places[1], places[0]] = shares["share"]
    axes.imshow(values, origin="lower", aspect="auto", cmap="Blues", vmin=0)
    for x, y, share in zip(*places, shares["share"], strict=True):
        axes.text(
            x,
            y,
            f"{100 * share:.0f}",
            ha="center",
            va="center",
            fontsize=8,
            color="white" if share > 0.6 * values.max() else INK,
        )
    axes.set(xlabel="Epicentral distance, km", ylabel="Magnitude")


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
    _shares(right, own, f"Shares, %: {measure_name(period_s)}, {max(returns_yr):g} years")
    return picture(drawn)


def completeness(events: pl.DataFrame, used: Sequence[dict[str, Any]]) -> Picture:
    """A class is complete for as long as its cumulative count keeps one slope."""
    drawn = figure(11.5, 2.7)
    size, years = classes.magnitude_class(events["magnitude"].to_numpy()), events["year"].to_numpy()
    for index, (axes, period) in enumerate(zip(drawn.subplots(1, 5), used, strict=True)):
        own, counts = np.unique(years[size == index], return_counts=True)
        axes.axvspan(
            period["first_year"],
            period["first_year"] + period["years"],
            color=COLOURS[0],
            alpha=0.13,
            linewidth=0,
        )
        axes.plot(
            np.column_stack([own, own + 1]).ravel(),
            np.r_[0, counts.cumsum()].repeat(2)[1:-1],
            color=INK,
            linewidth=1.2,
        )
        axes.set_title(f"M {period['magnitudes']}", fontsize=10)
        # The period, and as much again before it.
        end = period["first_year"] + period["years"]
        axes.set(
            xlim=(max(min(years.min(), period["first_year"]), end - 2.5 * period["years"]), end),
            ylim=(0, None),
        )
        axes.xaxis.set_major_locator(MaxNLocator(4, integer=True))
        axes.yaxis.set_major_locator(MaxNLocator(5, integer=True))
        axes.grid(color=RULE, linewidth=0.5)
    drawn.axes[0].set_ylabel("Events so far")
    return picture(drawn)
