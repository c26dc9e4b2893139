"""Rows and columns beside the stations: units, totals, corrections, and the office's own numbering."""

import io

import openpyxl
import pytest
from openpyxl.formatting.rule import FormulaRule
from openpyxl.styles import Font

from jishindo.errors import InputError
from jishindo.places.locate import locate, name_areas
from tests.formats.test_saved_tables import HEAD, small, titled, two_parts
from tests.formats.test_station_tables import BODY, RIGHT, read, values

NAMES = HEAD.strip()
FOLDED = BODY.replace("\n", ",", 1)
PLAIN = {
    "dashes for units": f"{HEAD}-,－,[-]\n{BODY}",
    "row of units": "name,intensity,pga\nunit,-,m/s2\n益城町宮園,6.7,8.991\n南阿蘇村河陽,6.2,13.163",
    "column of units": f"{NAMES},単位\n益城町宮園,6.7,8.991,m/s2\n南阿蘇村河陽,6.2,13163,0.1gal",
    "units of another column": f"{NAMES},速度,単位\n" + BODY.replace("\n", ",90,cm/s\n"),
    "blocks numbered by pandas": f"{NAMES},観測点名.1,計測震度.1,最大加速度.1\n{FOLDED}",
    "blocks numbered by hand": f"観測点名1,計測震度1,最大加速度1,観測点名2,計測震度2,最大加速度2\n{FOLDED}",
    "every column of the sheet": (HEAD + BODY).replace("\n", "," * 16381 + "\n"),
    "numbered blocks in m/s2": "name,intensity,pga_m_s2,name_2,intensity_2,pga_m_s2_2\n"
    "益城町宮園,6.7,8.991,南阿蘇村河陽,6.2,13.163",
    "pdf that repeats 震度": "観測点名 震度 計測震度 最大加速度\n益城町宮園 震度 7 6.7 899.1\n南阿蘇村河陽 震度 6 強 6.2 1316.3",
    "numbers kept as text": HEAD + '益城町宮園,="6.7",="899.1"\n南阿蘇村河陽,6.2,1316.3',
    "harmless remarks": f"{NAMES},備考\n益城町宮園,6.7,899.1,速度値は無効\n南阿蘇村河陽,6.2,1316.3,異常なし",
}


@pytest.mark.parametrize("kind", PLAIN)
def test_read_with_no_warning(kind):
    result = read(PLAIN[kind])
    assert values(result) == RIGHT and result.rejected.is_empty()
    assert not result.warnings and not result.sites["provisional"].any()


def test_a_unit_apart_from_its_heading_in_english():
    assert values(read("Station Intensity PGA (m/s2)\nTown Hall 6.2 7.8")) == [("Town Hall", 6.2, 780)]


@pytest.mark.parametrize("parts", ["水平X,水平Y,鉛直Z", "長辺,短辺,上下", "Ax,Ay,Az", "L,T,V"])
def test_components_by_other_names(parts):
    assert values(read(f"{NAMES},,\n,,{parts}\na,6.0,342.6,492.8,313.9")) == [("a", 6.0, 492.8)]


def test_the_vertical_alone_doesnt_hide_headings_that_are_not_understood():
    with pytest.raises(InputError, match="not understood"):
        read(f"{NAMES},,\n,,P,Q,V\na,6.0,342.6,492.8,313.9")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (f"{NAMES},,\na,6.0,342.6,492.8,313.9", "have no headings"),
        (f"{NAMES},訂正後計測震度\na,6.3,564.1,6.0", "If it corrects another"),
    ],
)
def test_a_column_that_may_be_the_better_one_is_named(text, words):
    assert words in read(text).warnings[0].en


@pytest.mark.parametrize(
    "name", ["全体", "熊本県 計", "合計（2地点）", "最大（県内）", "県内の平均", "Grand Total"]
)
def test_a_total_is_no_station(name):
    result = read(f"{HEAD}{BODY}{name},6.7,1316.3")
    assert values(result) == RIGHT and result.rejected["reason"].item() == "a total, not a station"


@pytest.mark.parametrize("name", ["Total", "合　計"])
def test_a_total_is_no_site(name):
    warnings = []
    assert small(f"name,rate\nTotal Oil,1\nmax,2\n{name},3", warnings=warnings) == (
        ["Total Oil", "max"],
        [1, 2],
    )
    assert "totals was not used (line 4)" in warnings[0].en


@pytest.mark.parametrize(
    "text",
    [
        two_parts("報告", "第一報", "第二報"),
        two_parts("Rev", "1", "2"),
        two_parts("区分", "速報値", "確定値"),
        two_parts("status", "preliminary", "final"),
        two_parts("備考", "誤", "正"),
        two_parts("備考", "訂正なし", "訂正"),
        titled("4月16日 1:40現在", "4月16日 3:00現在"),
        f"{HEAD}a,6.3,564.1\nb,6.2,622.3\na（訂正）,6.0,564.1",
        f"{HEAD}a,6.0（訂正）,564.1\nb,6.2,622.3\na,6.3,564.1",
    ],
)
def test_more_ways_to_mark_the_later_report(text):
    result = read(text)
    assert sorted(result.sites["intensity"]) == [6.0, 6.2]
    assert "later report" in result.rejected["reason"].item()


@pytest.mark.parametrize("remark", ["誤報のため削除", "取消（誤作動）", "取り消しました", "落雷により無効"])
def test_a_withdrawal_in_a_sentence(remark):
    assert read(two_parts("備考", "", remark)).sites["name"].to_list() == ["b"]


def test_remarks_that_cast_doubt():
    sites = read(f"{NAMES},備考\na,3.9,30,故障の疑い\nb,6.0,2048以上（振り切れ）,").sites
    assert sites["pga_gal", "provisional", "lower_bound"].rows() == [(30, True, False), (2048, False, True)]


@pytest.mark.parametrize("days", [("14 Apr 2016", "16-APR-2016"), ('"April 14, 2016"', "Apr. 16 2016")])
def test_months_by_name(days):
    assert values(read(two_parts("date", *days), event="2016-04-16T01:25")) == [("a", 6.0, 564.1)]
    assert [each.time for each in read(two_parts("date", *days)).earthquakes] == [
        each.strip('"') for each in days
    ]


@pytest.mark.parametrize(
    ("headings", "cells", "expected"),
    [
        ("都道府県コード,市町村コード", "4,203", ("塩竈市", False)),
        ("市町村番号,市町村", "12,益城町", ("益城町", False)),
        ("都道府県,市町村", "石川県,旧門前町", ("旧門前町", True)),
    ],
)
def test_codes_and_former_names(headings, cells, expected):
    sites = name_areas(locate(read(f"{headings},{HEAD}{cells},役場,6.0,564.1").sites))
    assert (
        sites["municipality", "former_municipality"].row(0) == expected and not sites["bad_area_code"].item()
    )


def test_a_strike_by_conditional_formatting_is_named():
    book, stream = openpyxl.Workbook(), io.BytesIO()
    for row in (NAMES.split(","), *RIGHT):
        book.active.append(row)
    book.active.conditional_formatting.add("A2:C3", FormulaRule(formula=["$B2<6.5"], font=Font(strike=True)))
    book.save(stream)
    result = read(stream.getvalue())
    assert values(result) == RIGHT and "conditional formatting" in result.warnings[0].en
