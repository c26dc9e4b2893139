"""What offices do to a table: annotate it, paste it, fold it, and add later reports and other earthquakes to it."""

import csv
import io
import random

import numpy as np
import pytest

from jishindo.errors import InputError
from jishindo.formats.stations.layout import preview
from jishindo.formats.tables.small_tables import NAME, POSITION, numbers, positions, small_table
from jishindo.formats.tables.units import acceleration_unit_gal
from tests.formats.test_station_tables import BODY, LARGE, RIGHT, read, values
from tests.formats.test_workbooks import cells_of, html, ods, xls, xlsb, xlsx

HEAD = "観測点名,計測震度,最大加速度\n"
PAGE_ROWS = (
    "熊本県\t益城町宮園\t7\t6.7\t899.1\t775.5\t825.4\t668.5\t6.4\n"
    "熊本県\t南阿蘇村河陽\t6強\t6.2\t1316.3\t1111.8\t954.6\t654.4\t25.1\n"
)
PAGE_HEAD = "都道府県\t観測点名\t震度\t計測\n震度\t最大加速度\n（gal=cm/s/s）\t震央\n距離\n（km）\n3成分\n合成\t南北\t東西\t上下\n"
COPIED = {
    "page": PAGE_HEAD + PAGE_ROWS,
    "page with its titles": "ホーム > 強震観測データ\n平成28年熊本地震\n2016年4月16日 01時25分\n"
    + PAGE_HEAD
    + PAGE_ROWS,
    "page that names a prefecture once": PAGE_HEAD + PAGE_ROWS.replace("\n熊本県\t", "\n"),
    "unit on its own line": "観測点名\t計測震度\t最大加速度\n(m/s²)\n益城町宮園\t6.7\t8.991\n南阿蘇村河陽\t6.2\t13.163",
    "every heading broken": "観測点\n名\t計測\n震度\t最大\n加速度\n" + BODY.replace(",", "\t"),
    "two languages broken": "観測点名\nStation name\t計測震度\nIntensity\t最大加速度\nPGA\n"
    + BODY.replace(",", "\t"),
    "unseen characters": "観測点名\u200b,計測\u00ad震度,最大加速度\n益城町宮園,\u200e6.7\xa0,899.1\n南阿蘇村河陽,6.2,1\u202f316.3",
    "pdf": "観測点名 震度 計測 震度 最大加速度 (gal)\n益城町宮園 7 6.7 899.1 gal\n南阿蘇村河陽 ６ 強 6.2 1,316.3",
    "pdf over pages": "震度一覧\n観測点名 計測震度 最大加速度\n益城町宮園 6.7 899.1\n- 1 -\n"
    "\f震度一覧\n観測点名 計測震度 最大加速度\n南阿蘇村河陽 6.2 1316.3\n2 / 2",
    "pdf with spaced letters": "県 観測点名 計測震度 最大加速度\n熊本県 益 城 町 宮 園 6.7 899.1\n南阿蘇村河陽 6.2 1316.3",
    "markdown": "| 観測点名 | 計測震度 | 最大加速度 |\n|---|---:|---:|\n| 益城町宮園 | 6.7 | 899.1 |\n| 南阿蘇村河陽 | 6.2 | 1316.3 |",
    "blocks that touch": HEAD.strip() + "," + HEAD + BODY.replace("\n", ",", 1),
    "numbered blocks, the last one empty": "No,観測点名,計測震度,最大加速度,," * 3
    + "\n1,益城町宮園,6.7,899.1,,2,南阿蘇村河陽,6.2,1316.3,,,,,",
    "blocks under two header rows": "観測点名,計測震度,最大加速度,,観測点名,計測震度,最大加速度,\n,,合成,南北,,,合成,南北\n"
    "益城町宮園,6.7,899.1,700,南阿蘇村河陽,6.2,1316.3,900",
    "blocks from a pdf": (HEAD.strip() + "," + HEAD + BODY.replace("\n", ",", 1)).replace(",", " "),
    "tenths": "観測点名,計測震度×10,最大加速度(×0.1gal)\n益城町宮園,67,8991\n南阿蘇村河陽,62,13163",
    "tenfold": "観測点名,計測震度(10倍値),最大加速度(gal×0.1)\n益城町宮園,67,8991\n南阿蘇村河陽,62,13163",
    "power in a unit row": HEAD + ",,(×10⁻² m/s²)\n" + BODY,
    "tens in a note": "単位：×10 gal\n" + HEAD + "益城町宮園,6.7,89.91\n南阿蘇村河陽,6.2,131.63",
    "tenths in a note": "単位: gal (×0.1)\n" + HEAD + "益城町宮園,6.7,8991\n南阿蘇村河陽,6.2,13163",
    "units in cells": HEAD + "益城町宮園,6.7,8.991 m/s²\n南阿蘇村河陽,6.2,1316.3ガル",
}


