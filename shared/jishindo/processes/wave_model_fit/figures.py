"""The figure of wave-model-fit."""

import polars as pl

from jishindo.reports.figures import INK, Picture, dot_size, figure, label, logarithmic, picture
from jishindo.reports.wave_figures import DISTANCE, FREQUENCY

_PANELS = (
    ("b0", "B0"), ("b1", "B1"), ("b2", "B2"), ("sigma_log_alpha", "log αm"),
    ("p0", "P0, s"), ("p1", "P1, s"), ("p2", "P2, s"), ("sigma_t_p_s", "tp, s"),
    ("s0", "S0, s"), ("s1", "S1, s/km"), (None, label("Records", "記録")), ("sigma_t_s_s", "ts, s"),
)  # fmt: skip


def coefficients(table: pl.DataFrame, used: pl.DataFrame, colours: dict[str, str]) -> Picture:
    drawn, highest_hz = figure(11, 7.5), max(10, table["frequency_hz"].to_numpy().max())
    for axes, (column, title) in zip(drawn.subplots(3, 4).flat, _PANELS, strict=True):
        logarithmic(axes, "x")
        is_scatter = column and column.startswith("sigma")
        axes.set_title(
            label(f"Scatter of {title}", f"ばらつき {title}") if is_scatter else title, fontsize=10
        )
        if column is None:
            fills, size = [colours.get(ground, INK) for ground in used["ground"]], dot_size(2 * len(used))
            axes.scatter(used["distance_km"].clip(1), used["magnitude"], s=size, color=fills, linewidths=0)
            axes.set(xlabel=DISTANCE, ylabel=label("Magnitude", "マグニチュード"), xlim=(1, 1000))
            continue
        for ground, colour in colours.items():
            own = table.filter(ground=ground)
            axes.plot(own["frequency_hz"], own[column], color=colour)
            if is_scatter:
                axes.plot(
                    own["frequency_hz"], own[column.replace("sigma", "left_out")], "--", color=colour, lw=1
                )
        axes.set(xlabel=FREQUENCY, xticks=[0.1, 1, 10], xlim=(0.1, highest_hz))
        if is_scatter:
            axes.set_ylim(0, None)
    return picture(drawn)
