"""Tables of a job's settings, such as sites and spectra. One bad cell refuses the table, naming its line."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import IO

import numpy as np
import polars as pl

from jishindo.errors import InputError, Text, some
from jishindo.formats.archives import archive
from jishindo.formats.tables import angles, cells
from jishindo.formats.tables.headers import Vocabulary
from jishindo.formats.tables.reader import NoHeaderError, Table, read_table
from jishindo.motion.arrays import Floats

# Headings that several tables share.
POSITION = angles.patterns("site|震央|震源")
DEPTH = "(?:focal|震源の?)?(?:depth|dep|深さ|深度)(?:km)?"
MAGNITUDE = "mag|magnitude|m|mw|mj|mjma|マグニチュード|規模"
PERIOD = "(?:period|t|(?:固有)?周期)(?:s|sec|秒)?"
STATION = "(?:震度)?(?:観測点|観測所|観測局|観測地点|地点|震度計|局)|station|site|sta"
NAME = f"(?:{STATION})(?:name|名称?)?|name|名称|名前"
GROUND = "ground(?:class|type)?|地盤(?:種別)?"


def at_line(rows: pl.DataFrame, index: int | np.integer, en: str, ja: str) -> InputError:
    line = rows["line"][int(index)]
    return InputError(f"line {line}: {en}", f"{line}行目: {ja}")


def _without_remarks(table: Table) -> Table:
    """`(6.1)` and 約10 become numbers, with a warning. A bound such as 10以上 stays no number."""
    rows, marked = table.rows, set()
    for field in table.columns.keys() - {"name", "site"}:
        bare, provisional, _ = cells.annotated(cells.narrowed(rows[field]))
        rows = rows.with_columns(bare.zip_with(provisional, rows[field]))
        marked |= set(rows["line"].filter(provisional))
    where = some(sorted(marked), 10)
    warning = Text(
        f"Values marked as provisional or approximate were used as they are (line {where}).",
        f"括弧書きや暫定・概数とされている値を、そのまま使いました（{where}行目）。",
    )
    return replace(table, rows=rows, warnings=[*table.warnings, warning]) if marked else table


def _without_sums(table: Table) -> Table:
    is_sum = table.rows["content"].str.contains(rf"(?i)^[,;\s]*{cells.SUM}(?:[,;\t]| +[\d-])")
    where = some(table.rows["line"].filter(is_sum), 10)
    warning = Text(
        f"A row of totals was not used (line {where}).", f"合計の行は使っていません（{where}行目）。"
    )
    return (
        replace(table, rows=table.rows.filter(~is_sum), warnings=[*table.warnings, warning])
        if where
        else table
    )


@contextmanager
def small_table(
    name: str,
    stream: IO[bytes],
    patterns: dict[str, str],
    *forms: tuple[str, ...],
    also: tuple[tuple[str, ...], ...] = (),
    warnings: list[Text] | None = None,
) -> Iterator[Table]:
    """It must have all the fields of one of the forms, or of those in `also`, which messages don't offer.

    With nowhere to put `warnings`, a struck-out row or a provisional value is refused. Errors raised while the
    table is in use are led by the file's name.
    """

    def is_complete(fields: set[str]) -> bool:
        return any(set(form) <= fields for form in (*forms, *also))

    name, data = archive.only_file(name, stream)
    try:
        try:
            table = read_table(data, Vocabulary(patterns, is_complete, labels=frozenset({"name"})))
            table = table if warnings is None else _without_sums(table)
        except NoHeaderError:
            table = None
        if table is None or not is_complete(set(table.columns)) or table.rows.is_empty():
            headers = [f"`{','.join(form)}`" for form in forms]
            raise InputError(
                f"it needs a header {' or '.join(headers)}, and rows below it.",
                f"見出し {' または '.join(headers)} と、その下にデータの行が必要です。",
            )
        if len(shifted := table.rows.filter(table.shifted)):
            line, more = shifted["line"][0], shifted["surplus"][0] > 0
            raise InputError(
                f"line {line} has {'more' if more else 'fewer'} cells than the header.",
                f"{line}行目の列数が見出しと合いません。",
            )
        if warnings is not None:
            table = _without_remarks(table)
            warnings += [each.at(name) for each in table.warnings]
        elif len(table.struck):
            raise at_line(
                table.struck,
                0,
                "it is struck out. Delete the row, or clear the strike.",
                "取り消し線があります。行を削除するか、取り消し線を外してください。",
            )
        # The mark goes with the rows, which callers filter before they ask for numbers.
        yield replace(table, rows=table.rows.with_columns(decimal_comma=table.decimal_comma))
    except InputError as error:
        raise error.at(name) from None


def _checked(rows: pl.DataFrame, field: str, values: Floats, good: np.ndarray, en: str, ja: str) -> Floats:
    if not good.all():
        typed = rows[field][int(good.argmin())] or ""
        raise at_line(
            rows,
            good.argmin(),
            f"{field} must be {en}, not {typed!r}.",
            f"{field} は{ja}が必要です（入力: {typed}）。",
        )
    return values


def numbers(
    rows: pl.DataFrame,
    field: str,
    lowest: float = -np.inf,
    highest: float = np.inf,
    *,
    inclusive: bool = True,
    optional: bool = False,
    unit: str = "",
) -> Floats:
    """An optional field may be absent or blank, which gives NaN."""
    if optional and field not in rows.columns:
        return np.full(len(rows), np.nan)
    text = cells.narrowed(rows[field])
    values = cells.numbers(text, bool(rows["decimal_comma"].any()), unit).to_numpy()
    good = (values >= lowest if inclusive else values > lowest) & (values <= highest) & (np.abs(values) < 1e6)
    if (np.abs(values) >= 1e6).any() and highest == np.inf:
        en, ja = " under a million", "100万未満の"
        good = np.abs(values) < 1e6
    elif highest < np.inf:
        en, ja = f" from {lowest:g} to {highest:g}", f"{lowest:g}〜{highest:g}の"
    elif lowest > -np.inf:
        en, ja = (
            (f" of at least {lowest:g}", f"{lowest:g}以上の")
            if inclusive
            else (f" above {lowest:g}", f"{lowest:g}より大きい")
        )
    else:
        en = ja = ""
    return _checked(
        rows, field, values, good | (optional & text.is_null().to_numpy()), f"a number{en}", f"{ja}数値"
    )


def units_per_km(table: Table, field: str) -> int:
    """A length is in km, unless its heading says metres."""
    return (
        1000
        if field in table.columns and re.search(r"[(\[（/_ ] ?[mｍ] ?[)\]）]?$", table.columns[field].heading)
        else 1
    )


def lengths_km(table: Table, field: str, highest_km: float = np.inf) -> Floats:
    scale = units_per_km(table, field)
    return numbers(table.rows, field, 0, highest_km * scale, unit="km" if scale == 1 else "m") / scale


def positions(table: Table) -> tuple[Floats, Floats]:
    """`lat` and `lon`, in degrees."""

    def checked(field: str, most: float, en: str, ja: str) -> Floats:
        values = angles.degrees(table, field).to_numpy()
        parts = [name for name in POSITION if name.startswith(field) and name in table.columns]
        typed = table.rows.with_columns(pl.concat_str(parts, separator=" ", ignore_nulls=True))
        if len(parts) > 1:
            en, ja = f"{en} in whole degrees, with minutes under 60", f"{ja}（整数の度と60未満の分）"
        else:
            en, ja = f"{en} in degrees", f"{ja}（度）"
        return _checked(typed, field, values, np.abs(values) <= most, en, ja)

    return checked("lat", 90, "a latitude", "緯度"), checked("lon", 360, "a longitude", "経度")


def refuse_repeats(rows: pl.DataFrame, keys: pl.DataFrame) -> None:
    repeats = keys.select(~pl.struct(pl.all()).is_first_distinct()).to_series()
    if repeats.any():
        line, what = rows["line"][repeats.arg_true()[0]], ", ".join(keys.columns)
        raise InputError(
            f"line {line} repeats the {what} of another line.",
            f"{line}行目の {what} がほかの行と重複しています。",
        )


def site_names(rows: pl.DataFrame) -> pl.Series:
    """Unique, as the results go by them. A site with no name gets its number."""
    number = pl.format("site {}", pl.int_range(1, pl.len() + 1))
    names = rows.select(
        name=pl.coalesce(cells.label(pl.col("name")), number) if "name" in rows.columns else number
    )
    refuse_repeats(rows, names)
    return names.to_series()


def unused_columns(headings: list[str], of: str = "sites") -> list[Text]:
    listing = some(headings)
    warning = Text(
        f"Columns of `{of}` that were not used: {listing}.", f"{of} の次の列は使っていません: {listing}。"
    )
    return [warning] if headings else []
