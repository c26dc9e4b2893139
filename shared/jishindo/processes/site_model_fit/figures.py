"""The figure of site-model-fit."""

from collections.abc import Mapping

import polars as pl

from jishindo.errors import Text
from jishindo.reports.figures import (
    COLOURS,
    Picture,
    against_prediction,
    decades,
    dot_size,
    figure,
    label,
    picture,
)

TITLES = {
    "ratio": Text("(19) A0 and A0/PGA", "(19) A0 と A0/PGA"),
    "log-ratio": Text("(19) with log(A0/PGA)", "(19) log(A0/PGA) を使用"),
    "intensity": Text("(21) A0 alone", "(21) A0 のみ"),
    "pga": Text("(21) PGA alone", "(21) PGA のみ"),
}


def observed_against_fitted(used: pl.DataFrame, standard_errors: Mapping[str, float]) -> Picture:
    drawn = figure(10.5, 3.2)
    limits, size = decades(used.select(pl.col("^sv12_.*$")).to_numpy()), dot_size(2 * len(used))
    for axes, (form, error) in zip(drawn.subplots(1, 4, sharey=True), standard_errors.items(), strict=True):
        fitted = used[f"sv12_{form.replace('-', '_')}_cm_s"]
        axes.scatter(fitted, used["sv12_cm_s"], s=size, color=COLOURS[0], linewidths=0, zorder=3)
        against_prediction(axes, limits, error)
        axes.set_title(label(*TITLES[form]), fontsize=10)
    drawn.axes[0].set_ylabel(label("Observed Sv 1-2 s, cm/s", "Sv 1-2 s の観測値 (cm/s)"))
    return picture(drawn)
