"""Joining a directory, and working out municipalities."""

import io
import json

import polars as pl
import pytest

from jishindo.errors import InputError
from jishindo.formats.stations.columns import PLACE_SCHEMA
from jishindo.formats.stations.directory import read_directory
from jishindo.places.locate import locate, name_areas
from jishindo.places.names import plain
from jishindo.places.outlines import outlines
from jishindo.processes.site_estimate.directory import join_directories
from tests.support import real

CODE_P = (
    "7413931\t益城町宮園（旧）＊\t3247\t13049\t201301071200\t201610131200\n"
    "7413932\t益城町宮園＊\t3248\t13049\t201610131200\t\n"
    "7413631\t西原村小森＊\t3250\t13054\t199810151200\t\n"
).encode("cp932")
AS_JSON = json.dumps(
    [
        {
            "code": "7413631",
            "name": "益城町宮園",
            "lat": "32.79",
            "lon": "130.82",
            "city": {"name": "益城町"},
            "pref": {"name": "熊本県"},
        }
    ]
).encode()


def frame(*rows):
    return pl.DataFrame(
        [dict.fromkeys(PLACE_SCHEMA) | row for row in rows], schema=PLACE_SCHEMA
    ).with_columns(prefecture_above=pl.lit(None, pl.String), municipality_above=pl.lit(None, pl.String))


def placed(*rows):
    return name_areas(locate(frame(*rows)))["prefecture", "municipality"].rows()


def joined(rows, *contents, is_bulletin=False):
    directories = [read_directory("d", io.BytesIO(content)) for content in contents]
    return join_directories(frame(*rows), directories, is_bulletin, [])


def test_the_outlines_hold_every_municipality():
    assert len(outlines().areas) == 1741


@pytest.mark.parametrize(
    ("row", "expected"),
    [
        ({"name": "熊本中央区大江＊"}, ("熊本県", "熊本市")),
        ({"name": "熊本美里町馬場"}, ("熊本県", "美里町")),
        ({"name": "四日市市日永"}, ("三重県", "四日市市")),
        ({"name": "郡山市朝日"}, ("福島県", "郡山市")),
        ({"name": "熊本県上益城郡益城町役場"}, ("熊本県", "益城町")),
        ({"name": "十勝池田町西１条"}, ("北海道", "池田町")),
        ({"name": "府中市役所"}, (None, None)),
        ({"name": "中央区役所"}, (None, None)),
        ({"name": "府中市役所", "prefecture": "広島"}, ("広島県", "府中市")),
        ({"name": "中央区役所", "lat": 32.8, "lon": 130.71}, ("熊本県", "熊本市")),
        ({"name": "役場", "lat": 32.783, "lon": 130.817}, ("熊本県", "益城町")),
        ({"name": "海底", "lat": 30.0, "lon": 135.0}, (None, None)),
        ({"municipality": "Mashiki", "lat": 32.783, "lon": 130.817}, (None, "Mashiki")),
    ],
)
def test_one_station(row, expected):
    assert placed(row) == [expected]


def test_a_municipality_is_not_split_by_its_spellings():
    rows = placed({"municipality": "熊本美里町"}, {"name": "美里町永富", "prefecture": "熊本県"})
    assert set(rows) == {("熊本県", "熊本美里町")}
    rows = placed({"municipality": "熊本西区"}, {"name": "熊本西区春日"}, {"name": "熊本東区佐土原"})
    assert [name for _, name in rows] == ["熊本西区", "熊本西区", "熊本東区"]
    assert set(placed(*({"municipality": name} for name in ("益城町", "上益城郡益城町", "益 城 町")))) == {
        ("熊本県", "益城町")
    }
    assert set(placed({"municipality": "益城町"}, {"municipality": "益城町", "lat": 35.0, "lon": 139.0})) == {
        ("熊本県", "益城町")
    }


MIYAGI = [{"name": name} for name in ("涌谷町新町裏", "大崎市古川三日町", "登米市米山町")]
IBARAKI = [{"name": name} for name in ("神栖市溝口", "鉾田市当間", "潮来市辻")]
DOUBTS = (
    "municipality_respelt",
    "far_from_others",
    "place_disagrees",
    "municipality_disagrees",
    "bad_area_code",
)


