"""Finds a table's header among titles and notes, on one row or several, and names its columns."""

import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from itertools import pairwise

from jishindo.formats.tables.cells import INVISIBLE, MISSING
from jishindo.formats.tables.sheets import Row
from jishindo.formats.tables.units import acceleration_unit_gal, multiplier, without_units

# The field of a heading that is known to be something else, such as velocity.
OTHER = "other"

_ANGLE_UNIT = re.compile(r"[(\[_ ] ?(?:deg|degrees?|°[ne]?|10進|十進|10進数|度分秒?)[)\]]?$")
_MOST_COLUMNS, _MOST_BROKEN_LINES = 1000, 16


@lru_cache(maxsize=4096)
def _short_key(heading: str) -> str:
    plain = without_units(re.sub(INVISIBLE, "", heading)).strip()
    plain = _ANGLE_UNIT.sub("", re.sub(r"[※*]\d?|\(注\d?\)|単位|\bunits?\b|(?:速報|暫定|確定)値?", "", plain))
    return re.sub(r"[\W_]", "", plain)


def _key(heading: str) -> str:
    """A heading without its unit, multiplier, footnote marks, case, width, blanks and punctuation."""
    return _short_key(heading[:200])


@dataclass(frozen=True)
class Vocabulary:
    # For each field, the pattern of its headings' keys.
    patterns: Mapping[str, str]
    # Whether these fields are all that a table needs.
    is_complete: Callable[[set[str]], bool]
    # Fields whose own heading says little (`NS`), so that the heading above them decides.
    dependent: frozenset[str] = frozenset()
    # Fields of text. Two columns of any other field are an error; of these, the first is read.
    labels: frozenset[str] = frozenset()

    @cached_property
    def _compiled(self) -> list[tuple[str, re.Pattern[str]]]:
        return [(field, re.compile(pattern)) for field, pattern in self.patterns.items()]

    def field(self, heading: str) -> str | None:
        if len(heading) > 100:
            return None
        # A bilingual heading has its languages on two lines, or one in brackets.
        for candidate in (heading, *heading.split("\n")[::-1]):
            key = "unit" if candidate.strip().lower() in ("単位", "unit", "units") else _key(candidate)
            if found := next((field for field, pattern in self._compiled if pattern.fullmatch(key)), None):
                return found
        # X is a coordinate, and X (gal) is not.
        if acceleration_unit_gal(heading) and (found := self.as_component(heading)):
            return found
        halves = re.fullmatch(r"(.+?)[(（/](.+?)[)）]?", heading.strip())
        first, second = map(self.field, halves.groups()) if halves else (None, None)
        return first if second and second != OTHER else None

    def as_component(self, heading: str) -> str | None:
        """The field of a heading such as X or H1, once it is known to be about acceleration."""
        key = f"acceleration{_key(heading)}"
        return next(
            (
                field
                for field, pattern in self._compiled
                if field in self.dependent and pattern.fullmatch(key)
            ),
            None,
        )


@dataclass(frozen=True)
class Column:
    index: int
    heading: str
    field: str | None


@dataclass(frozen=True)
class Header:
    columns: list[Column]
    # Positions among the rows that were searched.
    start: int
    end: int

    @property
    def fields(self) -> set[str]:
        return {column.field for column in self.columns if column.field and column.field != OTHER}


def has_values(cells: Sequence[str]) -> bool:
    return any(
        re.fullmatch(r"[-+]?[\d.,]*\d|[5-6][弱強+-]|欠測", unicodedata.normalize("NFKC", cell[:100]).strip())
        for cell in cells
    )


def _continues(above: Sequence[str], cells: Sequence[str], vocabulary: Vocabulary) -> bool:
    """Whether a row is a header's further row, and not the first row of data."""

    def is_heading(cell: str) -> bool:
        return (
            bool(vocabulary.field(cell))
            or _key(cell) in ("度", "分", "秒")
            or (not _key(cell) and bool(acceleration_unit_gal(cell) or multiplier(cell)))
        )

    tops = [*above, *[""] * (len(cells) - len(above))]
    own = [(top, cell) for top, cell in zip(tops, cells, strict=False) if cell.strip() and cell != top]
    # With nothing under the names, these can only be headings, even if they are not understood.
    is_nameless = not any(vocabulary.field(top) in vocabulary.labels for top, _ in own)
    subdivides = is_nameless and bool(vocabulary.dependent) and any(not top.strip() for top, _ in own[1:])
    if len(own) > 1 and all(vocabulary.as_component(cell) for _, cell in own):
        return not has_values(cells) or (subdivides and [_key(cell) for _, cell in own] == ["1", "2", "3"])
    if has_values(cells) or any(re.fullmatch(MISSING, cell.strip()) and _key(cell) for _, cell in own):
        return False
    for index, (top, cell) in enumerate(zip(above, cells, strict=False)):
        spans = index + 1 < len(cells) and not "".join(above[index + 1 : index + 2]).strip()
        is_text = _key(cell) and not is_heading(cell) and cell.strip()[0] not in "(（["
        # Anything else under a heading of its own is a value, as of a meter that is down.
        if is_text and not spans and vocabulary.field(top):
            return False
    is_units = is_nameless and bool(own) and all(cell.strip()[0] in "(（[" for _, cell in own)
    return subdivides or is_units or any(map(is_heading, cells))


