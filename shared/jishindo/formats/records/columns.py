"""Lines of numbers into arrays, with an error that names the line."""

import numpy as np
import polars as pl

from jishindo.errors import InputError
from jishindo.formats import text
from jishindo.formats.records.channel import MOST_SAMPLES
from jishindo.motion.arrays import Floats

_MOST_VALUES = 10 * MOST_SAMPLES
_MOST_COLUMNS = 2000


def numbered_lines(data: bytes) -> pl.DataFrame:
    """`line` and `text`, for the lines that hold anything."""
    # No number is written with more letters than this.
    check_size(len(data) // 30)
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
    return lines.with_columns(pl.col("text").str.strip_chars_end(" \t\f,;\u3000")).filter(
        pl.col("text") != ""
    )


def too_long() -> InputError:
    return InputError(
        f"it is over the limit of {MOST_SAMPLES:,} samples.", f"上限の{MOST_SAMPLES:,}点を超えています。"
    )


def signs_apart(lines: pl.Expr) -> pl.Expr:
    """Fixed columns leave no blank before a minus sign."""
    return lines.str.replace_all(r"(\.\d+(?:[EeDd][-+]?\d+)?)-", "$1 -").str.replace_all(
        r"(\d)-(\d*\.)", "$1 -$2"
    )


def one_by_one(lines: pl.DataFrame) -> pl.DataFrame:
    """Every value of every line, with its `line`."""
    apart = lines.with_columns(signs_apart(pl.col("text")))
    check_size(int(apart["text"].str.count_matches(r"[^\s,]+").sum()))
    return apart.with_columns(pl.col("text").str.extract_all(r"[^\s,]+")).explode("text")


def loose_numbers(cells: pl.Series, decimal_comma: bool = True) -> Floats:
    """NaN for a cell that is no number."""
    values = cells.cast(pl.Float64, strict=False)
    if values.null_count():
        cleaned = cells.str.strip_chars(' \t"')
        values = cleaned.cast(pl.Float64, strict=False)
    if values.null_count():
        # Fortran writes 1.0D-03.
        cleaned = cleaned.str.normalize("NFKC").str.replace_many(["D", "d", "−"], ["e", "e", "-"])
        values = (cleaned.str.replace(",", ".") if decimal_comma else cleaned).cast(pl.Float64, strict=False)
    return values.to_numpy()


def not_a_number(line: int, cell: str | None) -> InputError:
    shown = (cell or "").strip()[:30]
    return InputError(
        f"line {line}: {shown!r} is not a number (NaN).",
        f"{line}行目: 「{shown}」は数値ではありません（NaN）。",
    )


def as_numbers(cells: pl.Series, line_of: pl.Series, decimal_comma: bool = False) -> Floats:
    values = loose_numbers(cells, decimal_comma)
    # Some programs write 1e38 for a missing value.
    if not (is_number := np.abs(values) < 1e30).all():
        index = int(np.argmin(is_number))
        raise not_a_number(line_of[index], cells[index])
    return values


def check_size(values: int) -> None:
    if values > _MOST_VALUES:
        raise InputError(
            f"it is over the limit of {_MOST_VALUES:,} values a file.",
            f"上限の{_MOST_VALUES:,}個を超えています。",
        )


def wrong_width(line: int, found: int, width: int, is_last: bool) -> InputError:
    cut = "truncated: " if is_last and found < width else ""
    return InputError(
        f"{cut}line {line} has {found} values, not {width}.",
        f"{line}行目の値が{width}個ではなく{found}個です。",
    )


def cells_by_column(
    lines: pl.DataFrame, delimiter: str, width: int, may_end_short: bool = False
) -> list[pl.Series]:
    if width > min(_MOST_COLUMNS, max(len(lines), 50)):
        raise InputError(
            f"it has {width:,} values a line, which is too many. Samples must run down the file.",
            f"1行に{width:,}個の値があり、多すぎます。データは縦に並べてください。",
        )
    text = lines["text"].str
    counts = (
        text.count_matches(r"\S+") if delimiter == " " else text.count_matches(delimiter, literal=True) + 1
    )
    check_size(int(counts.sum()))
    if len(odd := (counts != width).arg_true()):
        found, is_last = counts[odd[0]], odd[0] == len(lines) - 1
        if not (may_end_short and is_last and found < width):
            raise wrong_width(lines["line"][odd[0]], found, width, is_last)
    cells = text.extract_all(r"\S+") if delimiter == " " else text.split(delimiter)
    return [cells.list.get(index, null_on_oob=True) for index in range(width)]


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
