"""The tables that hazard takes besides a catalogue: sites, sources, counts, ground and ground motion."""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import product
from typing import IO, NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from jishindo.errors import InputError, Text, some
from jishindo.formats.hazard.catalog_table import tectonic_types
from jishindo.formats.tables import cells
from jishindo.formats.tables.reader import Table, first_of
from jishindo.formats.tables.small_tables import (
    DEPTH,
    GROUND,
    MAGNITUDE,
    NAME,
    PERIOD,
    POSITION,
    at_line,
    lengths_km,
    numbers,
    positions,
    refuse_repeats,
    site_names,
    small_table,
    unused_columns,
)
from jishindo.formats.tables.units import acceleration_unit_gal
from jishindo.models.geodesy import cartesian_km
from jishindo.models.ground_motion import GroundMotion, Integers
from jishindo.models.hazard.sources import Sources
from jishindo.models.kanno_2006 import Kanno
from jishindo.models.motion_tables import FactorTable, GridTable
from jishindo.models.zhao_2006 import TECTONIC, Zhao
from jishindo.motion.arrays import Floats

VS30_RANGE_M_S = (50, 3000)
_GROUND = {"vs30_m_s": "a?vs(?:30)?(?:ms|msec|mps)?", "ground": GROUND}
_SOURCES = {
    "depth_km": DEPTH,
    "magnitude": MAGNITUDE,
    "annual_rate": "(?:annual)?rate(?:1?yr|peryear)?|年?(?:平均)?発生率",
}
_WIDE = tuple(f"d{ring}m{size}" for ring, size in product(range(1, 6), repeat=2))
_COUNTS = {
    "distance_class": "distanceclass|ring|距離区分",
    "magnitude_class": "magnitudeclass|規模区分",
    "count": "count|n|個数",
    "years": "years|年数",
    "first_year": "firstyear|from|開始年",
    "last_year": "lastyear|to|終了年",
    **{name: name for name in _WIDE},
}
_GRID = {
    "period_s": PERIOD,
    "magnitude": "mag|magnitude|m|mw|マグニチュード",
    "distance_km": "(?:distance|距離|震源距離)(?:km)?",
    "median_gal": "median|中央値",
    "sigma_ln": "sigmaln|lnsigma",
}
_FACTORS = tuple(f"{letter}{number}" for letter in "md" for number in range(1, 6))
_GROUND_FACTORS = tuple(f"g{number}" for number in range(1, 10))
_SIGMA_RANGE = (0.1, 2)
# The cost of a model grows faster than its table.
_MOST_PERIODS = 500


@contextmanager
def _table(
    of: str,
    name: str,
    stream: IO[bytes],
    warnings: list[Text] | None,
    patterns: dict[str, str],
    *forms: tuple[str, ...],
) -> Iterator[tuple[Table, list[Text]]]:
    """A `small_table` for the input `of`, and a list for the reader's own warnings. Unused columns are named."""
    own: list[Text] = []
    with small_table(name, stream, patterns, *forms, warnings=warnings) as table:
        yield table, own
    if warnings is not None:
        warnings += unused_columns(table.ignored_headings, of) + [each.at(name) for each in own]


def _at_lines(rows: pl.DataFrame, holds: NDArray[np.bool_], en: str, ja: str) -> list[Text]:
    lines = some(rows["line"].filter(pl.Series(holds)))
    return [Text(f"{en} (line {lines}).", f"{ja}（{lines}行目）。")] if lines else []


def ground_index(name: str, known: Sequence[str]) -> int | None:
    """Type 2 may be written `II`, `2種` or `G2`."""
    plain = re.sub(
        "^第|種(?:地盤)?$|^G(?=\\d)|^TYPE ?", "", unicodedata.normalize("NFKC", name).upper().strip()
    )
    plain = {"I": "1", "II": "2", "III": "3", "IV": "4"}.get(plain, plain)
    return known.index(plain) if plain in known else None


def unknown_ground(name: str, model: GroundMotion) -> Text:
    choices = some([*model.grounds, *["vs30_m_s"] * model.uses_vs30], 10) or "-"
    return Text(
        f"the ground-motion model doesn't know the ground {name!r}. It takes: {choices}.",
        f"地震動モデルに地盤「{name}」はありません（使えるもの: {choices}）。",
    )