def among(others, row):
    """The row's place and the doubts about it."""
    rows = [row, *others]
    sites = frame(*rows).with_columns(
        area_code=pl.Series([each.get("area_code") for each in rows], dtype=pl.String)
    )
    site = name_areas(locate(sites)).row(0, named=True)
    return " ".join([f"{site['prefecture']}{site['municipality']}", *(name for name in DOUBTS if site[name])])


@pytest.mark.parametrize(
    ("others", "row", "expected"),
    [
        (MIYAGI, {"name": "美里町木間塚"}, "宮城県美里町"),
        (MIYAGI, {"municipality": "川崎町"}, "宮城県川崎町"),
        ([{"name": "相馬市中村"}], {"name": "伊達市梁川町"}, "福島県伊達市"),
        ([{"name": "相馬市中村"}], {"name": "川崎町前川"}, "宮城県川崎町"),
        ([*MIYAGI, {"name": "本庄市児玉町"}], {"name": "美里町役場"}, "NoneNone"),
        (IBARAKI, {"name": "府中町役場"}, "広島県府中町 far_from_others"),
        (IBARAKI, {"name": "鹿島市鉢形"}, "茨城県鹿嶋市 municipality_respelt"),
        (IBARAKI, {"municipality": "鹿島市"}, "茨城県鹿嶋市 municipality_respelt"),
        ([], {"prefecture": "茨城県", "municipality": "鹿島市"}, "茨城県鹿嶋市 municipality_respelt"),
        (IBARAKI, {"prefecture": "佐賀県", "name": "鹿島市納富分"}, "佐賀県鹿島市"),
        (
            [{"name": each} for each in ("出雲市", "江津市", "松江市")],
            {"name": "太田市役所"},
            "島根県大田市 municipality_respelt",
        ),
        (MIYAGI, {"municipality": "富谷町"}, "宮城県富谷市 municipality_respelt"),
        (MIYAGI, {"municipality": "石巻"}, "宮城県石巻市 municipality_respelt"),
        (MIYAGI, {"name": "役場", "lat": 33.55, "lon": 133.53}, "高知県高知市 far_from_others"),
        ([], {"prefecture": "熊本県", "municipality": "大崎市"}, "熊本県大崎市 place_disagrees"),
        ([], {"municipality": "益城町", "lat": 33.8, "lon": 130.8}, "None益城町 place_disagrees"),
        *(
            ([{"municipality": "大崎市"}], {"municipality": each}, "宮城県大崎市")
            for each in (
                "大崎市（旧田尻町）",
                "旧田尻町（大崎市）",
                "田尻町(現・大崎市)",
                "大崎市田尻",
                "大﨑市",
                "⼤崎市",
            )
        ),
        ([{"municipality": "大崎市(旧田尻町)"}], {"municipality": "旧田尻町"}, "宮城県大崎市"),
        ([], {"municipality": "旧田尻町", "name": "大崎市田尻"}, "宮城県大崎市"),
        ([{"municipality": "塩竈市"}], {"municipality": "塩釜市"}, "宮城県塩竈市"),
        ([], {"municipality": "葛\U000e0100城市"}, "奈良県葛城市"),
        ([], {"name": "⻄原村小森"}, "熊本県西原村"),
        ([{"municipality": "熊本市中央区"}], {"municipality": "熊本中央区"}, "熊本県熊本中央区"),
        *(
            ([], {"area_code": each}, "熊本県益城町")
            for each in ("43443", "434434", "４３４４３-４", "4344300", "43443.0")
        ),
        *(
            ([], {"area_code": each}, "宮城県大崎市")
            for each in ("04215", "4215", "042153", "42153", "421500")
        ),
        ([], {"area_code": "443", "prefecture": "熊本"}, "熊本県益城町"),
        ([], {"area_code": "43101"}, "熊本県熊本市"),
        # 市川市, or 士別市 with its check digit and without its zero.
        (IBARAKI, {"area_code": "12203", "prefecture": "千葉県"}, "千葉県市川市"),
        ([{"area_code": "12041"}], {"area_code": "12203"}, "北海道士別市"),
        ([], {"area_code": "434431", "name": "益城町宮園"}, "熊本県益城町 bad_area_code"),
        ([], {"area_code": "43443", "municipality": "宇城市"}, "熊本県益城町 municipality_disagrees"),
    ],
)
def test_a_row_among_others(others, row, expected):
    assert among(others, row) == expected


