"""Tables as people save them: each gives the right values, a rejected row, or an error with the cause."""

import gzip
import io
import zipfile

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from jishindo.errors import InputError
from jishindo.formats.stations import jma_bulletin
from jishindo.formats.stations.table import read_station_table

RIGHT = [("益城町宮園", 6.7, 899.1), ("南阿蘇村河陽", 6.2, 1316.3)]
HEAD = "name,intensity,pga_gal\n"
BODY = "益城町宮園,6.7,899.1\n南阿蘇村河陽,6.2,1316.3\n"
PLAIN = HEAD + BODY
JMA_BODY = "熊本県,益城町宮園,7,6.7,899.1,775.5,825.4,668.5,6.4\n熊本県,南阿蘇村河陽,6強,6.2,1316.3,1111.8,954.6,654.4,25.1\n"


def read(content, **options):
    return read_station_table(
        "t.csv", io.BytesIO(content.encode() if isinstance(content, str) else content), **options
    )


def values(result):
    return [
        (name, intensity, pytest.approx(pga, rel=1e-5))
        for name, intensity, pga in result.sites["name", "intensity", "pga_gal"].rows()
    ]


def zipped(**files):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return stream.getvalue()


def workbook(merges=(), origin=(1, 1), **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row, cells in enumerate(rows, origin[0]):
            for column, value in enumerate(cells, origin[1]):
                sheet.cell(row, column, value)
        for merge in merges:
            sheet.merge_cells(merge)
    stream = io.BytesIO()
    book.save(stream)
    return stream.getvalue()


LAYOUTS = {
    **{
        encoding: PLAIN.encode(encoding)
        for encoding in "utf-8 utf-8-sig cp932 euc_jp iso2022_jp utf-16 utf-16-le utf-16-be".split()
    },
    "windows": PLAIN.replace("\n", "\r\n") + "\x1a",
    "old mac": PLAIN.replace("\n", "\r"),
    "tabs": PLAIN.replace(",", "\t"),
    "blanks": PLAIN.replace(",", "  "),
    "full width": "観測点名，計測震度，最大加速度（ｇａｌ）\n益城町宮園，６．７，８９９．１\n南阿蘇村河陽，６．２，１３１６．３",
    "decimal comma": "name;intensity;pga_gal\n益城町宮園;6,7;899,1\n南阿蘇村河陽;6,2;1.316,3",
    "thousands": PLAIN.replace("1316.3", '"1,316.3"'),
    "unit in cell": PLAIN.replace("899.1", "899.1 gal"),
    "title and notes": "熊本地震 震度一覧,,\n最大震度,7,\n,,\n"
    + HEAD
    + "\n"
    + BODY
    + "※速報値です,,\n\n防災課作成",
    "title that is a heading": "計測震度\n" + PLAIN,
    "order and case": " PGA (cm/s²) ,Intensity,Station Name\n899.1,6.7,益城町宮園\n1316.3,6.2,南阿蘇村河陽",
    "m/s2": "地点名,計測震度,最大加速度[m/s²]\n益城町宮園,6.7,8.991\n南阿蘇村河陽,6.2,13.163",
    "g": "name,intensity,pga_g\n益城町宮園,6.7,0.916827\n南阿蘇村河陽,6.2,1.342252",
    "unit row": "観測点名,計測震度,最大加速度\n,,(m/s2)\n益城町宮園,6.7,8.991\n南阿蘇村河陽,6.2,13.163",
    "two languages": "観測点名,計測震度,最大加速度\n" + PLAIN,
    "bracketed languages": "観測点名(Name),計測震度(Intensity),最大加速度(PGA)\n" + BODY,
    "shindo holds decimals": "観測点,震度,最大加速度\n" + BODY,
    "class and value": "観測点名,震度,計測震度,加速度\n益城町宮園,7,6.7,899.1\n南阿蘇村河陽,６強,6.2,1316.3",
    "intensity is the class": "name,intensity,震度,pga\n益城町宮園,7,6.7,899.1\n南阿蘇村河陽,6+,6.2,1316.3",
    "break in heading": '観測点名,"計測\n震度","最大加速度\n(gal)"\n' + BODY,
    "break in note": 'name,intensity,pga_gal,note\n益城町宮園,6.7,899.1,"one,\ntwo\n"\n南阿蘇村河陽,6.2,1316.3,',
    "joined files": HEAD + BODY.replace("\n", "\n\ufeff" + HEAD, 1),
    "trailing commas": PLAIN.replace("\n", ",,\n"),
    "page saved": "都道府県,観測点名,震度,計測震度,最大加速度(gal=cm/s/s),,,,震央距離\n,,,,３成分合成,南北,東西,上下,(km)\n"
    + JMA_BODY,
    "page pasted": (
        "都道府県,観測点名,震度,計測震度,最大加速度(gal),震央距離(km)\n３成分合成,南北,東西,上下\n" + JMA_BODY
    ).replace(",", "\t"),
    "page as html": (
        "<html><table><tr><td>メニュー</table><table><tr>"
        + "".join(f"<th rowspan=2>{name}</th>" for name in ("都道府県", "観測点名", "震度", "計測<br>震度"))
        + "<th colspan=4>最大加速度(cm/s<sup>2</sup>)<th rowspan=2>震央距離<tr><th>３成分合成<th>南北<th>東西<th>上下"
        + "".join("<tr><td>" + line.replace(",", "</td>\n<td>") for line in JMA_BODY.split())
    ).encode("cp932"),
    "velocity first": ",,最大速度(cm/s),,最大加速度(gal),\n観測点名,計測震度,合成,南北,合成,南北\n"
    "益城町宮園,6.7,180,150,899.1,775\n南阿蘇村河陽,6.2,90,80,1316.3,1111",
    "time of peak": "観測点名,計測震度,最大加速度,\n,,時刻,合成\n益城町宮園,6.7,25.1,899.1\n南阿蘇村河陽,6.2,27.3,1316.3",
    "unit in a note": "（単位：mm/s²）\n観測点名,計測震度,最大加速度\n益城町宮園,6.7,8991\n南阿蘇村河陽,6.2,13163",
    "earthquake above": "震央地名,緯度,経度,最大震度\n熊本地方,32.753,130.762,7\n\n"
    + PLAIN
    + "※計測震度,最大加速度,は速報値",
    "two names": "名称,観測点名,計測震度,最大加速度\n" + "".join(f"熊本地震,{row}\n" for row in BODY.split()),
    "footnote mark": PLAIN.replace("899.1", "899.1※"),
    **{
        heading: f"観測点名,気象庁計測震度(速報値),{heading}\n{BODY}"
        for heading in (
            "地表面最大加速度(gal)",
            "最大合成加速度",
            "最大値(gal)",
            "Gal値",
            "ガル",
            "最大加速度PGA",
            "最大加速度(XYZ合成)",
        )
    },
    "zip": zipped(**{"a/t.csv": PLAIN, "__MACOSX/a/._t.csv": "x"}),
    "gzip": gzip.compress(PLAIN.encode()),
    "xlsx": workbook(
        説明=[["速報"]], 一覧=[["表題"], [], ["観測点名", "計測震度", "最大加速度"], *RIGHT], origin=(3, 2)
    ),
    "xlsx merged header": workbook(
        merges=["A1:A2", "B1:B2", "C1:D1"],
        s=[["観測点名", "計測震度", "最大加速度(gal)"], [None, None, "3成分合成", "南北"], *RIGHT],
    ),
    "zipped xlsx": zipped(**{"t.xlsx": workbook(s=[["name", "intensity", "pga_gal"], *RIGHT])}),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_the_same_values(layout):
    result = read(LAYOUTS[layout])
    assert values(result) == RIGHT
    assert result.rejected.is_empty()


def test_lines_are_the_ones_the_user_sees():
    assert read(LAYOUTS["xlsx"]).sites["line"].to_list() == [6, 7]
    assert read(LAYOUTS["break in note"]).sites["line"].to_list() == [2, 5]
    notes = read(LAYOUTS["title and notes"]).reading["note_lines"]
    assert [note["line"] for note in notes] == [1, 2, 8, 10]


@pytest.mark.parametrize(
    ("row", "reason"),
    [
        ("x,,100", "no instrumental intensity"),
        ("x,欠測,//", "no instrumental intensity"),
        ("x", "no instrumental intensity"),
        ("x,6強,500", "is a class"),
        ("x,abc,500", "'abc' is not a number"),
        ("x,inf,500", "not a number"),
        ("x,9.9,500", "outside"),
        ("x,5.5,3O0", "'3O0' is not a number"),
        ('x,5.5,"30,5"', "not a number"),
        ("x,5.5,-999", "negative"),
        ("x,5.5,9999", "over 9000 gal"),
        ("x,5.5,1,316.3", "1 more cells"),
        ("平均,6.4,1107.7", "a total"),
        ("平　均,6.4,1107.7", "a total"),
        ("※嘉島町上島,6強,-", "is a class"),
        ("＊南阿蘇村,欠測,欠測", "no instrumental intensity"),
        (",6.4,1107.7", "no name"),
    ],
)
def test_a_bad_row_is_rejected_and_the_rest_stand(row, reason):
    result = read(PLAIN + row)
    assert values(result) == RIGHT
    (rejected,) = result.rejected.rows(named=True)
    assert (
        rejected["line"] == 4 and reason in rejected["reason"] and rejected["content"] == row.replace('"', "")
    )
    assert not rejected["reason_ja"].isascii()


@pytest.mark.parametrize("rows", ['"a,5.0,100\nb,5.1,110\n', '"a,5.0,100\nb",5.1,110\n'])
def test_a_stray_quote_swallows_no_row(rows):
    assert read(HEAD + rows + BODY).sites["intensity"].to_list() == [5.0, 5.1, 6.7, 6.2]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "empty"),
        (HEAD, "nothing below the header"),
        (HEAD + "a,-,1\nb,x,2", "no usable row among 2. Line 2"),
        ("観測点名,震度,最大加速度\na,6強,800\nb,7,900", "holds intensity classes"),
        ("観測点名,震度,最大加速度\na,4,80\nb,3,20", "holds intensity classes"),
        (HEAD + "a,5+,300\nb,4,80", "holds intensity classes"),
        (HEAD + "a,4,80\n" * 5, "holds intensity classes"),
        ("name,pga_gal\na,100", "no column of instrumental intensity"),
        ("なまえ,計測震度,最大加速度\na,5.0,100", "no column names the stations"),
        (HEAD + "a,6.7,8.991\nb,6.2,13.163", "far too small"),
        (HEAD + "a,6.7,0.917", "far too small"),
        (HEAD + "a,5.6,2400\nb,5.0,1300\nc,5.2,1800", "far too large"),
        (PLAIN.replace("pga_gal", "本震の加速度"), "not understood"),
        (HEAD + "a,5.0,2500\nb,5.5,4200\nc,4.6,1900", "far too large"),
        (PLAIN.replace("pga_gal", "PGA (m/s2)"), "unit or scale can't be right"),
        (HEAD + "a,67,899\nb,62,1316\nc,5,3", "unit or scale can't be right"),
        (PLAIN.replace("pga_gal", "最大加速度(kine)"), "not understood"),
        ("name,計測震度,計測震度,pga\na,5.0,4.0,100", "two columns"),
        (PLAIN + "name,pga_gal,intensity\nc,5.1,1.5", "line 4 starts a second table"),
        (BODY, "unknown format"),
        (b"%PDF-1.7 ...", "PDF"),
        (bytes(range(256)), "not text"),
        (PLAIN.encode() + b"\xff\xfe\x80,5.0,100", "line 4 is not valid utf-8"),
        (zipped(a=PLAIN, b=PLAIN), "several files"),
        (zipped(a=PLAIN)[:60], "damaged"),
        (LAYOUTS["xlsx"][:-300], "damaged"),
    ],
    ids=lambda value: value if isinstance(value, str) and "\n" not in value else "",
)
def test_a_table_that_cannot_be_right_is_refused(content, cause):
    with pytest.raises(InputError, match=cause) as refusal:
        read(content)
    assert str(refusal.value).startswith("t.csv") and not refusal.value.text.ja.isascii()


