"""`python -m jishindo_api.housekeeping`: sends callbacks, and deletes what has expired or was left behind."""

import logging
import threading
import time
from collections.abc import Callable
from typing import cast

import httpx
from redis import RedisError

from jishindo.jobs import logs, membership, settings
from jishindo.jobs.files import FileStore, folder_bytes
from jishindo.jobs.job_store import PREFIX, JobStore
from jishindo.jobs.remote import StoreError
from jishindo.jobs.uploads import Uploads
from jishindo_api.http import callbacks

log = logging.getLogger("jishindo_api.housekeeping")


def expire(job_store: JobStore, store: FileStore) -> None:
    now_s, wanted = time.time(), set[str]()
    for job in job_store.newest_first():
        if (job.expires_s() or now_s) < now_s and job_store.remove(job.id, unless_kept=True):
            log.info("job expired", extra={"job": job.id})
        else:
            wanted.update(job.uploads())
    for sha256 in Uploads(job_store).unused_since(now_s - settings.keep_s(), wanted):
        store.remove_upload(sha256)


def count_earlier_use(job_store: JobStore, store: FileStore) -> None:
    """Once: what the tokens stored before there were quotas."""
    if job_store.redis.exists(key := f"{PREFIX}use-counted"):
        return
    for job in job_store.newest_first():
        if job.owner and job.result and (size := folder_bytes(store.job_folder(job.id))):
            job_store.charge(job.owner, f"job:{job.id}", size)
    for sha256 in (uploads := Uploads(job_store)).known():
        if (path := store.root / "uploads" / sha256).is_file():
            for owner in uploads.owners(sha256):
                if not owner.startswith("job:"):
                    job_store.charge(owner, f"upload:{sha256}", path.stat().st_size)
    job_store.redis.set(key, 1)


def tidy(job_store: JobStore, store: FileStore) -> None:
    """Only folders that Redis names. One that it has never heard of may belong to a backup yet to be restored."""
    key = f"{PREFIX}untidy"
    # By then, a step that outlived its job has stopped writing.
    for job_id in cast(
        list[str], job_store.redis.zrangebyscore(key, "-inf", time.time() - job_store.lease_s - 4)
    ):
        job = job_store.get(job_id)
        store.remove_job(job_id, keep=store.step_folder(job_id, *job.result) if job and job.result else None)
        job_store.redis.zrem(key, job_id)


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
    job_store, store = membership.from_environment()
    # A redirect is not followed, as it could lead to a host that isn't listed.
    http = httpx.Client(timeout=5, trust_env=False, follow_redirects=False)
    threading.Thread(target=_repeat, args=(lambda: tidy(job_store, store), 1), daemon=True).start()
    threading.Thread(
        target=_repeat, args=(lambda: callbacks.send_due(job_store, http), 0.5), daemon=True
    ).start()
    threading.Thread(
        target=_repeat, args=(lambda: count_earlier_use(job_store, store), 600), daemon=True
    ).start()
    _repeat(lambda: expire(job_store, store), min(3600, settings.keep_s() / 4))


if __name__ == "__main__":
    main()
