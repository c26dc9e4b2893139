"""Text as Fortran writes it: fields of fixed width that may touch, and several samples of one wave a line."""

import re
from itertools import pairwise
from statistics import mode
from typing import NamedTuple

import numpy as np
import polars as pl

from jishindo.errors import InputError
from jishindo.formats.records import columns
from jishindo.motion.arrays import Floats

_MOST_A_LINE = 32
_FORMAT = re.compile(
    r"(?<![a-z\d.])(?:(?:(\d\d?)x|[ia](\d\d?)), ?)?(?:1p,?)?([1-9]\d?)\(?(?:1p)?(?:(\d)x, ?)?"
    r"(?:i([1-9]\d?)(?=[,)\s]|$)|(?:[fdg]|es?)([1-9]\d?)\.(\d\d?))"
)
_TAIL = re.compile(r"\.\d*(?:[EeDd][-+ ]\d\d)?")


class Format(NamedTuple):
    """A stated FORMAT, such as `(I5,8F9.3)`."""

    skipped: int
    fields: int
    width: int
    # Those of a field that is written with no point.
    decimals: int


def stated_format(lines: list[str]) -> Format | None:
    if not (found := _FORMAT.search("\n".join(lines))):
        return None
    blanks, label, fields, gap, whole, real, decimals = (int(each or 0) for each in found.groups())
    return Format(blanks + label, fields, gap + whole + real, decimals)


def _cut(lines: pl.Series, edges: list[int], patterns: list[str]) -> list[pl.Series] | None:
    """The fields, with any card number before or after them. None unless every line fits."""
    columns.check_size(len(lines) * len(patterns))
    fields = [lines.str.slice(start, end - start) for start, end in pairwise(edges)]
    for field, pattern, (start, end) in zip(fields, patterns, pairwise(edges), strict=True):
        is_whole = field.str.contains(f"^ *(?:{pattern})$") & (field.str.len_chars() == end - start)
        # A field that is plainly no number is reported later, with its line.
        if is_whole.mean() < 0.5 or not (is_whole | field.str.contains(r"^ *$|[^ \d.EeDd+-]")).all():  # type: ignore[operator]
            return None
    before, after = lines.str.slice(0, edges[0]), lines.str.slice(edges[-1])
    if after.str.contains(".", literal=True).any():
        return None
    stripped = (each.str.strip_chars() for each in (before, *fields, after))
    return [each for each in stripped if (each != "").any()]


def _by_points(lines: pl.Series) -> list[pl.Series] | None:
    """The decimal points stand under each other, and a field ends with its last decimal."""
    sample = lines.head(min(200, len(lines) - 1) or 1).to_list()
    found = [[match.span() for match in _TAIL.finditer(line[:1000])] for line in sample]
    points = mode(tuple(start for start, _ in spans) for spans in found)
    if not 2 <= len(points) <= _MOST_A_LINE:
        return None
    aligned = [spans for spans in found if tuple(start for start, _ in spans) == points]
    tails = np.diff(aligned)[..., 0].min(axis=0)
    # In one FORMAT's fields, a longer tail has run into the next field.
    if is_even := len(set(np.diff(points))) == 1 and tails.max() < points[1] - points[0] + 1:
        tails[:] = mode(tails[1:]) if tails.min() < tails[-1] else tails[-1]
    ends = (points + tails).tolist()
    start = max(0, 2 * ends[0] - ends[1]) if is_even else 0
    patterns = [rf"[-+]?\d*\.[\dEeDd+-]{{{tail - 1}}}" for tail in tails]
    return _cut(lines, [start if sample[0][:start].strip() else 0, *ends], patterns)


def _by_format(lines: pl.Series, stated: Format) -> list[pl.Series] | None:
    """For whole numbers. Under `F7.2`, 12345 means 123.45."""
    edges = [stated.skipped + stated.width * field for field in range(stated.fields + 1)]
    fields = _cut(lines, edges, [r"[-+]?\d+"] * stated.fields)
    if not stated.decimals:
        return fields
    if fields is None:
        raise InputError(
            "its numbers have no decimal point and don't fit its FORMAT, so their scale is unknown.",
            "数値に小数点がなく、書式（FORMAT）にも合わないため、桁を決められません。",
        )
    first = int((lines.str.slice(0, stated.skipped).str.strip_chars() != "").any())
    samples = range(first, first + stated.fields)
    return [
        each.str.replace(r"\d$", f"${{0}}e-{stated.decimals}") if index in samples else each
        for index, each in enumerate(fields)
    ]


def fields(body: pl.DataFrame, stated: Format | None) -> list[pl.Series] | None:
    """The cells of each column, if blanks alone don't part them. Those past the last sample are empty."""
    lines = body["text"]
    if not lines.str.contains(".", literal=True).any():
        return _by_format(lines, stated) if stated and stated.fields <= _MOST_A_LINE else None
    is_ragged = lines.str.count_matches(r"\S+").n_unique() > 1
    return (
        _by_points(lines) if is_ragged or lines.str.contains(r"\d[-+*]|\.\d*\.|[A-Za-z]{2}").any() else None
    )


