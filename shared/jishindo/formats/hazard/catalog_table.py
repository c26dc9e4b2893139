"""A catalogue that is a table."""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import polars as pl

from jishindo.errors import Text, some
from jishindo.formats.hazard import dates, magnitudes
from jishindo.formats.hazard.catalog_layout import VOCABULARY, layout, scale_of
from jishindo.formats.tables import angles, cells
from jishindo.formats.tables.reader import Table, first_of, read_table
from jishindo.formats.tables.small_tables import units_per_km
from jishindo.models.zhao_2006 import TECTONIC

FELT_LIST = "JMA intensity database"
# With ISC's codes for a known or suspected rock burst, induced event or explosion, and for a landslide.
_NOT_A_QUAKE = (
    "(?i)explosion|blast|eruption|landslide|collapse|burst|other event|artificial|人工|噴火|低周波|発破"
    "|^(?:[ks][rimhxn]|ls)$"
)
# A scale may lead the number, and JMA's letter for the method may follow it.
_MAGNITUDE = rf"^(?<scale>(?i:m(?:{magnitudes.SCALES})?))? ?=? ?(?<value>.*?\d) ?(?<after>[JDdVvWBS]|(?i:m(?:{magnitudes.SCALES})))?$"


def tectonic_types(text: pl.Expr) -> pl.Expr:
    """The position in TECTONIC: -1 where blank, and null where it is something else."""
    known = {name: index for index, name in enumerate(TECTONIC)} | {"": -1}
    return text.fill_null("").str.to_lowercase().replace_strict(known, default=None, return_dtype=pl.Int64)


def _text(table: Table, field: str) -> pl.Series:
    return cells.narrowed(first_of(table.rows, field)).alias(field)


def _times(table: Table, warnings: list[Text]) -> pl.DataFrame:
    comma, date, time = table.decimal_comma, _text(table, "date"), _text(table, "time")
    given = pl.DataFrame(
        [cells.numbers(_text(table, name), comma, "[年月日時分]").floor().alias(name) for name in dates.PARTS]
    ).with_columns(pl.col("month").fill_null(dates.months(pl.lit(_text(table, "month")))))
    if "date" in table.columns:
        date = dates.counted(date, cells.numbers(date, comma), warnings)
        both = pl.select(
            pl.concat_str(date.str.strip_suffix(" 00:00:00"), time, separator=" ", ignore_nulls=True)
        )
        found = dates.spelt(both.to_series())
        # A clock time that can't be read leaves the date.
        if found["year"].has_nulls():
            found = found.with_columns(pl.col(each.name).fill_null(each) for each in dates.spelt(date))
    elif "year" not in table.columns:
        found = dates.spelt(dates.counted(time, cells.numbers(time, comma), warnings))
    elif not (found := dates.spelt(time))["day"].count():
        clock = dates.spelt("2000-01-01 " + time)
        found = clock.with_columns(*given["year", "month", "day"])
    if lines := some(table.rows["line"].filter(found["year"] != given["year"])):
        warnings.append(
            Text(
                f"the year disagrees with the date, which was used (line {lines}).",
                f"年と日付が合いません。日付を使いました（{lines}行目）。",
            )
        )
    headings = " ".join(table.columns[name].heading for name in ("date", "time") if name in table.columns)
    zone_h = dates.heading_zone_h(headings)
    filled = (pl.col(name).fill_null(given[name]) for name in ("year", "hour", "minute"))
    return found.with_columns(*filled, pl.col("zone_h").fill_null(pl.lit(zone_h, pl.Float64)))


