"""Workbooks and web pages: the same cells as another reader finds, their marks, and ordinary memory."""

import datetime
import gzip
import io
import random
import struct
import tracemalloc
import zipfile

import pytest
import xlsxwriter
import xlwt
from python_calamine import CalamineWorkbook

from jishindo.errors import InputError
from jishindo.formats.stations.directory import read_directory
from jishindo.formats.stations.layout import preview
from jishindo.formats.tables.sheets import sheets
from tests.formats.test_station_tables import RIGHT, read, values, zipped

HEAD = ("観測点名", "計測震度", "最大加速度")
RELATIONS = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"


def cells_of(rows):
    return {(row, column): value for row, own in enumerate(rows) for column, value in enumerate(own)}


def xlsx(cells, struck=(), hidden=(), merges=()):
    with xlsxwriter.Workbook(stream := io.BytesIO(), {"default_date_format": "yyyy/m/d h:mm"}) as book:
        sheet, strike = book.add_worksheet("s"), book.add_format({"font_strikeout": True})
        for top, bottom, column in merges:
            sheet.merge_range(top, column, bottom, column, None)
        for (row, column), value in cells.items():
            sheet.write(row, column, value, strike if (row, column) in struck else None)
        for row in hidden:
            sheet.set_row(row, options={"hidden": True})
    return stream.getvalue()


def xls(cells, struck=(), hidden=(), merges=()):
    book = xlwt.Workbook()
    sheet = book.add_sheet("s", cell_overwrite_ok=True)
    strike, date = xlwt.easyxf("font: struck_out on"), xlwt.easyxf(num_format_str="yyyy/m/d h:mm")
    for top, bottom, column in merges:
        sheet.merge(top, bottom, column, column)
    for (row, column), value in cells.items():
        style = [strike] if (row, column) in struck else [date] * isinstance(value, datetime.datetime)
        sheet.write(row, column, value, *style)
    for row in hidden:
        sheet.row(row).hidden = True
    book.save(stream := io.BytesIO())
    return stream.getvalue()


def relations(**targets):
    listed = (
        f'<Relationship Id="{kind}" Type="{RELATIONS}/{kind}" Target="{to}"/>' for kind, to in targets.items()
    )
    return f"<Relationships>{''.join(listed)}</Relationships>"


def xlsb(cells, struck=(), hidden=(), merges=()):
    def record(kind, body=b""):
        def packed(number):
            return bytes([number]) if number < 128 else bytes([number & 127 | 128]) + packed(number >> 7)

        return packed(kind) + packed(len(body)) + body

    def text(words):
        return struct.pack("<I", len(words)) + words.encode("utf-16-le")

    strings, body, last = [], b"", None
    for (row, column), value in sorted(cells.items()):
        if row != last:
            body += record(0, struct.pack("<IIHBBBI", last := row, 0, 300, 0, 16 * (row in hidden), 0, 0))
        place = struct.pack(
            "<II", column, 2 if isinstance(value, datetime.datetime) else (row, column) in struck
        )
        if isinstance(value, str):
            body += record(7, place + struct.pack("<I", len(strings)))
            strings.append(record(19, b"\0" + text(value)))
        elif isinstance(value, datetime.datetime):
            days = (value - datetime.datetime.fromisoformat("1899-12-30")) / datetime.timedelta(1)
            body += record(5, place + struct.pack("<d", days))
        elif round(value * 100) / 100 == value and abs(value) < 1e6:
            body += record(2, place + struct.pack("<i", round(value * 100) << 2 | 3))
        else:
            body += record(5, place + struct.pack("<d", value))
    merged = b"".join(record(176, struct.pack("<4I", top, bottom, at, at)) for top, bottom, at in merges)
    fonts = b"".join(record(43, struct.pack("<HH", 220, bits) + bytes(17) + text("A")) for bits in (0, 8))
    styles = [
        record(47, struct.pack("<HHH", 0, number, font) + bytes(10))
        for number, font in ((0, 0), (0, 1), (22, 0))
    ]
    parts = {
        "worksheet": "worksheets/sheet1.bin",
        "styles": "styles.bin",
        "sharedStrings": "sharedStrings.bin",
    }
    return zipped(
        **{
            "_rels/.rels": relations(officeDocument="xl/workbook.bin"),
            "[Content_Types].xml": "<Types/>",
            "xl/_rels/workbook.bin.rels": relations(**parts),
            "xl/workbook.bin": record(156, bytes(8) + text("worksheet") + text("s"))
            + record(144)
            + record(157, bytes(26))
            + record(132),
            "xl/styles.bin": fonts + record(617, struct.pack("<I", 3)) + b"".join(styles) + record(618),
            "xl/sharedStrings.bin": record(159, struct.pack("<II", len(strings), len(strings)))
            + b"".join(strings),
            "xl/worksheets/sheet1.bin": record(148, bytes(16)) + record(145) + body + record(146) + merged,
        }
    )


