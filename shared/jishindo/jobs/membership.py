"""Ties a Redis database to one data folder and one build, and lets workers join them."""

import ipaddress
import json
import logging
import os
import uuid
from pathlib import Path
from typing import cast

import redis

from jishindo.jobs.build import this_build
from jishindo.jobs.files import FileStore, default_data_dir, write_whole
from jishindo.jobs.job_store import FORMAT_VERSION, PREFIX, JobStore
from jishindo.jobs.settings import SetupError
from jishindo.jobs.uploads import Uploads

_KEY = f"{PREFIX}store"
log = logging.getLogger(__name__)


def is_loopback(host: str | None) -> bool:
    try:
        return host == "localhost" or ipaddress.ip_address(host or "").is_loopback
    except ValueError:
        return False


def require_password(job_store: JobStore) -> None:
    """Whoever can write to Redis can read and change every job."""
    pool = job_store.redis.connection_pool
    options = pool.connection_kwargs | {"username": None, "password": None}
    if options.get("ssl_certfile"):
        return
    probe = pool.connection_class(**options)
    try:
        probe.send_command("PING")
        probe.read_response()
    except (redis.AuthenticationError, redis.ResponseError):
        return
    finally:
        probe.disconnect()
    advice = "The Redis at JISHINDO_REDIS_URL answers without a password. Set its `requirepass`, and put that in the URL."
    if not is_loopback(options.get("host", "localhost")):
        raise SetupError(advice)
    log.warning(advice)


def _known(job_store: JobStore) -> dict[str, str]:
    known = cast(dict[str, str], job_store.redis.hgetall(_KEY))
    if int(known.get("format_version", 0)) > FORMAT_VERSION:
        raise SetupError("This Redis holds jobs of a newer jishindo. Upgrade to open them.")
    return known


def _require_same(known: dict[str, str], store: FileStore) -> None:
    if known["id"] != store.id:
        raise SetupError(
            f"This Redis holds the jobs of the data folder last seen at {known.get('path')}, not of "
            f"{store.root}. Give that folder as --data-dir, or use another Redis database number."
        )


def _fenced(store_url: str) -> str:
    """A worker that still writes where the files used to be is as foreign as one of another version."""
    return f"{this_build()} {store_url}".strip()


def from_environment() -> tuple[JobStore, FileStore]:
    """For a process that `serve` or `worker` has started."""
    job_store, store = (
        JobStore(os.environ["JISHINDO_REDIS_URL"]),
        FileStore(Path(os.environ["JISHINDO_DATA_DIR"])),
    )
    job_store.build = _fenced(store.url)
    return job_store, store


def database_id(job_store: JobStore) -> str:
    """New when the records are, even if the data folder is not."""
    job_store.redis.hsetnx(_KEY, "database", uuid.uuid4().hex)
    return cast(str, job_store.redis.hget(_KEY, "database"))


def _notice_another_redis(job_store: JobStore, store: FileStore, uploads: list[str]) -> None:
    """Uploads are shared by content, so the other one may keep a file that this one would expire."""
    ours, note = {"database": database_id(job_store)}, store.root / "last-redis.json"
    last = json.loads(note.read_bytes()) if note.exists() else None
    if last not in (None, ours):
        log.warning(
            "%s was last served with another Redis, whose jobs are not here. See JISHINDO_REDIS_URL.",
            store.root,
        )
        Uploads(job_store).spare(uploads)
    if last != ours:
        write_whole(note, ours)


def lead(job_store: JobStore, store: FileStore, store_url: str | None = None) -> None:
    """As the service. Records point at files, so a Redis database serves one data folder only."""
    job_store.redis.hsetnx(_KEY, "id", store.id)
    _require_same(known := _known(job_store), store)
    uploads = [path.name for path in store.root.glob("uploads/[!.]*")]
    if known.get("format_version") == "1":
        Uploads(job_store).exempt(uploads)
    _notice_another_redis(job_store, store, uploads)
    if url := store_url or store.url:
        store.check_remote(url)
    # First, so that no worker commits a file that the copy has missed.
    job_store.build = _fenced(url)
    job_store.adopt()
    if url and not store.remote:
        store.attach(url)
    job_store.redis.hset(
        _KEY, mapping={"format_version": FORMAT_VERSION, "path": str(store.root), "url": url}
    )


def join(job_store: JobStore, data_dir: Path | None) -> FileStore:
    """As a worker: the shared folder, or a cache of the remote store."""
    known = _known(job_store)
    if "path" not in known:
        raise SetupError("No service has run on this Redis. Start `jishindo serve` first.")
    if (build := known.get("build", "0.1.0").split()[0]) != this_build():
        raise SetupError(
            f"The service is jishindo {build}, and this is {this_build()}. Install the same one here."
        )
    if known["url"]:
        store = FileStore.create(data_dir or default_data_dir(), {"id": known["id"], "url": known["url"]})
    else:
        store = FileStore(data_dir or Path(known["path"]))
    _require_same(known, store)
    if store.url != known["url"]:
        raise SetupError(
            f"The service keeps its files at {known['url'] or known['path']}, and {store.root} stands for "
            f"{store.url or 'a copy'}. Give this worker a new --data-dir."
        )
    if store.remote:
        store.remote.check(store.id)
    return store