def _magnitudes(table: Table) -> pl.DataFrame:
    values, scales, is_typed = [], [], pl.repeat(False, len(table.rows), eager=True)
    for field in (each for each in table.columns if each.startswith("magnitude")):
        text = _text(table, field)
        own, scale = (
            cells.numbers(text, table.decimal_comma),
            _text(table, field.replace("magnitude", "scale")),
        )
        if own.count() < text.count():
            parts = text.str.extract_groups(_MAGNITUDE).struct.unnest()
            own = own.fill_null(cells.numbers(parts["value"], table.decimal_comma))
            after = parts["after"].replace({"W": "Mw", "B": "mb", "S": "Ms"} | dict.fromkeys("JDdVv", "Mj"))
            scale = scale.fill_null(parts["scale"]).fill_null(after)
        values.append(own)
        scales.append(scale_of(table.columns[field].heading) or scale)
        is_typed |= text.is_not_null()
    return magnitudes.chosen(values, scales).with_columns(is_garbled=pl.col("magnitude").is_null() & is_typed)


def _cross_checks(table: Table, count: int) -> Iterator[Text]:
    stated = [
        re.search(r"(?i)(?:total number|events found) ?[:=] ?(\d{1,9})\b", note)
        for note in table.notes.values()
    ]
    if any(stated) and (total := sum(int(each[1]) for each in stated if each)) != count:
        yield Text(
            f"it says that it holds {total:,} events, and has {count:,}. It may be cut short.",
            f"地震は{total:,}個と書かれていますが、{count:,}個あります。途中で切れているおそれがあります。",
        )
    ids = first_of(table.rows, "id").drop_nulls()
    if repeats := len(ids) - ids.n_unique():
        yield Text(
            f"rows that repeat another's event ID, and count as earthquakes of their own: {repeats:,}.",
            f"ほかの行とイベント ID が同じ{repeats:,}行も、別の地震として数えています。",
        )
    unread = some(each for each in table.ignored_headings if re.search("(?i)dep|深", each))
    if unread and "depth" not in table.columns:
        yield Text(
            f"no column was read as the depth. If it is {unread}, head it `depth (km)` or `depth (m)`.",
            f"深さの列がありません。{unread} が深さなら、見出しを 深さ(km) か 深さ(m) にしてください。",
        )


def read(data: bytes, warnings: list[Text]) -> tuple[pl.DataFrame, str]:
    """Rows as `catalog` takes them, and the format."""
    table = read_table(data, VOCABULARY, layout=layout(data, warnings))
    # ISC closes its list with STOP, and then names its sources.
    stops = [line for line, note in table.notes.items() if note.strip() == "STOP"]
    is_after = (
        pl.col("content").str.strip_chars().eq("STOP") | (pl.col("line") > min(stops, default=np.inf))
    ).cum_max()
    table = replace(table, rows=table.rows.filter(~is_after | pl.col("lat").str.contains(r"\d")))
    warnings += [*table.warnings, *_cross_checks(table, len(table.rows) + len(table.struck))]
    depth = _text(table, "depth").str.replace("(?i)^(?:ごく浅い?|浅い|very shallow|shallow)$", "0")
    # JMA announces a depth as 約10km.
    depth = depth.str.replace("^(?:深さ)? ?約? ?", "")
    per_km = units_per_km(table, "depth")
    depths = cells.numbers(depth, table.decimal_comma, "km" if per_km == 1 else "m").fill_null(np.inf)
    kind, tectonic = pl.lit(_text(table, "type")).str.to_lowercase(), pl.lit(_text(table, "tectonic"))
    is_odd = ~kind.is_in(["earthquake", "地震", *TECTONIC]) & (kind == "earthquake").any()
    return table.rows.select(
        "line",
        pl.col("content").str.head(200),
        *_times(table, warnings),
        *_magnitudes(table),
        lat=angles.degrees(table, "lat"),
        lon=angles.degrees(table, "lon"),
        depth_km=pl.when(depth.is_not_null()).then(depths / per_km),
        tectonic=pl.when(tectonic.is_null())
        .then(tectonic_types(kind).fill_null(-1))
        .otherwise(tectonic_types(tectonic)),
        shifted=table.shifted,
        is_other=(kind.str.contains(_NOT_A_QUAKE) | is_odd).fill_null(False),
    ), (FELT_LIST if "felt" in table.columns else table.format)
