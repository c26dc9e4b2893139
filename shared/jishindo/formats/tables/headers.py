"""Finds a table's header among titles and notes, on one row or several, and names its columns."""

import re
import unicodedata
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

from jishindo.formats.tables.sheets import Row

# The field of a heading that is known to be something else, such as velocity.
OTHER = "other"

_SQUARED = r"[/_ ]?s(?:ec)?(?:\^?-?2|[/_]s(?:ec)?)"
# Each unit of acceleration, and what it is in gal. The order matters: `cm` before `m`.
_UNITS = (
    (r"[×x]?0\.1 ?gal", 0.1),
    (rf"gal(?: ?= ?cm{_SQUARED})?|gals|ガル|cm{_SQUARED}", 1.0),
    (rf"mm{_SQUARED}", 0.1),
    (rf"m{_SQUARED}", 100.0),
    (r"% ?g", 9.80665),
    (r"mg", 0.980665),
    (r"g", 980.665),
)
_UNIT_PATTERNS = [(re.compile(rf"(?<![a-z0-9.])(?:in )?(?:{unit})(?![a-z0-9])"), gal) for unit, gal in _UNITS]
_ANGLE_UNIT = re.compile(r"[(\[_ ] ?(?:deg|degrees?|°[ne]?|10進|十進|10進数|度分秒?)[)\]]?$")


def acceleration_unit_gal(heading: str) -> float | None:
    plain = unicodedata.normalize("NFKC", heading).lower()
    return next((gal for pattern, gal in _UNIT_PATTERNS if pattern.search(plain)), None)


def exact_unit_gal(unit: str) -> float | None:
    """For text that is a unit and nothing else."""
    plain = unicodedata.normalize("NFKC", unit).lower().strip("()[]. ")
    return next((gal for pattern, gal in _UNIT_PATTERNS if pattern.fullmatch(plain)), None)


def _key(heading: str) -> str:
    """A heading without its unit, footnote marks, case, width, blanks and punctuation."""
    plain = unicodedata.normalize("NFKC", heading).lower().strip()
    plain = _ANGLE_UNIT.sub("", re.sub(r"[※*]\d?|\(注\d?\)|単位|(?:速報|暫定|確定)値?", "", plain))
    for pattern, _ in _UNIT_PATTERNS:
        plain = pattern.sub("", plain)
    return re.sub(r"[\W_]", "", plain)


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
            key = _key(candidate)
            if found := next((field for field, pattern in self._compiled if pattern.fullmatch(key)), None):
                return found
        halves = re.fullmatch(r"(.+?)[(（/](.+?)[)）]?", heading.strip())
        first, second = map(self.field, halves.groups()) if halves else (None, None)
        return first if second and second != OTHER else None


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
        re.fullmatch(r"[-+]?[\d.,]*\d|[5-6][弱強+-]|欠測", unicodedata.normalize("NFKC", cell).strip())
        for cell in cells
    )


def _continues(above: Sequence[str], cells: Sequence[str], vocabulary: Vocabulary) -> bool:
    """Whether a row is a header's further row, and not the first row of data."""

    def is_heading(cell: str) -> bool:
        return (
            bool(vocabulary.field(cell))
            or _key(cell) in ("度", "分", "秒")
            or (not _key(cell) and bool(acceleration_unit_gal(cell)))
        )

    for index, (top, cell) in enumerate(zip(above, cells, strict=False)):
        spans = index + 1 < len(cells) and not "".join(above[index + 1 : index + 2]).strip()
        is_text = _key(cell) and not is_heading(cell) and cell.strip()[0] not in "(（["
        # Anything else under a heading of its own is a value, as of a meter that is down.
        if is_text and not spans and vocabulary.field(top):
            return False
    return not has_values(cells) and any(map(is_heading, cells))


def _realigned(top: list[str], below: list[str], vocabulary: Vocabulary) -> tuple[list[str], list[str]]:
    """Text copied from a web page loses its spans: the second row's headings come first on their line."""
    parts = [cell for cell in below if cell.strip()]
    fields = [vocabulary.field(cell) for cell in parts]
    if not parts or not below[0].strip() or not set(fields) <= vocabulary.dependent:
        return top, below
    for index, cell in enumerate(top):
        if index and vocabulary.field(cell + parts[0]) == fields[0] and _key(cell):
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


def _columns(stack: list[list[str]], vocabulary: Vocabulary) -> list[Column]:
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
    return _with_bare_units(columns, vocabulary)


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


def find_header(rows: Sequence[Row], vocabulary: Vocabulary) -> Header | None:
    """The first complete header among rows that are not empty; failing that, the first partial one."""
    partial = None
    for start, (_, cells) in enumerate(rows):
        # A title alone in the first cell heads no column.
        if len(cells) > 1000 or not "".join(cells[1:]).strip() or not any(map(vocabulary.field, cells)):
            continue
        end = start + 1
        while (
            end < min(start + 3, len(rows))
            and not has_values(cells)
            and _continues(cells, rows[end][1], vocabulary)
        ):
            end += 1
        header = Header(_columns([cells for _, cells in rows[start:end]], vocabulary), start, end)
        if vocabulary.is_complete(header.fields):
            return header
        partial = partial or (header if len(header.fields) > 1 else None)
    return partial
