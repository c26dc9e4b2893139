"""The figures of wave-simulation."""

from itertools import cycle
from typing import Any

import numpy as np
import polars as pl

from jishindo.motion.intensity import filter_gain
from jishindo.reports.figures import COLOURS, INK, Picture, decades, figure, logarithmic, picture, trace

_REFERENCES = {
    "target_sa_gal": "Target",
    "recorded_sa_gal": "Recorded",
    "kanno_sa_gal": "Kanno 2006, one component",
}


def waves(drawings: dict[str, Any], duration_s: float) -> Picture:
    traces = [
        (f"Wave {number}", wave, duration_s, COLOURS[0]) for number, wave in enumerate(drawings["waves"])
    ]
    if record := drawings["record"]:
        traces.insert(0, ("Recorded", record["outline"], record["duration_s"], INK))
    drawn = figure(10.5, 0.6 + 1.1 * len(traces))
    for axes, (label, wave, length_s, colour) in zip(
        drawn.subplots(len(traces), sharex=True, sharey=True, squeeze=False).flat, traces, strict=True
    ):
        trace(axes, np.array(wave), length_s, label, colour)
    axes.set_xlim(0, duration_s)
    axes.set_xlabel("Time, s")
    return picture(drawn)


def spectra(table: pl.DataFrame) -> Picture:
    drawn = figure(10.5, 4)
    periods_s = table["period_s"]
    for axes, quantity, unit, label in zip(
        drawn.subplots(1, 2), ("sa", "sv"), ("gal", "cm_s"), ("Sa, gal", "Sv, cm/s"), strict=True
    ):
        for low, high, alpha in (("05", "95", 0.15), ("16", "84", 0.3)):
            edges = (table[f"{quantity}_p{each}_{unit}"] for each in (low, high))
            axes.fill_between(
                periods_s, *edges, color=COLOURS[0], alpha=alpha, linewidth=0, label=f"{int(low)}-{high} %"
            )
        axes.plot(
            periods_s,
            table[f"{quantity}_p50_{unit}"],
            color=COLOURS[0],
            marker="." if len(table) < 12 else "",
            label="Median",
        )
        logarithmic(axes, "xy")
        axes.set(
            xlabel="Period, s",
            ylabel=label,
            ylim=decades(table[f"{quantity}_p05_{unit}", f"{quantity}_p95_{unit}"].to_numpy()),
        )
    for (column, label), colour in zip(_REFERENCES.items(), (COLOURS[1], INK, COLOURS[1]), strict=True):
        if column in table.columns:
            drawn.axes[0].plot(periods_s, table[column], "--", color=colour, label=label)
    drawn.axes[0].legend(fontsize=9)
    return picture(drawn)


def evolutionary(parameters: pl.DataFrame) -> Picture:
    drawn = figure(10.5, 3.2)
    level, timing = drawn.subplots(1, 2)
    level.plot(parameters["frequency_hz"], parameters["alpha_m"], color=COLOURS[0])
    level.set(ylabel="αm, gal/√(rad/s)", ylim=(0, None))
    timing.plot(parameters["frequency_hz"], parameters["t_p_s"], color=COLOURS[0], label="tp")
    timing.plot(parameters["frequency_hz"], parameters["t_s_s"], "--", color=COLOURS[1], label="ts")
    timing.set(ylabel="s", ylim=(0, None))
    timing.legend()
    for axes in (level, timing):
        logarithmic(axes, "x")
        axes.set_xlabel("Frequency, Hz")
    return picture(drawn)


def inelastic(table: pl.DataFrame) -> Picture:
    against_record = "yield_displacement_ln_ratio" in table.columns
    drawn = figure(10.5, 3.8)
    panels = (
        ("yield_displacement", "cm", "yield displacement"),
        ("hysteretic_energy", "cm2_s2", "hysteretic energy"),
    )
    for axes, (name, unit, title) in zip(drawn.subplots(1, 2), panels, strict=True):
        for own, colour in zip(table.partition_by("ductility"), cycle(COLOURS), strict=False):
            middle = own[f"{name}_ln_ratio"] if against_record else own[f"{name}_{unit}"].log()
            spread = own[f"{name}_ln_deviation"].fill_null(0)
            line, low, high = (
                each.to_numpy() if against_record else each.exp().to_numpy()
                for each in (middle, middle - spread, middle + spread)
            )
            axes.plot(own["period_s"], line, color=colour, label=f"Ductility {own['ductility'][0]:g}")
            axes.fill_between(own["period_s"], low, high, color=colour, alpha=0.15, linewidth=0)
        if against_record:
            axes.axhline(0, color=INK, linewidth=1)
        logarithmic(axes, "x" if against_record else "xy")
        shown_unit = unit.replace("cm2_s2", "cm²/s²")
        axes.set(
            xlabel="Period, s",
            title=title.capitalize(),
            ylabel="ln(simulated / recorded)" if against_record else shown_unit,
        )
    drawn.axes[0].legend(fontsize=9)
    return picture(drawn)


def study(cases: pl.DataFrame) -> Picture:
    """Nishikawa and Miyajima's figures 5 to 9."""
    drawn = figure(10.5, 6.8)
    (fifteen, sixteen, factors), by_period = drawn.subplots(2, 3)
    ratios = {
        "Afmax / Amax": pl.col("peak_ratio"),
        "A0 / Amax": pl.col("a0_gal") / pl.col("pga_gal"),
        "A0 / Afmax": pl.col("a0_gal") / pl.col("filtered_peak_gal"),
    }
    markers = dict(zip(cases["rise_time_s"].unique(maintain_order=True), cycle("os^Dv"), strict=False))
    colours = dict(zip(cases["ground_damping"].unique(maintain_order=True), cycle(COLOURS), strict=False))
    for (damping, rise_s), own in cases.group_by("ground_damping", "rise_time_s", maintain_order=True):
        style = {
            "s": 14,
            "marker": markers[rise_s],
            "facecolors": "none",
            "edgecolors": colours[damping],
            "linewidths": 0.8,
        }
        periods_s = 1 / own["ground_frequency_hz"]
        fifteen.scatter(own["equation_15"], own["peak_ratio"], **style)
        sixteen.scatter(own["equation_16"], own["peak_ratio"], **style)
        factors.scatter(periods_s, own["peak_factor_ratio"], **style)
        for axes, ratio in zip(by_period, ratios.values(), strict=True):
            axes.scatter(periods_s, own.select(ratio).to_series(), **style)
    for axes, label in ((fifteen, "Equation 15"), (sixteen, "Equation 16")):
        axes.plot([0, 1.2], [0, 1.2], color=INK, linewidth=1)
        axes.set(xlabel=label, ylabel="Afmax / Amax, simulated")
    curve_s = np.geomspace(0.1, 10, 200)
    for axes, label in zip((factors, *by_period), ("Peak factor ratio (12-14)", *ratios), strict=True):
        if label.endswith("Amax"):
            axes.plot(curve_s, filter_gain(1 / curve_s), color=INK, linewidth=1)
        logarithmic(axes, "x")
        axes.set(xlabel="Peak period 1/fg, s", ylabel=label)
    for damping, colour in list(colours.items())[:6]:
        fifteen.plot([], [], color=colour, label=f"hg {damping:g}")
    for rise_s, marker in list(markers.items())[:5]:
        fifteen.scatter([], [], marker=marker, facecolors="none", edgecolors=INK, label=f"tb {rise_s:g} s")
    drawn.legend(loc="outside upper center", ncols=11, fontsize=9)
    return picture(drawn)
