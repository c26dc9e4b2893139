"""The rules of a job's life, on a real server, with this test playing the workers."""

import io
import json
import os
import time
from contextlib import ExitStack

import pytest
from redis import RedisError

from jishindo.errors import Text
from jishindo.jobs import broker
from jishindo.jobs import membership as pairing
from jishindo.jobs.files import FileStore
from jishindo.jobs.job_store import LEASES, QUEUED, Failure, Records
from jishindo.jobs.settings import SetupError
from jishindo.jobs.uploads import Uploads
from jishindo_api.launcher import valkey
from jishindo_api.launcher.child import Child
from tests.support import until


@pytest.fixture
def records(tmp_path):
    def answers():
        try:
            return records.redis.ping()
        except RedisError:
            return False

    with ExitStack() as cleanup:
        command, url = valkey.configure(tmp_path, cleanup)
        cleanup.callback(Child("store", command, os.environ).finish, 0)
        records = Records(url)
        records.lease_s = 0.3
        until(answers)
        yield records


def messages(records, queue):
    texts = records.redis.lrange(broker.KEY_PREFIX + queue, 0, -1)
    return [json.loads(text)["headers"]["id"].split("/")[1] for text in reversed(texts)]


def reap_until(records, condition):
    until(lambda: records.reap() or condition())


def test_plan_parts_merge(records):
    job = records.create("p", {}, "urgent")
    assert messages(records, "urgent") == ["plan"]
    assert records.commit(job, "plan", records.claim(job, "plan", "w"), 1, parts=3)
    # A split job leaves the urgent queue, and shows the broker only a few parts at a time.
    assert messages(records, "bulk") == ["part-0", "part-1"]
    for part in ("part-1", "part-0", "part-2"):
        assert "merge" not in messages(records, "bulk")
        assert records.commit(job, part, records.claim(job, part, "w"), 1)
    assert records.commit(job, "merge", records.claim(job, "merge", "w"), 1, outcome=Text("done", "完了"))
    done = records.get(job)
    assert (done.status, done.progress, done.result) == ("successful", 100, ("merge", 1))


def test_a_repeated_message_or_commit_changes_nothing(records):
    job = records.create("p", {}, "bulk")
    assert [records.claim(job, "plan", "w") for _ in range(2)] == [1, None]
    assert [records.commit(job, "plan", 1, 1, parts=2) for _ in range(2)] == [True, False]
    assert records.claim(job, "plan", "w") is None


def test_a_worker_that_wakes_late_cannot_commit(records):
    job = records.create("p", {}, "bulk")
    records.claim(job, "plan", "slow")
    reap_until(records, lambda: records.step(job, "plan").state == "queued")
    assert records.claim(job, "plan", "other") == 2
    assert not records.heartbeat(job, "plan", 1) and not records.commit(
        job, "plan", 1, 1, outcome=Text("stale", "完了")
    )
    assert (
        records.commit(job, "plan", 2, 1, outcome=Text("fresh", "完了"))
        and records.get(job).message == "fresh"
    )


def test_three_losses_fail_the_job_and_stopping_on_purpose_is_no_loss(records):
    job = records.create("p", {}, "bulk")
    for _ in range(4):
        assert records.claim(job, "plan", "w")
        records.retire("w")
    for _ in range(3):
        assert records.may_start(job, "plan", records.claim(job, "plan", "w"))
        until(records.reap)
    assert records.get(job).status == "failed" and "3 times" in records.get(job).message


def test_a_last_try_has_its_worker_to_itself_or_does_not_count(records):
    suspect, neighbour, newcomer = (records.create("p", {}, "bulk") for _ in range(3))
    for _ in range(2):
        records.lose(suspect, "plan", records.claim(suspect, "plan", "w"), Failure(Text("lost", "")))
    assert records.claim(neighbour, "plan", "w")
    assert not records.may_start(suspect, "plan", records.claim(suspect, "plan", "w"))
    assert not records.claim(newcomer, "plan", "w")
    # The neighbour kills the worker.
    until(lambda: (suspect, "plan") in records.reap())
    assert records.get(suspect).status == "running"
    attempt = records.claim(suspect, "plan", "w")
    assert records.may_start(suspect, "plan", attempt)
    assert records.claim(newcomer, "plan", "another worker")
    records.lose(suspect, "plan", attempt, Failure(Text("lost", "")))
    assert records.get(suspect).status == "failed" and records.claim(neighbour, "plan", "w")


def test_a_job_starts_over_under_another_build(records):
    records.adopt()
    job = records.create("p", {}, "bulk")
    records.commit(job, "plan", records.claim(job, "plan", "old"), 0, parts=2)
    records.commit(job, "part-0", records.claim(job, "part-0", "old"), 0)
    running = records.claim(job, "part-1", "old")
    records.adopt()
    assert records.step(job, "part-0").state == "done"

    new = Records(records.url)
    new.build = "9.0+new"
    new.adopt()
    assert not records.commit(job, "part-1", running, 0) and not records.claim(job, "plan", "old")
    assert not records.announce("old", ["bulk"], 1, 5)
    assert new.commit(job, "plan", new.claim(job, "plan", "new"), 0, parts=2)
    # A second attempt, and so a folder of its own.
    assert new.claim(job, "part-0", "new") == 2


