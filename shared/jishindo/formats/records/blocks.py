"""Parts a text file or a sheet into blocks: some header lines, and the lines of numbers under them."""

import re
import unicodedata
from statistics import mode
from typing import NamedTuple

import numpy as np
import polars as pl

from jishindo.errors import InputError
from jishindo.formats.records import columns, header_lines
from jishindo.formats.records.naming import component_of_heading
from jishindo.formats.tables import cells, sheets

_MOST_HEADER_LINES = 100
_MOST_BLOCKS = 100
_MOST_UNLABELLED_LINES = 4
# A smaller whole number is not taken for the number of samples.
_FEWEST_SAMPLES = 20

NUMBER = r'"?[-+−]?(?:(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:[eEdD][-+]?\d+)?|nan|inf)"?'
_CLOCK = r'"?(?:\d{4}[-/]\d\d?[-/]\d\d?[T ])?\d\d?:\d\d:\d\d(?:\.\d+)?(?:Z|[-+]\d\d:?\d\d)?"?'
_DECIMAL = r"[-+]?\d*+\.\d*+(?:[EeDd][-+]?\d++)?"
_FIGURE = r"[-+]?(?:\d++\.?\d*+|\.\d++)(?:[EeDd][-+]?\d++)?"
# Lines of fixed fields: with a card's label, touching or overflowing, short, and of whole numbers.
_FIXED = re.compile(
    rf"(?: *\d++(?=[ -]))?(?: *(?:{_DECIMAL}|\*{{4,}}+)){{3,}}+[^.]*"
    rf"|(?: *{_DECIMAL})++(?: {{10}}[^.]*)?"
    r"|[ -]*\d[ \d]*+(?:-\d[ \d]*+){3,}+"
)
_DATE = r" *\d{4}[-./]\d\d?[-./]\d\d?(?![\d.-])"
_SPREADSHEET_ERROR = r'^"?#(?:N/A|[A-Z/0]+[!?]|#{3,}\s*[,;\t])'
_CLOSING = r"(?i)[\s/&*=_+`-]{3,}|\W*(?:end(?: of .*)?|eof|以上|終わ?り)\W*|/&?"


class Block(NamedTuple):
    # Narrowed, and without comment marks and rulers.
    header: list[str]
    # `line` and `text`.
    body: pl.DataFrame
    # Numbers that stand above the samples with no label, as in `400 0.01`, and their first line.
    unlabelled: list[float]
    unlabelled_line: int
    # In a workbook of several.
    sheet: str = ""


def split_cells(line: str, delimiter: str) -> list[str]:
    return [cell.strip() for cell in (line.split() if delimiter == " " else line.split(delimiter))]


def delimiter_of(line: str) -> str:
    return next((each for each in "\t;," if each in line.strip()), " ")


def narrowed(line: str) -> str:
    # Made plain, a raised figure would become one more digit.
    return unicodedata.normalize("NFKC", re.sub("(?<=10)(?=[⁻⁰¹²³⁴-⁹])", "^", line[:100_000]))


def _sheet_lines(sheet: sheets.Sheet, batches: list[pl.DataFrame]) -> pl.DataFrame:
    if line := min(sheet.struck, default=0):
        raise InputError(
            f"line {line} is struck out, and a record can't lose a sample or a statement. Restore it or delete it.",
            f"{line}行目に取り消し線があります。取り消し線を消すか、行を削除してください。",
        )
    rows = pl.concat(batches)
    return columns.filled(rows.select("line", text=pl.col("content").str.replace_all(sheets.SEPARATOR, "\t")))


def _is_data(line: str) -> bool:
    """A row with one bad cell is data too, and must be reported and not skipped as a heading."""
    line = narrowed(line[:1000])
    first, *rest = split_cells(line, delimiter_of(line)) or [""]
    is_number = [bool(re.fullmatch(f"{NUMBER}|", cell, re.IGNORECASE)) for cell in rest]
    if re.fullmatch(f"{NUMBER}|{_CLOCK}", first, re.IGNORECASE) and 2 * sum(is_number) >= len(rest):
        return True
    letters = line.replace(" ", "")
    is_damaged = letters.count(".") > 3 and len(re.findall(r"[\d.+-]", letters)) > 0.9 * len(letters)
    return bool(
        (is_damaged or _FIXED.fullmatch(line)) and re.search(r"\d", line) and not re.match(_DATE, line)
    )