def test_of_two_sheets_neither_is_dropped_in_silence():
    head = ["name", "intensity", "pga_gal"]
    book = workbook(前震=[head, RIGHT[0]], 本震=[head, RIGHT[1]])
    with pytest.raises(InputError, match="前震, 本震"):
        read(book)
    assert values(read(book, sheet="本震")) == RIGHT[1:]
    assert values(read(workbook(様式=[head], 本震=[head, *RIGHT]))) == RIGHT


def test_merged_and_ditto_municipalities_reach_every_row():
    head = ["市町村", "観測点名", "計測震度", "最大加速度"]
    book = workbook(
        merges=["A2:A3"], s=[head, ["益城町", *RIGHT[0]], [None, *RIGHT[1]], [None, "x", 5.1, 200]]
    )
    assert read(book).sites["municipality"].to_list() == ["益城町", "益城町", None]
    typed = ",".join(head) + "\n益城町,a,5.1,200\n〃,b,5.1,200\n,c,5.1,200"
    assert read(typed).sites["municipality"].to_list() == ["益城町", "益城町", None]


@pytest.mark.parametrize(
    ("headings", "cells"),
    [
        ("緯度,経度", "32.78333,130.81667"),
        ("北緯(度),東経(度)", "32.78333°N,E130.81667"),
        ("緯度,経度", "32°47′N,130°49.0′E"),
        ("緯度（度分）,経度（度分）", "３２度４７分,130度49分00秒"),
        ("Latitude,Longitude", "32 47,130 49"),
        ("lat,lng", "3247,13049"),
        ("緯度(度),緯度(分),経度(度),経度(分)", "32,47,130,49"),
        ("緯度,分,秒,経度,分,秒", "32,46,59.99,130,49,0"),
        ("緯度,,経度,\n,,,度,分,度,分", "32,47,130,49"),
    ],
)
def test_coordinates(headings, cells):
    sites = read(f"name,intensity,pga_gal,{headings}\na,6.7,899.1,{cells}").sites
    assert sites["lat", "lon"].row(0) == pytest.approx((32 + 47 / 60, 130 + 49 / 60), abs=1e-5)


