"""What keeps accepted jobs through a power cut, and what warns of a Redis that won't."""

import pytest
from redis import Redis

from jishindo.jobs import durability
from jishindo_api.launcher import valkey
from tests.support import DEMO, Service, embedded_redis, redis_server


def log_of(folder):
    (path,) = folder.glob("redis/appendonlydir/*.incr.aof")
    return path


@pytest.mark.slow
def test_zeros_after_any_part_of_an_unfinished_write_lose_nothing_that_was_acknowledged(tmp_path):
    with embedded_redis(tmp_path) as job_store:
        job = job_store.create("p", {"text": "\0"}, "urgent")
        acknowledged = log_of(tmp_path).read_bytes()
        job_store.cancel(job)
    unfinished = log_of(tmp_path).read_bytes().removeprefix(acknowledged)
    for length in (*range(18), len(unfinished) // 2, len(unfinished) - 1):
        log_of(tmp_path).write_bytes(acknowledged + unfinished[:length] + bytes(1_100_000))
        valkey.repair(tmp_path)
        with embedded_redis(tmp_path) as job_store:
            assert job_store.get(job).status == "accepted" and not durability.risks(job_store.redis)


@pytest.mark.slow
def test_the_service_starts_after_a_power_cut_and_says_what_it_did(tmp_path):
    with Service(folder := tmp_path / "data", workers=0) as service:
        done = service.run("site-estimate", table=DEMO)
        sites = done.read("sites")
    log_of(folder).write_bytes(damaged := log_of(folder).read_bytes() + bytes(4096))
    (folder / "redis" / "password").write_bytes(bytes(48))
    with (tmp_path / "log").open("w") as log, Service(folder, workers=0, log=log) as service:
        assert service.client.job(done.id).read("sites") == sites
    (copy,) = folder.glob("redis/*.damaged-*")
    assert copy.read_bytes() == damaged
    assert "4096 zero bytes" in (said := (tmp_path / "log").read_text()) and str(copy) in said


SAFE = ["--appendonly", "yes", "--appendfsync", "always"]
EVICTS, NO_CONFIG = ["--maxmemory-policy", "allkeys-lfu"], ["--rename-command", "CONFIG", ""]


@pytest.mark.parametrize(
    ("options", "advice", "unchecked"),
    [
        (SAFE, [], 0),
        ([*SAFE, "--maxmemory-policy", "volatile-lru"], [], 0),
        (["--appendonly", "yes"], ["appendfsync always"], 0),
        ([*SAFE, *EVICTS], ["maxmemory-policy noeviction"], 0),
        ([*EVICTS, *NO_CONFIG], ["maxmemory-policy noeviction", "appendonly yes"], 1),
        ([*NO_CONFIG, "--rename-command", "INFO", ""], [], 3),
    ],
)
def test_an_outside_redis_is_judged_with_or_without_config(tmp_path, options, advice, unchecked):
    with (
        redis_server(tmp_path, options=options) as (url, _),
        Redis.from_url(url, decode_responses=True) as redis,
    ):
        for risk, setting in zip(durability.risks(redis), advice, strict=True):
            assert setting in risk.en and setting in risk.ja
        assert len(durability.unchecked(redis)) == unchecked