def ods_of(rows):
    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table", "text", "style")
    )
    style = '<style:style style:name="x"><style:text-properties style:text-line-through-style="solid"/></style:style>'
    content = (
        f"<office:document-content {spaces}><office:automatic-styles>{style}</office:automatic-styles><office:body>"
        f'<office:spreadsheet><table:table table:name="s">{rows}</table:table></office:spreadsheet></office:body>'
        "</office:document-content>"
    )
    kind = "application/vnd.oasis.opendocument.spreadsheet"
    return zipped(**{"mimetype": kind, "META-INF/manifest.xml": "<manifest/>", "content.xml": content})


def ods(cells, struck=(), hidden=(), merges=()):
    spans, rows, next_row = {(top, at): bottom - top + 1 for top, bottom, at in merges}, "", 0
    for row in sorted({row for row, _ in cells}):
        if row > next_row:
            rows += f'<table:table-row table:number-rows-repeated="{row - next_row}"><table:table-cell/></table:table-row>'
        rows += '<table:table-row table:visibility="filter">' if row in hidden else "<table:table-row>"
        next_row, next_column = row + 1, 0
        for column in sorted(column for own, column in cells if own == row):
            if column > next_column:
                rows += f'<table:table-cell table:number-columns-repeated="{column - next_column}"/>'
            value, next_column = cells[row, column], column + 1
            if isinstance(value, datetime.datetime):
                typed = f'"date" office:date-value="{value.isoformat()}"'
            else:
                typed = '"string"' if isinstance(value, str) else f'"float" office:value="{value}"'
            typed += ' table:style-name="x"' * ((row, column) in struck)
            typed += f' table:number-rows-spanned="{spans.get((row, column), 1)}"'
            rows += f"<table:table-cell office:value-type={typed}><text:p>{value}</text:p></table:table-cell>"
        rows += "</table:table-row>"
    return ods_of(rows)


def html(cells, struck=(), hidden=(), merges=()):
    spans, page = {(top, at): bottom - top + 1 for top, bottom, at in merges}, "<table>"
    for row in sorted({row for row, _ in cells}):
        page += '<tr style="display: none">' if row in hidden else "<tr>"
        for place in sorted(place for place in cells if place[0] == row):
            page += f"<td rowspan={spans.get(place, 1)}>" + (
                f"<s>{cells[place]}</s>" if place in struck else f"{cells[place]}"
            )
    return page.encode()


WORKBOOKS = (xlsx, xls, xlsb, ods)


@pytest.mark.parametrize("write", WORKBOOKS)
@pytest.mark.parametrize("seed", range(5))
def test_the_cells_are_those_that_calamine_reads(write, seed):
    chance = random.Random(seed)
    kinds = (
        lambda: chance.choice(["益城町 宮園", "6強", "007", "x"]),
        lambda: round(chance.uniform(-900, 900), chance.randrange(5)),
        lambda: (
            datetime.datetime.fromisoformat("2016-04-16 01:25")
            + datetime.timedelta(seconds=chance.randrange(9999))
        ),
    )
    data = write(
        {(chance.randrange(2, 30), chance.randrange(1, 9)): chance.choice(kinds)() for _ in range(80)}
    )
    peer = CalamineWorkbook.from_filelike(io.BytesIO(data)).get_sheet_by_index(0)
    expected = [
        (line, [f"{value:.15g}" if isinstance(value, float) else str(value) for value in row])
        for line, row in enumerate(peer.to_python(), peer.start[0] + 1)
        if any(value != "" for value in row)
    ]
    assert list(sheets(data)[0].rows()) == expected


@pytest.mark.parametrize("write", [*WORKBOOKS, html])
def test_struck_hidden_and_merged_cells(write):
    rows = [
        ("市町村", *HEAD, "備考"),
        ("益城町", *RIGHT[0], "確認中でした"),
        (None, "益城町木山", 6.3, 564.1, "-"),
        (None, *RIGHT[1], "-"),
    ]
    cells = {place: value for place, value in cells_of(rows).items() if value is not None}
    result = read(write(cells, struck={(1, 4), (2, 2)}, hidden=[3], merges=[(1, 3, 0)]))
    assert values(result) == RIGHT
    assert result.sites["municipality", "hidden_row"].rows() == [("益城町", False), ("益城町", True)]
    assert result.rejected["line", "reason", "name"].rows() == [(3, "struck out", "益城町木山")]
    assert "struck out" in result.warnings[0].en and "hidden" in result.warnings[1].en


