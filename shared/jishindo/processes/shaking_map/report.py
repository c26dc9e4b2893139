"""The page that a duty officer reads."""

from pathlib import Path
from typing import Any

from jishindo.formats.tables.writers import read_tables
from jishindo.reports.page import page


def html(summary: dict[str, Any], result: Path) -> str:
    return page(
        __package__, summary, towns=read_tables(result, "municipalities")["municipalities"].rows(named=True)
    )
