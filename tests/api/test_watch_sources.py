"""A watcher's sources, against a feed of our own and a real folder. No service is needed."""

import contextlib
import json
import os
import shutil
import threading
import time
from email.utils import formatdate

import httpx
import pytest

from jishindo.errors import Text
from jishindo.jobs.settings import SetupError
from jishindo_api.watch import feed as feed_module
from jishindo_api.watch import fetching, folder, webhook
from jishindo_api.watch.feed import Feed
from jishindo_api.watch.folder import Folder
from jishindo_api.watch.items import level
from jishindo_api.watch.journal import Journal
from jishindo_api.watch.listings import read_listing
from jishindo_api.watch.sources import Unreachable
from tests.api.watching import TABLE, amakusa, kumamoto
from tests.feeds import FeedServer
from tests.support import real, until


@pytest.fixture
def server(monkeypatch):
    monkeypatch.setattr(feed_module, "pause_s", lambda *_: 0)
    monkeypatch.setattr(fetching, "SILENCE_S", 0.5)
    with FeedServer() as running:
        yield running


@pytest.fixture
def journal():
    with contextlib.closing(Journal(None)) as opened:
        yield opened


def feed(address, journal, once=False):
    return Feed(httpx.URL(address), journal, 0, once, level("3"))


def drain(source):
    until(lambda: not source.poll(), 20)


def names(journal):
    return sorted(item.name for item in journal.items())


def warnings(journal):
    return " ".join(text.en for text in journal.warnings())


@pytest.mark.parametrize("kind", ["atom", "list"])
def test_nothing_is_fetched_twice_even_after_a_restart(server, tmp_path, kind):
    paths = [server.publish(each) for each in amakusa()[:2]]
    for _ in range(2):
        with contextlib.closing(Journal(tmp_path / "state")) as journal:
            drain(feed(getattr(server, kind), journal))
    assert len(server.fetched(304)) == 1
    paths.append(server.publish(amakusa()[2]))
    with contextlib.closing(Journal(tmp_path / "state")) as journal:
        drain(feed(getattr(server, kind), journal))
        assert names(journal) == [each.name for each in amakusa()]
    assert sorted(each for each in server.fetched() if "VXSE" in each) == paths


@pytest.mark.parametrize("fault", [500, 404, "reset", "hang", "cut", "half"])
def test_a_report_outlasts_a_fault_and_its_place_in_the_feed(server, journal, fault):
    path = server.publish(amakusa()[0])
    server.faults["/eqvol.xml"], server.faults[path] = [fault], [fault]
    with pytest.raises(Unreachable):
        feed(server.atom, journal).poll()
    feed(server.atom, journal).poll()
    assert names(journal) == []
    server.entries = []
    drain(feed(server.atom, journal))
    assert names(journal) == [path[1:]] and not journal.warnings()


def test_a_broken_telegram_is_named_and_holds_up_no_other(server, journal):
    broken, sound = (server.publish(each) for each in amakusa()[:2])
    server.files[broken] = b"<Report><Control>"
    drain(feed(server.atom, journal))
    assert names(journal) == [sound[1:]] and f"{broken[1:]}: the XML is broken" in warnings(journal)


def test_links_and_redirects_stay_on_the_feeds_host(server, journal):
    with FeedServer() as other:
        server.publish(amakusa()[0], host=other)
        moved_away, moved = (server.publish(each) for each in amakusa()[1:])
        server.faults[moved_away] = [(302, {"Location": other.url + moved_away})] * 20
        server.faults[moved] = [(301, {"Location": moved})]
        drain(feed(server.atom, journal))
        assert other.answered == []
    assert names(journal) == [moved[1:]]
    assert "links to a report on another host" in warnings(journal) and "leads to another" in warnings(
        journal
    )


def test_retry_after_is_heeded_and_size_is_bounded(server, journal, monkeypatch):
    path = server.publish(amakusa()[0])
    later = formatdate(time.time() + 91, usegmt=True)
    server.faults["/eqvol.xml"], server.faults[path] = (
        [(503, {"Retry_After": later})],
        [(429, {"Retry_After": 90})],
    )
    for _ in range(2):
        with pytest.raises(Unreachable) as raised:
            feed(server.atom, journal).poll()
        assert raised.value.wait_s == pytest.approx(90, abs=5)
    monkeypatch.setattr(fetching, "MOST_BYTES", 100)
    server.publish(amakusa()[1])
    with pytest.raises(Unreachable, match="it is over"):
        feed(server.atom, journal).poll()


