"""Reads any table of intensity and peak acceleration by station."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import IO, Any, NamedTuple

import numpy as np
import polars as pl

from jishindo.errors import InputError, Text
from jishindo.formats import text
from jishindo.formats.archives import archive
from jishindo.formats.stations import columns, jma_bulletin, layout
from jishindo.formats.stations.occasions import Earthquake, choose_earthquake
from jishindo.formats.stations.rows import check_rows, placed_rows
from jishindo.formats.tables.reader import NoHeaderError, SeveralSheetsError, Table, read_table
from jishindo.models.nishikawa_miyajima import RATIO_LIMIT, lowest_usual_ratio, measured_ratio


@dataclass(frozen=True)
class Reading:
    """How a file was read."""

    format: str
    # Of a bulletin: how many earthquakes were taken, and which, if only one was.
    events: int = 0
    event: Earthquake | None = None
    # Of any other table: the heading that was read for each quantity, the others, and the notes by line.
    columns: dict[str, str] = field(default_factory=dict)
    pga_unit_gal: float | None = None
    ignored_columns: list[str] = field(default_factory=list)
    notes: dict[int, str] = field(default_factory=dict)

    def summary(self) -> dict[str, object]:
        if not self.events:
            return {
                "format": self.format,
                "columns": self.columns,
                "pga_unit_gal": self.pga_unit_gal,
                "ignored_columns": self.ignored_columns,
                "note_lines": [{"line": line, "text": note} for line, note in self.notes.items()],
            }
        one = self.event
        event = (
            {"event": {"time_jst": one.time, "region": one.region, "magnitude": one.magnitude}} if one else {}
        )
        return {"format": self.format, "events": self.events, **event}


@dataclass(frozen=True)
class StationTable:
    sites: pl.DataFrame
    rejected: pl.DataFrame
    is_bulletin: bool
    read_as: Reading
    warnings: list[Text]
    # Those that the rows belong to. Empty if a table doesn't say.
    earthquakes: list[Earthquake]

    @property
    def reading(self) -> dict[str, Any]:
        """As a summary gives it."""
        return self.read_as.summary()


class Corrections(NamedTuple):
    """What the user says of a table, over what is recognised."""

    roles: Sequence[str] = ()
    unit_gal: float | None = None


def _typed_table(
    data: bytes, sheet: str | None, roles: Sequence[str], on_rows: Callable[[int], None]
) -> Table:
    if "xml.kishou.go.jp/jmaxml" in data[:2000].decode(text.wide_encoding(data) or "ascii", "ignore"):
        raise InputError(
            "this is a JMA XML telegram (such as VXSE53). It has intensity classes only, with no instrumental "
            "intensity and no acceleration, so it can't feed the estimate.",
            "気象庁XML電文（VXSE53など）には震度階級しかなく、計測震度と加速度がないため推定に使えません。",
        )
    try:
        chosen = layout.corrected(data, sheet, roles) if roles else None
        return read_table(
            data,
            columns.TABLE,
            sheet_name=sheet,
            on_rows=on_rows,
            layout=chosen,
        )
    except NoHeaderError as error:
        raise InputError(
            "unknown format: this is not JMA's bulletin, and has no header row such as `name,intensity,pga_gal` "
            f"or `観測点名,計測震度,最大加速度`. It begins: {error.first_line!r}.",
            "形式を判別できません。「観測点名,計測震度,最大加速度」のような見出しの行が見つかりません。"
            f"ファイルの先頭: {error.first_line}",
        ) from None


def _refuse_wrong_unit(sites: pl.DataFrame, heading: str) -> None:
    measured = sites.select("line", "intensity", "pga_gal").drop_nulls()
    intensity, pga_gal = measured["intensity"].to_numpy(), measured["pga_gal"].to_numpy()
    ratio = measured_ratio(intensity, pga_gal)
    small, large, strong = ratio > RATIO_LIMIT, ratio < lowest_usual_ratio(intensity), intensity >= 4.5

    def mostly(odd: np.ndarray[Any, Any], at_least: int) -> bool:
        return bool(odd.sum() >= at_least and odd.mean() > 0.5)

    if mostly(small, 1):
        odd, size, hint = small, Text("small", "小さ"), "m/s², g"
    elif mostly(large, 3) or mostly(large[strong], 3):
        odd, size, hint = large, Text("large", "大き"), "mm/s², 0.1 gal"
    else:
        return
    row = measured.row(int(odd.argmax()), named=True)
    raise InputError(
        f"the unit of the column {heading!r} can't be right: in {odd.sum():,} of {len(odd):,} rows PGA is far too "
        f"{size.en} for the intensity (line {row['line']}: {row['pga_gal']:g} gal at {row['intensity']:g}). "
        f"State the true unit ({hint}, gal) in the heading, as in 最大加速度(m/s²).",
        f"列「{heading}」の単位が違います。{len(odd):,}行中{odd.sum():,}行で、最大加速度が計測震度に対して{size.ja}すぎます"
        f"（{row['line']}行目: 計測震度{row['intensity']:g}で{row['pga_gal']:g} gal）。"
        f"「最大加速度(m/s²)」のように、見出しに正しい単位（{hint}, gal）を記してください。",
    )


def _no_usable_row(rejected: pl.DataFrame) -> InputError:
    if rejected.is_empty():
        return InputError(
            "no usable row: there is nothing below the header.", "見出しの下にデータの行がありません。"
        )
    first = rejected.head(3).rows(named=True)
    return InputError(
        f"no usable row among {len(rejected):,}. "
        + " ".join(f"Line {r['line']}: {r['reason']}." for r in first),
        f"{len(rejected):,}行のうち使える行がありません。"
        + "".join(f"{r['line']}行目: {r['reason_ja']}。" for r in first),
    )


def _read(
    data: bytes,
    event: str | None,
    sheet: str | None,
    on_rows: Callable[[int], None],
    given: Corrections,
    unmeasured: bool,
) -> StationTable:
    warnings: list[Text] = []
    is_bulletin = jma_bulletin.is_bulletin(data)
    if is_bulletin and (given.roles or given.unit_gal):
        raise InputError(
            "JMA's bulletin has fixed columns and units, so `columns` and `pga_unit` don't apply.",
            "気象庁の震度データは列と単位が決まっているため、columns と pga_unit は使えません。",
        )
    if is_bulletin:
        table, events = jma_bulletin.read_bulletin(data, event, warnings)
        earthquakes = [each.earthquake for each in events]
        reading = Reading(table.format, len(events), earthquakes[0] if len(events) == 1 else None)
    else:
        table = _typed_table(data, sheet, given.roles, on_rows)
        warnings += table.warnings
    if table.rows.is_empty():
        raise _no_usable_row(table.rows)
    rows = placed_rows(table)
    if not is_bulletin:
        rows, earthquakes = choose_earthquake(rows, event, warnings)
    sites, rejected, headings, unit_gal = check_rows(table, rows, warnings, given.unit_gal, unmeasured)
    if sites.is_empty():
        raise _no_usable_row(rejected)
    if not is_bulletin:
        _refuse_wrong_unit(
            sites, next((text for name, text in headings.items() if name.startswith("pga")), "")
        )
        notes = dict(list(table.notes.items())[:100])
        reading = Reading(table.format, 0, None, headings, unit_gal, table.ignored_headings, notes)
    if (
        len(sites) > 1
        and not sites["lat"].null_count()
        and sites["lat"].n_unique() == sites["lon"].n_unique() == 1
    ):
        warnings.append(
            Text(
                "Every row has the same position. If it is the epicentre's, delete those columns.",
                "すべての行の緯度・経度が同じです。震央の位置であれば、その列を削除してください。",
            )
        )
    if is_bulletin and event != "all":
        sites = sites.drop("event", strict=False)
    return StationTable(sites, rejected, is_bulletin, reading, warnings, earthquakes)


def read_station_table(
    name: str,
    stream: IO[bytes],
    event: str | None = None,
    sheet: str | None = None,
    on_rows: Callable[[int], None] = lambda count: None,
    corrections: Corrections | None = None,
    *,
    unmeasured: bool = False,
) -> StationTable:
    """With `unmeasured`, rows with a class alone or no value are kept, and `sites` gains `basis` (`measured`,
    `class` or `silent`) and `at_least`, the intensity that a silent station is said to have reached."""
    name, data = archive.only_file(name, stream)
    try:
        return _read(data, event, sheet, on_rows, corrections or Corrections(), unmeasured)
    except InputError as error:
        # The job that takes corrections also takes the name of a sheet.
        if corrections and isinstance(error, SeveralSheetsError):
            en, ja = error.text
            raise InputError(
                f"{en} Or name one with `sheet`.", f"{ja}入力 sheet で指定することもできます。"
            ).at(name) from None
        raise error.at(name) from None