@pytest.mark.parametrize("kind", COPIED)
def test_copied_folded_and_scaled_tables(kind):
    result = read(COPIED[kind])
    assert values(result) == RIGHT and result.rejected.is_empty()
    assert not result.sites["short_row"].any()


def test_a_blank_inside_a_name_shifts_nothing():
    text = "県 観測点名 震度 計測震度 最大加速度\n熊本県 益城町 宮園 ＊ 7 6.7 899.1\n熊本県 西原村小森 調査中 6.6 904.0 再送\n"
    result = read(text)
    assert values(result) == [("益城町 宮園＊", 6.7, 899.1)] and result.rejected["line"].to_list() == [3]


def test_the_preview_knows_every_block():
    found = preview("t", io.BytesIO(COPIED["blocks that touch"].encode()), None)
    assert [each["role"] for each in found["columns"]] == ["name", "intensity", "pga_gal"] * 2


@pytest.mark.parametrize(
    "headings",
    [
        *(
            f"最大加速度(gal),,\n,,{names}"
            for names in ("X,Y,Z", "H1,H2,V", "ch1,ch2,ch3", "CH 1,CH 2,CH 3", "1,2,3", "N,E,U")
        ),
        *(
            "最大加速度(gal),,\n,,Ｘ成分,Ｙ成分,Ｚ成分",
            "最大加速度(gal)\nX,Y,Z",
            "X(gal),Y(gal),Z(gal)",
            "H1,H2,V",
            "ch1,ch2,ch3",
        ),
        *("最大加速度X,Y,Z", "PGA_H1,PGA_H2,PGA_V", "N-S,E-W,U-D"),
    ],
)
def test_components_are_never_taken_for_the_total(headings):
    result = read(f"観測点名,計測震度,{headings}\n宇城市松橋町,6.0,342.6,492.8,313.9")
    assert (
        result.sites["pga_gal", "pga_from_components"].rows() == [(492.8, True)]
        and result.rejected.is_empty()
    )


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("観測点名,計測震度,最大加速度,,\n,,P,Q,W\na,6.0,342.6,492.8,313.9", "not understood"),
        ("観測点名,計測震度,最大加速度,\n,,地表,地中\na,6.0,342.6,492.8", "not understood"),
        (HEAD + ",,(kine)\n" + BODY, "not understood"),
        ("観測点名,計測震度,最大加速度×10\n" + BODY, "may mean"),
        (
            "観測点名,計測震度,最大加速度(gal),観測点名,計測震度,最大加速度(g)\na,6.7,899.1,b,6.2,1.3",
            "different units",
        ),
        ("観測点名,計測震度,最大加速度,計測震度,最大加速度\na,6.7,899.1,6.2,500", "two columns"),
    ],
)
def test_what_is_ambiguous_is_refused(text, cause):
    with pytest.raises(InputError, match=cause):
        read(text)


def test_a_component_that_is_not_understood_is_named():
    (warning,) = read("観測点名,計測震度,最大加速度,,\n,,L,T,W\na,6.0,342.6,492.8,913.9").warnings
    assert "W' was not used" in warning.en


def test_a_multiplier_that_is_not_applied_is_named():
    assert "Line 4 states a multiplier" in read(HEAD + BODY + "※加速度は10倍した値").warnings[0].en


@pytest.mark.parametrize(
    ("text", "gal"),
    [
        ("×0.01 m/s2", 1),
        ("acc (10^-3 g)", 0.980665),
        ("[1/10 gal]", 0.1),
        ("×10² gal", 100),
        ("max 100 gal", 1),
        ("max10", None),
    ],
)
def test_a_power_of_ten_before_a_unit(text, gal):
    assert acceleration_unit_gal(text) == pytest.approx(gal)


