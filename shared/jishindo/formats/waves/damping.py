"""The damping that a spectrum's table states: in a column, a heading, a title, a note or the sheet's name."""

import re
import unicodedata
from collections.abc import Mapping

import numpy as np
import polars as pl

from jishindo.errors import InputError, Text, some
from jishindo.formats.tables.reader import Table
from jishindo.formats.tables.small_tables import numbers

WANTED = 0.05

# Patterns of headings' keys, which have lost their points and per cent signs.
_NAME = "damp(?:ing|ed)?(?:ratio|factor|constant)?|減衰(?:定数|常数|比|率)?"
COLUMN = f"(?:{_NAME}|h|ζ|ξ|zeta|xi){{1,2}}(?:percent|pct)?"
FIVE, ANY = (
    f"(?:at|for)?(?:{COLUMN})?{digits}(?:percent|pct)?(?:{_NAME})?"
    for digits in ("(?:00)?50{0,2}", r"\d{1,4}")
)

_NUMBER, _PERCENT = (
    r"(?<![\d.])(?P<value>\d{0,3}[.,]?\d+)(?![\d.]*\d)",
    r"(?P<percent> ?(?:%|percent|pct|パーセント))",
)
_SYMBOL = r"(?<![a-z])(?:h|ζ|ξ|zeta|xi)"
_WORD = r"damp(?:ing)?(?:[ _](?:ratio|factor|constant))?|減衰(?:定数|常数|比|率)?"
_LINK = r"(?:[ :=,_は]|\(%\)|of|is)*"
_STATED = [
    # Followed by a length, h is a depth.
    re.compile(
        rf"(?:(?:{_WORD}){_LINK}\(?(?:{_SYMBOL}\)?{_LINK})?|{_SYMBOL}(?:\(%\))? ?[=: ] ?){_NUMBER}(?! ?k?m\b){_PERCENT}?"
    ),
    re.compile(rf"{_NUMBER}{_PERCENT}[- _の]?(?:critical |of critical )?(?:damp|減衰)"),
    re.compile(rf"(?:{_SYMBOL}|(?:β|beta) ?[=:]? ?){_NUMBER}{_PERCENT}"),
]
# What may be about damping, such as `(2%)` in a title.
_HINT = r"(?i)damp|(?<!距離)減衰|[(（](?!5(?:\.0)? ?[%％])[\d.]+ ?[%％][)）]"


def _ratio(value: float, is_percent: bool) -> float:
    """No spectrum is for a ratio of 1 or more."""
    return round(value / 100 if is_percent or value >= 1 else value, 6)


def _found(text: str, patterns: list[re.Pattern[str]]) -> set[float]:
    plain = unicodedata.normalize("NFKC", text[:500]).lower()
    matches = (match for pattern in patterns for match in pattern.finditer(plain))
    return {
        _ratio(float(each["value"].replace(",", ".")), "%" in each[0] or bool(each["percent"]))
        for each in matches
    }


def in_heading(heading: str) -> set[float]:
    """A heading is short, so that a bare `2%` or `h2` in it is a damping too."""
    bare = re.compile(rf"(?:{_SYMBOL}(?!0\d)|(?=[\d.]+ ?(?:%|pct|percent)(?! ?in|.*年))){_NUMBER}{_PERCENT}?")
    return _found(heading, _STATED) or _found(heading, [bare])


def refuse_others(stated: Mapping[float, str]) -> None:
    """`stated` has each damping, with the words that state it."""
    if others := {ratio: words for ratio, words in stated.items() if ratio != WANTED}:
        percents, words = (
            some(f"{100 * each:g} %" for each in sorted(others)),
            some(dict.fromkeys(others.values())),
        )
        raise InputError(
            f"it states a damping of {percents} ({words}), and waves are matched at 5 % only. Give the 5 % spectrum.",
            f"減衰定数が {percents} とされています（{words}）。適合できるのは減衰5%だけです。減衰5%のスペクトルを指定してください。",
        )


def five_percent_rows(table: Table, rows: pl.DataFrame, field: str, said: list[Text]) -> pl.DataFrame:
    """The rows for which the column `field` is at 5 %. A table that states no damping is taken to be."""
    heading, column = table.columns[field].heading, table.columns.get("damping")
    refuse_others(dict.fromkeys(own := in_heading(heading), heading))
    offered = {ratio for each in table.ignored_headings for ratio in in_heading(each)} if own else set()
    remarks = [*table.notes.values(), table.format, *([] if own else table.ignored_headings)]
    if column and rows["damping"].null_count() == len(rows):
        # A label and its value, beside the header.
        remarks.append(" ".join([column.heading, *table.ignored_headings]))
    elif column:
        is_percent = rows["damping"].str.contains("[%％]") | bool(
            re.search("(?i)[%％]|percent|pct", column.heading)
        )
        values = numbers(rows, "damping", 0, 100, unit="%").tolist()
        ratios = np.array([_ratio(*each) for each in zip(values, is_percent, strict=True)])
        if WANTED not in (offered := set(ratios.tolist())):
            refuse_others(dict.fromkeys(offered, column.heading))
        if len(offered) > 1:
            said.append(
                Text(
                    "Of the target's dampings, the rows at 5 % were used.",
                    "目標の表のうち、減衰5%の行を使いました。",
                )
            )
        rows = rows.filter(ratios == WANTED)
    if table.ignored_headings:
        # A column of remarks may state it.
        remarks += (
            rows["content"].filter(rows["content"].str.contains("(?i)h ?[=＝]|damp|減衰")).head(1).to_list()
        )
    for remark in remarks:
        stated = _found(remark, _STATED) | (in_heading(remark) if remark in table.ignored_headings else set())
        # A title may list every damping of a table that has several.
        refuse_others(dict.fromkeys(stated - offered, remark))
        if not stated and not own and not offered and re.search(_HINT, remark):
            said.append(
                Text(
                    f"The target mentions damping in a way that was not understood: {remark!r}. It was matched at 5 %.",
                    f"目標の表の減衰に関する記述「{remark}」は読み取れないため、減衰5%として適合させました。",
                )
            )
    return rows
