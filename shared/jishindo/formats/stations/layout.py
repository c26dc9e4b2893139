"""What each column of a station table holds: as it was recognised, and as the user corrects it."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import islice
from typing import IO, Any

from jishindo.errors import InputError
from jishindo.formats.archives import archive
from jishindo.formats.stations import jma_bulletin
from jishindo.formats.stations.columns import COMPONENTS, INTENSITIES, NAMES, TABLE
from jishindo.formats.tables.headers import Column, Header, has_values, side_by_side
from jishindo.formats.tables.reader import NoHeaderError, choose, filled
from jishindo.formats.tables.sheets import Sheet, sheets
from jishindo.formats.tables.units import acceleration_unit_gal

_SAME = (
    "prefecture",
    "municipality",
    "lat",
    "lon",
    "lat_minutes",
    "lat_seconds",
    "lon_minutes",
    "lon_seconds",
    "class",
    *COMPONENTS,
)
# For each role, the fields that can play it, in order of preference.
_FIELDS = {
    "name": NAMES,
    "code": ("code", "id"),
    "intensity": INTENSITIES,
    "pga_gal": ("pga_vector", "pga"),
} | {name: (name,) for name in _SAME}
_MOST_COLUMNS, _SAMPLES = 60, 3


def _guessed(candidates: list[Sheet]) -> tuple[Sheet, Header] | None:
    """With no heading that is known: the reading that gives the most even columns, and the row above its first numbers."""

    def usual_width(sheet: Sheet) -> tuple[bool, int, int]:
        widths = Counter(
            len(cells) for _, cells in islice(filled(sheet), 30) if len(cells) > 1 and has_values(cells)
        )
        width, count = widths.most_common(1)[0] if widths else (0, 0)
        return sheet.visible and count > 0, count, width

    if not candidates or not (
        width := usual_width(sheet := max(candidates, key=lambda each: usual_width(each)[:2]))[2]
    ):
        return None
    head = [cells for _, cells in islice(filled(sheet), 30)]
    first = next(index for index, cells in enumerate(head) if len(cells) == width and has_values(cells))
    headings = head[first - 1] if first and len(head[first - 1]) == width else [""] * width
    columns = [Column(index, heading.strip(), None) for index, heading in enumerate(headings)]
    return sheet, Header(columns, first - any(headings), first)


def _found(candidates: list[Sheet], wanted: str | None) -> tuple[Sheet, Header]:
    try:
        return choose(candidates, TABLE, wanted)
    except NoHeaderError:
        if guess := _guessed([each for each in candidates if wanted in (None, each.name)]):
            return guess
        raise


def corrected(data: bytes, wanted: str | None, roles: Sequence[str]) -> tuple[Sheet, Header]:
    """`roles` says what each column holds. `auto`, or none, leaves it as it was recognised."""
    sheet, header = _found(sheets(data), wanted)
    if len(roles) > len(header.columns):
        raise InputError(
            f"`columns` names {len(roles)} columns, and the table has {len(header.columns)}.",
            f"columns は{len(roles)}列分ありますが、表は{len(header.columns)}列です。",
        )
    taken, columns = {field for role in roles for field in _FIELDS.get(role, ())}, []
    for column, role in zip(header.columns, [*roles, *["auto"] * len(header.columns)], strict=False):
        number = f"#{column.index + 1}"
        if role in _FIELDS:
            columns.append(Column(column.index, column.heading or number, _FIELDS[role][0]))
        elif role == "ignore" or column.field in taken:
            # Under its own heading, it would be taken for a quantity that was not understood.
            columns.append(Column(column.index, number, None))
        else:
            columns.append(Column(column.index, column.heading or number, column.field))
    return sheet, Header(columns, header.start, header.end)


def _roles(columns: Sequence[Column], samples: list[list[str]]) -> list[str | None]:
    roles: dict[int, str | None] = dict.fromkeys(each.index for each in columns)
    for role, fields in _FIELDS.items():
        own = sorted(
            (each for each in columns if each.field in fields), key=lambda each: fields.index(each.field)
        )
        if role == "intensity":
            # 震度 is the instrumental value only where it has decimals.
            classes = [
                each
                for each in own
                if each.field == "shindo" and not re.search(r"\d[.,．]\d", " ".join(samples[each.index]))
            ]
            for each in classes:
                roles[each.index] = "class"
            own = [each for each in own if each not in classes]
        if own:
            roles[own[0].index] = role
    return list(roles.values())


def preview(name: str, stream: IO[bytes], wanted: str | None) -> dict[str, Any]:
    """A bulletin's earthquakes, or a table's columns with their first values."""
    name, data = archive.only_file(name, stream)
    if jma_bulletin.is_bulletin(data):
        return {"format": jma_bulletin.FORMAT, "events": jma_bulletin.listed(data)}
    try:
        candidates = sheets(data)
        names = [each.name for each in candidates if each.name]
        try:
            sheet, header = _found(candidates, wanted)
        except InputError:
            if len(names) < 2 or wanted is not None:
                raise
            return {"sheets": names}
    except NoHeaderError:
        return {}
    except InputError as error:
        raise error.at(name) from None
    rows = [cells for _, cells in islice(filled(sheet), header.end, header.end + 30)]
    columns = header.columns[:_MOST_COLUMNS]
    samples = [
        [cells[each.index].strip()[:40] if each.index < len(cells) else "" for cells in rows]
        for each in columns
    ]
    blocks = side_by_side(Header(columns, header.start, header.end), TABLE)
    roles = [role for block in blocks for role in _roles(block, samples)]
    return {
        "format": sheet.format,
        "sheets": names,
        "sheet": sheet.name or None,
        "columns": [
            {
                "heading": column.heading,
                "role": role,
                "unit_gal": acceleration_unit_gal(column.heading),
                "samples": own[:_SAMPLES],
            }
            for column, role, own in zip(columns, roles, samples, strict=True)
        ],
    }
