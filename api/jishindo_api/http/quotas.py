"""Who may store how much: each token's quota, and the room that is held back for urgent jobs."""

import threading
from collections import Counter
from collections.abc import Generator, Iterable
from typing import Any, cast

from flask import Blueprint

from jishindo.jobs import settings
from jishindo.jobs.files import RESERVE_BYTES
from jishindo.jobs.job_store import PREFIX
from jishindo_api.http.backend import backend, url, user
from jishindo_api.http.problems import Problem

# Ten times a table of every meter in Japan. A file up to this size may be an urgent job's.
MOST_URGENT_BYTES = 5 << 20
# What each token had stored when the disk ran low.
_MARKS = f"{PREFIX}stored-when-low"
# Each token's bytes that are on their way in. The API is one process.
_arriving: Counter[str] = Counter()
_arriving_lock = threading.Lock()

routes = Blueprint("quotas", __name__)


def _size(count: int) -> str:
    return f"{count / 1e9:.2f} GB" if count >= 1e8 else f"{count / 1e6:.2f} MB"


def _disk_is_full(needed_bytes: int, free_bytes: int) -> Problem:
    needed, free = _size(needed_bytes), _size(max(0, free_bytes))
    return Problem(
        507,
        f"The service's disk is too full: this needs about {needed} of disk, and {free} is free.",
        detail_ja=f"約{needed}のディスクが必要ですが、空きは{free}です。",
    )


def require_room(needed_bytes: int, is_urgent: bool) -> None:
    """Refuse with 507 what the disk, or the token's quota, has no room for."""
    job_store, store = backend().job_store, backend().store
    if needed_bytes + RESERVE_BYTES > (free := store.free_bytes()):
        raise _disk_is_full(needed_bytes + RESERVE_BYTES, free)
    if not user():
        return
    stored, quota = (
        job_store.stored_bytes(user()) + _arriving[user()],
        settings.token_bytes(store.disk_bytes()),
    )
    # An office that is at its quota when the earthquake comes still gets its map.
    if stored + needed_bytes > quota * (1.1 if is_urgent else 1):
        raise Problem(
            507,
            f"The token {user()} has no room for {_size(needed_bytes)} more: it stores {_size(stored)}, and its "
            f"quota is {_size(quota)}. Remove jobs or uploads (see /usage), or ask the operator to raise JISHINDO_TOKEN_GB.",
            detail_ja=f"保存容量の上限（{_size(quota)}）に達しました。不要なジョブやファイルを削除するか、管理者に連絡してください。",
        )
    held_back = min(2 << 30, store.disk_bytes() // 5)
    if not is_urgent:
        if needed_bytes > (spare := free - RESERVE_BYTES - held_back - job_store.booked_bytes()):
            raise _disk_is_full(needed_bytes, spare)
    elif free >= RESERVE_BYTES + held_back:
        job_store.redis.delete(_MARKS)
    else:
        # Urgent jobs now draw on what was held back, and no token may take it all.
        job_store.redis.hsetnx(_MARKS, user(), stored)
        taken = stored - int(cast(str | None, job_store.redis.hget(_MARKS, user())) or stored)
        if taken + needed_bytes > held_back // 8:
            raise _disk_is_full(needed_bytes, held_back // 8 - taken)


def metered(blocks: Iterable[bytes]) -> Generator[bytes, None, None]:
    """The blocks of a file, for as long as there is room. It may have no stated length, or be one of many at once."""
    owner, size = user(), 0
    try:
        for block in blocks:
            require_room(len(block), size + len(block) <= MOST_URGENT_BYTES)
            with _arriving_lock:
                _arriving[owner] += len(block)
            size += len(block)
            yield block
    finally:
        with _arriving_lock:
            _arriving[owner] -= size


@routes.get("/usage")
def usage() -> dict[str, Any]:
    job_store = backend().job_store
    largest = sorted(job_store.charges(user()).items(), key=lambda each: -each[1])[:100]
    limits = {
        "most_open_jobs": settings.token_jobs(),
        "most_bytes": settings.token_bytes(backend().store.disk_bytes()),
    }
    return {
        "open_jobs": job_store.open_jobs(user()),
        "stored_bytes": job_store.stored_bytes(user()),
        **(limits if user() else {}),
        "largest": [
            {"href": url(item.replace("upload:", "files/").replace("job:", "jobs/")), "size": size}
            for item, size in largest
        ],
    }
