"""`jishindo watch` as an office runs it, with a real service and a feed of our own."""

import contextlib
import os
import random
import shutil
import subprocess
import time

import pytest
import yaml

from jishindo_api.watch.journal import Journal
from tests.api.test_deployment import WITHOUT_UNIX
from tests.api.watching import TABLE, amakusa, kumamoto, listed, maps, reports
from tests.feeds import FeedServer
from tests.support import COMMAND, ROOT, Service, cli, free_port, started, until


@pytest.fixture
def feed():
    with FeedServer() as running:
        yield running


@pytest.fixture
def inbox(tmp_path):
    (tmp_path / "inbox").mkdir()
    return tmp_path / "inbox"


@pytest.fixture
def settings(calm, tmp_path):
    return {
        "JISHINDO_SERVER": calm.url,
        "JISHINDO_TOKEN": calm.tokens["chief"],
        "JISHINDO_WATCH_DIR": str(tmp_path / "state"),
    }


def drop(inbox, *paths):
    for path in paths:
        shutil.copyfile(path, inbox / path.name)


def shows(http, kind, serial=None):
    found = listed(http)
    return found and (report := found[0]["report"]) and (report["kind"], report["serial"]) == (kind, serial)


def health(http):
    return [each["state"] for each in http.get("/earthquakes").json()["watchers"]]


def test_once_maps_a_folder_strongest_first_and_repeats_nothing(calm, settings, inbox, feed):
    drop(inbox, *amakusa(), *kumamoto()[:2], *reports("xml/2008_iwate_miyagi"), *reports("xml/drill"))
    (inbox / "broken.xml").write_text("<Report><Control>", encoding="utf-8")
    os.utime(inbox / "broken.xml", (1, 1))
    feed.faults["/hook/secret"] = [500]
    settings["JISHINDO_WEBHOOK"] = f"{feed.url}/hook/secret"
    done = cli("watch", inbox, "--once", "--prefecture=熊本", **settings)
    assert done.returncode == 0 and "broken.xml: the XML is broken" in done.stderr, done.stderr
    assert "HTTP 500" in done.stderr and "secret" not in done.stderr + done.stdout
    weak, strong, false = listed(calm.south)
    assert (weak["magnitude"], strong["max_class"], false["cancelled"]) == (3.8, "7", True)
    jobs = [job["jobID"] for job in maps(calm.clients["south"])]
    assert len(jobs) == 3 and jobs[0] == strong["jobID"]
    assert len(listed(calm.south, drills="true")) == 4 and health(calm.south) == []
    (message,) = feed.posted
    assert "熊本県 震度7" in message["text"] and message["text"].endswith(strong["id"])

    code = WITHOUT_UNIX + "from jishindo_api.cli import main; main()"
    command = [COMMAND[0], "-c", code, "watch", inbox, "--once", "--prefecture=43"]
    with started(command, stderr=subprocess.PIPE, **settings) as again:
        said = again.communicate(timeout=60)[1]
        assert again.returncode == 0
    assert "From an earlier run: Not used: broken.xml" in said
    assert "3 mapped, 1 cancelled. New in this run: 0." in said
    assert len(maps(calm.clients["south"])) == 3 and len(feed.posted) == 1


@pytest.mark.slow
def test_the_compose_service_starts_with_a_source_and_a_token_alone(calm, settings, feed):
    service = yaml.safe_load((ROOT / "deploy/compose.yaml").read_text())["services"]["watch"]
    given = {"${JISHINDO_SOURCE:-}": "", "http://service:8000": calm.url}
    settings = dict.fromkeys(service["environment"], "") | settings
    refused = cli(*(given.get(word, word) for word in service["command"]), **settings)
    assert refused.returncode == 2 and "neither a folder" in refused.stderr
    given["${JISHINDO_SOURCE:-}"] = feed.atom
    with started([*COMMAND, *(given.get(word, word) for word in service["command"])], **settings):
        until(lambda: health(calm.south) == ["watching"])


@pytest.mark.slow
def test_a_feed_and_a_folder_are_followed_and_silence_shows(calm, settings, inbox, feed):
    command = [*COMMAND, "watch", feed.atom, inbox, "--interval=0.2", "--name=jma"]
    with started(command, **settings) as watcher:
        until(lambda: health(calm.south) == ["watching"])
        (inbox / "県.csv").write_text(TABLE, encoding="utf-8")
        (alone,) = until(lambda: listed(calm.south))
        assert alone["origin_time"] is None
        feed.publish(kumamoto()[4])
        until(lambda: shows(calm.south, "VXSE53", 1))
        (joined,) = listed(calm.south)
        assert (joined["id"], joined["tables"], joined["stations"]["measured"]) == (
            alone["id"],
            ["県.csv"],
            2,
        )
        assert "届いた時刻から" in calm.south.get("/watchers").json()["watchers"][0]["warnings_ja"][0]
        feed.outage = 503
        until(lambda: health(calm.south) == ["stale"])
        feed.outage = None
        until(lambda: health(calm.south) == ["watching"])
        watcher.terminate()
        assert watcher.wait(20) == 0 and health(calm.south) == ["stopped"]
    assert "jma: stopped" in cli("watchers", **settings).stdout
    assert "Nothing is watching" in cli("watchers", "--forget=jma", **settings).stdout


