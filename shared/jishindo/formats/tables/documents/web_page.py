"""The tables of a saved web page, laid out and numbered as a spreadsheet would hold them."""

import re
from dataclasses import dataclass, field
from html.parser import HTMLParser

from jishindo.formats.tables.documents.grid import (
    OBJECT_LETTERS,
    RAISED,
    Allowance,
    Grid,
    Line,
    too_large,
    unstruck,
)

# The parser keeps an unfinished tag whole, and its attributes cost many times their length.
_CHUNK_LETTERS, _MOST_TAG_LETTERS = 1 << 16, 2 << 20
_STRUCK_TAGS, _SILENT_TAGS = ("s", "del", "strike"), ("rt", "rp", "script", "style")
_MOST_OPEN_TAGS = 100


@dataclass
class _Table:
    lines: list[Line] = field(default_factory=list)
    merges: dict[tuple[int, int], int] = field(default_factory=dict)
    # For a column, the last line that a cell above takes up.
    taken: dict[int, int] = field(default_factory=dict)
    next_column: int = 0
    # The cell that is open, its text so far, and the tags that are open in it, each with whether it strikes out.
    column: int | None = None
    runs: list[tuple[str, bool]] = field(default_factory=list)
    tags: list[tuple[str, bool]] = field(default_factory=list)
    is_row_struck: bool = False

    def close_cell(self) -> None:
        if self.column is not None:
            line = self.lines[-1]
            line.cells[self.column], is_struck = unstruck(self.runs)
            self.lines[-1] = line._replace(struck=line.struck | {self.column}) if is_struck else line
        self.column, self.runs, self.tags = None, [], []

    def open_cell(self, columns: int, rows: int) -> None:
        number = len(self.lines)
        while self.taken.get(self.next_column, 0) >= number:
            self.next_column += 1
        self.column, self.next_column = self.next_column, self.next_column + columns
        self.lines[-1].cells[self.next_column - 1] = ""
        if rows > 1:
            self.merges[number, self.column] = number + rows - 1
            self.taken |= dict.fromkeys(range(self.column, self.next_column), number + rows - 1)


class _Page(HTMLParser):
    def __init__(self, allowance: Allowance) -> None:
        super().__init__()
        self.tables: list[_Table] = []
        self._open: list[_Table] = []
        self._allowance = allowance

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        own = {name: value or "" for name, value in attrs}
        is_struck = tag in _STRUCK_TAGS or "line-through" in own.get("style", "")
        if tag == "table":
            self._allowance.spend(1000 * OBJECT_LETTERS)
            self.tables.append(_Table())
            self._open.append(self.tables[-1])
        if tag == "table" or not self._open:
            return
        table = self._open[-1]
        if tag == "tr":
            self._allowance.spend(8 * OBJECT_LETTERS + len(table.taken))
            table.close_cell()
            is_hidden = "hidden" in own or bool(re.search(r"display: ?none", own.get("style", "")))
            table.lines.append(Line(len(table.lines) + 1, {}, hidden=is_hidden))
            table.next_column, table.is_row_struck = 0, is_struck
        elif tag in ("td", "th") and table.lines:
            columns, rows = (
                int(size) if re.fullmatch(r"[1-9][0-9]{0,2}", size := own.get(name, "").strip()) else 1
                for name in ("colspan", "rowspan")
            )
            self._allowance.spend(2 * OBJECT_LETTERS * (columns if rows > 1 else 1))
            table.close_cell()
            table.open_cell(columns, rows)
        if table.column is not None and len(table.tags) < _MOST_OPEN_TAGS:
            table.tags.append((tag, is_struck))

    def handle_endtag(self, tag: str) -> None:
        if not self._open:
            return
        table = self._open[-1]
        if tag in ("td", "th", "tr", "table"):
            table.close_cell()
        elif tag in (names := [name for name, _ in table.tags]):
            del table.tags[len(names) - 1 - names[::-1].index(tag) :]
        if tag == "table":
            self._open.pop()

    def handle_data(self, data: str) -> None:
        if not self._open or (table := self._open[-1]).column is None:
            return
        names = {name for name, _ in table.tags}
        if names.isdisjoint(_SILENT_TAGS):
            self._allowance.spend(len(data) + OBJECT_LETTERS)
            text = re.sub(r"[\r\n]\s*", "", data)
            is_struck = table.is_row_struck or any(is_struck for _, is_struck in table.tags)
            table.runs.append((text.translate(RAISED) if "sup" in names else text, is_struck))


def grids(content: str) -> list[Grid]:
    # Pictures are often saved inside the page.
    content = re.sub(r"base64,[\w+/=]+", "", content)
    page = _Page(Allowance(len(content)))
    for start in range(0, len(content), _CHUNK_LETTERS):
        page.feed(content[start : start + _CHUNK_LETTERS])
        if len(page.rawdata) > _MOST_TAG_LETTERS and page.cdata_elem is None:
            raise too_large()
    for table in page.tables:
        table.close_cell()
    return [
        Grid(str(n), True, table.lines.__iter__, table.merges.copy) for n, table in enumerate(page.tables, 1)
    ]