def test_a_correction_beside_a_struck_value_and_a_raised_footnote():
    with xlsxwriter.Workbook(stream := io.BytesIO()) as book:
        sheet = book.add_worksheet()
        for number, row in enumerate([HEAD, *RIGHT]):
            sheet.write_row(number, 0, row)
        sheet.write_rich_string(1, 1, book.add_format({"font_strikeout": True}), "6.3", "→6.7")
        sheet.write_rich_string(2, 2, "1316.3", book.add_format({"font_script": 1}), "1")
    page = html(
        cells_of(
            [HEAD, ("益城町宮園", "<del>6.3</del> 6.7", 899.1), ("南阿蘇村河陽", 6.2, "1316.3<sup>1</sup>")]
        )
    )
    for data in (stream.getvalue(), page):
        assert read(data).sites["name", "intensity", "pga_gal"].rows() == RIGHT


def with_part(data, name, change):
    with zipfile.ZipFile(io.BytesIO(data)) as source:
        return zipped(
            **{
                each: (change if name in each else str)(source.read(each).decode())
                for each in source.namelist()
            }
        )


def peak_mb(call):
    tracemalloc.start()
    try:
        call()
        return tracemalloc.get_traced_memory()[1] / 1e6
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("write", WORKBOOKS)
def test_a_far_cell_costs_nothing(write):
    data = write(cells_of([HEAD, *RIGHT]) | {(9_999, 255) if write is xls else (1_048_575, 16_383): "x"})
    assert values(read(data)) == RIGHT and read(data).rejected.is_empty()
    assert peak_mb(lambda: preview("t", io.BytesIO(data), None)) < 40


def test_a_merge_or_an_empty_repeat_over_the_whole_sheet_costs_nothing():
    table = cells_of([HEAD, *RIGHT])
    merge = '</sheetData><mergeCells><mergeCell ref="E5:XFD1048576"/></mergeCells>'
    empty = '<table:table-row table:number-rows-repeated="999999999"><table:table-cell table:number-columns-repeated="999999"/>'
    for data in (
        with_part(xlsx(table), "sheet1", lambda part: part.replace("</sheetData>", merge)),
        with_part(
            ods(table),
            "content",
            lambda part: part.replace("</table:table>", f"{empty}</table:table-row></table:table>"),
        ),
    ):
        assert values(read(data)) == RIGHT


def repeated(rows, columns):
    cell = (
        f'<table:table-cell table:number-columns-repeated="{columns}"><text:p>x</text:p></table:table-cell>'
    )
    return ods_of(f'<table:table-row table:number-rows-repeated="{rows}">{cell}</table:table-row>')


def in_sheet(rows):
    book = xlsx(cells_of([HEAD, *RIGHT, ["x" * 32_000]]))
    return with_part(book, "sheet1", lambda part: part.replace("</sheetData>", f"{rows}</sheetData>"))


def looped_xls():
    data = bytearray(xls(cells_of([HEAD, *RIGHT])))
    directory, table = (struct.unpack_from("<i", data, at)[0] for at in (48, 76))
    struct.pack_into("<i", data, 512 * (table + 1) + 4 * directory, directory)
    return bytes(data)


HUGE = {
    "repeated rows": lambda: repeated(10**9, 10),
    "repeated columns": lambda: repeated(1, 10**9),
    "a long shared string down a column": lambda: in_sheet('<row><c t="s"><v>5</v></c></row>' * 100_000),
    "a long shared string along a row": lambda: in_sheet(
        "<row>" + '<c t="s"><v>5</v></c>' * 16_000 + "</row>"
    ),
    "a far cell in every row": lambda: in_sheet('<row><c r="XFD1"><v>1</v></c></row>' * 100_000),
    "an endless row": lambda: in_sheet("<row>" + "<c></c>" * 500_000 + "</row>"),
    "deep XML": lambda: in_sheet("<a>" * 100_000),
    "entities": lambda: with_part(
        in_sheet(""), "sheet1", lambda part: part.replace("?>", '?><!DOCTYPE a [<!ENTITY b "c">]>')
    ),
    "sectors in a loop": looped_xls,
    "spans along": lambda: b"<table><tr>" + b"<td colspan=999 rowspan=999>" * 10_000,
    "spans down": lambda: (
        html(cells_of([HEAD])) + b"<tr><td rowspan=999>" + b"x" * 100_000 + b"<tr><td>1" * 999
    ),
    "one wide line": lambda: gzip.compress(b"name,intensity\n" + b"," * 20_000_000, 1),
    "empty lines": lambda: gzip.compress(b"name,intensity\n" + b"\n" * 20_000_000 + b"a,5.0", 1),
}


@pytest.mark.parametrize("kind", HUGE)
def test_a_small_file_that_declares_a_huge_extent_is_refused(kind):
    data = HUGE[kind]()
    assert len(data) < 300_000
    with pytest.raises(InputError, match=r"far more cells|too long|over the limit|damaged"):
        read(data)


@pytest.mark.parametrize(
    "content", [b'[{"a":' * 100_000, b"[" + b"{}," * 2_000_000 + b"{}]"], ids=["deep", "long"]
)
def test_json_that_would_swell_is_refused(content):
    with pytest.raises(InputError, match="JSON"):
        read_directory("d", io.BytesIO(gzip.compress(content, 1)))
