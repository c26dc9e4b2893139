"""The report of green-function-fit."""

import json
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from jishindo.formats.tables.writers import read_tables
from jishindo.reports.figures import COLOURS, INK, RULE, Picture, figure, logarithmic, picture, trace
from jishindo.reports.page import page


def _against_records(
    drawings: list[dict[str, Any]], spectra: pl.DataFrame, trusted_hz: list[float]
) -> Picture:
    drawn = figure(11, 0.5 + 1.9 * len(drawings))
    cells = drawn.add_gridspec(len(drawings), 3)
    for row, drawing in enumerate(drawings):
        (recorded, recorded_s), (made, made_s) = drawing["waves"]
        left = drawn.add_subplot(cells[row, 0])
        middle, right = drawn.add_subplot(cells[row, 1], sharey=left), drawn.add_subplot(cells[row, 2])
        trace(left, np.array(recorded), recorded_s, "M {:g}, {:.0f} km".format(*drawing["event"]), INK)
        trace(middle, np.array(made), made_s, "Drawn", COLOURS[0])
        middle.set(xlim=(0, recorded_s), ylabel="")
        own = spectra.filter(record=drawing["record"], component=spectra["component"][0])
        for name, style, colour in (
            ("recorded", "-", INK),
            ("drawn", "--", COLOURS[0]),
            ("noise", ":", COLOURS[1]),
        ):
            right.plot(
                own["frequency_hz"], own[f"{name}_gal_s"], style, color=colour, label=name.capitalize()
            )
        right.axvspan(*trusted_hz, color=COLOURS[2], alpha=0.08, linewidth=0)
        logarithmic(right, "xy")
        top = own["recorded_gal_s", "drawn_gal_s"].to_numpy().max()
        right.set(ylabel="gal·s", ylim=(top / 1e4, 2 * top))
    for axes, label in zip(drawn.axes[-3:], ("Time, s", "Time, s", "Frequency, Hz"), strict=True):
        axes.set_xlabel(label)
    drawn.axes[2].legend(fontsize=8, loc="upper left")
    return picture(drawn)


def fit_report(
    summary: dict[str, Any],
    drawings: list[dict[str, Any]],
    scan: pl.DataFrame,
    spectra: pl.DataFrame,
    records: pl.DataFrame,
    rejected: pl.DataFrame,
) -> str:
    drawn = figure(6, 3.4)
    axes, proposed_hz = drawn.subplots(), summary["proposal"]["cutoff_hz"]
    axes.plot(scan["cutoff_hz"], scan["pga_gal"], color=COLOURS[0], marker=".")
    axes.axvline(proposed_hz, color=COLOURS[1], linestyle="--", label=f"Proposed, {proposed_hz:g} Hz")
    if summary["cutoff_hz"] != proposed_hz:
        axes.axvline(summary["cutoff_hz"], color=INK, label=f"Given, {summary['cutoff_hz']:g} Hz")
    axes.set(
        xlabel="High cut-off, Hz",
        ylabel="Peak acceleration, gal",
        xlim=(0, 0.5 / summary["dt_s"]),
        ylim=(0, None),
    )
    axes.grid(color=RULE, linewidth=0.5)
    axes.legend(loc="lower right")
    component, own = next(iter(summary["components"].items()))
    return page(
        __package__,
        summary,
        scan=picture(drawn),
        component=component,
        compared=_against_records(drawings, spectra, own["trusted_hz"]),
        records=records.filter(pl.col("left_out").is_null()).rows(named=True),
        rejected=rejected.head(1000).rows(named=True),
    )


def html(summary: dict[str, Any], result: Path) -> str:
    return fit_report(
        summary,
        json.loads((result / "drawings.json").read_bytes()),
        **read_tables(result, "scan", "spectra", "records", "rejected"),
    )
