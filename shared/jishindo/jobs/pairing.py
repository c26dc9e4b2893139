"""Ties a Redis database to one data folder and one build, and lets workers join them."""

import ipaddress
import logging
from pathlib import Path
from typing import cast

import redis

from jishindo.jobs.files import FileStore, default_data_dir
from jishindo.jobs.records import FORMAT_VERSION, PREFIX, Records
from jishindo.jobs.settings import SetupError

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


def lead(records: Records, store: FileStore) -> None:
    """As the service. Records point at files, so a Redis database serves one data folder only."""
    records.redis.hsetnx(_KEY, "id", store.id)
    _require_same(_known(records), store)
    if store.remote:
        store.remote.check(store.id)
    url = store.remote.url if store.remote else ""
    records.redis.hset(_KEY, mapping={"format_version": FORMAT_VERSION, "path": str(store.root), "url": url})
    records.adopt()


def join(records: Records, data_dir: Path | None) -> FileStore:
    """As a worker: the shared folder, or a cache of the remote store."""
    known = _known(records)
    if "path" not in known:
        raise SetupError("No service has run on this Redis. Start `jishindo serve` first.")
    if known.get("build") != records.build:
        raise SetupError(
            f"The service is jishindo {known.get('build', '0.1.0')}, and this is {records.build}. "
            "Install the same one here."
        )
    if known["url"]:
        store = FileStore.create(data_dir or default_data_dir(), {"id": known["id"], "url": known["url"]})
    else:
        store = FileStore(data_dir or Path(known["path"]))
    _require_same(known, store)
    if store.remote:
        store.remote.check(store.id)
    return store
