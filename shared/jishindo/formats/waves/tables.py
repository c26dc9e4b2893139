"""The small tables that wave jobs take: model parameters, target spectra and ground classes."""

import re
from typing import IO

import numpy as np
import polars as pl

from jishindo.errors import InputError, some
from jishindo.formats.tables.headers import acceleration_unit_gal
from jishindo.formats.tables.small_tables import PERIOD, numbers, refuse_repeats, small_table
from jishindo.models.kameda_sugito.spectrum import Parameters
from jishindo.motion.arrays import Floats

_PARAMETERS = {
    "frequency_hz": "(?:frequency|freq|f|振動数|周波数)(?:hz)?",
    "alpha_m": "alpham?|αm",
    "t_p_s": "tps?",
    "t_s_s": "tss?",
}
_TARGET = {
    "period_s": PERIOD,
    "sa_gal": "(?:target)?p?sa|(?:spectral)?acceleration|加速度(?:応答)?(?:スペクトル)?値?",
    "site": "site|地点名?",
    "return_period_yr": "returnperiod(?:yr|years?)?|再現期間年?",
}
_CLASSES = {
    "station": "station(?:code)?|record|code|観測点(?:コード)?",
    "ground": "ground(?:class|type)?|class|地盤(?:種別)?",
}


def _rising(rows: pl.DataFrame, field: str, values: Floats) -> np.ndarray:
    refuse_repeats(rows, pl.DataFrame({field: values}))
    if len(values) < 2:
        raise InputError("it needs two or more rows.", "2行以上が必要です。")
    return np.argsort(values)


def read_parameters(name: str, stream: IO[bytes]) -> Parameters:
    with small_table(name, stream, _PARAMETERS, tuple(_PARAMETERS)) as table:
        rows = table.rows
        frequency_hz, alpha_m = numbers(rows, "frequency_hz", 0), numbers(rows, "alpha_m", 0)
        columns = (
            frequency_hz,
            alpha_m,
            numbers(rows, "t_p_s", 0, inclusive=False),
            numbers(rows, "t_s_s"),
        )
        order = _rising(rows, "frequency", frequency_hz)
        if alpha_m.max() < 1e-12:
            raise InputError("alpha_m is zero at every frequency.", "alpha_m がすべての振動数で0です。")
        return Parameters(*(column[order] for column in columns))


def _one_curve(rows: pl.DataFrame, site: str | None, return_period_yr: float | None) -> pl.DataFrame:
    """A hazard job's table holds a spectrum for each site and return period."""
    for field, wanted in (("site", site), ("return_period_yr", return_period_yr)):
        if field not in rows.columns:
            if wanted is not None:
                raise InputError(
                    f"it has no column {field} for `target_{field}` to choose from.",
                    f"列 {field} がないため、target_{field} は使えません。",
                )
            continue
        values = rows[field] if field == "site" else pl.Series(numbers(rows, field))
        choices = some(
            (f"{each:g}" if isinstance(each, float) else each for each in values.unique(maintain_order=True)),
            10,
        )
        if wanted is None and values.n_unique() > 1:
            raise InputError(
                f"it holds several spectra. Choose one with `target_{field}`: {choices}.",
                f"複数のスペクトルがあります。target_{field} で選んでください: {choices}。",
            )
        rows = rows if wanted is None else rows.filter(values == wanted)
        if rows.is_empty():
            raise InputError(
                f"it has no {field} {wanted!r}, only: {choices}.",
                f"{field} に {wanted} はありません（あるもの: {choices}）。",
            )
    return rows


def read_target(
    name: str, stream: IO[bytes], site: str | None, return_period_yr: float | None
) -> tuple[Floats, Floats]:
    """Rising positive periods, and Sa in gal."""
    with small_table(name, stream, _TARGET, ("period_s", "sa_gal")) as table:
        heading = table.columns["sa_gal"].heading
        noted = (note for note in table.notes.values() if re.search("(?i)単位|unit", note))
        unit_gal = next(filter(None, map(acceleration_unit_gal, (heading, *noted))), None)
        if unit_gal is None:
            raise InputError(
                f"the heading {heading!r} states no unit. Write `sa_gal`, `Sa (m/s2)` or `Sa (g)`.",
                f"見出し「{heading}」に単位がありません。sa_gal、Sa (m/s2)、Sa (g) などとしてください。",
            )
        rows = _one_curve(table.rows, site, return_period_yr)
        rows = rows.filter(numbers(rows, "period_s", 0) > 0, pl.col("sa_gal").is_not_null())
        periods_s, sa_gal = (
            numbers(rows, "period_s"),
            numbers(rows, "sa_gal", 0, inclusive=False) * unit_gal,
        )
        order = _rising(rows, "period", periods_s)
        if sa_gal.max() > 50_000:
            raise InputError(
                f"it reaches {sa_gal.max():.0f} gal. The unit in the heading {heading!r} can't be right.",
                f"最大値が{sa_gal.max():.0f} galになります。見出し「{heading}」の単位が違います。",
            )
        return periods_s[order], sa_gal[order]


def read_ground_classes(name: str, stream: IO[bytes]) -> dict[str, str]:
    """The ground class of each station or record."""
    with small_table(name, stream, _CLASSES, tuple(_CLASSES)) as table:
        pairs = table.rows.select("station", "ground").drop_nulls().unique(maintain_order=True)
        if len(twice := pairs["station"].filter(pairs["station"].is_duplicated())):
            raise InputError(
                f"the station {twice[0]!r} is in two classes.",
                f"観測点「{twice[0]}」が2つの地盤種別にあります。",
            )
        return dict(pairs.rows())
