"""Excel's binary workbook, xlsb ([MS-XLSB]): the parts of an xlsx, as records."""

import zipfile
from collections.abc import Iterator
from functools import cache, partial
from itertools import islice
from struct import unpack, unpack_from

from jishindo.formats.tables.documents.grid import (
    MOST_COLUMNS,
    Grid,
    Line,
    Style,
    is_date_format,
    number_text,
    too_large,
    too_wide,
)
from jishindo.formats.tables.documents.xlsx import MOST_SHEETS, MOST_STYLES, Book, kept, related

_ROW, _PACKED, _SHARED, _STRING_ITEM, _FONT, _FORMAT, _STYLE = 0, 2, 7, 19, 43, 44, 47
_PROPERTIES, _SHEET, _MERGE, _CELL_STYLES = 153, 156, 176, 617
# A cell's own value, and a formula's result.
_BOOLEANS, _REALS, _TEXTS = (4, 10), (5, 9), (6, 8)


def _records(package: zipfile.ZipFile, part: str, *kinds: int) -> Iterator[tuple[int, bytes]]:
    with package.open(part) as stream:

        def number() -> int | None:
            """Seven bits a byte, the lowest first."""
            value = 0
            for shift in (0, 7, 14, 21):
                if not (byte := stream.read(1)):
                    return None
                value |= (byte[0] & 127) << shift
                if byte[0] < 128:
                    break
            return value

        while (kind := number()) is not None:
            if (size := number()) is None or size > 1 << 20 or len(body := stream.read(size)) < size:
                raise ValueError(f"{part} is cut short")
            if kind in kinds:
                yield kind, body


def _text(body: bytes, at: int) -> str:
    (letters,) = unpack_from("<I", body, at)
    return body[at + 4 : at + 4 + 2 * letters].decode("utf-16-le", "replace")


def _packed_number(body: bytes) -> float:
    """RkNumber: 30 bits of an integer or of a double, perhaps in hundredths."""
    (bits,) = unpack_from("<i", body, 8)
    value = bits >> 2 if bits & 2 else unpack("<d", ((bits & 0xFFFFFFFC) << 32).to_bytes(8, "little"))[0]
    return float(value / 100 if bits & 1 else value)


def _styles(package: zipfile.ZipFile, part: str) -> list[Style]:
    codes: dict[int, str] = {}
    struck: list[bool] = []
    styles: list[Style] = []
    for kind, body in islice(_records(package, part, _FORMAT, _FONT, _CELL_STYLES, _STYLE), MOST_STYLES):
        if kind == _FORMAT:
            codes[unpack_from("<H", body)[0]] = _text(body, 2)[:255]
        elif kind == _FONT:
            struck.append(bool(body[2] & 8))
        elif kind == _CELL_STYLES:
            # Those before it are named styles, which cells don't refer to.
            styles.clear()
        else:
            number, font = unpack_from("<HH", body, 2)
            styles.append(Style(is_date_format(number, codes.get(number)), any(struck[font : font + 1])))
    return styles


def _lines(book: Book, part: str) -> Iterator[Line]:
    line = Line(0, {})
    for kind, body in _records(book.package, part, _ROW, _PACKED, _SHARED, *_BOOLEANS, *_REALS, *_TEXTS):
        place, style = unpack_from("<II", body)
        if kind == _ROW:
            yield line
            line = Line(place + 1, {}, hidden=bool(body[11] & 16))
            continue
        if place >= MOST_COLUMNS:
            raise too_wide(line.number)
        is_date, is_struck = book.style(style & 0xFFFFFF)
        if kind == _SHARED:
            text = str(book.strings[unpack_from("<I", body, 8)[0]])
        elif kind in _TEXTS:
            text = _text(body, 8)
        elif kind in _BOOLEANS:
            text = str(bool(body[8]))
        else:
            value = _packed_number(body) if kind == _PACKED else unpack_from("<d", body, 8)[0]
            text = number_text(value, is_date, book.from_1904)
        if text:
            line.cells[place] = text
            line = line._replace(struck=line.struck | {place}) if is_struck else line
    yield line


def _merges(package: zipfile.ZipFile, part: str) -> dict[tuple[int, int], int]:
    ranges = [unpack_from("<III", body) for _, body in islice(_records(package, part, _MERGE), 1 << 20)]
    if len(ranges) == 1 << 20:
        raise too_large()
    return {(top + 1, left): bottom + 1 for top, bottom, left in ranges if bottom > top}


def grids(package: zipfile.ZipFile, main: str, file_bytes: int) -> list[Grid]:
    parts = related(package, main)
    items = _records(package, parts["sharedStrings"], _STRING_ITEM) if "sharedStrings" in parts else ()
    book = Book(
        package,
        kept((_text(body, 1) for _, body in items), file_bytes),
        _styles(package, parts["styles"]) if "styles" in parts else [],
        any(body[0] & 1 for _, body in _records(package, main, _PROPERTIES)),
    )
    found = {}
    for _, body in islice(_records(package, main, _SHEET), MOST_SHEETS):
        if part := parts.get(reference := _text(body, 8)):
            name, merges = _text(body, 12 + 2 * len(reference))[:100], cache(partial(_merges, package, part))
            found[part] = Grid(name, body[0] == 0, partial(_lines, book, part), merges)
    return list(found.values())
