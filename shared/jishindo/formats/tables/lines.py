"""Splits a table's lines into columns, and tells rows of data from titles, notes and repeated headers."""

import re

import polars as pl

from jishindo.errors import InputError
from jishindo.formats.tables.cells import MISSING
from jishindo.formats.tables.headers import Column, Vocabulary, find_header
from jishindo.formats.tables.sheets import BLANKS, SEPARATOR, Row

_VALUE = "[-+]?[0-9０-９][0-9０-９.,．]*[弱強+-]?|欠測|[-－/]+"
_NOTE = r"(?i)^\s*(?:[※#＃*＊・]|[(（]?(?:注|備考|出典|資料|以上|単位)|(?:notes?|source)\b)"
# The rules of a table drawn in text, a row of dashes for "no unit", and the numbers of pages.
_FURNITURE = (
    r"^(?:[-=+:|│─━┼├┤┌┐└┘┬┴\s]*[-=─━]{3}[-=+:|│─━┼├┤┌┐└┘┬┴\s]*"
    r"|[-－―—(\[（][-－―—()\[\]（）,，;|\s]*|```\w*|[-－] ?\d{1,3} ?[-－]|(?i:page |p\. ?)\d+.*|\d{1,3} ?(?:/ ?\d{1,3}|ページ|頁))$"
)
# What opens a further part of a table: an earthquake or a report.
_TITLE = (
    r"^[【■◆●<＜\[]|第\s*\S{1,3}\s*報|最終報|[前本余]震|地震(?:$|[\s(（の])"
    r"|(?:^|\s|\d{4}/)\d\d?/\d|\d\s*月\s*\d+\s*日|\d\s*[:：時]\s*\d"
)
# Alone below the table, such a cell is a station with no values, unless it says who made the table.
_PLACE, _SIGNATURE = (
    r"^[^\s、。]{1,8}[市区町村][^\s、。]{0,12}$",
    "作成|[課係室部班]$|発表|調べ|現在|提供|まとめ|資料",
)
_GROUPS = ("prefecture", "municipality")
_MOST_NOTES = 5000


def realigned(content: pl.Expr, columns: list[Column], labels: frozenset[str], delimiter: str) -> pl.Expr:
    """Mends rows that copying has shifted, where the words before their first value show how.

    A page names a prefecture once for several rows, so the others lose that cell. In text from a PDF, a blank
    inside a name makes one cell more.
    """
    words = next((index for index, each in enumerate(columns) if each.field not in labels), 0)
    if not words or columns[words].field is None:
        return content
    rest = f"(?:{SEPARATOR}[^{SEPARATOR}]*){{{len(columns) - words - 1}}}$"
    value = f"(?:[(（]?(?:震度)?[0-9０-９][^{SEPARATOR}]*|{MISSING.replace(']*|', ']+|')})"
    word = f"[^{SEPARATOR}0-9０-９(（\\-－/][^{SEPARATOR}]*"
    is_missing = content.str.contains(f"^(?:[^{SEPARATOR}]*{SEPARATOR}){{1,{words}}}{MISSING}{SEPARATOR}")
    mended = content
    for lost in range(1, min(words, 1 + len(_GROUPS))):
        if all(each.field in _GROUPS for each in columns[:lost]):
            mended = mended.str.replace(
                f"^(?:{word}{SEPARATOR}){{{words - lost}}}{value}{rest}", f"{SEPARATOR * lost}$0"
            )
    for more in (1, 2, 3) if delimiter == BLANKS else ():
        before, name = (
            f"(?:[^{SEPARATOR}]*{SEPARATOR}){{{words - 1}}}",
            SEPARATOR.join([f"({word})"] * (more + 1)),
        )
        joined = " ".join(f"${{{index + 2}}}" for index in range(more + 1))
        pattern = f"^({before}){name}({SEPARATOR}{value}{rest})"
        mended = (
            pl.when(is_missing)
            .then(mended)
            .otherwise(mended.str.replace(pattern, f"${{1}}{joined}${{{more + 3}}}"))
        )
    return mended


