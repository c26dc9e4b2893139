"""The figures of green-synthesis. They number the stations and sites, and the page names them."""

from itertools import cycle

import numpy as np
import polars as pl
from matplotlib.axes import Axes

from jishindo.models import kanno_2006
from jishindo.models.kiyono_toki_sato.fault import Fault, on_surface_km
from jishindo.motion.arrays import Floats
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
from jishindo.reports.wave_figures import FREQUENCY, PEAK, PERIOD, Trace, stacked

_MARKERS = "os^Dv<"


def _station(index: int) -> str:
    return label(f"Station {chr(65 + index)}", f"観測点 {chr(65 + index)}")


def _plan_and_section(plan: Axes, section: Axes, fault: Fault, sites: pl.DataFrame) -> None:
    corners_km = np.array([fault.point_km(*each) for each in ((0, 0), (1, 0), (1, 1), (0, 1), (0, 0))])
    sites_km = on_surface_km(sites["distance_km"].to_numpy(), sites["azimuth_deg"].to_numpy())
    strike = np.radians(fault.strike_deg)
    views = (
        (plan, np.eye(3)[:, :2]),
        (section, np.array([[np.cos(strike), 0], [-np.sin(strike), 0], [0, 1]])),
    )
    for axes, view in views:
        axes.fill(*(corners_km @ view).T, facecolor=f"{COLOURS[1]}33", edgecolor=COLOURS[1], linewidth=1.5)
        axes.plot(*(corners_km[:2] @ view).T, color=COLOURS[1], linewidth=3)
        axes.plot(*(np.array([0, 0, fault.depth_km]) @ view), "*", color=INK, markersize=11)
        x_km, y_km = (sites_km @ view).T
        axes.scatter(x_km, y_km, 2 * dot_size(len(sites)), COLOURS[0], marker="^", zorder=3)
        axes.set_aspect("equal", "datalim")
    for number, place_km in enumerate(sites_km[:12], 1):
        plan.annotate(str(number), place_km[:2], (0, 6), textcoords="offset points", fontsize=9, ha="center")
    plan.set(xlabel=label("East, km", "東 (km)"), ylabel=label("North, km", "北 (km)"))
    section.axhline(0, color=INK, linewidth=0.6)
    section.set_xlabel(label("Across the strike, km", "走向に直交する距離 (km)"))
    section.set_ylabel(label("Depth, km", "深さ (km)"))
    section.invert_yaxis()


def overview(fault: Fault, magnitude: float, vs30_m_s: float, cases: pl.DataFrame) -> Picture:
    drawn = figure(11.5, 3.9)
    plan, section, peaks = drawn.subplots(1, 3)
    _plan_and_section(plan, section, fault, cases.unique("site", keep="first", maintain_order=True))
    line_km = np.geomspace(*decades(cases["rupture_distance_km"].clip(0.5).to_numpy()), 60)
    median_gal = kanno_2006.median_pga_gal(magnitude, line_km, fault.depth_km, vs30_m_s)
    spread = np.exp(
        kanno_2006.Kanno([0]).sigma_ln(int(fault.depth_km > kanno_2006.SHALLOW_KM), line_km, line_km)[0]
    )
    peaks.plot(line_km, median_gal, color=INK, linewidth=1, label=f"Kanno 2006 ±σ, Vs30 {vs30_m_s:g}")
    peaks.fill_between(line_km, median_gal / spread, median_gal * spread, color=INK, alpha=0.08, linewidth=0)
    for number, (own, colour, marker) in enumerate(
        zip(cases.partition_by("station"), cycle(COLOURS), cycle(_MARKERS), strict=False)
    ):
        where_km = own["rupture_distance_km"].clip(0.5)
        peaks.vlines(where_km, own["low"], own["high"], color=colour, alpha=0.6)
        size = dot_size(len(own))
        peaks.scatter(where_km, own["middle"], size, colour, marker=marker, label=_station(number), zorder=3)
    logarithmic(peaks, "xy")
    peaks.set_xlabel(label("Distance to the fault, km", "断層までの距離 (km)"))
    peaks.set(ylabel=PEAK, xlim=line_km[[0, -1]])
    peaks.legend(fontsize=8, loc="best")
    return picture(drawn)


def spectra(table: pl.DataFrame) -> Picture | None:
    sites = table.filter(pl.col("period_s") > 0, component=table["component"][0]).partition_by("site")
    if not sites:
        return None
    rows, columns = -(-len(sites) // 3), min(3, len(sites))
    drawn = figure(min(11.5, 5.5 * columns), 3.6 * rows)
    for number, site in enumerate(sites, 1):
        title = label(f"Site {number}", f"地点 {number}")
        axes = drawn.add_subplot(rows, columns, number, title=title, xlabel=PERIOD, ylabel="Sa, gal")
        for index, own in enumerate(site.sort("period_s").partition_by("station")):
            periods_s, median, colour = own["period_s"], own["sa_p50_gal"], COLOURS[index % len(COLOURS)]
            axes.fill_between(periods_s, *own["sa_p16_gal", "sa_p84_gal"], color=colour, alpha=0.15, lw=0)
            axes.plot(periods_s, median, ":", color=colour, marker="." if len(own) < 8 else "")
            axes.plot(
                periods_s, np.where(own["trusted"], median, np.nan), color=colour, label=_station(index)
            )
        logarithmic(axes, "xy")
        axes.set_ylim(decades(pl.concat(sites)["sa_p16_gal", "sa_p84_gal"].to_numpy().clip(1e-9)))
    drawn.axes[0].legend(fontsize=8, loc="lower left")
    return picture(drawn)


def waves(outlines: dict[int, Floats], duration_s: float, sites: int, count: int) -> Picture:
    traces = []
    for number, wave in outlines.items():
        station, site = divmod(number // count, sites)
        own = (number, chr(65 + station), site + 1)
        name = label("Wave {}: station {}, site {}".format(*own), "波 {}: 観測点 {}、地点 {}".format(*own))
        traces.append(Trace(wave, duration_s, name, COLOURS[station % len(COLOURS)]))
    return stacked(traces)


def ratios(curves: list[Floats]) -> Picture:
    drawn = figure(6, 3.4)
    axes = drawn.subplots()
    for index, ((frequency_hz, own, ideal), colour) in enumerate(zip(curves, cycle(COLOURS), strict=False)):
        axes.plot(frequency_hz, own, color=colour, label=_station(index))
        axes.plot(frequency_hz, ideal, "--", color=colour, linewidth=1)
    logarithmic(axes, "xy")
    axes.set(xlabel=FREQUENCY, ylabel=label("Large over small earthquake", "大地震 / 小地震"))
    axes.legend(fontsize=8)
    return picture(drawn)
