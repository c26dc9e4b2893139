"""The report of wave-prediction."""

from pathlib import Path
from typing import Any

from jishindo.formats.tables.writers import read_tables
from jishindo.processes.step_notes import read_note
from jishindo.processes.wave_prediction import figures
from jishindo.processes.wave_prediction.steps import Drawing
from jishindo.reports.page import page

_MOST_ROWS = 300


def html(summary: dict[str, Any], result: Path) -> str:
    (scores,), waves, selection = read_tables(result, "scores").values(), None, []
    if summary["waves"]:
        waves = figures.waves(read_note(result / "drawings.json", list[Drawing]))
        selection = read_tables(result, "selection")["selection"].head(_MOST_ROWS).to_dicts()
    return page(
        __package__,
        summary,
        overview=figures.overview(scores),
        has_peaks=scores["pga_gal"].count() > 0,
        waves=waves,
        scores=scores.head(_MOST_ROWS).to_dicts(),
        selection=selection,
    )