def _is_missing(line: str) -> bool:
    is_mark = re.fullmatch(cells.MISSING, narrowed(line).strip(' "')) and not re.fullmatch(
        r"\W{4,}", line.strip()
    )
    return bool(is_mark or re.match(_SPREADSHEET_ERROR, line))


def _fields(line: str) -> list[str]:
    delimiter = delimiter_of(line)
    return re.findall(_FIGURE, line) if delimiter == " " else split_cells(line, delimiter)


def _numbers(lines: list[str]) -> list[float]:
    found = (field for line in lines for field in _fields(narrowed(line)))
    return [float(re.sub("[Dd]", "e", field)) for field in found if re.fullmatch(_FIGURE, field)]


def _counts(lines: list[str]) -> list[float]:
    """The numbers that may be the number of samples."""
    found = (cell for line in lines for cell in split_cells(line[:1000], delimiter_of(line)))
    return [
        float(cell) for cell in found if re.fullmatch(r"\d{1,9}\.?", cell) and float(cell) >= _FEWEST_SAMPLES
    ]


def _unlabelled_lines(body: pl.DataFrame) -> int:
    """How many of the first lines are no samples: they hold the number of samples, and perhaps the step."""
    head = body["text"].head(_MOST_UNLABELLED_LINES + 8).to_list()
    if len(head) <= _MOST_UNLABELLED_LINES:
        return 0
    width = mode(len(_fields(line)) for line in head[_MOST_UNLABELLED_LINES:])
    odd = next(index for index, line in enumerate(head) if len(_fields(line)) == width)
    if odd <= _MOST_UNLABELLED_LINES and _counts(head[:odd]):
        return odd
    # A line as wide as the samples' gives itself away by standing far above them.
    level = 5 * max(map(abs, _numbers(head[_MOST_UNLABELLED_LINES:][:3])), default=0)
    spikes = [[n for n in _counts([line]) if n > level] for line in head[:_MOST_UNLABELLED_LINES]]
    for count in range(1, _MOST_UNLABELLED_LINES + 1):
        rest = len(body) - count
        if {rest, rest * width} & {n for line in spikes[:count] for n in line}:
            return count
    if width > 2 or not any(spikes[:2]):
        return 0
    # Among whole numbers, one that is neither the largest nor near their count is a sample like the others.
    others = columns.loose_numbers(body["text"].slice(2))
    least = min(len(body) / 2, np.abs(others).max()) if (others == others.round()).all() else 0
    return next((count for count, line in enumerate(spikes[:2], 1) if max(line, default=0) > least), 0)


def _is_first_row(line: str, below: list[str]) -> bool:
    """Whether a line is a row whose first cell is bad. With two cells it may be a statement, as `dt,0.01` is."""
    first, *rest = split_cells(line, delimiter_of(below[0])) or [""]
    if not 0 < len(rest) == len(_fields(below[0])) - 1 or not all(
        re.fullmatch(NUMBER, cell) for cell in rest
    ):
        return False
    times = [time for row in below for time in _numbers([row])[:1]]
    own = [float(each) for each in re.findall(r"(?<![a-z\d])\d*\.?\d+", first[:100])]
    holds_its_time = len(times) == 2 and np.isclose(own, 2 * times[0] - times[1]).any()
    return _is_missing(first) or (not first.startswith("#") and bool(len(rest) > 1 or holds_its_time))


def _block(header: pl.DataFrame, body: pl.DataFrame) -> Block:
    if len(header) and _is_missing(last := header["text"][-1]) and len(_fields(body["text"][0])) == 1:
        raise columns.not_a_number(header["line"][-1], last)
    if len(header) and _is_first_row(header["text"][-1], body["text"].head(2).to_list()):
        header, body = header.head(-1), pl.concat([header.tail(1), body])
    is_comment = pl.col("text").str.starts_with("#") & ~pl.col("text").str.contains(_SPREADSHEET_ERROR)
    body = body.filter(~is_comment)
    if re.fullmatch(_CLOSING, narrowed(body["text"][-1][:200]).strip()):
        body = body.head(-1)
    count = _unlabelled_lines(body)
    rows = pl.concat([header, body.head(count)]).rows()
    bare = [(line, text) for line, text in rows if _is_data(text)]
    lines = (narrowed(text).lstrip("#%! ").replace('"', "") for _, text in rows if not _is_data(text))
    return Block(
        [line for line in lines if line.strip("#%-=*_+| \t")],
        body.slice(count),
        _numbers([text for _, text in bare]),
        bare[0][0] if bare else 0,
    )


