import contextlib
import itertools
import json
import random
import re
import subprocess
import sys
from collections import Counter

import pytest

from jishindo.errors import InputError
from jishindo.formats.reports import UNREPORTED, by_earthquake, is_report, read_reports, same_earthquake
from tests.support import real
from tests.telegrams import STATIONS, telegram


def made_up(**options):
    return read_reports("a.xml", telegram(**options).encode())[0]


def live(*patterns):
    paths = sorted(path for pattern in patterns for path in real("live").glob(pattern))
    assert paths
    return [report for path in paths for report in read_reports(path.name, path.read_bytes())]


def only(reports):
    (earthquake,) = by_earthquake(reports)
    return earthquake


def test_the_readers_load_no_numerical_library():
    code = "import sys, jishindo.formats.reports; print({'numpy', 'polars'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_every_real_report_is_read_and_goes_to_its_earthquake():
    reports = live("xml/*/*", "jma_json/*/*", "dmdata/*", "p2pquake/*")
    random.Random(0).shuffle(reports)
    found = {
        f"{each.time:%Y-%m-%d %H:%M}": (
            len(each.reports),
            each.max_class,
            sum(len(r.stations) for r in each.shaking),
        )
        for each in by_earthquake(reports)
    }
    assert found == {
        "2008-06-14 08:43": (9, None, 0),
        "2009-10-01 13:45": (2, "5弱", 218),
        "2009-11-09 19:45": (1, None, 0),
        "2010-07-05 06:55": (8, "4", 695),
        "2011-03-11 14:46": (2, "7", 2400),
        "2012-02-14 21:40": (1, None, 0),
        "2015-05-30 20:24": (2, "5強", 2283),
        "2016-04-16 01:25": (1, "6強", 1557),
        "2020-11-21 02:23": (2, "5弱", 8),
        "2021-02-13 23:07": (6, "6強", 2268),
        "2021-10-07 22:41": (5, "5強", 1399),
        "2022-03-16 23:36": (2, "6強", 2366),
        "2022-05-09 15:23": (1, None, 0),
        "2026-07-28 16:27": (8, "7", 1248),
        "2026-08-19 07:10": (3, "3", 75),
    }


@pytest.mark.parametrize(
    ("pattern", "counts"),
    [("xml/2008*/*_0[345]_1*", [11, 8, 1]), ("jma_json/*/*VXSE5k*", [4, 4]), ("p2pquake/2016*", [21])],
)
def test_silent_stations_are_kept(pattern, counts):
    assert [sum(each.intensity_class == UNREPORTED for each in r.stations) for r in live(pattern)] == counts


def test_providers_agree_on_one_report():
    (dmdata,), (p2p,) = live("dmdata/*231302*"), live("p2pquake/2021_fukushima.json")
    assert dmdata.source == p2p.source and set(dmdata.prefectures) == set(p2p.prefectures)
    first, second = (Counter((s.prefecture, s.intensity_class) for s in r.stations) for r in (dmdata, p2p))
    assert first == second
    assert only([p2p, dmdata]).shaking == only([dmdata, p2p]).shaking == [dmdata]
    for pair in (("xml/2026_kumamoto/*", "jma_json/*/*VXSE61*"), ("xml/odd/*VXSE62*", "dmdata/vxse62*")):
        one, other = live(*pair)
        assert (one.issued, one.event_id, one.source[2:]) == (other.issued, other.event_id, other.source[2:])
        assert {each[:3] for each in one.stations} == {each[:3] for each in other.stations}


def test_hypocentres():
    refined = only(live("jma_json/2026_kumamoto/*")).source
    assert refined[2:6] == pytest.approx((32 + 37.5 / 60, 130 + 40.7 / 60, 16, 7.1), abs=1e-4)
    great = only(live("xml/2011*/*")).source
    assert great.magnitude is None and great.is_great
    assert live("xml/odd/*VXSE53*")[0].source[2:5] == (-17.2, 178.6, 570)
    assert live("p2pquake/2021_chiba.json")[0].source is None


@pytest.mark.parametrize(
    ("typed", "expected"),
    [("+32.8+130.8+0/", (32.8, 130.8, 0)), ("+32.8+130.8/", (32.8, 130.8, None)), ("", (None, None, None))],
)
def test_a_hypocentre_may_be_shallow_or_unknown(typed, expected):
    content = telegram().replace("+32.8+130.8-10000/", typed)
    assert read_reports("a", content.encode())[0].source[2:5] == expected


def test_the_latest_counts_in_any_order():
    reports = [
        made_up(kind="VXSE51", issued="03:02:00", event_id="20300101030004"),
        made_up(kind="VXSE52", issued="03:03:00"),
        made_up(stations=STATIONS[:3]),
        last := made_up(issued="03:09:00", serial=2, stations=STATIONS[1:]),
    ]
    for order in itertools.permutations(reports):
        earthquake = only(order)
        assert earthquake.shaking == [last] and earthquake.event_id == "20300101030010"


def test_a_cancellation_withdraws_its_kind_until_the_next_report():
    regional, cancellation = (
        made_up(kind="VXSE51", issued="03:02:00"),
        made_up(issued="03:10:00", cancels=True),
    )
    reports = [cancellation, regional, made_up(), made_up(issued="03:08:00", serial=2)]
    assert only(reports).shaking == [regional]
    assert only([*reports, again := made_up(issued="03:12:00", serial=3)]).shaking == [again]


