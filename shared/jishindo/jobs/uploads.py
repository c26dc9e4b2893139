"""Whose each upload is, when it was last used, and whether it is kept."""

import json
import time
from collections.abc import Iterator
from typing import NamedTuple, cast

from jishindo.jobs.records import PREFIX, Records

_KEPT = f"{PREFIX}kept"


class Kept(NamedTuple):
    sha256: str
    name: str
    owner: str
    # What it is kept for, such as `stations`.
    role: str
    shared: bool
    kept_s: float


class Uploads:
    def __init__(self, records: Records) -> None:
        self._redis = records.redis

    def keep(self, sha256: str, name: str, owner: str, role: str, shared: bool) -> Kept:
        kept = Kept(sha256, name, owner, role, shared, time.time())
        self._redis.hset(_KEPT, f"{sha256}/{owner}", json.dumps(kept._asdict()))
        return kept

    def release(self, sha256: str, owner: str) -> bool:
        return bool(self._redis.hdel(_KEPT, f"{sha256}/{owner}"))

    def kept(self) -> Iterator[Kept]:
        """Oldest first."""
        found = (Kept(**json.loads(text)) for text in cast(list[str], self._redis.hvals(_KEPT)))
        return iter(sorted(found, key=lambda each: each.kept_s))