@pytest.mark.parametrize("cells", ["130.8,32.8", "0,0", "32°67′,130°49′", "32.8,", "north,east"])
def test_a_bad_position_is_flagged_and_the_shaking_kept(cells):
    sites = read(f"name,intensity,pga_gal,lat,lon\na,6.7,899.1,{cells}").sites
    assert sites["intensity", "lat", "lon", "bad_coordinates"].row(0) == (6.7, None, None, True)


def test_codes_keep_their_zeros_and_components_stand_in():
    sites = read(
        'code,intensity,合成,南北,東西,上下\n0123500,6.7,,775.5,-825.4,668.5\n="007",5.1,-,-,-,-'
    ).sites
    assert sites["code", "pga_gal", "pga_from_components"].rows() == [
        ("0123500", 825.4, True),
        ("007", None, False),
    ]


@pytest.mark.parametrize("row", ["x,震度計,-,-", "x,県,,", "x,自治体,欠測,欠測", "x,a,欠測,899.1 gal"])
def test_a_meter_that_is_down_is_not_taken_for_the_header(row):
    result = read(f"観測点名,種別,計測震度,最大加速度\n{row}\n益城町宮園,震度計,6.7,899.1")
    assert values(result) == RIGHT[:1] and result.rejected["line"].to_list() == [2]