@pytest.mark.parametrize(
    ("cells", "flag"),
    [
        *(
            (f"{each},899.1", None)
            for each in ("6.7（7）", "7(6.7)", "震度7（6.7）", "6.7 / 7", "6.7※1", "6.7(注2)", "6.7¹", "6.7①")
        ),
        *(
            (f"6.7,{each}", None)
            for each in ("※899.1", "899.1*", "899.1(訂正)", "8.991×10^2", "8.991×10²", "899.1 cm/s2")
        ),
        *(
            (each, "provisional")
            for each in ("（６．７）,899.1", "[6.7],899.1", "6.7(暫定値),899.1", "6.7,約899.1", "6.7?,899.1")
        ),
        *(
            (f"6.7,{each}", "lower_bound")
            for each in ("899.1以上", "＞899.1", "≧899.1", "899.1gal超", "899.1（振り切れ）", "899.1+")
        ),
    ],
)
def test_annotated_numbers(cells, flag):
    (site,) = read(f"{HEAD}a,{cells}").sites.rows(named=True)
    assert (site["intensity"], site["pga_gal"]) == (6.7, 899.1)
    assert [name for name in ("provisional", "lower_bound") if site[name]] == [flag] * bool(flag)


@pytest.mark.parametrize(
    "cells", ["0.5未満,3", "5以上,300", "(7),900", "6.3→6.0,500", "6.0,500(NS)", "6.0,400~500", "0.0(故障),0"]
)
def test_a_remark_that_changes_the_meaning_is_not_dropped(cells):
    assert read(f"{HEAD}{BODY}a,{cells}").rejected["line"].to_list() == [4]


def test_a_total_is_checked_against_its_components():
    rows = "a,6.0,364.1,342.6,492.8,313.9\nb,6.0,5641,342.6,492.8,313.9\nc,6.0,492,342.6,492.8,313.9\nd,6.0,564.1,9999,1,1\n"
    sites = read("name,intensity,pga,ns,ew,ud\n" + rows).sites
    assert sites["pga_gal", "total_below_component", "total_above_components"].rows() == [
        (492.8, True, False), (5641, False, True), (492, False, False), (564.1, False, False)
    ]  # fmt: skip


def two_parts(heading, first, second):
    return f"{heading},{HEAD}{first},a,6.3,564.1\n{first},b,6.2,622.3\n{second},a,6.0,564.1\n"


def titled(first, second):
    return f"{first}\n{HEAD}a,6.3,564.1\nb,6.2,622.3\n\n{second}\n{HEAD}a,6.0,564.1\n"


@pytest.mark.parametrize(
    "text",
    [
        two_parts("報", "第９報", "第10報"),
        two_parts("報番号", "第一報", "最終報"),
        two_parts("版", "速報", "確定"),
        two_parts("発表時刻", "4/16 1:30", "4/16 1:45"),
        two_parts("受信時刻", "23:58", "0:03"),
        two_parts("備考", "", "訂正"),
        two_parts("時刻,備考", "1:30,", "1:50,訂正"),
        two_parts("報,時刻", "1,01:30", "2,01:50"),
        f"report,{HEAD}2,a,6.0,564.1\n1,b,6.2,622.3\n1,a＊,6.3,564.1\n",
        titled("第1報（1:30）", "第2報（1:50）"),
    ],
)
def test_the_later_report_wins(text):
    result = read(text)
    assert sorted(values(result)) == [("a", 6.0, 564.1), ("b", 6.2, 622.3)]
    assert "later report" in result.rejected["reason"].item() and "later report" in result.warnings[0].en


def test_a_withdrawal_takes_the_station_away_and_order_alone_shows_nothing():
    assert read(two_parts("備考", "", "取消")).sites["name"].to_list() == ["b"]
    assert read(two_parts("備考", "", "現地確認済")).sites["name"].to_list() == ["a", "b", "a"]


