"""The report of green-synthesis. Figures number the stations and sites, and the page names them."""

import json
from itertools import cycle
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl
from matplotlib.axes import Axes

from jishindo.formats.tables.writers import read_tables
from jishindo.models import kanno_2006
from jishindo.models.kiyono_toki_sato.fault import Fault, on_surface_km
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

_MARKERS = "os^Dv<"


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
    plan.set(xlabel="East, km", ylabel="North, km")
    section.axhline(0, color=INK, linewidth=0.6)
    section.set(xlabel="Across the strike, km", ylabel="Depth, km")
    section.invert_yaxis()


def _overview(summary: dict[str, Any], cases: pl.DataFrame) -> Picture:
    drawn, fault = figure(11.5, 3.9), Fault(**{name: summary["fault"][name] for name in Fault._fields})
    plan, section, peaks = drawn.subplots(1, 3)
    _plan_and_section(plan, section, fault, cases.unique("site", keep="first", maintain_order=True))
    own_km, vs30_m_s = cases["rupture_distance_km"].clip(0.5).to_numpy(), summary["inputs"]["vs30_m_s"]
    line_km = np.geomspace(*decades(own_km), 60)
    median_gal = kanno_2006.median_pga_gal(summary["magnitude"], line_km, fault.depth_km, vs30_m_s)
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
        peaks.scatter(
            where_km,
            own["middle"],
            dot_size(len(own)),
            colour,
            marker=marker,
            label=f"Station {chr(65 + number)}",
            zorder=3,
        )
    logarithmic(peaks, "xy")
    peaks.set(xlabel="Distance to the fault, km", ylabel="Peak acceleration, gal", xlim=line_km[[0, -1]])
    peaks.legend(fontsize=8, loc="best")
    return picture(drawn)


def _spectra(spectra: pl.DataFrame) -> Picture | None:
    sites = spectra.filter(pl.col("period_s") > 0, component=spectra["component"][0]).partition_by("site")
    if not sites:
        return None
    rows, columns = -(-len(sites) // 3), min(3, len(sites))
    drawn = figure(min(11.5, 5.5 * columns), 3.6 * rows)
    for number, site in enumerate(sites, 1):
        axes = drawn.add_subplot(
            rows, columns, number, title=f"Site {number}", xlabel="Period, s", ylabel="Sa, gal"
        )
        for index, (own, colour) in enumerate(
            zip(site.sort("period_s").partition_by("station"), cycle(COLOURS), strict=False)
        ):
            axes.fill_between(
                own["period_s"], own["sa_p16_gal"], own["sa_p84_gal"], color=colour, alpha=0.15, linewidth=0
            )
            axes.plot(
                own["period_s"], own["sa_p50_gal"], ":", color=colour, marker="." if len(own) < 8 else ""
            )
            axes.plot(
                own["period_s"],
                np.where(own["trusted"], own["sa_p50_gal"], np.nan),
                color=colour,
                label=f"Station {chr(65 + index)}",
            )
        logarithmic(axes, "xy")
        axes.set_ylim(decades(pl.concat(sites)["sa_p16_gal", "sa_p84_gal"].to_numpy().clip(1e-9)))
    drawn.axes[0].legend(fontsize=8, loc="lower left")
    return picture(drawn)


def _waves(summary: dict[str, Any], traces: dict[str, list[float]]) -> Picture:
    drawn, count = figure(11, 0.6 + 1.05 * len(traces)), summary["inputs"]["count"]
    for axes, (number, wave) in zip(
        drawn.subplots(len(traces), sharex=True, squeeze=False).flat, traces.items(), strict=True
    ):
        station, site = divmod(int(number) // count, summary["sites"])
        label = f"Wave {number}: station {chr(65 + station)}, site {site + 1}"
        trace(
            axes, np.array(wave), summary["samples"] * summary["dt_s"], label, COLOURS[station % len(COLOURS)]
        )
    axes.set_xlabel("Time, s")
    return picture(drawn)


def _ratios(ratios: list[list[list[float]]]) -> Picture:
    drawn = figure(6, 3.4)
    axes = drawn.subplots()
    for index, ((frequency_hz, own, ideal), colour) in enumerate(zip(ratios, cycle(COLOURS), strict=False)):
        axes.plot(frequency_hz, own, color=colour, label=f"Station {chr(65 + index)}")
        axes.plot(frequency_hz, ideal, "--", color=colour, linewidth=1)
    logarithmic(axes, "xy")
    axes.set(xlabel="Frequency, Hz", ylabel="Large over small earthquake")
    axes.legend(fontsize=8)
    return picture(drawn)


def synthesis_report(
    summary: dict[str, Any], drawings: dict[str, Any], measures: pl.DataFrame, spectra: pl.DataFrame
) -> str:
    peak = pl.coalesce("pga_horizontal_gal", "pga_gal")
    cases = measures.group_by("station", "site", maintain_order=True).agg(
        pl.col("distance_km", "azimuth_deg", "rupture_distance_km", "kanno_pga_gal").first(),
        pl.col("pgv_cm_s", "intensity").median(),
        low=peak.quantile(0.16, "linear"),
        middle=peak.median(),
        high=peak.quantile(0.84, "linear"),
    )
    numbered = cases.with_columns(number=pl.int_range(1, pl.len() + 1).over("station"))
    return page(
        __package__,
        summary,
        figures={
            "overview": _overview(summary, cases),
            "spectra": _spectra(spectra),
            "waves": _waves(summary, drawings["waves"]),
            "ratios": _ratios(drawings["ratios"]),
        },
        cases=numbered.sort("number", maintain_order=True).head(300).rows(named=True),
    )


def html(summary: dict[str, Any], result: Path) -> str:
    return synthesis_report(
        summary,
        json.loads((result / "drawings.json").read_bytes()),
        **read_tables(result, "measures", "spectra"),
    )
