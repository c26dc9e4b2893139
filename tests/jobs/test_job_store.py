"""The rules of a job's life, on a real server, with this test playing the workers."""

import json
import os
import time

import pytest

from jishindo.errors import Text
from jishindo.jobs import broker, membership
from jishindo.jobs.files import FileStore
from jishindo.jobs.job_store import LEASES, QUEUED, Failure, JobStore
from jishindo.jobs.settings import SetupError
from jishindo.jobs.uploads import Uploads
from tests.support import embedded_redis, until


@pytest.fixture
def job_store(tmp_path):
    with embedded_redis(tmp_path) as job_store:
        job_store.lease_s = 0.3
        yield job_store


def messages(job_store, queue):
    texts = job_store.redis.lrange(broker.KEY_PREFIX + queue, 0, -1)
    return [json.loads(text)["headers"]["id"].split("/")[1] for text in reversed(texts)]


def reap_until(job_store, condition):
    until(lambda: job_store.reap() or condition())


def test_plan_parts_merge(job_store):
    job = job_store.create("p", {}, "urgent")
    assert messages(job_store, "urgent") == ["plan"]
    assert job_store.commit(job, "plan", job_store.claim(job, "plan", "w"), 1, parts=3)
    # A split job leaves the urgent queue, and shows the broker only a few parts at a time.
    assert messages(job_store, "bulk") == ["part-0", "part-1"]
    for part in ("part-1", "part-0", "part-2"):
        assert "merge" not in messages(job_store, "bulk")
        assert job_store.commit(job, part, job_store.claim(job, part, "w"), 1)
    assert job_store.commit(job, "merge", job_store.claim(job, "merge", "w"), 1, outcome=Text("done", "完了"))
    done = job_store.get(job)
    assert (done.status, done.progress, done.result) == ("successful", 100, ("merge", 1))


def test_a_repeated_message_or_commit_changes_nothing(job_store):
    job = job_store.create("p", {}, "bulk")
    assert [job_store.claim(job, "plan", "w") for _ in range(2)] == [1, None]
    assert [job_store.commit(job, "plan", 1, 1, parts=2) for _ in range(2)] == [True, False]
    assert job_store.claim(job, "plan", "w") is None


def test_a_worker_that_wakes_late_cannot_commit(job_store):
    job = job_store.create("p", {}, "bulk")
    job_store.claim(job, "plan", "slow")
    reap_until(job_store, lambda: job_store.step(job, "plan").state == "queued")
    assert job_store.claim(job, "plan", "other") == 2
    assert not job_store.heartbeat(job, "plan", 1) and not job_store.commit(
        job, "plan", 1, 1, outcome=Text("stale", "完了")
    )
    assert (
        job_store.commit(job, "plan", 2, 1, outcome=Text("fresh", "完了"))
        and job_store.get(job).message == "fresh"
    )


def test_three_losses_fail_the_job_and_stopping_on_purpose_is_no_loss(job_store):
    job = job_store.create("p", {}, "bulk")
    for _ in range(4):
        assert job_store.claim(job, "plan", "w")
        job_store.retire("w")
    for _ in range(3):
        assert job_store.may_start(job, "plan", job_store.claim(job, "plan", "w"))
        until(job_store.reap)
    assert job_store.get(job).status == "failed" and "3 times" in job_store.get(job).message


def test_a_last_try_has_its_worker_to_itself_or_does_not_count(job_store):
    suspect, neighbour, newcomer = (job_store.create("p", {}, "bulk") for _ in range(3))
    for _ in range(2):
        job_store.lose(suspect, "plan", job_store.claim(suspect, "plan", "w"), Failure(Text("lost", "")))
    assert job_store.claim(neighbour, "plan", "w")
    assert not job_store.may_start(suspect, "plan", job_store.claim(suspect, "plan", "w"))
    assert not job_store.claim(newcomer, "plan", "w")
    # The neighbour kills the worker.
    until(lambda: (suspect, "plan") in job_store.reap())
    assert job_store.get(suspect).status == "running"
    attempt = job_store.claim(suspect, "plan", "w")
    assert job_store.may_start(suspect, "plan", attempt)
    assert job_store.claim(newcomer, "plan", "another worker")
    job_store.lose(suspect, "plan", attempt, Failure(Text("lost", "")))
    assert job_store.get(suspect).status == "failed" and job_store.claim(neighbour, "plan", "w")