def _ground(rows: pl.DataFrame, model: GroundMotion, said: list[Text], lowest_m_s: float) -> pl.DataFrame:
    """`vs30_m_s`, NaN where not given, and `ground`, the model's index or -1."""
    vs30_m_s = numbers(rows, "vs30_m_s", lowest_m_s, VS30_RANGE_M_S[1], optional=True, unit="m/s")
    typed = cells.narrowed(first_of(rows, "ground"))
    known = {name: ground_index(name, model.grounds) for name in typed.drop_nulls().unique()}
    ground = typed.replace_strict(known, default=None, return_dtype=pl.Int64).fill_null(-1).to_numpy()
    # A Vs30 decides, so that one table can serve several models.
    by_vs30 = np.isfinite(vs30_m_s) & model.uses_vs30
    unknown = typed.is_not_null().to_numpy() & (ground < 0) & ~by_vs30
    if unknown.any() and (model.grounds or model.uses_vs30):
        raise at_line(rows, unknown.argmax(), *unknown_ground(typed[int(unknown.argmax())], model))
    if isinstance(model, Zhao):
        differs = by_vs30 & (ground >= 0) & (ground != model.site_class(vs30_m_s))
        said += _at_lines(
            rows,
            differs,
            "the class disagrees with the Vs30, which was used",
            "地盤種別が Vs30 と合いません。Vs30 を使いました",
        )
    return pl.DataFrame({"vs30_m_s": vs30_m_s, "ground": np.where(by_vs30, -1, ground)})


def read_sites(
    name: str, stream: IO[bytes], model: GroundMotion, placed: bool, warnings: list[Text] | None = None
) -> pl.DataFrame:
    """`site`, `lat`, `lon` and the ground. Only `placed` sites need a position."""
    patterns, forms = {"name": NAME, **POSITION, **_GROUND}, [("lat", "lon"), *[("name",)] * (not placed)]
    with _table("sites", name, stream, warnings, patterns, *forms) as (table, said):
        rows = table.rows
        lat, lon = (
            positions(table) if {"lat", "lon"} <= set(rows.columns) else np.full((2, len(rows)), np.nan)
        )
        table.ignored_headings.extend(
            table.columns[field].heading
            for field in _GROUND
            if field in table.columns and not (model.uses_vs30 or (field == "ground" and model.grounds))
        )
        sites = pl.DataFrame({"site": site_names(rows), "lat": lat, "lon": lon})
        return sites.hstack(_ground(rows, model, said, VS30_RANGE_M_S[0]))


def read_ground_map(
    name: str, stream: IO[bytes], model: GroundMotion | None = None, warnings: list[Text] | None = None
) -> pl.DataFrame:
    """
    `line`, `mesh_code` and the ground, which with no model must be a Vs30.

    J-SHIS gives water a Vs30 of 0, which counts as unknown.
    """
    patterns = {"mesh_code": "(?:mesh|メッシュ)?(?:code|コード)|mesh", **_GROUND}
    forms = [("mesh_code", field) for field in _GROUND]
    if model is None:
        del patterns["ground"], forms[1]
    with _table("ground_map", name, stream, warnings, patterns, *forms) as (table, said):
        rows = table.rows
        code = cells.narrowed(rows["mesh_code"]).str.replace_all('[-=" ]|N$', "").cast(pl.Int64, strict=False)
        refuse_repeats(rows, pl.DataFrame({"mesh_code": code.fill_null(-rows["line"])}))
        vs30_m_s = pl.when(pl.col("vs30_m_s") >= VS30_RANGE_M_S[0]).then("vs30_m_s").otherwise(np.nan)
        ground = _ground(rows, model or Kanno([0]), said, 0)
        return ground.with_columns(rows["line"], vs30_m_s=vs30_m_s, mesh_code=code.fill_null(0))