def test_once_fails_on_a_report_that_the_server_keeps_failing_to_give(server, journal):
    server.faults[server.publish(amakusa()[0])] = [500] * 3
    with pytest.raises(Unreachable, match="HTTP 500"):
        drain(feed(server.atom, journal, once=True))
    drain(feed(server.atom, journal, once=True))
    assert len(names(journal)) == 1


@pytest.mark.parametrize("has_long_feed", [False, True])
def test_a_stale_feed_and_a_gap_are_noticed(server, journal, monkeypatch, has_long_feed):
    server.publish(amakusa()[0], time_s=time.time() - 7 * 3600)
    drain(source := feed(server.atom, journal))
    assert "nothing new since" in source.doubts()[0].en
    server.publish(amakusa()[1], time_s=time.time() - 3600)
    server.publish(amakusa()[2])
    if has_long_feed:
        server.files["/eqvol_l.xml"] = server.content("/eqvol.xml")
    server.entries = server.entries[:1]
    monkeypatch.setattr(feed_module, "_HELD_S", 0)
    drain(source)
    assert source.doubts() == [] and len(names(journal)) == 2 + has_long_feed
    assert ("may be missing" in warnings(journal)) != has_long_feed


def test_jmas_own_lists_give_the_earthquake_reports_alone():
    (link,) = read_listing(real("live/feed/eqvol.xml").read_bytes(), level("3")).links
    assert link.href.endswith("20261103165246_0_VXSE53_010000.xml")
    data = real("live/jma_json/list_20240103.json").read_bytes()
    wanted = {each.href for each in read_listing(data, level("5弱")).links}
    strong = {row["eid"] for row in json.loads(data) if row["maxi"] >= "5"}
    assert {
        row["json"] for row in json.loads(data) if row["eid"] in strong and "VXSE" in row["json"]
    } <= wanted
    assert len(wanted) < 150 and "20240103182109_20240103181836_VXSE5k_1.json" not in wanted


@pytest.mark.parametrize("text", ["<html></html>", "{}", "[1]", '[{"a": 1}]', "", "<!DOCTYPE feed><feed/>"])
def test_what_is_not_a_list_is_not_taken_for_calm(text):
    with pytest.raises(ValueError):
        read_listing(text.encode(), 3)


def test_a_file_is_taken_once_it_is_whole(journal, tmp_path, monkeypatch):
    monkeypatch.setattr(folder, "SETTLED_S", 0.2)
    source, whole = Folder(tmp_path, journal, 1, once=False), kumamoto()[4].read_bytes()
    (tmp_path / "report.json").write_bytes(whole[:5000])
    (tmp_path / "table.csv").write_bytes(TABLE.encode()[:-3])
    (tmp_path / "draft.json.part").write_bytes(kumamoto()[0].read_bytes())
    source.poll()
    time.sleep(0.3)
    assert source.poll() and names(journal) == [] and not journal.warnings()
    (tmp_path / "report.json").write_bytes(whole)
    (tmp_path / "table.csv").write_bytes(TABLE.encode("cp932"))
    (tmp_path / "memo.txt").write_text("a,b\n", encoding="utf-8")
    os.utime(tmp_path / "memo.txt", (1, 1))
    drain(source)
    assert names(journal) == ["report.json", "table.csv"] and "memo.txt: unknown format" in warnings(journal)
    (table,) = (item.table for item in journal.items() if item.table)
    assert [(area.name, area.intensity_class) for area in table.prefectures] == [("熊本県", "7")]


def test_a_folder_that_has_gone_is_a_fault(journal, tmp_path):
    with pytest.raises(Unreachable, match="can't be read"):
        Folder(tmp_path / "share", journal, 1, once=False).poll()


