"""The report of wave-model-fit."""

from itertools import cycle
from pathlib import Path
from typing import Any

import polars as pl

from jishindo.formats.tables.writers import read_tables
from jishindo.reports.figures import COLOURS, INK, dot_size, figure, logarithmic, picture
from jishindo.reports.page import page

_PANELS = (
    ("b0", "B0"), ("b1", "B1"), ("b2", "B2"), ("sigma_log_alpha", "Scatter of log αm"),
    ("p0", "P0, s"), ("p1", "P1, s"), ("p2", "P2, s"), ("sigma_t_p_s", "Scatter of tp, s"),
    ("s0", "S0, s"), ("s1", "S1, s/km"), (None, "Records"), ("sigma_t_s_s", "Scatter of ts, s"),
)  # fmt: skip


def model_report(
    summary: dict[str, Any], coefficients: pl.DataFrame, records: pl.DataFrame, rejected: pl.DataFrame
) -> str:
    colours = dict(zip(summary["classes"], cycle((INK, *COLOURS)), strict=False))
    drawn = figure(11, 7.5)
    for axes, (column, title) in zip(drawn.subplots(3, 4).flat, _PANELS, strict=True):
        logarithmic(axes, "x")
        axes.set_title(title, fontsize=10)
        if column is None:
            used = records.filter(pl.col("left_out").is_null())
            fills = [colours.get(ground, INK) for ground in used["ground"]]
            axes.scatter(
                used["distance_km"].clip(1),
                used["magnitude"],
                s=dot_size(2 * len(used)),
                color=fills,
                linewidths=0,
            )
            axes.set(xlabel="Epicentral distance, km", ylabel="Magnitude", xlim=(1, 1000))
            continue
        axes.set(xlabel="Frequency, Hz", xlim=(0.1, None), xticks=[0.1, 1, 10])
        for ground, colour in colours.items():
            own = coefficients.filter(ground=ground)
            axes.plot(own["frequency_hz"], own[column], color=colour)
            if column.startswith("sigma"):
                axes.plot(
                    own["frequency_hz"],
                    own[column.replace("sigma", "left_out")],
                    "--",
                    color=colour,
                    linewidth=1,
                )
        axes.set_xlim(0.1, max(10, coefficients["frequency_hz"].to_numpy().max()))
        if column.startswith("sigma"):
            axes.set_ylim(0, None)
    return page(
        __package__,
        summary,
        figure=picture(drawn),
        colours=colours,
        rejected=rejected.head(1000).rows(named=True),
    )


def html(summary: dict[str, Any], result: Path) -> str:
    return model_report(summary, *read_tables(result, "coefficients", "records", "rejected").values())
