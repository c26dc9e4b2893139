"""Whose each upload is, when it was last used, and whether it is kept."""

import json
import time
from collections.abc import Collection, Iterable, Iterator
from typing import NamedTuple, cast

from jishindo.jobs.job_store import PREFIX, JobStore

_KEPT, _USED, _OWNERS = f"{PREFIX}kept", f"{PREFIX}uploads", f"{PREFIX}owners:"
_EXEMPT = f"{PREFIX}lasting-uploads"
_STANDING = f"{PREFIX}standing"


class Kept(NamedTuple):
    sha256: str
    name: str
    owner: str
    # What it is kept for, such as `stations`.
    role: str
    shared: bool
    kept_s: float


class Uploads:
    def __init__(self, job_store: JobStore) -> None:
        self._job_store, self._redis = job_store, job_store.redis

    def grant(self, owner: str, *digests: str) -> None:
        """Let a token, or the readers of `job:ID`, use these files, and count them as used now."""
        if digests:
            self._redis.zadd(_USED, dict.fromkeys(digests, time.time()))
        with self._redis.pipeline(transaction=False) as changes:
            for sha256 in digests:
                changes.sadd(_OWNERS + sha256, owner)
            changes.execute()

    def known(self) -> list[str]:
        return cast(list[str], self._redis.zrange(_USED, 0, -1))

    def give_up(self, owner: str, sha256: str) -> bool:
        """End a token's hold on a file. True if no other token has one, and nothing keeps it."""
        self._redis.srem(_OWNERS + sha256, owner)
        self._job_store.charge(owner, f"upload:{sha256}", 0)
        others = {each for each in self.owners(sha256) if not each.startswith("job:")}
        return not others and sha256 not in self._lasting()

    def _lasting(self) -> set[str]:
        exempt = cast(set[str], self._redis.smembers(_EXEMPT))
        return {each.sha256 for each in (*self.kept(), *self.standing())} | exempt

    def exempt(self, digests: Iterable[str]) -> None:
        """Format 1's uploads are everyone's, and never expire."""
        for sha256 in digests:
            self._redis.sadd(_OWNERS + sha256, "")
            self._redis.sadd(_EXEMPT, sha256)

    def spare(self, digests: Iterable[str]) -> None:
        """These, and all that are known here, never expire."""
        if spared := {*digests, *self.known()}:
            self._redis.sadd(_EXEMPT, *spared)

    def owners(self, sha256: str) -> set[str]:
        return cast(set[str], self._redis.smembers(_OWNERS + sha256))

    def unused_since(self, moment_s: float, wanted: Collection[str]) -> Iterator[str]:
        """Forgets each one once the caller has dealt with it."""
        kept = self._lasting()
        for sha256 in cast(list[str], self._redis.zrangebyscore(_USED, "-inf", moment_s)):
            # Asked again, as deleting the earlier ones took time.
            if (
                sha256 not in kept
                and sha256 not in wanted
                and cast(float, self._redis.zscore(_USED, sha256)) <= moment_s
            ):
                yield sha256
                for owner in self.owners(sha256):
                    self._job_store.charge(owner, f"upload:{sha256}", 0)
                self._redis.delete(_OWNERS + sha256)
                self._redis.zrem(_USED, sha256)

    def keep(self, sha256: str, name: str, owner: str, role: str, shared: bool) -> Kept:
        return self._note(_KEPT, f"{sha256}/{owner}", Kept(sha256, name, owner, role, shared, time.time()))

    def _note(self, key: str, field: str, kept: Kept) -> Kept:
        # An expiry pass that is under way goes by this.
        self._redis.zadd(_USED, {kept.sha256: kept.kept_s})
        self._redis.hset(key, field, json.dumps(kept._asdict()))
        return kept

    def _noted(self, key: str) -> list[Kept]:
        found = (Kept(**json.loads(text)) for text in cast(list[str], self._redis.hvals(key)))
        return sorted(found, key=lambda each: each.kept_s)

    def release(self, sha256: str, owner: str) -> bool:
        return bool(self._redis.hdel(_KEPT, f"{sha256}/{owner}"))

    def kept(self) -> list[Kept]:
        """Oldest first."""
        return self._noted(_KEPT)

    def add_standing(self, kind: str, sha256: str, name: str, owner: str) -> Kept:
        return self._note(_STANDING, f"{kind}/{sha256}", Kept(sha256, name, owner, kind, True, time.time()))

    def remove_standing(self, kind: str, sha256: str) -> bool:
        return bool(self._redis.hdel(_STANDING, f"{kind}/{sha256}"))

    def standing(self) -> list[Kept]:
        """The files that an administrator keeps for everyone's jobs, oldest first. Each one's role is its kind."""
        return self._noted(_STANDING)