def test_two_watchers_cannot_share_a_journal(tmp_path):
    with contextlib.closing(Journal(tmp_path / "state")), pytest.raises(SetupError, match="running already"):
        Journal(tmp_path / "state")


@pytest.mark.parametrize("once", [False, True])
def test_a_subfolder_that_cannot_be_read_is_a_fault_and_holds_up_no_other(
    journal, tmp_path, monkeypatch, once
):
    def scandir(path, real=os.scandir):
        # Permissions don't bind root.
        if path.name == "city":
            raise PermissionError(13, "Permission denied")
        return real(path)

    for name, report in zip(("city", "town", "lost+found"), amakusa(), strict=True):
        (tmp_path / name).mkdir()
        shutil.copy(report, tmp_path / name)
    source = Folder(tmp_path, journal, 1, once)
    with monkeypatch.context() as patch:
        patch.setattr(os, "scandir", scandir)
        with pytest.raises(Unreachable, match="city") if once else contextlib.nullcontext():
            source.poll()
    assert "city: it can't be looked into (Permission denied)" in source.doubts()[0].en
    assert names(journal) == [f"town/{amakusa()[1].name}"]
    drain(source)
    assert source.doubts() == [] and len(names(journal)) == 2


def test_a_linked_folder_is_followed_and_a_link_to_nowhere_is_a_fault(journal, tmp_path):
    for name in ("inbox", "share"):
        (tmp_path / name).mkdir()
    shutil.copy(amakusa()[0], tmp_path / "share")
    (tmp_path / "inbox/city").symlink_to(tmp_path / "share")
    (tmp_path / "share/back").symlink_to(tmp_path / "inbox")
    drain(source := Folder(tmp_path / "inbox", journal, 1, once=False))
    assert names(journal) == [f"city/{amakusa()[0].name}"] and source.doubts() == []
    (tmp_path / "share").rename(tmp_path / "gone")
    drain(source)
    assert "inbox/city" in source.doubts()[0].en


def test_a_share_that_is_no_longer_mounted_is_a_fault(journal, tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(os.path, "ismount", lambda _: True)
        drain(source := Folder(tmp_path, journal, 1, once=False))
    with pytest.raises(Unreachable, match="no longer mounted"):
        source.poll()


def test_a_list_that_stays_empty_goes_stale(server, journal, monkeypatch):
    drain(source := feed(server.list, journal))
    assert source.doubts() == []
    monkeypatch.setattr(time, "time", lambda real=time.time: real() + 3 * 86_400)
    assert "nothing new since" in source.doubts()[0].en


def test_a_fault_that_comes_again_days_later_shows_again(journal, monkeypatch):
    def warn():
        journal.warn("webhook", Text("Not delivered.", "未達"))
        journal.warn("table", Text("No time.", "時刻なし"), renews=False)

    warn()
    monkeypatch.setattr(time, "time", lambda real=time.time: real() + 2 * 86_400)
    assert warnings(journal) == ""
    warn()
    assert warnings(journal) == "Not delivered."


def test_a_message_that_was_given_up_stays_a_warning(server, journal, monkeypatch):
    monkeypatch.setattr(webhook, "_MOST_TRIES", 1)
    server.faults["/hook"], stop = [500], threading.Event()
    for line in ("一", "二"):
        journal.note("outbox", line, [[line], None])
    hook = webhook.Webhook(httpx.URL(f"{server.url}/hook"), journal, 0, [], "", is_replay=False)
    (thread := threading.Thread(target=hook.deliver, args=(stop,), daemon=True)).start()
    until(lambda: hook.is_idle)
    stop.set()
    thread.join()
    assert server.posted == [{"text": "二"}] and warnings(journal).endswith("given up: 一")
    assert len(journal.warnings()) == 1


def test_a_folder_is_read_again_for_a_new_service_and_what_is_old_wakes_no_one(journal, tmp_path):
    drain(source := Folder(tmp_path, journal, 1, once=False))
    shutil.copy(amakusa()[0], tmp_path)
    drain(source)
    (item,) = journal.items()
    journal.forget([item.sha256])
    drain(source)
    assert journal.items() == [] and not item.is_backlog
    journal.start_over()
    drain(source)
    assert [each.is_backlog for each in journal.items()] == [True]