def test_a_job_starts_over_under_another_build(job_store):
    job_store.adopt()
    job = job_store.create("p", {}, "bulk")
    job_store.commit(job, "plan", job_store.claim(job, "plan", "old"), 0, parts=2)
    job_store.commit(job, "part-0", job_store.claim(job, "part-0", "old"), 0)
    running = job_store.claim(job, "part-1", "old")
    job_store.adopt()
    assert job_store.step(job, "part-0").state == "done"

    new = JobStore(job_store.url)
    new.build = "9.0+new"
    new.adopt()
    assert not job_store.commit(job, "part-1", running, 0) and not job_store.claim(job, "plan", "old")
    assert not job_store.announce("old", ["bulk"], 1, 5)
    assert new.commit(job, "plan", new.claim(job, "plan", "new"), 0, parts=2)
    # A second attempt, and so a folder of its own.
    assert new.claim(job, "part-0", "new") == 2


def test_work_moves_to_where_a_worker_of_format_1_does_not_look(job_store):
    waiting, running = (job_store.create("p", {}, "bulk") for _ in range(2))
    attempt = job_store.claim(running, "plan", "old")
    job_store.redis.hdel(f"jishindo:job:{running}", "build")
    old = {
        QUEUED: "jishindo:queued",
        LEASES: "jishindo:leases",
        broker.KEY_PREFIX + "bulk": "jishindo:broker:bulk",
    }
    for names in old.items():
        job_store.redis.rename(*names)
    job_store.adopt()
    job_store.sweep(0)
    assert not job_store.redis.exists(*old.values()) and not job_store.commit(running, "plan", attempt, 0)
    assert set(job_store.redis.zrange(QUEUED, 0, -1)) == {f"{waiting}/plan", f"{running}/plan"}
    assert messages(job_store, "bulk") == ["plan"] * 2


def test_a_file_that_is_kept_during_an_expiry_pass_stays(job_store):
    uploads = Uploads(job_store)
    uploads.grant("", "a", "b", "c")
    doomed = uploads.unused_since(time.time(), ())
    assert next(doomed) == "a"
    uploads.keep("c", "c.csv", "", "model", False)
    assert list(doomed) == ["b"]


def test_one_redis_does_not_expire_what_another_may_keep(job_store, tmp_path):
    store, other = FileStore.create(tmp_path), JobStore(f"{job_store.url}?db=1")
    membership.lead(job_store, store)
    Uploads(job_store).grant("", "ours")
    membership.lead(job_store, store)
    assert next(Uploads(job_store).unused_since(time.time(), ())) == "ours"
    membership.lead(other, store)
    theirs, _ = store.add_upload([b"kept over there"])
    membership.lead(job_store, store)
    Uploads(job_store).grant("", theirs, "later")
    assert list(Uploads(job_store).unused_since(time.time(), ())) == ["later"]


def test_a_store_that_stays_away_fails_the_job_in_the_end(job_store):
    job, tries = job_store.create("p", {}, "bulk"), 0
    while attempt := job_store.claim(job, "plan", "w"):
        job_store.postpone(job, "plan", attempt, Failure(Text("no store", "")))
        tries += 1
    assert tries == 20 and job_store.get(job).message == "no store"


def test_leases_get_a_grace_when_nobody_could_renew_them(job_store):
    job = job_store.create("p", {}, "bulk")
    job_store.reap()
    job_store.claim(job, "plan", "w")
    time.sleep(2 * job_store.lease_s)
    job_store.reap()
    assert job_store.heartbeat(job, "plan", 1)


def test_the_sweep_sends_only_what_the_broker_lost(job_store):
    job_store.create("p", {}, "bulk")
    job_store.sweep(age_s=0)
    assert messages(job_store, "bulk") == ["plan"]
    job_store.redis.delete(broker.KEY_PREFIX + "bulk")
    job_store.sweep(age_s=0)
    assert messages(job_store, "bulk") == ["plan"]