def _check_count(blocks: int) -> None:
    if blocks > _MOST_BLOCKS:
        raise InputError(
            f"it has over {_MOST_BLOCKS} blocks of samples. Split the file.",
            f"データのまとまりが{_MOST_BLOCKS}個を超えています。ファイルを分けてください。",
        )


def _text_runs(lines: pl.DataFrame) -> list[range]:
    """The stretches of lines that aren't numbers."""
    text = pl.col("text").str
    is_card = text.contains(r"^(?:\s*[-+]?\d*\.\d+(?:[EeDd][-+]?\d+)?){3}")
    may_be_text = (text.contains(r'[^\s\d.,;:/"+\-EeDdTZ]') | ~text.contains(r"\d")) & ~is_card
    doubtful = lines.with_row_index().filter(may_be_text | (pl.col("index") < _MOST_HEADER_LINES))
    rows = doubtful.head(30 * _MOST_BLOCKS)["index", "text"].rows()
    indices = np.array([index for index, line in rows if not _is_data(line)], dtype=int)
    runs = np.split(indices, np.flatnonzero(np.diff(indices) > 1) + 1)
    return [range(run[0], run[-1] + 1) for run in runs if len(run)]


def _opens_a_block(texts: list[str]) -> bool:
    """Other text among the samples is a fault, which is reported with its line."""
    lines = [narrowed(text[:500]).lower().lstrip("#%! ") for text in texts]
    return not any(map(_is_missing, texts)) and bool(
        header_lines.states_size(lines)
        or header_lines.quantity_in_title(lines)
        or any(map(component_of_heading, lines))
    )


def _blocks(lines: pl.DataFrame) -> list[Block]:
    runs = _text_runs(lines)
    headers = [runs.pop(0) if runs and runs[0].start == 0 else range(0)]
    for run in runs:
        texts, before = (
            lines["text"][each].to_list() for each in (run, range(headers[-1].stop, run.start)[:9])
        )
        # The number of samples may stand above the headings.
        if len(before) <= _MOST_UNLABELLED_LINES and _counts(before) and not any(map(_is_missing, texts)):
            headers[-1] = range(headers[-1].start, run.stop)
        elif run.stop < len(lines) and len(run) <= _MOST_HEADER_LINES and _opens_a_block(texts):
            headers.append(run)
    if headers[0].stop >= min(len(lines), _MOST_HEADER_LINES) or headers[-1].stop == len(lines):
        raise InputError(
            "unknown format: not K-NET, KiK-net, JMA, PEER, ESM, miniSEED or SAC, nor lines of numbers.",
            "形式を判別できません。K-NET、KiK-net、気象庁、PEER、ESM、miniSEED、SAC、数値の並びのいずれでもありません。",
        )
    _check_count(len(headers))
    ends = [*(header.start for header in headers[1:]), len(lines)]
    return [
        _block(lines[header.start : header.stop], lines[header.stop : end])
        for header, end in zip(headers, ends, strict=True)
    ]


def read(data: bytes) -> list[Block]:
    if not data.startswith((b"PK\3\4", b"\xd0\xcf\x11\xe0")):
        return _blocks(columns.numbered_lines(data))
    filled = [(sheet, batches) for sheet in sheets.sheets(data) if (batches := list(sheet.batches()))]
    if not filled:
        raise InputError("the workbook is empty.", "ブックが空です。")
    if len(filled) == 1:
        return _blocks(_sheet_lines(*filled[0]))
    found: list[Block] = []
    for sheet, batches in filled:
        try:
            lines = _sheet_lines(sheet, batches)
            if not any(map(_is_data, lines["text"].head(_MOST_HEADER_LINES))):
                raise InputError(
                    "this sheet has no samples. Move any unit or step that it states above them, and delete it.",
                    "このシートには波形がありません。単位や時間刻みの記載は波形の上に移し、シートを削除してください。",
                )
            own = _blocks(lines)
        except InputError as error:
            raise error.at(sheet.name) from None
        # A sheet's name is a title. The colon keeps it from being taken for a heading.
        found += [
            each._replace(header=[f"{narrowed(sheet.name)}:", *each.header], sheet=sheet.name) for each in own
        ]
        _check_count(len(found))
    return found
