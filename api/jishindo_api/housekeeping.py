"""`python -m jishindo_api.housekeeping`: sends callbacks, and deletes what has expired or was left behind."""

import logging
import threading
import time
from collections.abc import Callable
from typing import cast

import httpx
from redis import RedisError

from jishindo.jobs import logs, settings
from jishindo.jobs import membership as pairing
from jishindo.jobs.files import FileStore
from jishindo.jobs.job_store import PREFIX, Records
from jishindo.jobs.remote import StoreError
from jishindo.jobs.uploads import Uploads
from jishindo_api.http import callbacks

log = logging.getLogger("jishindo_api.housekeeping")


def expire(records: Records, store: FileStore) -> None:
    now_s, wanted = time.time(), set[str]()
    for job in records.newest_first():
        if (job.expires_s() or now_s) < now_s and records.remove(job.id, unless_kept=True):
            log.info("job expired", extra={"job": job.id})
        else:
            wanted.update(job.uploads())
    for sha256 in Uploads(records).unused_since(now_s - settings.keep_s(), wanted):
        store.remove_upload(sha256)


def tidy(records: Records, store: FileStore) -> None:
    """Only folders that Redis names. One that it has never heard of may belong to a backup yet to be restored."""
    key = f"{PREFIX}untidy"
    # By then, a step that outlived its job has stopped writing.
    for job_id in cast(
        list[str], records.redis.zrangebyscore(key, "-inf", time.time() - records.lease_s - 4)
    ):
        job = records.get(job_id)
        store.remove_job(job_id, keep=store.step_folder(job_id, *job.result) if job and job.result else None)
        records.redis.zrem(key, job_id)


def _repeat(chore: Callable[[], None], pause_s: float) -> None:
    while True:
        try:
            chore()
        except (RedisError, StoreError) as error:
            log.debug("put off: %s", error)
        except Exception:
            log.exception("a chore failed")
        time.sleep(pause_s)


def main() -> None:
    logs.configure()
    records, store = pairing.from_environment()
    # A redirect is not followed, as it could lead to a host that isn't listed.
    http = httpx.Client(timeout=5, trust_env=False, follow_redirects=False)
    threading.Thread(target=_repeat, args=(lambda: tidy(records, store), 1), daemon=True).start()
    threading.Thread(
        target=_repeat, args=(lambda: callbacks.send_due(records, http), 0.5), daemon=True
    ).start()
    _repeat(lambda: expire(records, store), min(3600, settings.keep_s() / 4))


if __name__ == "__main__":
    main()
