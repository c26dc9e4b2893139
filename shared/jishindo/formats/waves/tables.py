"""The small tables that wave jobs take: target spectra, model parameters and ground classes."""

import re
import unicodedata
from typing import IO

import numpy as np
import polars as pl

from jishindo.errors import InputError, Text, some
from jishindo.formats.tables import cells
from jishindo.formats.tables.headers import OTHER
from jishindo.formats.tables.reader import Table
from jishindo.formats.tables.small_tables import (
    GROUND,
    at_line,
    numbers,
    refuse_repeats,
    small_table,
    unused_columns,
)
from jishindo.formats.tables.units import acceleration_unit_gal
from jishindo.formats.waves import damping
from jishindo.models.kameda_sugito.spectrum import Parameters
from jishindo.models.target_spectrum import Target
from jishindo.motion.arrays import Floats

# Parameters are read at submission, where nothing may take long.
MOST_PARAMETER_ROWS = 50_000

_AXES = {
    "period_s": "(?:natural|固有)?(?:periods?|周期|tn?){1,2}(?:s|sec|seconds?|秒){0,2}",
    "frequency_hz": "(?:natural|固有)?(?:frequency|freq|振動数|周波数|f){1,2}(?:hz){0,2}",
}
_AXIS_UNITS = {"period_s": "(?:s|sec|秒)", "frequency_hz": "hz"}
# As a row of units under the headings has them.
_BARE_UNITS = "s|sec|秒|hz|[cm]?m(?:s|sec)?|kine"
_PARAMETERS = {
    "alpha_m": "(?:alpha|α)m?(?:(?:sqrt|root)?(?:rads|radsec|hz)(?:05|12)?)?",
    "t_p_s": "tp(?:s|sec|秒){0,2}",
    "t_s_s": "ts(?:s|sec|秒){0,2}",
    **_AXES,
    OTHER: _BARE_UNITS,
}
_PSEUDO, _SPECTRAL, _RESPONSE = (
    "(?:pseudo|[擬疑]似)",
    "(?:spectral|応答)?",
    "(?:応答|response)?(?:スペクトル|spectrum)?値?",
)
_SPEED, _LENGTH = "(?:in)?(?:[cm]?m(?:s|sec)|kine|カイン)", "(?:in)?[cm]?m"
# In the order of preference: a column's names, its units, and the power of ω that makes it an acceleration.
_QUANTITIES = {
    "sa_gal": (f"sa|(?:absolute|絶対)?{_SPECTRAL}(?:acceleration|accel|acc|加速度){_RESPONSE}", "", 0),
    "psa_gal": (f"psa|spa|{_PSEUDO}(?:sa|{_SPECTRAL}(?:acceleration|加速度){_RESPONSE})", "", 0),
    "psv_cm_s": (f"psv|spv|psrv|{_PSEUDO}(?:sv|{_SPECTRAL}(?:velocity|速度){_RESPONSE})", _SPEED, 1),
    "sd_cm": (f"sd|(?:relative|相対)?{_SPECTRAL}(?:displacement|変位){_RESPONSE}", _LENGTH, 2),
}
_CM = {"cm": 1, "kine": 1, "カイン": 1, "mm": 0.1, "m": 100}


def _heading(names: str, units: str, stated: str) -> str:
    return f"(?:{stated})?(?:target|design|目標|設計用?)?(?:{names}){{1,2}}(?:{stated})?(?:{units}){{0,2}}(?:{stated})?"


_TARGET = {
    **_AXES,
    **{name: _heading(names, units, damping.FIVE) for name, (names, units, _) in _QUANTITIES.items()},
    "relative_sv": _heading(
        f"sv|(?:relative|相対)?{_SPECTRAL}(?:velocity|速度){_RESPONSE}", _SPEED, damping.FIVE
    ),
    # Under a title that names the quantity.
    "untitled": damping.FIVE,
    "damping": damping.COLUMN,
    "site": "site(?:name)?|地点名?",
    "return_period_yr": "returnperiod(?:yr|years?)?|再現期間年?",
    **{name: name for name in ("record", "station", "sensor", "component")},
    OTHER: "|".join(
        [_BARE_UNITS, damping.ANY, *(_heading(*each[:2], damping.ANY) for each in _QUANTITIES.values())]
    ),
}
_CLASSES = {
    "station": "station(?:code|id)?|record|code|(?:観測点|地点)(?:コード|番号)?|記録名?",
    "ground": f"{GROUND}|(?:site)?class",
}


