"""The small tables that wave jobs take: model parameters, target spectra and ground classes."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO

import numpy as np
import polars as pl

from jishindo.errors import InputError, some
from jishindo.formats import archive, cells
from jishindo.formats.headers import Vocabulary, acceleration_unit_gal
from jishindo.formats.table import NoHeaderError, Table, read_table
from jishindo.models.kameda_sugito.spectrum import Parameters
from jishindo.motion.arrays import Floats

_PARAMETERS = {
    "frequency_hz": "(?:frequency|freq|f|振動数|周波数)(?:hz)?",
    "alpha_m": "alpham?|αm",
    "t_p_s": "tps?",
    "t_s_s": "tss?",
}
_TARGET = {
    "period_s": "(?:period|t|(?:固有)?周期)(?:s|sec|秒)?",
    "sa_gal": "(?:target)?p?sa|(?:spectral)?acceleration|加速度(?:応答)?(?:スペクトル)?値?",
    "site": "site|地点名?",
    "return_period_yr": "returnperiod(?:yr|years?)?|再現期間年?",
}
_CLASSES = {
    "station": "station(?:code)?|record|code|観測点(?:コード)?",
    "ground": "ground(?:class|type)?|class|地盤(?:種別)?",
}


@contextmanager
def _table(
    name: str, stream: IO[bytes], patterns: dict[str, str], required: tuple[str, ...]
) -> Iterator[Table]:
    """Errors raised while it is in use are led by the file's name."""
    name, data = archive.only_file(name, stream)
    try:
        try:
            table = read_table(data, Vocabulary(patterns, lambda fields: set(required) <= fields))
        except NoHeaderError:
            table = None
        if table is None or not set(required) <= table.columns.keys() or table.rows.is_empty():
            raise InputError(f"it needs a header `{','.join(required)}`, and rows below it.")
        if len(shifted := table.rows.filter(pl.col("surplus") > 0)):
            raise InputError(f"line {shifted['line'][0]} has more cells than the header.")
        yield table
    except InputError as error:
        raise error.at(name) from None


def _numbers(rows: pl.DataFrame, field: str, lowest: float = -np.inf, inclusive: bool = True) -> Floats:
    text = cells.narrowed(rows[field])
    # A decimal comma shows itself in a number that can't be thousands, in any column.
    cell = pl.exclude("line", "content", "surplus", "site")
    comma = rows.select(pl.any_horizontal(cell.str.contains(r",(?:\d{1,2}|\d{4,})$|^0,"))).to_series().any()
    values = cells.numbers(text, comma).to_numpy()
    good = (values >= lowest if inclusive else values > lowest) & (np.abs(values) < 1e6)
    if not good.all():
        row = rows.row(int(good.argmin()), named=True)
        bound = "" if lowest == -np.inf else f" {'of at least' if inclusive else 'above'} {lowest:g}"
        raise InputError(f"line {row['line']}: {field} must be a number{bound}, not {row[field] or ''!r}.")
    return values


def _rising(rows: pl.DataFrame, field: str, values: Floats) -> np.ndarray:
    order = np.argsort(values, kind="stable")
    if len(repeats := np.flatnonzero(np.diff(values[order]) == 0)):
        raise InputError(
            f"line {rows['line'][int(order[repeats[0] + 1])]} repeats the {field} of another line."
        )
    if len(values) < 2:
        raise InputError("it needs two or more rows.")
    return order


def read_parameters(name: str, stream: IO[bytes]) -> Parameters:
    with _table(name, stream, _PARAMETERS, tuple(_PARAMETERS)) as table:
        rows = table.rows
        frequency_hz, alpha_m = _numbers(rows, "frequency_hz", 0), _numbers(rows, "alpha_m", 0)
        columns = (
            frequency_hz,
            alpha_m,
            _numbers(rows, "t_p_s", 0, inclusive=False),
            _numbers(rows, "t_s_s"),
        )
        order = _rising(rows, "frequency", frequency_hz)
        if alpha_m.max() < 1e-12:
            raise InputError("alpha_m is zero at every frequency.")
        return Parameters(*(column[order] for column in columns))


def _one_curve(rows: pl.DataFrame, site: str | None, return_period_yr: float | None) -> pl.DataFrame:
    """A hazard job's table holds a spectrum for each site and return period."""
    for field, wanted in (("site", site), ("return_period_yr", return_period_yr)):
        if field not in rows.columns:
            if wanted is not None:
                raise InputError(f"it has no column {field} for `target_{field}` to choose from.")
            continue
        values = rows[field] if field == "site" else pl.Series(_numbers(rows, field))
        choices = some(
            (f"{each:g}" if isinstance(each, float) else each for each in values.unique(maintain_order=True)),
            10,
        )
        if wanted is None and values.n_unique() > 1:
            raise InputError(f"it holds several spectra. Choose one with `target_{field}`: {choices}.")
        rows = rows if wanted is None else rows.filter(values == wanted)
        if rows.is_empty():
            raise InputError(f"it has no {field} {wanted!r}, only: {choices}.")
    return rows


def read_target(
    name: str, stream: IO[bytes], site: str | None, return_period_yr: float | None
) -> tuple[Floats, Floats]:
    """Rising positive periods, and Sa in gal."""
    with _table(name, stream, _TARGET, ("period_s", "sa_gal")) as table:
        heading = table.columns["sa_gal"].heading
        noted = (note for note in table.notes.values() if re.search("(?i)単位|unit", note))
        unit_gal = next(filter(None, map(acceleration_unit_gal, (heading, *noted))), None)
        if unit_gal is None:
            raise InputError(
                f"the heading {heading!r} states no unit. Write `sa_gal`, `Sa (m/s2)` or `Sa (g)`."
            )
        rows = _one_curve(table.rows, site, return_period_yr)
        rows = rows.filter(_numbers(rows, "period_s", 0) > 0, pl.col("sa_gal").is_not_null())
        periods_s, sa_gal = (
            _numbers(rows, "period_s"),
            _numbers(rows, "sa_gal", 0, inclusive=False) * unit_gal,
        )
        order = _rising(rows, "period", periods_s)
        if sa_gal.max() > 50_000:
            raise InputError(
                f"it reaches {sa_gal.max():.0f} gal. The unit in the heading {heading!r} can't be right."
            )
        return periods_s[order], sa_gal[order]


def read_ground_classes(name: str, stream: IO[bytes]) -> dict[str, str]:
    """The ground class of each station or record."""
    with _table(name, stream, _CLASSES, tuple(_CLASSES)) as table:
        pairs = table.rows.select("station", "ground").drop_nulls().unique(maintain_order=True)
        if len(twice := pairs["station"].filter(pairs["station"].is_duplicated())):
            raise InputError(f"the station {twice[0]!r} is in two classes.")
        return dict(pairs.rows())