def _realigned(top: list[str], below: list[str], vocabulary: Vocabulary) -> tuple[list[str], list[str]]:
    """Text copied from a web page loses its spans: the second row's headings come first on their line."""
    parts = [cell for cell in below if cell.strip()]
    fields = [vocabulary.field(cell) or vocabulary.as_component(cell) for cell in parts]
    if not parts or not below[0].strip() or not set(fields) <= vocabulary.dependent:
        return top, below
    for index, cell in enumerate(top):
        if index and vocabulary.field(f"{cell} {parts[0]}") == fields[0] and _key(cell):
            rest = [each for each in top[index + 1 :] if each.strip()]
            return [*top[: index + 1], *[""] * (len(parts) - 1), *rest], [*[""] * index, *parts]
    return top, below


def _stacked_field(parts: list[str], own: list[str], vocabulary: Vocabulary) -> str | None:
    """`parts` has the headings that span over this column, `own` only those written in it."""
    if whole := vocabulary.field(" ".join(parts)):
        return whole
    if len(parts) == 1 and acceleration_unit_gal(parts[0]) and _key(parts[0]) in ("", "値", "最大", "最大値"):
        return vocabulary.field("acceleration")
    named = [field for part in reversed(own) if (field := vocabulary.field(part))]
    if not named:
        return None
    if len(parts) > 1 and vocabulary.field(parts[0]) == OTHER:
        return named[0] if named[0] not in vocabulary.dependent and parts[0] not in own else OTHER
    if (
        named[0] in vocabulary.dependent
        and len(parts) > 1
        and len(set(named)) == 1
        and len(named) < len(parts)
    ):
        return None
    # `PGA` over `time of peak` is no PGA.
    return named[0] if vocabulary.field(own[-1]) or len(parts) == 1 else None


def _unnumbered(cells: list[str], vocabulary: Vocabulary) -> list[str]:
    """Excel and pandas number the headings of a second block, and 最大加速度2 would pass for a component."""
    stems = [re.sub(r"(?:[._ ]\d|(?<![sc^-])\d|[(（]\d[)）])$", "", cell.strip()) for cell in cells]
    counts = Counter(stem for stem in stems if vocabulary.field(stem))
    is_folded = min(counts.values(), default=0) > 1 and vocabulary.labels & set(map(vocabulary.field, counts))
    return stems if is_folded and len(counts) > 1 and len(set(stems)) < len(set(cells)) else cells


def _columns(stack: list[list[str]], vocabulary: Vocabulary) -> list[Column]:
    stack[0] = _unnumbered(stack[0], vocabulary)
    if len(stack) > 1:
        stack[0], stack[1] = _realigned(stack[0], stack[1], vocabulary)
    width = max(map(len, stack))
    grid = [[cell.strip() for cell in row] + [""] * (width - len(row)) for row in stack]
    columns = []
    spanning = [""] * len(grid)
    for index in range(width):
        cells = [row[index] for row in grid]
        first = next((level for level, cell in enumerate(cells) if cell), None)
        # A heading spans the blank cells to its right, for as long as there are headings beneath them.
        spanning = [""] * len(grid) if first is None else spanning[:first] + cells[first:]
        own, parts = (list(dict.fromkeys(filter(None, each))) for each in (cells, spanning))
        if own and not any(map(_key, own)):
            parts = own
        columns.append(
            Column(index, " ".join(" ".join(parts).split()), _stacked_field(parts, own, vocabulary))
        )
    return _with_bare_units(_with_bare_components(columns, vocabulary), vocabulary)


def _with_bare_components(columns: list[Column], vocabulary: Vocabulary) -> list[Column]:
    """In `PGA X,Y,Z` and `H1,H2,V`, the first of three components shows what the others are."""
    for start, first in enumerate(columns[:-2]):
        others = columns[start + 1 : start + 3]
        fields = [each.field or vocabulary.as_component(each.heading) for each in others]
        if first.field == "pga_ns" and fields == ["pga_ew", "pga_ud"]:
            columns[start + 1 : start + 3] = (
                replace(each, field=field) for each, field in zip(others, fields, strict=True)
            )
    return columns


def _with_bare_units(columns: list[Column], vocabulary: Vocabulary) -> list[Column]:
    """In `緯度,分,経度,分` the minutes belong to the column on their left."""
    for before, unit in (("", "minutes"), ("_minutes", "seconds")):
        found = {
            column.index: replace(column, field=field)
            for left, column in pairwise(columns)
            for angle in ("lat", "lon")
            if left.field == angle + before
            and (field := f"{angle}_{unit}") == vocabulary.field(angle + column.heading)
        }
        if len(found) == 2:
            columns = [found.get(each.index, each) for each in columns]
    return columns