@pytest.mark.slow
def test_killed_again_and_again_on_a_faulty_feed_it_loses_nothing_and_repeats_nothing(calm, settings, feed):
    chance, paths, ids = random.Random(1), reports("xml/2010_iwate_two_ids"), set()
    for path, fault in zip(paths, [None, 500, None, "reset", None, "cut", None, "half"], strict=True):
        feed.faults[served := feed.publish(path)] = [fault]
        with started([*COMMAND, "watch", feed.atom, "--interval=0.1"], **settings):
            until(lambda: served in feed.fetched())
            # Somewhere between taking the report and seeing its job end.
            time.sleep(chance.uniform(0, 0.25))
        ids |= {each["id"] for each in listed(calm.south)}
    assert cli("watch", feed.atom, "--once", **settings).returncode == 0
    (found,) = listed(calm.south)
    assert shows(calm.south, "VXSE53", 2) and ids <= {found["id"]}
    inputs = [calm.chief.get(f"/jobs/{job['jobID']}/inputs").text for job in maps(calm.clients["chief"])]
    assert len(set(inputs)) == len(inputs) and all(path.name in inputs[-1] for path in paths)


@pytest.mark.slow
def test_what_comes_while_the_service_is_away_is_mapped_later(tmp_path, feed):
    port = free_port()
    arguments = ["watch", feed.list, f"--server=127.0.0.1:{port}", f"--state-dir={tmp_path}"]
    feed.publish(amakusa()[2])
    done = cli(*arguments, "--once")
    assert done.returncode == 1 and "Can't reach" in done.stderr
    feed.entries, feed.outage = [], 500
    with Service(tmp_path / "data", workers=0, options=[f"--port={port}"]) as service, service.http() as http:
        done = cli(*arguments, "--once")
        assert done.returncode == 1 and "HTTP 500" in done.stderr and shows(http, "VXSE53", 1)


@pytest.mark.slow
def test_each_replay_is_a_drill_of_its_own_and_leaves_no_alarm(calm, settings, feed):
    for _ in range(2):
        options = ["--replay", "--speed=60", "--alert=3", f"--webhook={feed.url}/hook"]
        done = cli("watch", amakusa()[0].parent, *options, **settings)
        assert done.returncode == 0, done.stderr
    drills = listed(calm.south, drills="true")
    assert len(drills) == 2 and listed(calm.south) == health(calm.south) == []
    assert all(each["map_count"] > 1 and each["headline_ja"].startswith("【訓練】") for each in drills)
    assert feed.posted and all(each["text"].startswith("【訓練】") for each in feed.posted)


@pytest.mark.slow
def test_a_cancellation_withdraws_a_map_that_is_shown(calm, settings, inbox):
    paths = reports("xml/2008_iwate_miyagi")
    for path in (paths[2], paths[5]):
        drop(inbox, path)
        assert cli("watch", inbox, "--once", **settings).returncode == 0
    (found,) = listed(calm.south)
    assert found["cancelled"] and found["cancellation"]["kind"] == "VXSE53" and found["map_count"] == 1


def lose_the_jobs(calm):
    """As when the data folder is served with a new Redis."""
    for job in maps(chief := calm.clients["chief"]):
        chief.job(job["jobID"]).remove()
    calm.job_store().redis.hdel("jishindo:store", "database")


@pytest.mark.slow
def test_a_new_service_at_the_address_gets_even_the_reports_that_were_forgotten(
    calm, settings, inbox, tmp_path
):
    drop(inbox, amakusa()[2])
    assert cli("watch", inbox, "--once", **settings).returncode == 0
    with contextlib.closing(Journal(next((tmp_path / "state").glob("*.sqlite")))) as journal:
        # As a week later.
        journal.forget([item.sha256 for item in journal.items()])
    lose_the_jobs(calm)
    assert cli("watch", inbox, "--once", **settings).returncode == 0 and shows(calm.south, "VXSE53", 1)


@pytest.mark.slow
def test_a_running_watcher_notices_a_new_service_without_any_request_failing(calm, settings, inbox):
    drop(inbox, amakusa()[2])
    with started([*COMMAND, "watch", inbox], **settings):
        until(lambda: shows(calm.south, "VXSE53", 1))
        lose_the_jobs(calm)
        until(lambda: shows(calm.south, "VXSE53", 1), 60)