@pytest.mark.parametrize(
    ("text", "event"),
    [
        (two_parts("発生日時", "平成28年4月14日21時26分", "H28.4.16 1:25"), "2016-04-16T01:25"),
        (two_parts("日付,時刻", "4月14日,21:26:40", "4月16日,01:25:10"), "2016-04-16T01:25:05"),
        (two_parts("origin time", "2016-04-14T12:26:34Z", "2016-04-15T16:25:05Z"), "2016-04-16T01:25"),
        (two_parts("検知時刻", "01:44:10", "01:45:58"), "2016-04-16T01:45"),
        (two_parts("発生日", "2016/4/14", "2016/4/16"), "2016-04-16T01:25"),
        (two_parts("年,月,日,時,分", "2016,4,14,21,26", "2016,4,16,1,25"), "2016-04-16T01:25"),
        (two_parts("受信時刻", "2016/4/14 21:27", "2016/4/16 1:26"), "2016-04-16T01:25"),
        (two_parts("震央地名", "熊本地方", "阿蘇地方"), "#2"),
        (two_parts("発生日時", "14/04/2016 21:26", "16/04/2016 01:25"), "2016-04-16T01:25"),
        (two_parts("発生日時", "42474.89345", "42476.05909"), "2016-04-16T01:25"),
        (two_parts("発生日時", "Thursday night", "Saturday morning"), "#2"),
        (two_parts("地震名", "前震", "本震"), "本震"),
        (two_parts("地震ID", "A", "B"), "#2"),
        (titled("【前震】2016年4月14日 21時26分", "【本震】2016年4月16日 1時25分"), "2016-04-16T01:25"),
        (f"前震,,,,本震,,\n{HEAD.strip()},,{HEAD}a,6.3,564.1,,a,6.0,564.1\nb,6.2,622.3,,,,\n", "本震"),
    ],
)
def test_earthquakes_are_told_apart(text, event):
    mixed = read(text)
    assert len(mixed.sites) == 3 and len(mixed.earthquakes) == mixed.sites["event"].n_unique() == 2
    assert "2 earthquakes" in mixed.warnings[0].en and mixed.rejected.is_empty()
    assert values(read(text, event=event)) == [("a", 6.0, 564.1)]
    with pytest.raises(InputError, match="no earthquake of this table matches"):
        read(text, event="2016-05-01T12:00")


@pytest.mark.parametrize(
    "times", [("01:25:08", "01:25:31"), ("23:59:58", "00:00:04"), ("14:47", "14:51"), ("1:25", "")]
)
def test_trigger_times_of_one_earthquake(times):
    result = read(f"検知時刻,{HEAD}{times[0]},a,6.3,564.1\n{times[1]},b,6.2,622.3")
    assert not result.warnings and len(result.earthquakes) == 1 and "event" not in result.sites.columns


def test_rows_without_a_measurement_are_kept_on_request():
    text = "観測点名,震度,計測震度\na,7,\nb,震度５弱以上未入電,\nc,未入電,\nd,,\ne,6強,6.2\nf,,5弱\ng,6,\n熊本県,,\n"
    result = read(text, unmeasured=True)
    assert result.sites["basis", "stated_class", "at_least", "intensity"].rows() == [
        ("class", "7", None, None),
        ("silent", None, 4.5, None),
        ("silent", None, None, None),
        ("silent", None, None, None),
        ("measured", "6強", None, 6.2),
        ("class", "5弱", None, None),
    ]
    assert result.rejected["name"].to_list() == ["g", "熊本県"]
    assert "a (class 7), b (silent), f (class 5弱), c (silent)" in read(text).warnings[0].en
    assert read("観測点名,震度\na,7\nb,4", unmeasured=True).sites["stated_class", "intensity"].rows() == [
        ("7", None),
        ("4", None),
    ]


def test_a_name_alone_is_a_silent_station_and_no_title():
    text = "観測点名,震度\n益城町宮園,7\n防災科研地震計,\n【宇城地方】,\n御船町御船,6弱\n\n嘉島町上島,\n益城町防災課,"
    names = read(text, unmeasured=True).sites["name"].to_list()
    assert names == ["益城町宮園", "防災科研地震計", "御船町御船", "嘉島町上島"]


def test_nameless_meters_of_one_town_dont_replace_each_other():
    assert len(read("市町村,計測震度,受信時刻\n益城町,6.7,1:30:01\n益城町,6.1,1:30:07").sites) == 2


def test_a_bulletin_gives_its_hypocentre_and_its_classes():
    result = read(LARGE, unmeasured=True)
    (quake,) = result.earthquakes
    assert (quake.time, quake.magnitude, quake.depth_km) == ("2016-04-16T01:25:45", 7.3, 12.45)
    assert (quake.lat, quake.lon) == pytest.approx((32 + 45.27 / 60, 130 + 45.78 / 60))
    assert result.sites["basis"].to_list() == ["measured", "measured", "class"]


