"""Latitude and longitude in a table: in one column each, or with minutes and seconds in their own."""

import polars as pl

from jishindo.formats.tables import cells
from jishindo.formats.tables.reader import Table, first_of


def patterns(subject: str) -> dict[str, str]:
    """The headings' patterns by field. `subject` is what may lead them, such as `site`."""
    names = {"lat": "(?:緯度|北緯|lat|latitude)n?", "lon": "(?:経度|東経|lon|lng|long|longitude)e?"}
    units = {"": "度?", "_minutes": "(?:分|min|mins|minutes?)", "_seconds": "(?:秒|sec|secs|seconds?)"}
    return {
        field + suffix: f"(?:{subject})?{name}{unit}"
        for field, name in names.items()
        for suffix, unit in units.items()
    }


def degrees(table: Table, field: str) -> pl.Series:
    """Of `lat` or `lon`. Null where it is absent or unclear."""
    text = cells.narrowed(first_of(table.rows, field))
    angle = cells.degrees(text)
    if f"{field}_minutes" in table.columns:
        minutes, seconds = (
            cells.numbers(cells.narrowed(first_of(table.rows, f"{field}_{unit}")).str.replace(",", "."))
            for unit in ("minutes", "seconds")
        )
        seconds = seconds.fill_null(0)
        good = (angle % 1 == 0) & minutes.is_between(0, 60, "left") & seconds.is_between(0, 60, "left")
        sign = 1 - 2 * text.str.contains("^[-−]").cast(pl.Int8)
        return (angle + sign * minutes / 60 + sign * seconds / 3600).set(~good.fill_null(False), None)
    if field in table.columns and "度分" in table.columns[field].heading:
        # Under such a heading 32.47 may mean 32°47′, which is 35 km from 32.47°.
        return angle.set(text.str.contains(r"^\d{1,3}[.,]\d+$").fill_null(False), None)
    return angle
