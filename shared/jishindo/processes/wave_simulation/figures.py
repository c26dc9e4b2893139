"""The figures of wave-simulation."""

from itertools import cycle

import numpy as np
import polars as pl

from jishindo.motion.intensity import filter_gain
from jishindo.processes.wave_simulation.plan import Drawings
from jishindo.reports.figures import COLOURS, INK, Picture, decades, figure, label, logarithmic, picture
from jishindo.reports.wave_figures import FREQUENCY, PERIOD, RECORDED, Trace, stacked, wave_name

_REFERENCES = (
    ("target_sa_gal", label("Target", "目標"), COLOURS[1]),
    ("recorded_sa_gal", RECORDED, INK),
    ("kanno_sa_gal", label("Kanno 2006, one component", "Kanno 2006, 1成分"), COLOURS[1]),
)


def waves(drawings: Drawings, duration_s: float) -> Picture:
    traces = [Trace(wave, duration_s, wave_name(number)) for number, wave in enumerate(drawings.waves)]
    if record := drawings.record:
        traces.insert(0, Trace(record.outline, record.duration_s, RECORDED, INK))
    return stacked(traces, same_scale=True)


def spectra(table: pl.DataFrame) -> Picture:
    drawn = figure(10.5, 4)
    periods_s = table["period_s"]
    for axes, quantity, unit, name in zip(
        drawn.subplots(1, 2), ("sa", "sv"), ("gal", "cm_s"), ("Sa, gal", "Sv, cm/s"), strict=True
    ):
        for low, high, alpha in (("05", "95", 0.15), ("16", "84", 0.3)):
            edges = (table[f"{quantity}_p{each}_{unit}"] for each in (low, high))
            axes.fill_between(
                periods_s, *edges, color=COLOURS[0], alpha=alpha, linewidth=0, label=f"{int(low)}-{high} %"
            )
        median, marker = table[f"{quantity}_p50_{unit}"], "." if len(table) < 12 else ""
        axes.plot(periods_s, median, color=COLOURS[0], marker=marker, label=label("Median", "中央値"))
        logarithmic(axes, "xy")
        limits = decades(table[f"{quantity}_p05_{unit}", f"{quantity}_p95_{unit}"].to_numpy())
        axes.set(xlabel=PERIOD, ylabel=name, ylim=limits)
    for column, name, colour in _REFERENCES:
        if column in table.columns:
            drawn.axes[0].plot(periods_s, table[column], "--", color=colour, label=name)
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
        axes.set_xlabel(FREQUENCY)
    return picture(drawn)


def inelastic(table: pl.DataFrame) -> Picture:
    against_record = "yield_displacement_ln_ratio" in table.columns
    drawn = figure(10.5, 3.8)
    panels = (
        ("yield_displacement", "cm", label("Yield displacement", "降伏変位")),
        ("hysteretic_energy", "cm2_s2", label("Hysteretic energy", "履歴吸収エネルギー")),
    )
    for axes, (name, unit, title) in zip(drawn.subplots(1, 2), panels, strict=True):
        for own, colour in zip(table.partition_by("ductility"), cycle(COLOURS), strict=False):
            middle = own[f"{name}_ln_ratio"] if against_record else own[f"{name}_{unit}"].log()
            spread = own[f"{name}_ln_deviation"].fill_null(0)
            line, low, high = (
                each.to_numpy() if against_record else each.exp().to_numpy()
                for each in (middle, middle - spread, middle + spread)
            )
            level = f"{own['ductility'][0]:g}"
            axes.plot(
                own["period_s"], line, color=colour, label=label(f"Ductility {level}", f"塑性率 {level}")
            )
            axes.fill_between(own["period_s"], low, high, color=colour, alpha=0.15, linewidth=0)
        if against_record:
            axes.axhline(0, color=INK, linewidth=1)
        logarithmic(axes, "x" if against_record else "xy")
        ratio, shown_unit = (
            label("ln(simulated / recorded)", "ln(模擬 / 記録)"),
            unit.replace("cm2_s2", "cm²/s²"),
        )
        axes.set(xlabel=PERIOD, title=title, ylabel=ratio if against_record else shown_unit)
    drawn.axes[0].legend(fontsize=9)
    return picture(drawn)


def peak_ratios(cases: pl.DataFrame) -> Picture:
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
            "facecolor": "none",
            "edgecolor": colours[damping],
            "lw": 0.8,
        }
        periods_s = 1 / own["ground_frequency_hz"]
        fifteen.scatter(own["equation_15"], own["peak_ratio"], **style)
        sixteen.scatter(own["equation_16"], own["peak_ratio"], **style)
        factors.scatter(periods_s, own["peak_factor_ratio"], **style)
        for axes, ratio in zip(by_period, ratios.values(), strict=True):
            axes.scatter(periods_s, own.select(ratio).to_series(), **style)
    for axes, number in ((fifteen, 15), (sixteen, 16)):
        axes.plot([0, 1.2], [0, 1.2], color=INK, linewidth=1)
        axes.set_xlabel(label(f"Equation {number}", f"式 {number}"))
        axes.set_ylabel(label("Afmax / Amax, simulated", "Afmax / Amax, 模擬"))
    curve_s = np.geomspace(0.1, 10, 200)
    names = (label("Peak factor ratio (12-14)", "ピークファクター比 (12-14)"), *ratios)
    for axes, name in zip((factors, *by_period), names, strict=True):
        if name.endswith("Amax"):
            axes.plot(curve_s, filter_gain(1 / curve_s), color=INK, linewidth=1)
        logarithmic(axes, "x")
        axes.set(xlabel=label("Peak period 1/fg, s", "卓越周期 1/fg (秒)"), ylabel=name)
    for damping, colour in list(colours.items())[:6]:
        fifteen.plot([], [], color=colour, label=f"hg {damping:g}")
    for rise_s, marker in list(markers.items())[:5]:
        fifteen.scatter([], [], marker=marker, facecolors="none", edgecolors=INK, label=f"tb {rise_s:g} s")
    drawn.legend(loc="outside upper center", ncols=11, fontsize=9)
    return picture(drawn)
