"""Which earthquake a watcher takes each file to be of, and when it posts a message."""

import random
from datetime import datetime, timedelta
from types import SimpleNamespace

import httpx
import pytest

from jishindo.formats.reports import by_earthquake
from jishindo_api.watch import webhook
from jishindo_api.watch.following import follow
from jishindo_api.watch.items import level, read_file
from jishindo_api.watch.journal import Journal
from jishindo_api.watch.webhook import Webhook
from tests.api.watching import TABLE, amakusa, kumamoto, reports
from tests.support import real

ORIGIN = datetime.fromisoformat("2026-07-28T16:27+09:00")


def telegrams(paths, minutes=2):
    arrived = ORIGIN + timedelta(minutes=minutes)
    return [item for path in paths for item, _ in read_file(path.name, path.read_bytes(), arrived)]


def table(text=TABLE, minutes=6, name="県.csv", stated=None):
    if stated:
        head, *rows = text.splitlines()
        text = "\n".join([f"発生時刻,{head}", *(f"2026/07/28 {stated},{row}" for row in rows)])
    return read_file(name, text.encode(), ORIGIN + timedelta(minutes=minutes))[0][0]


def aftershock(minutes):
    """Kumamoto's first report, as if it were of a later earthquake."""
    data = (
        kumamoto()[0].read_bytes().replace(b"T16:2", b"T16:4").replace(b"20260728162718", b"20260728164718")
    )
    return read_file("after.json", data, ORIGIN + timedelta(minutes=minutes))[0][0]


def test_grouping_by_runs_agrees_with_grouping_everything_at_once():
    paths = [path for kind in ("xml", "dmdata", "p2pquake") for path in real(f"live/{kind}").rglob("*.*")]
    items = telegrams([*paths, *kumamoto()])
    random.Random(1).shuffle(items)
    whole = {frozenset(map(id, each.reports)) for each in by_earthquake(item.report for item in items)}
    assert {frozenset(map(id, each.reported.reports)) for each in follow(items)[0]} == whole
    assert len(follow(telegrams(reports("xml/2010_iwate_two_ids")))[0]) == 1


def test_a_superseded_report_calls_for_no_new_map():
    def signature(*numbers):
        return follow(telegrams(kumamoto()[at] for at in numbers))[0][0].signature

    assert signature(5) == signature(0, 4, 5) != signature(5, 6)


@pytest.mark.parametrize(
    ("options", "joins", "doubt"),
    [
        ({"stated": "16:27:18", "minutes": 600}, True, None),
        ({"stated": "16:30:00"}, False, None),
        ({}, True, "By when it arrived"),
        ({"minutes": 0}, True, "By when it arrived"),
        ({"minutes": 120}, False, None),
        ({"name": "訓練.csv"}, False, None),
        ({"text": "観測点名,市区町村,計測震度\n札幌,札幌市,5.0\n", "stated": "16:27:18"}, False, None),
    ],
)
def test_a_table_joins_its_own_earthquake_alone(options, joins, doubt):
    earthquakes, doubts = follow([*telegrams(kumamoto()[4:5]), item := table(**options)])
    assert [bool(each.tables) for each in earthquakes] == ([True] if joins else [False, True])
    assert doubt in doubts[item.sha256].en if doubt else doubts[item.sha256] is None


def test_a_table_that_could_be_of_two_earthquakes_joins_neither_and_says_so():
    both = [*telegrams(kumamoto()[4:5]), aftershock(22)]
    earthquakes, doubts = follow([*both, early := table(), late := table(TABLE.replace("6.", "4."), 25)])
    assert [each.tables for each in earthquakes] == [[early], [], [late]]
    assert "several earthquakes" in doubts[late.sha256].en


def test_a_later_table_of_the_same_meters_replaces_the_earlier():
    other = table("観測点名,市区町村,計測震度\n益城町宮園,益城町,5.9\n", 7, "町.csv")
    newer = table(TABLE.replace("6.2", "6.3"), 8, "県2.csv")
    assert follow([*telegrams(kumamoto()[4:5]), newer, table(), other])[0][0].tables == [other, newer]


def messages(paths, alert, prefectures=(), headline="地図"):
    """As the reports come one by one, each mapped at once."""
    journal, items = Journal(None), telegrams(paths)
    hook = Webhook(
        httpx.URL("http://127.0.0.1/unused"), journal, level(alert), prefectures, "http://own", False
    )

    def order(earthquake):
        has_stations = any(each.stations for each in earthquake.reported.shaking)
        summary = {"headline": headline, "has_stations": has_stations}
        return SimpleNamespace(
            signature=earthquake.signature, status="done", summary=summary, earthquake_id="x"
        )

    for count in range(len(items)):
        for _ in range(2):
            hook.consider(follow(items[: count + 1])[0], order)
    found = ["\n".join(lines) for lines, _ in journal.notes("outbox").values()]
    journal.close()
    return found


def test_a_message_goes_for_the_set_class_and_prefectures_and_again_only_on_a_large_change():
    first, second = messages(kumamoto(), "5弱", ["熊本県"])
    assert first.startswith("【地震】7月28日 16:27ごろ") and "熊本県 震度7" in first
    assert second.startswith("【続報】") and "M7.1" in second
    assert messages(kumamoto(), "5弱", ["大阪府"]) == messages(amakusa(), "5弱") == []
    assert messages(reports("xml/drill"), "1") == []
    assert messages(reports("xml/2008_iwate_miyagi"), "5弱")[-1].startswith("【取消】6月14日 08:43")


def test_users_text_is_no_markup_mention_or_link():
    (text,) = messages(kumamoto()[:1], "5弱", headline="<!channel> *[町](http://a.invalid)*\n@here")
    assert "＜!channel＞ ＊［町］(http:／／a．invalid)＊ ＠here" in text
    card = webhook.payload("own.logic.azure.com", ["一", "二"], "http://own")["attachments"][0]["content"]
    assert [each["text"] for each in card["body"]] == ["一", "二"]
    assert card["$schema"].endswith("/adaptive-card.json") and card["actions"][0]["url"] == "http://own"