def read_sources(name: str, stream: IO[bytes], warnings: list[Text]) -> Sources:
    patterns = POSITION | _SOURCES | {"tectonic": "tectonic(?:type)?|type"}
    with _table("sources", name, stream, warnings, patterns, ("lat", "lon", *_SOURCES)) as (table, said):
        rows = table.rows
        repeats = rows.select(~pl.struct(list(table.columns)).is_first_distinct()).to_series().to_numpy()
        said += _at_lines(
            rows,
            repeats,
            "sources that repeat another count again",
            "ほかの行と同じ震源も、重ねて数えています",
        )
        typed = pl.col("tectonic") if "tectonic" in rows.columns else pl.lit("")
        tectonic = rows.with_columns(tectonic=tectonic_types(typed))["tectonic"]
        if tectonic.has_nulls():
            names, index = ", ".join(TECTONIC), tectonic.is_null().arg_true()[0]
            raise at_line(rows, index, f"the type must be one of {names}.", f"type は {names} のどれかです。")
        rate = numbers(rows, "annual_rate", 0)
        if not rate.any():
            raise InputError("every annual_rate is 0.", "annual_rate がすべて0です。")
        depth_km, magnitude = lengths_km(table, "depth_km", 800), numbers(rows, "magnitude", 2, 9.9)
        return Sources(cartesian_km(*positions(table)), depth_km, magnitude, rate, tectonic.to_numpy())


class Counts(NamedTuple):
    # As (ring, class, era).
    counts: Floats
    # The first year of each era and of the one after, if the table has eras.
    era_edges: Floats | None
    # As (ring, class), if the table has years.
    years: Floats | None


def _whole(rows: pl.DataFrame, field: str, lowest: float, highest: float) -> Integers:
    values = numbers(rows.with_columns(pl.col(field).str.strip_chars_start("DMdm")), field, lowest, highest)
    if (broken := values % 1 != 0).any():
        raise at_line(
            rows, broken.argmax(), f"{field} must be a whole number.", f"{field} は整数が必要です。"
        )
    return values.astype(np.intp)


def _eras(rows: pl.DataFrame, said: list[Text]) -> tuple[pl.DataFrame, Integers, Floats]:
    """An era with no first year, as in the paper's Table 1, gives no rate."""
    is_open = cells.narrowed(rows["first_year"]).is_null()
    once = (is_open & rows["line"].is_first_distinct()).to_numpy()
    said += _at_lines(
        rows,
        once,
        "counts with no first year give no rate, and were not used",
        "開始年のない個数は使っていません",
    )
    rows = rows.filter(~is_open)
    spans = np.column_stack([_whole(rows, "first_year", 0, 2999), _whole(rows, "last_year", 0, 2999) + 1])
    eras, era = np.unique(spans, axis=0, return_inverse=True)
    if not len(eras) or (eras[:, 0] >= eras[:, 1]).any() or (eras[1:, 0] != eras[:-1, 1]).any():
        listing = some((f"{first}-{end - 1}" for first, end in eras), 10)
        raise InputError(
            f"the eras must follow each other with no gap or overlap. They are: {listing}.",
            f"期間に空白か重なりがあります（{listing}）。",
        )
    return rows, era, np.append(eras[:, 0], eras[-1, 1]).astype(float)


def read_counts(name: str, stream: IO[bytes], warnings: list[Text] | None = None) -> Counts:
    """A row for each class, or the paper's Table 1: a row for each era, with columns `d1m1` to `d5m5`."""
    long = ("distance_class", "magnitude_class", "count")
    with _table("counts", name, stream, warnings, _COUNTS, long, _WIDE) as (table, said):
        rows, edges = table.rows, None
        if "count" not in rows.columns:
            rows = rows.unpivot(
                list(_WIDE), index=[each for each in rows.columns if each not in _WIDE], value_name="count"
            )
            rows = rows.with_columns(
                distance_class=pl.col("variable").str.head(2), magnitude_class=pl.col("variable").str.tail(2)
            )
        era = np.zeros(len(rows), np.intp)
        if "years" not in rows.columns and {"first_year", "last_year"} <= set(rows.columns):
            rows, era, edges = _eras(rows, said)
        ring, size = (_whole(rows, field, 1, 5) - 1 for field in long[:2])
        refuse_repeats(rows, pl.DataFrame({"classes": 5 * ring + size, "era": era}))
        counts, years = np.full((5, 5, era.max() + 1), np.nan), None
        counts[ring, size, era] = _whole(rows, "count", 0, 999_999)
        if np.isnan(counts).any():
            i, j, k = np.argwhere(np.isnan(counts))[0]
            missing = f"D{i + 1} M{j + 1}" + ("" if edges is None else f" ({edges[k]:g}-)")
            raise InputError(
                f"it has no row for {missing}. Write 0 for none.",
                f"{missing} の行がありません。なければ0と書いてください。",
            )
        if "years" in rows.columns:
            years = np.zeros((5, 5))
            years[ring, size] = numbers(rows, "years", 0, inclusive=False)
            first, last = (numbers(rows, field, optional=True) for field in ("first_year", "last_year"))
            differs = np.abs(last + 1 - first - years[ring, size]) > 1
            said += _at_lines(
                rows,
                differs,
                "`years` disagrees with the first and last year, and was used",
                "years が開始年・終了年と合いません。years を使いました",
            )
        return Counts(counts, edges, years)