def test_cancel_stops_claims_heartbeats_and_commits(job_store):
    waiting, running = (job_store.create("p", {}, "bulk") for _ in range(2))
    job_store.claim(running, "plan", "w")
    assert not job_store.remove(running)
    assert job_store.cancel(waiting) and job_store.cancel(running)
    assert job_store.claim(waiting, "plan", "w") is None
    assert not job_store.heartbeat(running, "plan", 1) and not job_store.commit(
        running, "plan", 1, 1, outcome=Text("x", "完了")
    )
    assert job_store.get(running).status == "dismissed"


def test_a_redis_serves_one_data_folder(job_store, tmp_path):
    membership.lead(job_store, FileStore.create(tmp_path / "a"))
    membership.lead(job_store, FileStore((tmp_path / "a").rename(tmp_path / "moved")))
    with pytest.raises(SetupError, match="moved"):
        membership.lead(job_store, FileStore.create(tmp_path / "b"))


def test_a_remote_store_fences_those_who_write_elsewhere_and_shows_its_losses(job_store, tmp_path):
    store, url = FileStore.create(tmp_path / "a"), (tmp_path / "remote").as_uri()
    membership.lead(job_store, store)
    (folder := store.step_folder("job", "plan", 1)).mkdir(parents=True)
    (folder / "table").write_text("rows")
    old_worker = JobStore(job_store.url)
    membership.lead(job_store, store, url)
    assert not old_worker.claim(job_store.create("p", {}, "bulk"), "plan", "w")

    cache = membership.join(job_store, tmp_path / "b")
    assert (cache.fetched_folder(cache.step_folder("job", "plan", 1)) / "table").read_text() == "rows"
    for busy in (True, False):
        os.utime(cache.job_folder("job"), (0, 0))
        cache.trim(lambda _, busy=busy: busy)
        assert cache.job_folder("job").exists() == busy
    (tmp_path / "remote/jobs/job/plan.1/table").unlink()
    with pytest.raises(FileNotFoundError):
        cache.fetched_folder(cache.step_folder("job", "plan", 1))
    job_store.redis.hset("jishindo:store", "url", f"{url}-moved")
    with pytest.raises(SetupError, match="new --data-dir"):
        membership.join(job_store, tmp_path / "b")


def test_an_upload_of_format_1_never_expires_even_once_it_is_used_again(job_store, tmp_path):
    store, uploads = FileStore.create(tmp_path / "a"), Uploads(job_store)
    old, _ = store.add_upload([b"old"])
    job_store.redis.hset("jishindo:store", "format_version", 1)
    membership.lead(job_store, store)
    new, _ = store.add_upload([b"new"])
    membership.lead(job_store, store)
    uploads.grant("", old, new)
    assert list(uploads.unused_since(time.time() + 1, ())) == [new]


def test_a_newer_data_folder_is_not_touched(tmp_path):
    (tmp_path / "store.json").write_text('{"format_version": 99, "id": "x"}')
    with pytest.raises(SetupError, match="newer"):
        FileStore.create(tmp_path)


def test_a_slow_output_of_an_urgent_job_is_made_on_the_bulk_queue(job_store):
    job = job_store.create("p", {}, "urgent")
    job_store.commit(job, "plan", job_store.claim(job, "plan", "w"), 1, outcome=Text("done", "完了"))
    job_store.request_render(job, "render-report")
    job_store.request_render(job, "render-grid", "bulk")
    job_store.lose(
        job, "render-grid", job_store.claim(job, "render-grid", "w"), Failure(Text("lost", "停止"))
    )
    assert messages(job_store, "urgent") == ["plan", "render-report"]
    assert messages(job_store, "bulk") == ["render-grid"] * 2


def test_the_last_release_is_kept_from_these_records_and_this_one_from_newer_ones(job_store, tmp_path):
    membership.lead(job_store, store := FileStore.create(tmp_path))
    version = int(job_store.redis.hget("jishindo:store", "format_version"))
    # 0.2.0 opens formats up to 2, and knows no shaking-map.
    assert version > 2
    job_store.redis.hset("jishindo:store", "format_version", version + 1)
    with pytest.raises(SetupError, match="newer"):
        membership.lead(job_store, store)