def test_class_7_is_never_7_point_0_in_silence():
    assert read("観測点名,震度,最大加速度\nx,7,900\n" + BODY).rejected["name"].to_list() == ["x"]
    assert read(PLAIN + "x,7,900\ny,6強,800").rejected["name"].to_list() == ["x", "y"]
    assert read(PLAIN + "x,7,900\ny,7.0,900").sites["may_be_class"].to_list() == [False, False, True, False]


def test_the_vertical_alone_is_no_pga():
    assert read("name,intensity,南北,東西,上下\na,6.6,調査中,欠測,531.3").sites["pga_gal"].to_list() == [None]


def test_one_position_for_every_station_is_questioned():
    result = read("name,intensity,lat,lon\na,6.6,32.75,130.76\nb,6.1,32.75,130.76")
    assert "epicentre" in result.warnings[0].en


def test_a_few_whole_numbers_are_used_with_a_warning():
    result = read(HEAD + "a,6,600")
    assert values(result) == [("a", 6.0, 600)] and "whole number" in result.warnings[0].en


@given(st.lists(st.lists(st.text('5.6,"-a強 ', max_size=5), min_size=1, max_size=4), max_size=6))
def test_every_line_is_accounted_for(rows):
    lines = [",".join(cells).replace('"', '""') for cells in rows]
    result = read(HEAD + BODY * 7 + "\n".join(lines))
    seen = [
        *result.sites["line"],
        *result.rejected["line"],
        *(note["line"] for note in result.reading["note_lines"]),
    ]
    assert len(seen) == len(set(seen))
    assert {number for number, line in enumerate(lines, 16) if line.strip('," ')} <= set(seen)


