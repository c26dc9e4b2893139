"""The rules of a job's life, on a real server, with this test playing the workers."""

import json
import os
import time
from contextlib import ExitStack

import pytest
from redis import RedisError

from jishindo.errors import Text
from jishindo.jobs import broker
from jishindo.jobs.files import FileStore, SetupError
from jishindo.jobs.records import Records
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
        assert records.claim(job, "plan", "w")
        reap_until(records, lambda: records.step(job, "plan").state == "queued")
    assert records.get(job).status == "failed" and "3 times" in records.get(job).message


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
    records.pair_with(FileStore.create(tmp_path / "a"))
    records.pair_with(FileStore((tmp_path / "a").rename(tmp_path / "moved")))
    with pytest.raises(SetupError, match="moved"):
        records.pair_with(FileStore.create(tmp_path / "b"))


def test_a_newer_data_folder_is_not_touched(tmp_path):
    (tmp_path / "store.json").write_text('{"format_version": 99, "id": "x"}')
    with pytest.raises(SetupError, match="newer"):
        FileStore.create(tmp_path)