def _plain(text: str) -> str:
    return unicodedata.normalize("NFKC", text).lower()


def _cross_check(
    table: Table, rows: pl.DataFrame, pair: tuple[str, str], ratios: Floats, said: list[Text]
) -> None:
    """`ratios` is what the second column implies over what the first, which is used, says."""
    used, other = (table.columns[name].heading for name in pair)
    is_off = np.abs(ratios - 1) > 0.1
    if is_off.sum() > np.isfinite(ratios).sum() / 2:
        raise InputError(
            f"the columns {used!r} and {other!r} disagree in most rows, by a factor of {np.nanmedian(ratios):.3g}. "
            "Check their headings and units, or delete one.",
            f"列「{used}」と「{other}」が大半の行で食い違います（{np.nanmedian(ratios):.3g}倍）。見出しと単位を確認するか、一方を削除してください。",
        )
    if where := some(rows["line"].filter(pl.Series(is_off))):
        said.append(
            Text(
                f"{used!r} and {other!r} differ by over 10 % on line {where}. {used!r} was used.",
                f"{where}行目で「{used}」と「{other}」が10%以上違います。「{used}」を使いました。",
            )
        )


def _axis(table: Table, rows: pl.DataFrame, wanted: str, said: list[Text]) -> Floats:
    """The periods or the frequencies, from whichever the table has. The inverse of 0 is infinite."""
    (other,) = _AXES.keys() - {wanted}
    with np.errstate(divide="ignore", invalid="ignore"):
        if wanted not in table.columns:
            return 1 / numbers(rows, other, 0, unit=_AXIS_UNITS[other])
        values = numbers(rows, wanted, 0, unit=_AXIS_UNITS[wanted])
        if other in table.columns:
            products = values * numbers(rows, other, 0, optional=True, unit=_AXIS_UNITS[other])
            _cross_check(table, rows, (wanted, other), np.where(products > 0, products, np.nan), said)
    return values


def _rising(rows: pl.DataFrame, field: str, *columns: Floats) -> list[Floats]:
    """Sorted by the first column. A row may be repeated whole, as where two branches meet."""
    is_new = (
        pl.DataFrame(list(columns), orient="col").select(pl.struct(pl.all()).is_first_distinct()).to_series()
    )
    keys, *others = (each[is_new.to_numpy()] for each in columns)
    refuse_repeats(rows.filter(is_new), pl.DataFrame({field: keys}))
    if len(keys) < 2:
        raise InputError("it needs two or more rows.", "2行以上が必要です。")
    return [each[np.argsort(keys)] for each in (keys, *others)]


def read_parameters(name: str, stream: IO[bytes], warnings: list[Text] | None = None) -> Parameters:
    said, own = [] if warnings is None else warnings, Parameters._fields[1:]
    with small_table(
        name, stream, _PARAMETERS, Parameters._fields, also=(("period_s", *own),), warnings=warnings
    ) as table:
        if len(rows := table.rows) > MOST_PARAMETER_ROWS:
            raise InputError(
                f"the limit is {MOST_PARAMETER_ROWS:,} rows.", f"上限は{MOST_PARAMETER_ROWS:,}行です。"
            )
        said += unused_columns(table.ignored_headings, "parameters")
        if np.isinf(frequency_hz := _axis(table, rows, "frequency_hz", said)).any():
            raise at_line(
                rows, frequency_hz.argmax(), "the period must be above 0.", "周期は0より大きい値が必要です。"
            )
        heading = table.columns["alpha_m"].heading
        # A spectrum per Hz is 2π times one per rad/s.
        unit = (_unit_gal(table, heading) or 1) / (np.sqrt(2 * np.pi) if "hz" in _plain(heading) else 1)
        if (alpha_m := numbers(rows, "alpha_m", 0) * unit).max() < 1e-12:
            raise InputError("alpha_m is zero at every frequency.", "alpha_m がすべての振動数で0です。")
        times_s = numbers(rows, "t_p_s", 0, inclusive=False), numbers(rows, "t_s_s")
        return Parameters(*_rising(rows, "frequency", frequency_hz, alpha_m, *times_s))