def _header_as_typed(rows: Sequence[Row], vocabulary: Vocabulary) -> Header | None:
    partial = None
    for start, (_, cells) in enumerate(rows):
        # A title alone in the first cell heads no column.
        if (
            len(cells) > _MOST_COLUMNS
            or not "".join(cells[1:]).strip()
            or not any(map(vocabulary.field, cells))
        ):
            continue
        end = start + 1
        while (
            end < min(start + 3, len(rows))
            and not has_values(cells)
            and len(rows[end][1]) <= _MOST_COLUMNS
            and _continues(cells, rows[end][1], vocabulary)
        ):
            end += 1
        header = Header(_columns([cells for _, cells in rows[start:end]], vocabulary), start, end)
        if vocabulary.is_complete(header.fields):
            return header
        partial = partial or (header if len(header.fields) > 1 else None)
    return partial


def _joined(lines: Sequence[Row], vocabulary: Vocabulary) -> list[str]:
    """One row, of lines that were broken inside its cells."""
    row = list(lines[0][1])
    for _, (first, *rest) in lines[1:]:
        above, below, whole = map(vocabulary.field, (row[-1], first, row[-1] + first))
        is_translation = above and below and not whole and below not in vocabulary.dependent
        row[-1:] = [f"{row[-1]}\n{first}" if is_translation else row[-1] + first, *rest]
    return row


def _rejoined_header(rows: Sequence[Row], end: int, vocabulary: Vocabulary) -> Header | None:
    """Text copied from a web page breaks the line wherever a heading does, and between the header's two rows.

    Of the ways to join the lines above `end`, the one that has the data's width and names most columns is taken.
    """
    width, found = len(rows[end][1]), []
    for start in range(max(0, end - _MOST_BROKEN_LINES), end - 1):
        for second in range(end, start, -1):
            stack = [_joined(lines, vocabulary) for lines in (rows[start:second], rows[second:end]) if lines]
            if len(stack[0]) > width or any(
                vocabulary.as_component(cell) is None for row in stack[1:] for cell in row
            ):
                continue
            header = Header(_columns(stack, vocabulary), start, end)
            named = [each.field for each in header.columns if each.field in header.fields]
            if (
                len(header.columns) == width
                and len(named) == len(header.fields)
                and vocabulary.is_complete(header.fields)
            ):
                found.append(((len(named), len(stack)), header))
    most = max((merit for merit, _ in found), default=None)
    best = [header for merit, header in found if merit == most]
    readings = {
        tuple(each.field if each.field != OTHER else None for each in header.columns) for header in best
    }
    # The shortest leaves the titles out.
    return max(best, key=lambda each: each.start) if len(readings) == 1 else None


def _trimmed(cells: list[str]) -> list[str]:
    """A stray cell or a formatted row makes a spreadsheet save thousands of empty cells after the headings."""
    return cells if "".join(cells[_MOST_COLUMNS // 2 : _MOST_COLUMNS]).strip() else cells[:_MOST_COLUMNS]


def find_header(rows: Sequence[Row], vocabulary: Vocabulary) -> Header | None:
    """The first complete header among rows that are not empty; failing that, the first partial one."""
    rows = [(line, _trimmed(cells)) for line, cells in rows]
    header = _header_as_typed(rows, vocabulary)
    below = range(header.end if header else 0, len(rows))
    end = next((index for index in below if 1 < len(rows[index][1]) <= 60 and has_values(rows[index][1])), 0)
    if not end:
        return header
    widths = {len(cells) for _, cells in rows[header.start : header.end]} if header else set()
    if header and min(widths) >= len(rows[end][1]) and vocabulary.is_complete(header.fields):
        return header
    rejoined = _rejoined_header(rows, end, vocabulary)
    # A line below the header that holds no values is a row of data, unless it completes a heading.
    is_better = rejoined and (
        header is None or (len(rejoined.fields), header.end == end) > (len(header.fields), False)
    )
    return rejoined if is_better else header


def side_by_side(header: Header, vocabulary: Vocabulary) -> list[list[Column]]:
    """The columns of each block, where a list is folded to fit a page. Most tables are one block."""
    named = [each for each in header.columns if each.field and each.field != OTHER]
    firsts = [each.index for each in named if each.field == named[0].field]
    # A block may open with columns that aren't read, such as a running number.
    lead = next((each.index for each in header.columns if each.heading), 0) - firsts[0] if firsts else 0
    starts = [0, *(index + lead for index in firsts[1:]), len(header.columns)]
    blocks = [header.columns[start:end] for start, end in pairwise(starts)]
    is_repeated = all(Header(block, 0, 0).fields == header.fields for block in blocks)
    return blocks if is_repeated and vocabulary.is_complete(header.fields) else [header.columns]