def test_work_moves_to_where_a_worker_of_format_1_does_not_look(records):
    waiting, running = (records.create("p", {}, "bulk") for _ in range(2))
    attempt = records.claim(running, "plan", "old")
    records.redis.hdel(f"jishindo:job:{running}", "build")
    old = {
        QUEUED: "jishindo:queued",
        LEASES: "jishindo:leases",
        broker.KEY_PREFIX + "bulk": "jishindo:broker:bulk",
    }
    for names in old.items():
        records.redis.rename(*names)
    records.adopt()
    records.sweep(0)
    assert not records.redis.exists(*old.values()) and not records.commit(running, "plan", attempt, 0)
    assert set(records.redis.zrange(QUEUED, 0, -1)) == {f"{waiting}/plan", f"{running}/plan"}
    assert messages(records, "bulk") == ["plan"] * 2


def test_a_file_that_is_kept_during_an_expiry_pass_stays(records):
    uploads = Uploads(records)
    uploads.grant("", "a", "b", "c")
    doomed = uploads.unused_since(time.time(), ())
    assert next(doomed) == "a"
    uploads.keep("c", "c.csv", "", "model", False)
    assert list(doomed) == ["b"]


def test_one_redis_does_not_expire_what_another_may_keep(records, tmp_path):
    store, other = FileStore.create(tmp_path), Records(f"{records.url}?db=1")
    pairing.lead(records, store)
    Uploads(records).grant("", "ours")
    pairing.lead(records, store)
    assert next(Uploads(records).unused_since(time.time(), ())) == "ours"
    pairing.lead(other, store)
    theirs, _ = store.add_upload(io.BytesIO(b"kept over there"))
    pairing.lead(records, store)
    Uploads(records).grant("", theirs, "later")
    assert list(Uploads(records).unused_since(time.time(), ())) == ["later"]


def test_a_store_that_stays_away_fails_the_job_in_the_end(records):
    job, tries = records.create("p", {}, "bulk"), 0
    while attempt := records.claim(job, "plan", "w"):
        records.postpone(job, "plan", attempt, Failure(Text("no store", "")))
        tries += 1
    assert tries == 20 and records.get(job).message == "no store"


def test_leases_get_a_grace_when_nobody_could_renew_them(records):
    job = records.create("p", {}, "bulk")
    records.reap()
    records.claim(job, "plan", "w")
    time.sleep(2 * records.lease_s)
    records.reap()
    assert records.heartbeat(job, "plan", 1)


def test_the_sweep_sends_only_what_the_broker_lost(records):
    records.create("p", {}, "bulk")
    records.sweep(age_s=0)
    assert messages(records, "bulk") == ["plan"]
    records.redis.delete(broker.KEY_PREFIX + "bulk")
    records.sweep(age_s=0)
    assert messages(records, "bulk") == ["plan"]


def test_cancel_stops_claims_heartbeats_and_commits(records):
    waiting, running = (records.create("p", {}, "bulk") for _ in range(2))
    records.claim(running, "plan", "w")
    assert not records.remove(running)
    assert records.cancel(waiting) and records.cancel(running)
    assert records.claim(waiting, "plan", "w") is None
    assert not records.heartbeat(running, "plan", 1) and not records.commit(
        running, "plan", 1, 1, outcome=Text("x", "完了")
    )
    assert records.get(running).status == "dismissed"


def test_a_redis_serves_one_data_folder(records, tmp_path):
    pairing.lead(records, FileStore.create(tmp_path / "a"))
    pairing.lead(records, FileStore((tmp_path / "a").rename(tmp_path / "moved")))
    with pytest.raises(SetupError, match="moved"):
        pairing.lead(records, FileStore.create(tmp_path / "b"))


def test_a_remote_store_fences_those_who_write_elsewhere_and_shows_its_losses(records, tmp_path):
    store, url = FileStore.create(tmp_path / "a"), (tmp_path / "remote").as_uri()
    pairing.lead(records, store)
    (folder := store.step_folder("job", "plan", 1)).mkdir(parents=True)
    (folder / "table").write_text("rows")
    old_worker = Records(records.url)
    pairing.lead(records, store, url)
    assert not old_worker.claim(records.create("p", {}, "bulk"), "plan", "w")

    cache = pairing.join(records, tmp_path / "b")
    assert (cache.fetched_folder(cache.step_folder("job", "plan", 1)) / "table").read_text() == "rows"
    for busy in (True, False):
        os.utime(cache.job_folder("job"), (0, 0))
        cache.trim(lambda _, busy=busy: busy)
        assert cache.job_folder("job").exists() == busy
    (tmp_path / "remote/jobs/job/plan.1/table").unlink()
    with pytest.raises(FileNotFoundError):
        cache.fetched_folder(cache.step_folder("job", "plan", 1))
    records.redis.hset("jishindo:store", "url", f"{url}-moved")
    with pytest.raises(SetupError, match="new --data-dir"):
        pairing.join(records, tmp_path / "b")


def test_an_upload_of_format_1_never_expires_even_once_it_is_used_again(records, tmp_path):
    store, uploads = FileStore.create(tmp_path / "a"), Uploads(records)
    old, _ = store.add_upload(io.BytesIO(b"old"))
    records.redis.hset("jishindo:store", "format_version", 1)
    pairing.lead(records, store)
    new, _ = store.add_upload(io.BytesIO(b"new"))
    pairing.lead(records, store)
    uploads.grant("", old, new)
    assert list(uploads.unused_since(time.time() + 1, ())) == [new]


def test_a_newer_data_folder_is_not_touched(tmp_path):
    (tmp_path / "store.json").write_text('{"format_version": 99, "id": "x"}')
    with pytest.raises(SetupError, match="newer"):
        FileStore.create(tmp_path)
