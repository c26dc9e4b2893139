"""Whose each upload is, when it was last used, and whether it is kept."""

import json
import time
from collections.abc import Collection, Iterable, Iterator
from typing import NamedTuple, cast

from jishindo.jobs.job_store import PREFIX, Records

_KEPT, _USED, _OWNERS = f"{PREFIX}kept", f"{PREFIX}uploads", f"{PREFIX}owners:"
_EXEMPT = f"{PREFIX}lasting-uploads"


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

    def grant(self, owner: str, *digests: str) -> None:
        """Let a token, or the readers of `job:ID`, use these files, and count them as used now."""
        with self._redis.pipeline() as changes:
            for sha256 in digests:
                changes.zadd(_USED, {sha256: time.time()})
                changes.sadd(_OWNERS + sha256, owner)
            changes.execute()

    def exempt(self, digests: Iterable[str]) -> None:
        """Format 1's uploads are everyone's, and never expire."""
        for sha256 in digests:
            self._redis.sadd(_OWNERS + sha256, "")
            self._redis.sadd(_EXEMPT, sha256)

    def spare(self, digests: Iterable[str]) -> None:
        """These, and all that are known here, never expire."""
        if spared := {*digests, *cast(list[str], self._redis.zrange(_USED, 0, -1))}:
            self._redis.sadd(_EXEMPT, *spared)

    def owners(self, sha256: str) -> set[str]:
        return cast(set[str], self._redis.smembers(_OWNERS + sha256))

    def unused_since(self, moment_s: float, wanted: Collection[str]) -> Iterator[str]:
        """Forgets each one once the caller has dealt with it."""
        kept = {each.sha256 for each in self.kept()} | self._redis.smembers(_EXEMPT)
        for sha256 in cast(list[str], self._redis.zrangebyscore(_USED, "-inf", moment_s)):
            # Asked again, as deleting the earlier ones took time.
            if (
                sha256 not in kept
                and sha256 not in wanted
                and cast(float, self._redis.zscore(_USED, sha256)) <= moment_s
            ):
                yield sha256
                self._redis.delete(_OWNERS + sha256)
                self._redis.zrem(_USED, sha256)

    def keep(self, sha256: str, name: str, owner: str, role: str, shared: bool) -> Kept:
        kept = Kept(sha256, name, owner, role, shared, time.time())
        # An expiry pass that is under way goes by this.
        self._redis.zadd(_USED, {sha256: kept.kept_s})
        self._redis.hset(_KEPT, f"{sha256}/{owner}", json.dumps(kept._asdict()))
        return kept

    def release(self, sha256: str, owner: str) -> bool:
        return bool(self._redis.hdel(_KEPT, f"{sha256}/{owner}"))

    def kept(self) -> Iterator[Kept]:
        """Oldest first."""
        found = (Kept(**json.loads(text)) for text in cast(list[str], self._redis.hvals(_KEPT)))
        return iter(sorted(found, key=lambda each: each.kept_s))