def _unit_gal(table: Table, heading: str) -> float | None:
    """The heading's; or that of a note on units, or in a title's brackets."""
    own, noted = acceleration_unit_gal(heading), table.noted_unit_gal
    if own and noted and not np.isclose(own, noted):
        raise InputError(
            f"the heading {heading!r} and a note state different units. Correct one of them.",
            f"見出し「{heading}」と注記で単位が違います。どちらかを直してください。",
        )
    brackets = re.findall(r"[(\[][^()\[\]2-9=]*2?[)\]]", _plain(" ".join(table.notes.values())))
    titled = set(filter(None, map(acceleration_unit_gal, brackets)))
    return own or noted or (titled.pop() if len(titled) == 1 else None)


def _to_gal(table: Table, field: str, periods_s: Floats) -> Floats | None:
    """The factors that make this column an acceleration in gal. None if its unit is not stated."""
    heading, power = table.columns[field].heading, _QUANTITIES.get(field, _QUANTITIES["sa_gal"])[2]
    if not power:
        return np.full(len(periods_s), unit_gal) if (unit_gal := _unit_gal(table, heading)) else None
    unit = (
        r"(?<![a-z])(cm|mm|m|kine|カイン)"
        + (r"(?:[/_ ]s(?:ec)?|(?<=[eン]))" if power == 1 else "")
        + r"(?![a-z2/^])"
    )
    noted = " ".join(note for note in table.notes.values() if re.search("(?i)単位|unit", note))
    found = re.search(unit, _plain(heading)) or re.search(unit, _plain(noted))
    return np.asarray(_CM[found[1]] * (2 * np.pi / periods_s) ** power) if found else None


def _spectral_field(table: Table) -> str:
    headings = {
        name: table.columns[name].heading for name in (*_QUANTITIES, "untitled") if name in table.columns
    }
    for field, heading in headings.items():
        # A key can't tell 5.0 % from a return period of 50 or 500 years.
        if not re.search(r"(?<![\d.,])50+(?![\d.,]| ?%)", _plain(heading)):
            return field
    damping.refuse_others(
        {h: heading for heading in table.ignored_headings for h in damping.in_heading(heading)}
    )
    if "relative_sv" in table.columns:
        heading = table.columns["relative_sv"].heading
        raise InputError(
            f"{heading!r} may be relative velocity, which doesn't give Sa. If it is pseudo-velocity, write `pSv (cm/s)`.",
            f"「{heading}」は相対速度の可能性があり、Sa に換算できません。擬似速度なら見出しを pSv (cm/s) としてください。",
        )
    listing = some([*headings.values(), *table.ignored_headings]) or "-"
    raise InputError(
        f"it needs a column `sa_gal`, `pSv (cm/s)` or `Sd (cm)`. These were not understood: {listing}.",
        f"列 sa_gal、pSv (cm/s)、Sd (cm) のどれかが必要です。次の見出しは読めません: {listing}。",
    )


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
        values = rows[field] if field == "site" else pl.Series(numbers(rows, field, unit="(?:年|yr|years?)"))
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
    for field in ("record", "station", "sensor", "component"):
        if field in rows.columns and rows[field].n_unique() > 1:
            listing = some(rows[field].unique(maintain_order=True))
            raise InputError(
                f"it holds a spectrum for each {field} ({listing}). Keep the rows of one.",
                f"{field} ごとに複数のスペクトルがあります（{listing}）。1つの行だけを残してください。",
            )
    return rows