def test_no_two_municipalities_of_a_prefecture_are_spelt_alike():
    names = outlines().areas.select("area_prefecture", plain(pl.col("area_name")))
    assert not names.is_duplicated().any()


@pytest.mark.parametrize(
    ("given", "wrong", "unknown"),
    [(("name",), 0, 13), (("lat", "lon"), 38, 0), (("name", "lat", "lon"), 1, 0)],
)
def test_against_jmas_own_list(given, wrong, unknown):
    stations = json.loads(real("stations/stations.json").read_bytes())
    rows = [{key: each[key] if key == "name" else float(each[key]) for key in given} for each in stations]
    areas = locate(frame(*rows))["area"]

    def agrees(area, city):
        # JMA lists a big city's wards, whose codes follow the city's.
        return area == city[:5] or (
            area[2] == "1" and area[:2] != "13" and 0 < int(city[:5]) - int(area) < 30
        )

    assert areas.null_count() == unknown
    assert (
        sum(
            not agrees(area, each["city"]["code"]) for area, each in zip(areas, stations, strict=True) if area
        )
        == wrong
    )


def test_names_match_through_their_marks():
    sites = joined(
        [{"name": "益城町宮園"}, {"name": "益城町宮園（旧）"}, {"name": "西原村 小森*(注)"}, {"name": "x"}],
        CODE_P,
    )
    assert sites["code"].to_list() == ["7413932", "7413931", "7413631", None]
    assert sites["not_in_directory"].to_list() == [False, False, False, True]
    assert sites["lat", "lon"].row(2) == pytest.approx((32 + 50 / 60, 130.9))


def test_codes_of_another_numbering_are_not_believed():
    assert joined([{"code": "7413631"}], AS_JSON, is_bulletin=True)["name"].to_list() == [None]
    assert joined([{"code": "7413631", "name": "西原村小森"}], AS_JSON)["lat"].to_list() == [None]


def test_a_bulletin_takes_names_from_one_directory_and_municipalities_from_another():
    sites = joined([{"code": "7413931"}], AS_JSON, CODE_P, is_bulletin=True)
    assert sites["name", "municipality"].row(0) == ("益城町宮園（旧）＊", "益城町")


def test_an_offices_own_directory():
    own = "コード,名称,市町村,緯度,経度\n001,役場,益城町,32.79,130.82\n002,役場,西原村,32.83,130.90".encode(
        "cp932"
    )
    rows = [
        {"code": "2"},
        {"name": "役場"},
        {"name": "役場", "municipality": "益城町"},
        {"name": "役場", "municipality": "大津町"},
        {"code": "1", "lat": 33.0},
    ]
    assert joined(rows, own)["lat"].to_list() == [32.83, None, 32.79, None, 33.0]


def test_an_entry_that_contradicts_the_row_is_no_match():
    own = (
        "code,name,municipality,lat,lon\n1,益城町宮園,益城町,32.79,130.82\n"
        "2,西原村小森,西原村,32.83,130.9\n3,役場,天草市,32.46,130.19"
    ).encode()
    rows = [
        {"code": "1", "name": "宮園"},
        {"code": "2", "name": "小森"},
        {"code": "3", "name": "大津町大津"},
        {"name": "役場", "lat": 32.8, "lon": 130.8},
    ]
    assert joined(rows, own)["municipality"].to_list() == ["益城町", "西原村", None, None]
    swapped = frame(
        {"name": "益城町宮園", "municipality": "西原村"}, {"name": "小川町", "municipality": "宇城市"}
    )
    assert locate(swapped)["municipality_disagrees"].to_list() == [True, False]


@pytest.mark.parametrize("content", [b"hello", b'{"a": 1}', b"[{]", b"[]", b"name,lat,lon\n"])
def test_a_bad_directory_is_named(content):
    with pytest.raises(InputError, match=r"^d: "):
        read_directory("d", io.BytesIO(content))
