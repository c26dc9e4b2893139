"""Lines of numbers into arrays, with an error that names the line."""

import numpy as np
import polars as pl

from jishindo.errors import InputError
from jishindo.formats import text
from jishindo.formats.records.channel import MOST_SAMPLES
from jishindo.motion.arrays import Floats

_MOST_VALUES = 10 * MOST_SAMPLES


def numbered_lines(data: bytes) -> pl.DataFrame:
    """`line` and `text`, for the lines that hold anything."""
    try:
        encoding = text.encoding_of(data)
    except InputError:
        if b"\0" in data[:4096]:
            raise
        # An accent in a station's name is no reason to lose the numbers, which are checked anyway.
        encoding = "latin-1"
    batches = []
    for batch in text.line_batches(data, encoding):
        batches.append(batch)
        if sum(map(len, batches)) > 2 * MOST_SAMPLES + 1000:
            raise too_long()
    lines = pl.DataFrame({"text": pl.concat(batches) if batches else []}, schema={"text": pl.String})
    return filled(lines.with_row_index("line", 1))


def filled(lines: pl.DataFrame) -> pl.DataFrame:
    return lines.with_columns(pl.col("text").str.strip_chars_end(" \t,;\u3000")).filter(pl.col("text") != "")


def too_long() -> InputError:
    return InputError(
        f"it is over the limit of {MOST_SAMPLES:,} samples.", f"上限の{MOST_SAMPLES:,}点を超えています。"
    )


def split(lines: pl.Series, delimiter: str) -> pl.Series:
    return lines.str.extract_all(r"\S+") if delimiter == " " else lines.str.split(delimiter)


def as_numbers(cells: pl.Series, line_of: pl.Series, decimal_comma: bool = False) -> Floats:
    values = cells.cast(pl.Float64, strict=False)
    if values.null_count():
        cleaned = cells.str.strip_chars(' \t"')
        values = cleaned.cast(pl.Float64, strict=False)
    if values.null_count():
        # Fortran writes 1.0D-03.
        cleaned = cleaned.str.normalize("NFKC").str.replace_many(["D", "d", "−"], ["e", "e", "-"])
        values = (cleaned.str.replace(",", ".") if decimal_comma else cleaned).cast(pl.Float64, strict=False)
    array = values.to_numpy()
    if not np.isfinite(array).all():
        index = int(np.argmin(np.isfinite(array)))
        line, cell = line_of[index], (cells[index] or "").strip()[:30]
        raise InputError(
            f"line {line}: {cell!r} is not a number (NaN).",
            f"{line}行目: 「{cell}」は数値ではありません（NaN）。",
        )
    return array


def cells_by_column(lines: pl.DataFrame, delimiter: str, width: int) -> list[pl.Series]:
    if len(lines) * width > _MOST_VALUES:
        raise InputError(
            f"it is over the limit of {_MOST_VALUES:,} values a file.",
            f"上限の{_MOST_VALUES:,}個を超えています。",
        )
    cells = split(lines["text"], delimiter)
    if len(odd := (cells.list.len() != width).arg_true()):
        line, found = lines["line"][odd[0]], len(cells[odd[0]])
        cut = "truncated: " if odd[0] == len(lines) - 1 and found < width else ""
        raise InputError(
            f"{cut}line {line} has {found} values, not {width}.",
            f"{line}行目の値が{width}個ではなく{found}個です。",
        )
    return [cells.list.get(index) for index in range(width)]


def time_step_s(times_s: Floats, line_of: pl.Series) -> float:
    """The step of a time column, which may have been rounded but may not skip or repeat."""
    steps = np.diff(times_s)
    usual = float(np.median(steps)) if len(steps) else 0.0
    odd = np.abs(steps - usual) > 0.4 * usual
    if usual <= 1e-9 or odd.any():
        line = line_of[int(odd.argmax()) + 1 if len(steps) else 0]
        raise InputError(
            f"the time step is not constant at line {line}: a gap, mixed rates, or times with too few decimals.",
            f"{line}行目で時間刻みが変わります。欠測があるか、時刻の桁数が足りません。",
        )
    step = float(times_s[-1] - times_s[0]) / len(steps)
    drift = np.abs(times_s - times_s[0] - step * np.arange(len(times_s)))
    if drift.max() > step:
        line = line_of[int(drift.argmax())]
        raise InputError(
            f"the time step changes near line {line}: mixed rates.", f"{line}行目付近で時間刻みが変わります。"
        )
    # Rounded times leave the step a hair off the meter's whole rate.
    rate = max(1, round(1 / step))
    return 1 / rate if abs(step - 1 / rate) * len(steps) <= 2 * drift.max() + 1e-9 else step
