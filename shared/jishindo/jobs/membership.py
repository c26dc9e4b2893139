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
from jishindo.jobs.job_store import FORMAT_VERSION, PREFIX, Records
from jishindo.jobs.settings import SetupError
from jishindo.jobs.uploads import Uploads

_KEY = f"{PREFIX}store"
log = logging.getLogger(__name__)


def is_loopback(host: str | None) -> bool:
    try:
        return host == "localhost" or ipaddress.ip_address(host or "").is_loopback
    except ValueError:
        return False


def require_password(records: Records) -> None:
    """Whoever can write to Redis can read and change every job."""
    pool = records.redis.connection_pool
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


def _known(records: Records) -> dict[str, str]:
    known = cast(dict[str, str], records.redis.hgetall(_KEY))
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


def from_environment() -> tuple[Records, FileStore]:
    """For a process that `serve` or `worker` has started."""
    records, store = (
        Records(os.environ["JISHINDO_REDIS_URL"]),
        FileStore(Path(os.environ["JISHINDO_DATA_DIR"])),
    )
    records.build = _fenced(store.url)
    return records, store


def _notice_another_redis(records: Records, store: FileStore, uploads: list[str]) -> None:
    """Uploads are shared by content, so the other one may keep a file that this one would expire."""
    records.redis.hsetnx(_KEY, "database", uuid.uuid4().hex)
    ours, note = {"database": records.redis.hget(_KEY, "database")}, store.root / "last-redis.json"
    last = json.loads(note.read_bytes()) if note.exists() else None
    if last not in (None, ours):
        log.warning(
            "%s was last served with another Redis, whose jobs are not here. See JISHINDO_REDIS_URL.",
            store.root,
        )
        Uploads(records).spare(uploads)
    if last != ours:
        write_whole(note, ours)


def lead(records: Records, store: FileStore, store_url: str | None = None) -> None:
    """As the service. Records point at files, so a Redis database serves one data folder only."""
    records.redis.hsetnx(_KEY, "id", store.id)
    _require_same(known := _known(records), store)
    uploads = [path.name for path in store.root.glob("uploads/[!.]*")]
    if known.get("format_version") == "1":
        Uploads(records).exempt(uploads)
    _notice_another_redis(records, store, uploads)
    if url := store_url or store.url:
        store.check_remote(url)
    # First, so that no worker commits a file that the copy has missed.
    records.build = _fenced(url)
    records.adopt()
    if url and not store.remote:
        store.attach(url)
    records.redis.hset(_KEY, mapping={"format_version": FORMAT_VERSION, "path": str(store.root), "url": url})


def join(records: Records, data_dir: Path | None) -> FileStore:
    """As a worker: the shared folder, or a cache of the remote store."""
    known = _known(records)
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
