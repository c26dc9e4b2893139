"""The figures of green-function-fit."""

import polars as pl

from jishindo.processes.green_function_fit.steps import Drawing
from jishindo.reports.figures import COLOURS, INK, RULE, Picture, figure, label, logarithmic, picture, trace
from jishindo.reports.wave_figures import FREQUENCY, PEAK, RECORDED, TIME

_DRAWN = label("Drawn", "模擬")
_CURVES = (
    ("recorded_gal_s", RECORDED, "-", INK),
    ("drawn_gal_s", _DRAWN, "--", COLOURS[0]),
    ("noise_gal_s", label("Noise", "ノイズ"), ":", COLOURS[1]),
)


def against_records(drawings: list[Drawing], spectra: pl.DataFrame, trusted_hz: list[float]) -> Picture:
    drawn = figure(11, 0.5 + 1.9 * len(drawings))
    for drawing, (left, middle, right) in zip(
        drawings, drawn.subplots(len(drawings), 3, squeeze=False), strict=True
    ):
        recorded, made = drawing.waves
        middle.sharey(left)
        trace(left, *recorded, "M {:g}, {:.0f} km".format(*drawing.event), INK)
        trace(middle, *made, _DRAWN, COLOURS[0])
        middle.set(xlim=(0, recorded[1]), ylabel="")
        own = spectra.filter(record=drawing.record, component=spectra["component"][0])
        for column, name, style, colour in _CURVES:
            right.plot(own["frequency_hz"], own[column], style, color=colour, label=name)
        right.axvspan(*trusted_hz, color=COLOURS[2], alpha=0.08, linewidth=0)
        logarithmic(right, "xy")
        top = own["recorded_gal_s", "drawn_gal_s"].to_numpy().max()
        right.set(ylabel="gal·s", ylim=(top / 1e4, 2 * top))
    for axes, name in zip(drawn.axes[-3:], (TIME, TIME, FREQUENCY), strict=True):
        axes.set_xlabel(name)
    drawn.axes[2].legend(fontsize=8, loc="upper left")
    return picture(drawn)


def scan(table: pl.DataFrame, proposed_hz: float, used_hz: float, nyquist_hz: float) -> Picture:
    drawn, proposed, used = figure(6, 3.4), f"{proposed_hz:g} Hz", f"{used_hz:g} Hz"
    axes = drawn.subplots()
    axes.plot(table["cutoff_hz"], table["pga_gal"], color=COLOURS[0], marker=".")
    axes.axvline(
        proposed_hz, color=COLOURS[1], ls="--", label=label(f"Proposed, {proposed}", f"提案値, {proposed}")
    )
    if used_hz != proposed_hz:
        axes.axvline(used_hz, color=INK, label=label(f"Given, {used}", f"指定値, {used}"))
    axes.set_xlabel(label("High cut-off, Hz", "高域遮断振動数 (Hz)"))
    axes.set(ylabel=PEAK, xlim=(0, nyquist_hz), ylim=(0, None))
    axes.grid(color=RULE, linewidth=0.5)
    axes.legend(loc="lower right")
    return picture(drawn)