def _sa_gal(table: Table, rows: pl.DataFrame, field: str, periods_s: Floats, said: list[Text]) -> Floats:
    heading, unused = table.columns[field].heading, list(table.ignored_headings)
    if (factors := _to_gal(table, field, periods_s)) is None:
        raise InputError(
            f"the heading {heading!r} states no unit. Write `sa_gal`, `Sa (m/s2)`, `Sa (g)`, `pSv (cm/s)` or `Sd (cm)`.",
            f"見出し「{heading}」に単位がありません。sa_gal、Sa (m/s2)、Sa (g)、pSv (cm/s)、Sd (cm) などとしてください。",
        )
    sa_gal = numbers(rows, field, 0, inclusive=False) * factors
    for other in (
        name for name in (*_QUANTITIES, "relative_sv", "untitled") if name in table.columns and name != field
    ):
        if other in _QUANTITIES and (factors := _to_gal(table, other, periods_s)) is not None:
            _cross_check(
                table, rows, (field, other), numbers(rows, other, optional=True) * factors / sa_gal, said
            )
        else:
            unused.append(table.columns[other].heading)
    said += unused_columns(
        [each for each in unused if damping.in_heading(each) != {damping.WANTED}], "target"
    )
    if (top := sa_gal.max(initial=0)) > 50_000:
        raise InputError(
            f"it reaches {top:.0f} gal. The unit in the heading {heading!r} can't be right.",
            f"最大値が{top:.0f} galになります。見出し「{heading}」の単位が違います。",
        )
    if not 25 <= top <= 5000:
        said.append(
            Text(
                f"The target's highest value is {top:.4g} gal, which is unusual. Check the unit of {heading!r}.",
                f"目標スペクトルの最大値が{top:.4g} galと、通常の範囲を外れています。「{heading}」の単位を確認してください。",
            )
        )
    return sa_gal


def read_target(
    name: str,
    stream: IO[bytes],
    site: str | None,
    return_period_yr: float | None,
    warnings: list[Text] | None = None,
) -> Target:
    """From Sa, pseudo-velocity or displacement, against period or frequency, at 5 % damping."""
    said, axes = [] if warnings is None else warnings, tuple((each,) for each in _AXES)
    with small_table(name, stream, _TARGET, ("period_s", "sa_gal"), also=axes, warnings=warnings) as table:
        field = _spectral_field(table)
        # A label may be written on its group's first row alone.
        rows = table.rows.with_columns(
            pl.col("^(site|return_period_yr|damping|record|component)$").forward_fill()
        )
        rows = damping.five_percent_rows(table, _one_curve(rows, site, return_period_yr), field, said)
        periods_s = _axis(table, rows, "period_s", said)
        # Period 0 is the peak acceleration, which has no place on a logarithmic axis.
        is_spectral, is_blank = (
            (periods_s > 0) & np.isfinite(periods_s),
            cells.narrowed(rows[field]).is_null().to_numpy(),
        )
        if where := some(rows["line"].filter(pl.Series(is_spectral & is_blank))):
            said.append(
                Text(
                    f"The target has no value on line {where}. Those periods were left out.",
                    f"目標スペクトルの{where}行目に値がないため、その周期は除きました。",
                )
            )
        rows, periods_s = rows.filter(kept := is_spectral & ~is_blank), periods_s[kept]
        return Target(*_rising(rows, "period", periods_s, _sa_gal(table, rows, field, periods_s, said)))


def read_ground_classes(name: str, stream: IO[bytes], warnings: list[Text] | None = None) -> dict[str, str]:
    """The ground class of each station or record. A class keeps its first spelling, whatever the case or width."""
    said, classes, spellings = [] if warnings is None else warnings, dict[str, str](), dict[str, str]()
    with small_table(name, stream, _CLASSES, tuple(_CLASSES), warnings=warnings) as table:
        rows = table.rows.select("line", cells.label(pl.col("station")).alias("station"), "ground")
        is_whole = rows["station"].is_not_null() & cells.narrowed(rows["ground"]).is_not_null()
        if where := some(rows["line"].filter(~is_whole)):
            blank = Text(
                f"line {where} lacks a station or a class, and was not used.",
                f"{where}行目は観測点か地盤種別がないため使っていません。",
            )
            said.append(blank.at(name))
        for line, station, typed in rows.filter(is_whole).iter_rows():
            ground = spellings.setdefault(_plain(typed), typed)
            for key in (station, unicodedata.normalize("NFKC", station).upper()):
                if classes.setdefault(key, ground) != ground:
                    raise InputError(
                        f"line {line}: the station {station!r} is in two classes.",
                        f"{line}行目: 観測点「{station}」が2つの地盤種別にあります。",
                    )
        return classes