def small(content, **options):
    data = content.encode() if isinstance(content, str) else content
    with small_table(
        "t", io.BytesIO(data), {"name": NAME, "rate": "rate", **POSITION}, ("rate",), **options
    ) as table:
        return table.rows["name"].to_list(), numbers(table.rows, "rate").tolist()


def test_other_inputs_follow_the_same_rules():
    right, warnings = (["a", "b"], [0.0015, 1.25]), []
    assert small("観測点名;rate\na;0,0015\nb;1,250") == right
    assert small("station,name,rate (×10^-3)\n1,a,1.5\n2,b,1250") == right
    assert small("name;rate (×10^-3)\na;1234,0") == (["a"], [1.234])
    assert small("name,rate,name,rate\na,1.5×10⁻³,b,(1.25)", warnings=warnings) == right
    assert "provisional" in warnings[0].en
    book = xlsx(cells_of([("name", "rate"), ("a", 0.0015), ("c", 9), ("b", 1.25)]), struck={(2, 1)})
    assert small(book, warnings=warnings) == right and "struck out" in warnings[1].en
    with pytest.raises(InputError, match="line 3: it is struck out"):
        small(book)
    with small_table("t", io.BytesIO(b"lat;lon\n32,783;130,817"), POSITION, ("lat", "lon")) as table:
        assert np.concatenate(positions(table)).tolist() == [32.783, 130.817]


def spelt(stations, chance):
    """The table in a random one of the ways in which an office might save it."""
    delimiter, is_wide = chance.choice(",\t; "), chance.random() < 0.3
    has_commas = delimiter == ";" and not is_wide
    unit, gal = chance.choice([("", 1), ("(gal)", 1), ("（cm/s²）", 1), ("[m/s2]", 100), ("(×0.1gal)", 0.1)])

    def number(value, digits):
        text = f"{value:{chance.choice(['', ','])}.{digits}f}"
        text = text.translate(str.maketrans(",.", ".,")) if has_commas else text
        text = chance.choice(["{}"] * 6 + ["{}※", "({})", "{}(暫定)", "{}以上", "{}*1"]).format(text)
        return text.translate(str.maketrans("0123456789.", "０１２３４５６７８９．")) if is_wide else text

    columns = [
        (chance.choice(["観測点名", "地点名", "name", "Station"]), [name for name, _, _ in stations]),
        (
            chance.choice(["計測震度", "intensity", "計測震度(速報値)"]),
            [number(value, 1) for _, value, _ in stations],
        ),
        (
            chance.choice(["最大加速度", "PGA", "3成分合成"]) + unit,
            [number(pga / gal, 3) for _, _, pga in stations],
        ),
        ("震央距離", [str(chance.randrange(99)) for _ in stations]),
    ]
    chance.shuffle(columns)
    head, *body = zip(*([heading, *own] for heading, own in columns), strict=True)
    if chance.random() < 0.3:
        half = len(body) // 2
        head, body = head * 2, [left + right for left, right in zip(body[:half], body[half:], strict=True)]
    rows = [["震度一覧"]] * chance.randrange(2) + [head, *body] + [["※速報値です"]] * chance.randrange(2)
    if write := chance.choice([None] * 5 + [xlsx, xls, xlsb, ods, html]):
        return write(cells_of(rows))
    csv.writer(
        text := io.StringIO(), delimiter=delimiter, lineterminator=chance.choice(["\n", "\r\n"])
    ).writerows(rows)
    return text.getvalue().replace("²", "2").encode(chance.choice(["utf-8", "utf-8-sig", "cp932", "utf-16"]))


@pytest.mark.parametrize("seed", range(60))
def test_a_known_table_comes_back_from_any_ordinary_spelling(seed):
    chance = random.Random(seed)
    intensities = [chance.randrange(41, 68, 2) / 10 for _ in range(2 * chance.randint(2, 5))]
    stations = [
        (f"益城町第{number}地点", value, round(10 ** ((value - 0.94) / 2) / chance.uniform(0.2, 0.9), 1))
        for number, value in enumerate(intensities)
    ]
    result = read(spelt(stations, chance))
    assert values(result) == stations and result.rejected.is_empty()