@given(st.sampled_from(sorted(LAYOUTS)), st.randoms(use_true_random=False))
def test_damage_gives_a_result_or_a_message(layout, random):
    content = LAYOUTS[layout]
    data = bytearray(content.encode() if isinstance(content, str) else content)
    for _ in range(3):
        data[random.randrange(len(data))] = random.choice(b'\0\n\t",;<.9 \xff')
    try:
        assert len(read(bytes(data)).sites)
    except InputError as error:
        assert str(error).startswith("t.csv")


def event(time, *stations, kind="A", count=None):
    head = f"{kind}{time} 005 324527 014 1304578 020 124508473D70W51174 7269".encode()
    head += "熊本県熊本地方".encode("cp932").ljust(22) + f"{count or len(stations):5}K".encode()
    lines = [
        f"{code} 160125098 7 {tenths} 25160 {pga} N07421 E07700 Z05313".ljust(96).encode()
        for code, tenths, pga in stations
    ]
    return b"".join(line + b"\r\n" for line in (head, *lines))


SMALL = event("2016041601250100", ("1000000", 65, "09000"))
LARGE = event(
    "2016041601254570", ("7413631", 66, "09040"), ("7413931", 67, "/////"), ("7413932", "//", "/////")
)


def test_a_bulletin_of_one_earthquake_needs_no_event():
    for data in (LARGE, LARGE.decode("cp932").encode("utf-8-sig"), LARGE.decode("cp932").encode("utf-16")):
        result = read(data)
        assert result.sites["code", "intensity", "pga_gal"].rows() == [
            ("7413631", 6.6, 904.0),
            ("7413931", 6.7, 770.0),
        ]
        assert result.rejected["line", "reason"].rows() == [(4, "class 7 but no instrumental intensity")]
        assert result.reading["event"] == {
            "time_jst": "2016-04-16T01:25:45",
            "region": "熊本県熊本地方",
            "magnitude": 7.3,
        }


def test_choosing_among_a_bulletins_earthquakes():
    by_minute = read(SMALL + LARGE, event="2016-04-16T01:25")
    assert len(by_minute.sites) == 2 and "2 earthquakes match" in by_minute.warnings[0].en
    assert len(read(SMALL + LARGE, event="2016-04-16T01:25:01").sites) == 1
    assert len(read(SMALL + LARGE, event="2016-04-16T01:25:46").sites) == 2
    assert read(SMALL + LARGE, event="all").sites["event"].n_unique() == 2
    with pytest.raises(InputError, match=r"(?s)no earthquake began at.*01:25:45"):
        read(SMALL + LARGE, event="2016-04-16T01:26")


def test_a_bulletin_cut_short_says_so():
    result = read(
        event("2016041601254570", ("7413631", 66, "09040"), ("7413931", 67, "08991"), count=5)[: 98 * 2 + 32]
    )
    assert "states 5 stations" in result.warnings[0].en
    assert result.rejected["line", "reason"].rows() == [(3, "not a whole station line of the bulletin")]


def test_a_bulletin_with_no_instrumental_values_is_listed_by_class():
    old = event("1995011705465180", ("7413932", "//", "/////"))
    listed = jma_bulletin.listed(old + event("1995011705500000"))
    assert [(each["highest_class"], each["highest_intensity"]) for each in listed] == [("7", 0), (None, 0)]
    with pytest.raises(InputError, match="1 stations, class up to 7"):
        read(old + SMALL)
