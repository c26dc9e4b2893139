"""The report of station-terms-fit."""

from pathlib import Path
from typing import Any

from jishindo.formats.tables.writers import read_tables
from jishindo.processes.station_terms_fit.figures import terms_figure
from jishindo.reports.figures import picture
from jishindo.reports.page import page


def html(summary: dict[str, Any], result: Path) -> str:
    terms = read_tables(result, "terms")["terms"]
    return page(
        __package__, summary, figure=picture(terms_figure(terms)), highest=terms.head(20).rows(named=True)
    )