def _rising(cells: pl.Series) -> Floats | None:
    """The numbers of a column that rises evenly, but for a few faults: cards, samples or time."""
    numbers = columns.loose_numbers(cells.str.extract(r"(\d+\.?\d*(?:[Ee][-+]\d+)?|\.\d+)\s*$"))
    steps = np.diff(numbers)
    usual = np.nanmedian(steps) if np.isfinite(steps).sum() >= 3 else 0
    is_even = usual > 0 and (np.abs(steps - usual) < 0.2 * usual).mean() > 0.7
    return numbers if is_even and not cells.str.starts_with("-").any() else None


def _check_cards(numbers: Floats, line_of: pl.Series) -> None:
    steps = np.diff(numbers[: len(numbers) - np.isnan(numbers[-1])])
    if (odd := steps != np.nanmedian(steps)).any():
        line = line_of[int(odd.argmax()) + 1]
        raise InputError(
            f"line {line}: the card numbers skip or repeat here, so samples are missing or out of order.",
            f"{line}行目でカード番号が飛ぶか重複しています。データの欠落か順序の誤りがあります。",
        )


def _joined(cells: list[pl.Series], line_of: pl.Series) -> tuple[pl.Series, pl.Series]:
    """Line after line, to the last sample."""
    order = np.arange(len(cells) * len(line_of)).reshape(len(cells), -1).T.ravel()
    joined = pl.concat(cells).gather(order)
    count = int((joined.str.strip_chars() != "").arg_true().max() or 0) + 1  # type: ignore[arg-type]
    return joined.head(count), line_of.gather(np.arange(count) // len(cells))


def _roughness(cells: pl.Series, lags: tuple[int, ...]) -> Floats:
    """How far samples lie from those some places later."""
    values = columns.loose_numbers(cells)
    return np.array([np.nansum(np.abs(values[lag:] - values[:-lag])) for lag in lags])


def runs_on(cells: list[pl.Series]) -> bool:
    """In a wrapped wave a line's first value is nearer the last of the line above than the first."""
    first, last = columns.loose_numbers(cells[0]), columns.loose_numbers(cells[-1])
    across, down = np.abs(first[1:] - last[:-1]), np.abs(np.diff(first))
    return bool(np.nansum(across) < 0.7 * min(np.nansum(down), np.nansum(np.abs(np.diff(last)))))


class Unwrapped(NamedTuple):
    # The samples, after their times if the file has any.
    cells: list[pl.Series]
    lines: pl.Series
    # Whether only the values say that the lines are to be joined.
    assumed: bool


def unwrapped(
    cells: list[pl.Series], line_of: pl.Series, count: int | None, has_format: bool
) -> Unwrapped | None:
    """One wave, if that is what the lines hold. None if they may be columns of their own."""
    fewest = 2 if count or has_format else 4
    if not fewest <= len(cells) <= _MOST_A_LINE + 2 or len(line_of) < 4 or count == len(line_of):
        return None
    if len(cells) >= 4 and len(cells) % 2 == 0 and _rising(cells[2]) is not None:
        times, lines = _joined(cells[::2], line_of)
        if _rising(times) is not None:
            return Unwrapped([times, _joined(cells[1::2], line_of)[0].head(len(times))], lines, False)
    leading, trailing = _rising(cells[0]), _rising(cells[-1])
    has_label = trailing is not None or cells[-1].head(-1).str.contains("^[A-Za-z][^.]+$").all()
    samples = cells[leading is not None : len(cells) - has_label]
    if len(samples) < 2:
        return None
    wave, lines = _joined(samples, line_of)
    # Parted by blanks, a short last line has its card number among the samples.
    if (
        trailing is not None
        and np.isnan(trailing[-1])
        and wave[-1] == f"{2 * trailing[-2] - trailing[-3]:.0f}"
    ):
        wave, lines = wave.head(-1), lines.head(-1)
    # A last line may be filled up with zeros.
    if count and 0 < len(wave) - count < len(samples) and not columns.loose_numbers(wave[count:]).any():
        wave, lines = wave.head(count), lines.head(count)
    next_one, second, third, below = _roughness(wave, (1, 2, 3, len(samples)))
    is_smooth, is_wide = runs_on(samples), len(samples) > 3
    looks_wrapped = has_format or len(wave) % len(samples) > 0
    # Two or three values a line are more often components, so they need more to show that they aren't.
    is_one_wave = (
        count == len(wave)
        or (is_smooth and (is_wide or count or (has_format and len(wave) % len(samples))))
        or (is_wide and looks_wrapped and below > 0.9 * next_one)
    )
    if not is_one_wave or min(second, third) < 0.7 * next_one:
        return None
    has_times = leading is not None and cells[0].str.contains(r"\.\d*[1-9]").any()
    for numbers in (None if has_times else leading, trailing):
        if numbers is not None:
            _check_cards(numbers, line_of)
    if not has_times:
        return Unwrapped([wave], lines, not (count or has_format))
    step_s = columns.time_step_s(columns.as_numbers(cells[0], line_of), line_of) / len(samples)
    return Unwrapped([pl.Series(np.arange(len(wave)) * step_s).cast(pl.String), wave], lines, False)