def _grid_table(table: Table, periods_s: Floats, wanted_s: Sequence[float] | None) -> GridTable:
    rows, heading = table.rows, table.columns["median_gal"].heading
    if (unit_gal := acceleration_unit_gal(heading)) is None:
        raise InputError(
            f"the heading {heading!r} states no unit. Write `median_gal` or `median (g)`.",
            f"見出し「{heading}」に単位がありません。median_gal などとしてください。",
        )
    keys = {
        "magnitude": numbers(rows, "magnitude", 0, 10),
        "distance_km": lengths_km(table, "distance_km"),
        "period_s": periods_s,
    }
    refuse_repeats(rows, pl.DataFrame(keys))
    (magnitudes, i), (distances_km, j), (known_s, k) = (
        np.unique(each, return_inverse=True) for each in keys.values()
    )
    shape = (len(magnitudes), len(distances_km), len(known_s))
    if min(shape[:2]) < 2 or np.prod(shape) != len(rows):
        sizes = " × ".join(map(str, shape))
        raise InputError(
            f"it needs a row for every combination of 2 or more magnitudes, 2 or more distances and the periods. "
            f"It has {len(rows):,} rows for {sizes}.",
            f"マグニチュード・距離（各2つ以上）・周期のすべての組み合わせが必要です（{sizes} に対して{len(rows):,}行）。",
        )
    median_gal, sigma_ln = np.empty(shape), np.empty(shape)
    median_gal[i, j, k] = numbers(rows, "median_gal", 0, inclusive=False) * unit_gal
    sigma_ln[i, j, k] = numbers(rows, "sigma_ln", *_SIGMA_RANGE)
    return GridTable((magnitudes, distances_km, known_s), median_gal, sigma_ln, wanted_s)


def _factor_table(rows: pl.DataFrame, periods_s: Floats, wanted_s: Sequence[float] | None) -> FactorTable:
    refuse_repeats(rows, pl.DataFrame({"period_s": periods_s}))
    order, grounds = np.argsort(periods_s), [name for name in _GROUND_FACTORS if name in rows.columns]
    if grounds != list(_GROUND_FACTORS[: len(grounds)]):
        raise InputError(
            "the ground columns must be g1, g2 and so on, with no gap.",
            "地盤の列は g1、g2… と続けてください。",
        )
    factors = [
        np.array([numbers(rows, name, 0, inclusive=False)[order] for name in names])
        for names in (_FACTORS[:5], _FACTORS[5:], grounds)
    ]
    return FactorTable(periods_s[order], factors, numbers(rows, "sigma_ln", *_SIGMA_RANGE)[order], wanted_s)


def read_ground_motion(
    name: str, stream: IO[bytes], wanted_s: Sequence[float] | None, warnings: list[Text] | None = None
) -> GroundMotion:
    patterns = _GRID | {each: each for each in (*_FACTORS, *_GROUND_FACTORS)}
    forms = tuple(_GRID), ("period_s", *_FACTORS, "g1", "sigma_ln")
    with _table("ground_motion", name, stream, warnings, patterns, *forms) as (table, _):
        rows = table.rows.with_columns(pl.col("period_s").str.replace("(?i)^pga$", "0"))
        periods_s = numbers(rows, "period_s", 0, 100)
        if (count := len(np.unique(periods_s))) > _MOST_PERIODS:
            raise InputError(
                f"it has {count:,} periods, and the limit is {_MOST_PERIODS}.",
                f"周期が{count:,}個あり、上限の{_MOST_PERIODS}個を超えます。",
            )
        if table.columns.keys() >= _GRID.keys():
            return _grid_table(table, periods_s, wanted_s)
        return _factor_table(rows, periods_s, wanted_s)