def test_what_is_another_earthquake():
    first = made_up()
    assert not same_earthquake(first, made_up(status="訓練"))
    assert made_up(status="試験").drill
    assert not same_earthquake(first, second := made_up(event_id="20300101030040"))
    regional = {"kind": "VXSE51", "event_id": "20300101030020"}
    assert same_earthquake(first, made_up(**regional, minute="03:01"))
    assert not same_earthquake(first, made_up(**regional, minute="03:03"))
    assert not same_earthquake(first, made_up(**regional, prefecture="青森県"))
    # A regional report that fits both doesn't join them.
    assert len(by_earthquake([first, second, made_up(**regional)])) == 2


def test_the_regions_of_a_second_shock_do_not_hide_the_first():
    second = made_up(kind="VXSE51", issued="03:03:00", minute="03:01", event_id="20300101030105", highest="4")
    assert only([made_up(kind="VXSE51", issued="03:02:00"), second]).max_class == "7"


def test_p2pquake_alone_or_in_a_list_with_other_news():
    point = {"addr": "益城町見本", "isArea": False, "pref": "熊本県", "scale": 46}
    report = {
        "code": 551,
        "issue": {"type": "DetailScale", "time": "2030/01/01 3:05:00"},
        "earthquake": {"time": "2030/01/01 3:00:00"},
        "points": [point, point | {"scale": 45}],
    }
    (alone,) = read_reports("a", json.dumps(report).encode())
    assert [each.intensity_class for each in alone.stations] == [UNREPORTED, "5弱"]
    assert read_reports("a", json.dumps([{"code": 555, "time": ""}, report]).encode()) == [alone]
    assert same_earthquake(alone, made_up())


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp932"])
def test_a_telegram_saved_again(encoding):
    data = ("\r\n" + telegram().replace("\n", "\r\n")).encode(encoding)
    assert is_report(data) and read_reports("a.xml", data) == [made_up()]


def test_tables_and_other_telegrams_are_told_apart():
    for table in (
        "name,intensity\nA,5",
        "[震度一覧]\nname,intensity",
        "<html><table>",
        '<?xml version="1.0"?><Workbook>',
    ):
        assert not is_report(table.encode())
    assert read_reports("a", telegram().replace("震源・震度に関する情報", "降灰予報（定時）").encode()) == []


@pytest.mark.parametrize("name", ["feed/eqvol.xml", "jma_json/list_20240103.json"])
def test_a_list_of_reports_is_no_report(name):
    with pytest.raises(InputError, match="list of reports"):
        read_reports(name, real(f"live/{name}").read_bytes())


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("</Report>", "", "cut short"),
        ("<Int>6+", "<Int>8", r"Int \(熊本東区見本\) can't be '8'"),
        ("<Status>通常</Status>", "", "no Control/Status"),
        ("+32.8+130.8", "+132.8+30.8", "Coordinate"),
        (">7.0<", ">70<", "Magnitude"),
        ("<Report ", '<!DOCTYPE r [<!ENTITY a "aaaa"><!ENTITY b "&a;&a;&a;">]><Report ', "DOCTYPE"),
        ("<Report ", '<!DOCTYPE r [<!ENTITY a SYSTEM "missing.txt">]><Report ', "DOCTYPE"),
        ("<Body>", "<Body>" + "<a>" * 5000 + "</a>" * 5000, "broken"),
    ],
    ids=range(8),
)
def test_a_broken_report_names_its_fault(old, new, words):
    with pytest.raises(InputError, match=f"^a.xml: .*{words}"):
        read_reports("a.xml", telegram().replace(old, new).encode())


def _damaged(node, chance):
    if chance.random() < 0.02:
        return chance.choice(
            [None, "", [], {}, [[]], -1, 1e400, True, "\ud800", "9999/99/99 9:9", {"a": 1}, ["x"]]
        )
    if isinstance(node, dict):
        return {key: _damaged(value, chance) for key, value in node.items()}
    return [_damaged(each, chance) for each in node[:2]] if isinstance(node, list) else node


@pytest.mark.parametrize(
    "pattern", ["jma_json/*/*5k_1*", "dmdata/*231302*", "dmdata/*230936*", "p2pquake/2021_chiba*"]
)
def test_damaged_json_is_read_or_refused(pattern):
    document, chance, outcomes = (
        json.loads(next(real("live").glob(pattern)).read_bytes()),
        random.Random(1),
        Counter(),
    )
    for _ in range(300):
        try:
            earthquakes = by_earthquake(read_reports("a", json.dumps(_damaged(document, chance)).encode()))
            outcomes["read"] += (
                len(repr([(each.max_class, each.time, each.source) for each in earthquakes]).encode()) > 0
            )
        except InputError as error:
            outcomes["refused"] += len(error.text.ja.encode()) > 0
    assert outcomes["read"] and outcomes["refused"]


def test_damaged_xml_is_read_or_refused_and_cut_xml_is_never_read():
    content, chance = telegram(), random.Random(2)
    pieces = re.split("(<[^>]*>)", content)
    for _ in range(500):
        changed = [chance.choice(pieces) if chance.random() < 0.01 else piece for piece in pieces]
        with contextlib.suppress(InputError):
            by_earthquake(read_reports("a", "".join(changed).encode()))
    for end in range(1, len(content.encode()), 7):
        with pytest.raises(InputError):
            read_reports("a", content.encode()[:end])
