"""Excel's xlsx (ECMA-376, SpreadsheetML)."""

import posixpath
import re
import zipfile
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cache, lru_cache, partial
from itertools import islice
from xml.etree.ElementTree import Element

from jishindo.formats.tables.documents.grid import (
    OBJECT_LETTERS,
    RAISED,
    Allowance,
    Grid,
    Line,
    Style,
    is_date_format,
    number_text,
    too_large,
    unstruck,
)
from jishindo.formats.tables.documents.package import attributes, chunks, elements, local

MOST_SHEETS = 1000
# Excel allows 65,490 styles.
MOST_STYLES = 200_000
_MERGE = re.compile(rb"""mergeCell\s+ref=["']([A-Z]{1,3})(\d{1,7}):[A-Z]{1,3}(\d{1,7})["']""")
_ESCAPE = re.compile("_x(00[0-9A-Fa-f]{2})_")

# Pieces of text, each with whether it is struck out; None where the cell's own font decides.
Runs = list[tuple[str, bool | None]]


@dataclass(frozen=True)
class Book:
    package: zipfile.ZipFile
    strings: list[str | Runs]
    styles: list[Style]
    from_1904: bool

    def style(self, index: int) -> Style:
        return self.styles[index] if 0 <= index < len(self.styles) else Style()


def related(package: zipfile.ZipFile, part: str) -> dict[str, str]:
    """The parts that this one refers to, by the reference's id and by its kind, such as `styles`."""
    folder, name = posixpath.split(part)
    names = {each.lower().replace("\\", "/"): each for each in package.namelist()}
    found = {}
    for _, each in islice(
        elements(package, names[posixpath.join(folder, "_rels", f"{name}.rels").lower()], "Relationship"),
        10 * MOST_SHEETS,
    ):
        target = (
            posixpath.normpath(posixpath.join("/", folder, each.get("Target", "")[:500])).lstrip("/").lower()
        )
        if target in names:
            found[each.get("Id", "")[:100]] = found[each.get("Type", "").rpartition("/")[2][:100]] = names[
                target
            ]
    return found


def kept(strings: Iterable[str | Runs], file_bytes: int) -> list[str | Runs]:
    allowance, found = Allowance(file_bytes), []
    for each in strings:
        pieces = [each] if isinstance(each, str) else [text for text, _ in each]
        allowance.spend(sum(len(text) + OBJECT_LETTERS for text in pieces))
        found.append(each)
    return found


def _is_set(font: Element, name: str, value: str | None = None) -> bool:
    setting = font.find(f"{{*}}{name}")
    return setting is not None and (
        setting.get("val") == value if value else setting.get("val") not in ("0", "false")
    )


def _string(item: Element) -> str | Runs:
    """Without its phonetic reading, which is stored beside the runs."""
    if len(item) == 1 and item[0].tag.endswith("}t") and "_x" not in (text := item[0].text or ""):
        return text
    runs: Runs = []
    for child in item:
        kind = local(child.tag)
        if kind in ("t", "r"):
            text = (child.text if kind == "t" else child.findtext("{*}t")) or ""
            text = _ESCAPE.sub(lambda code: chr(int(code[1], 16)), text) if "_x" in text else text
            font = child.find("{*}rPr") if kind == "r" else None
            if font is not None and _is_set(font, "vertAlign", "superscript"):
                text = text.translate(RAISED)
            runs.append((text, None if font is None else _is_set(font, "strike")))
    return runs if any(is_struck is not None for _, is_struck in runs) else "".join(text for text, _ in runs)


def _styles(package: zipfile.ZipFile, part: str) -> tuple[list[Style], bool]:
    """The cells' styles, and whether a conditional format has a strike."""
    codes, struck, styles, by_rule = {}, [], [], False
    for parents, each in islice(elements(package, part, "numFmt", "font", "xf"), MOST_STYLES):
        group, number = local(parents[-1].tag), int(each.get("numFmtId") or 0)
        if group == "numFmts":
            codes[number] = each.get("formatCode", "")[:255]
        elif group == "fonts":
            struck.append(_is_set(each, "strike"))
        elif group == "dxf":
            by_rule |= _is_set(each, "strike")
        elif group == "cellXfs":
            font = int(each.get("fontId") or 0)
            styles.append(Style(is_date_format(number, codes.get(number)), any(struck[font : font + 1])))
    return styles, by_rule


@lru_cache(maxsize=1024)
def _column(letters: str) -> int:
    if not re.fullmatch("[A-Z]{1,3}", letters):
        raise ValueError(f"no column is called {letters[:10]}")
    return sum((ord(letter) - 64) * 26**place for place, letter in enumerate(reversed(letters))) - 1


def _lines(book: Book, part: str) -> Iterator[Line]:
    number, style = 0, lru_cache(maxsize=256)(lambda index: book.style(int(index or 0)))
    for _, row in elements(book.package, part, "row"):
        number, column, space = int(row.get("r") or number + 1), -1, row.tag[:-3]
        cells, struck = {}, set()
        for cell in row:
            place, kind = cell.get("r"), cell.get("t", "n")
            column = _column(place.rstrip("0123456789")) if place else column + 1
            value: str | Runs | None = cell.findtext(f"{space}v")
            if kind == "inlineStr":
                value = value if (item := cell.find(f"{space}is")) is None else _string(item)
            elif kind == "s" and isinstance(value, str) and value:
                value = book.strings[int(value)]
            if not value or kind == "e":
                continue
            is_date, is_struck = style(cell.get("s"))
            if not isinstance(value, str):
                value, is_struck = unstruck((text, is_struck if own is None else own) for text, own in value)
            # Most numbers are stored just as they are shown.
            elif kind == "n" and (is_date or len(value) > 15 or value[-1] == "0"):
                value = number_text(float(value), is_date, book.from_1904)
            elif kind == "b":
                value = str(value != "0")
            cells[column] = value
            if is_struck:
                struck.add(column)
        yield Line(
            number, cells, frozenset(struck), row.get("hidden") in ("1", "true") or row.get("ht") == "0"
        )


def _merges(package: zipfile.ZipFile, part: str) -> dict[tuple[int, int], int]:
    """They follow the rows, so they are searched for ahead, which is quicker than parsing twice."""
    found, tail = {}, b""
    for chunk in chunks(package, part):
        for letters, top, bottom in _MERGE.findall(tail + chunk):
            if int(bottom) > int(top):
                found[int(top), _column(letters.decode())] = int(bottom)
        if len(found) > 1 << 20:
            raise too_large()
        tail = chunk[-60:]
    return found


def grids(package: zipfile.ZipFile, main: str, file_bytes: int) -> list[Grid]:
    parts = related(package, main)
    entries = (each for _, each in elements(package, main, "workbookPr", "sheet"))
    listed = [attributes(each) for each in islice(entries, MOST_SHEETS)]
    items = elements(package, parts["sharedStrings"], "si") if "sharedStrings" in parts else ()
    styles, strikes_by_rule = _styles(package, parts["styles"]) if "styles" in parts else ([], False)
    book = Book(
        package,
        kept((_string(item) for _, item in items), file_bytes),
        styles,
        any(each.get("date1904") in ("1", "true") for each in listed),
    )
    sheets = {parts[each["id"]]: each for each in listed if each.get("id") in parts}
    return [
        Grid(
            each["name"][:100],
            each.get("state", "visible") == "visible",
            partial(_lines, book, part),
            cache(partial(_merges, package, part)),
            strikes_by_rule,
        )
        for part, each in sheets.items()
    ]
