"""The report of wave-library."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import polars as pl

from jishindo.formats.tables.writers import read_tables
from jishindo.formats.waves.library import read_library, read_waves
from jishindo.models.katada_hoshiya import TYPES
from jishindo.motion.arrays import Floats, outline
from jishindo.processes.wave_library.steps import FILE
from jishindo.reports.figures import COLOURS, Picture, figure, picture, trace
from jishindo.reports.page import page
from jishindo.reports.score_plane import score_plane

_MOST_ROWS = 300
_EXTREMES = (
    ("Largest", "z1", True),
    ("Smallest", "z1", False),
    ("Most sustained", "z2", True),
    ("Most impulsive", "z2", False),
)


def _class_figure(scores: pl.DataFrame, wave: Callable[[int], tuple[Floats, float]]) -> Picture:
    drawn = figure(11, 4.8)
    cells = drawn.add_gridspec(4, 2)
    score_plane(plane := drawn.add_subplot(cells[:, 0]), scores)
    for row, (label, name, highest) in enumerate(_EXTREMES):
        own = scores.sort(name, descending=highest).row(0, named=True)
        plane.annotate(
            str(own["wave"]), (own["z1"], own["z2"]), (4, 4), textcoords="offset points", fontsize=9
        )
        trace(
            drawn.add_subplot(cells[row, 1]),
            *wave(own["wave"]),
            f"{label}: wave {own['wave']}",
            COLOURS[TYPES.index(own["type"])],
        )
    drawn.axes[-1].set_xlabel("Time, s")
    return picture(drawn)


def library_report(
    summary: dict[str, Any],
    scores: pl.DataFrame,
    rejected: pl.DataFrame,
    wave: Callable[[int], tuple[Floats, float]],
) -> str:
    kind = pl.Series(TYPES).gather(
        2 * (scores["pooled_z1"] < 0).cast(int) + (scores["pooled_z2"] >= 0).cast(int)
    )
    pooled = scores.with_columns(z1="pooled_z1", z2="pooled_z2", type=kind)
    classes = {
        ground: pooled if ground == "all" else scores.filter(fitted_with=ground)
        for ground in summary["classes"]
    }
    return page(
        __package__,
        summary,
        figures={ground: _class_figure(own, wave) for ground, own in list(classes.items())[:8]},
        counts={name: len(scores.filter(type=name)) for name in TYPES},
        waves=scores.filter(pl.int_range(pl.len()).over("type") < _MOST_ROWS).rows(named=True),
        rejected=rejected.head(1000).rows(named=True),
    )


def html(summary: dict[str, Any], result: Path) -> str:
    library = read_library(FILE, result / FILE)

    def drawn(index: int) -> tuple[Floats, float]:
        (wave,) = read_waves(FILE, result / FILE, library, [index])
        return outline(wave[None])[0], len(wave) * library.entries[index].dt_s

    scores, rejected = read_tables(result, "scores", "rejected").values()
    return library_report(summary, scores, rejected, drawn)