def split(batch: pl.DataFrame, columns: dict[str, int], width: int, delimiter: str) -> pl.DataFrame:
    """From `line` and `content`: a column for each field, at its position among the cells."""
    content = pl.col("content")
    whole = (
        batch.with_columns(
            content.str.strip_chars_end(f"{SEPARATOR} \t\u3000\xa0"),
            cell_count=content.str.count_matches(SEPARATOR, literal=True).cast(pl.Int32) + 1,
        )
        .filter(content != "")
        .with_columns(cells=content.str.split(SEPARATOR))
    )
    used = pl.col("cells").list.len().cast(pl.Int32)
    return whole.select(
        "line",
        "cell_count",
        *(
            pl.col("cells").list.get(index, null_on_oob=True).str.strip_chars().replace("", None).alias(name)
            for name, index in columns.items()
        ),
        content=content.str.replace_all(SEPARATOR, delimiter, literal=True),
        # Empty cells beyond the header are what spreadsheets leave behind.
        surplus=pl.max_horizontal(used, pl.min_horizontal("cell_count", width)) - width,
        lone=~content.str.strip_chars_start(f"{SEPARATOR} ").str.contains(SEPARATOR, literal=True),
        has_value=content.str.contains(rf"(?:^|{SEPARATOR}) *(?:{_VALUE}) *(?:$|{SEPARATOR})"),
    )


def _repeated_headers(
    rows: pl.DataFrame, head: list[Row], vocabulary: Vocabulary, delimiter: str
) -> list[int]:
    """Lines that repeat the header, as joined files have. A different header would shift the columns."""
    repeats = []
    own = {re.sub(r"\s", "", "".join(cells)) for _, cells in head}
    for line, content in (
        rows.filter(~pl.col("has_value")).select("line", "content").head(_MOST_NOTES).iter_rows()
    ):
        cells = content.split(delimiter)
        if re.sub(r"\s", "", "".join(cells)) in own:
            repeats.append(line)
        elif (
            len(content) < 2000
            and (other := find_header([(line, cells)], vocabulary))
            and vocabulary.is_complete(other.fields)
        ):
            raise InputError(
                f"line {line} starts a second table with other columns. Send one table a file.",
                f"{line}行目から列の異なる別の表が始まっています。1ファイルに1つの表にしてください。",
            )
    return repeats


def notes_among(rows: pl.DataFrame, head: list[Row], vocabulary: Vocabulary, delimiter: str) -> pl.DataFrame:
    """The `line` and `content` of each row that is no data, and whether it `is_title` of the rows below."""
    is_data = pl.col("has_value") & ~pl.col("lone")
    last_line = rows.select(pl.col("line").filter(is_data).max()).item() or 1 << 30
    repeats = _repeated_headers(rows, head, vocabulary, delimiter)
    content = pl.col("content").str.strip_chars_start(f"{delimiter} ")
    is_apart = (pl.col("line").diff() > 1) & (pl.col("line") > last_line)
    # Split on blanks, a title has several cells.
    is_alone = pl.col("lone") | (pl.lit(delimiter == BLANKS) & (pl.col("surplus") != 0))
    doubtful = rows.select(
        "line", "content", "lone", "has_value", "surplus", is_apart=is_apart.fill_null(False).cum_sum() > 0
    ).filter(~is_data | (pl.col("surplus") < 0) | (delimiter == BLANKS) | content.str.contains(_FURNITURE))
    is_title = (
        ~is_data
        & is_alone
        & (pl.col("line") < last_line)
        & ~pl.col("line").is_in(repeats)
        & (
            content.str.contains(_TITLE)
            | (pl.col("line") + 1).is_in(repeats) & ~content.str.contains(_FURNITURE)
        )
    )
    is_note = ~is_data & (
        content.str.contains(_NOTE)
        | (
            pl.col("lone")
            & pl.col("is_apart")
            & (~content.str.contains(_PLACE) | content.str.contains(_SIGNATURE))
        )
        | pl.col("line").is_in(repeats)
    )
    return doubtful.filter(is_note | is_title | content.str.contains(_FURNITURE)).select(
        "line", content.str.head(200), is_title=is_title & ~content.str.contains(f"{_NOTE}|{_FURNITURE}")
    )


def sections(lines: pl.Series, titles: dict[int, str]) -> pl.Series:
    """For each row, the titles between it and the last row of the part before."""
    below = lines.search_sorted(pl.Series(list(titles), dtype=lines.dtype))
    parts = pl.DataFrame({"row": below, "title": list(titles.values())}).filter(pl.col("row") < len(lines))
    joined = parts.group_by("row").agg(pl.col("title").str.join(" ").str.head(300)).sort("row")
    return (
        pl.repeat(None, len(lines), dtype=pl.String, eager=True)
        .scatter(joined["row"], joined["title"])
        .forward_fill()
    )
