"""
Keeps the entries. A map's lies in its job's record, and so is removed, and expires, with the job.

A token's list has its own entries, and those that an administrator shares. No other token can change it.
"""

import hashlib
import json
import logging
import threading
from collections.abc import Collection
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any, NamedTuple, cast

from jishindo.errors import Text
from jishindo.formats.times import JST
from jishindo.jobs.earthquakes.entries import MOST_FILES, Entry, Notice
from jishindo.jobs.earthquakes.grouping import Grouping
from jishindo.jobs.files import FileStore
from jishindo.jobs.job_store import PREFIX, JobRecord, JobStore

PROCESS = "shaking-map"
_CANCELLATIONS = f"{PREFIX}cancellations"
# A token's. They don't expire, or a kept map of a false report would come to look true.
_MOST_CANCELLATIONS = 500
_SCAN = """
local lines = {}
for _, id in ipairs(redis.call('ZRANGE', ARGV[1] .. 'jobs', 0, -1)) do
  local job = redis.call('HMGET', ARGV[1] .. 'job:' .. id, 'process', 'status', 'shared')
  if job[1] == ARGV[2] then table.insert(lines, id .. ' ' .. job[2] .. ' ' .. (job[3] or '0')) end
end
return table.concat(lines, ',')
"""
_SAVE = "if redis.call('EXISTS', KEYS[1]) == 1 then redis.call('HSET', KEYS[1], 'earthquake', ARGV[1]) end"

log = logging.getLogger(__name__)


class _State(NamedTuple):
    status: str
    shared: bool


@dataclass(frozen=True)
class View:
    """One token's."""

    grouping: Grouping
    # By job id.
    statuses: dict[str, str]


def _entry(job: JobRecord, notice: dict[str, Any]) -> Entry:
    files = [*notice.get("files", ()), *(each["sha256"] for each in job.inputs["reports"])]
    notice = notice | {"files": list(dict.fromkeys(files))[:MOST_FILES]}
    return Entry(
        **notice,
        owner=job.owner,
        created=datetime.fromtimestamp(job.created_s, UTC),
        job_id=job.id,
    )


class Index:
    """One for the API's process. It reads each job and each cancellation once."""

    def __init__(self, job_store: JobStore, store: FileStore) -> None:
        self._job_store, self._store = job_store, store
        self._redis: Any = job_store.redis
        self._scan, self._save = (self._redis.register_script(text) for text in (_SCAN, _SAVE))
        self._lock = threading.Lock()
        self._scanned: object = None
        self._states: dict[str, _State] = {}
        # None for a job that tells of no earthquake, so far.
        self._entries: dict[str, Entry | None] = {}
        self._cancellations: dict[str, Entry] = {}
        self._admins: frozenset[str] = frozenset()
        self._groupings: dict[str, Grouping] = {}

    def view(self, user: str, admins: Collection[str]) -> View:
        with self._lock:
            self._refresh(admins)
            return View(self._grouping(user), {name: each.status for name, each in self._states.items()})

    def add(self, notice: Notice, job: JobRecord, admins: Collection[str]) -> str:
        """Returns the earthquake's id. Safe to repeat."""
        with self._lock:
            known = self._stored(job.id)
            # Should the list have come upon the job first, it took it for one submitted by hand.
            if known and known.received:
                return known.id
            self._scanned = None
            self._refresh(admins, skipped=job.id)
            entry = self._named(_entry(job, dict(notice)))
            self._save([f"{PREFIX}job:{job.id}"], [entry.model_dump_json()])
            return entry.id

    def cancel(self, notice: Notice, owner: str, admins: Collection[str]) -> str:
        """Returns the earthquake's id. Safe to repeat."""
        said = notice.model_dump_json(exclude={"received", "files"})
        key = hashlib.sha256(f"{owner} {said}".encode()).hexdigest()
        with self._lock:
            self._refresh(admins)
            if key in self._cancellations:
                return self._cancellations[key].id
            entry = self._named(Entry(**dict(notice), owner=owner, created=datetime.now(UTC)))
            self._redis.hset(_CANCELLATIONS, key, entry.model_dump_json())
            own = sorted(
                (each.created, old) for old, each in self._cancellations.items() if each.owner == owner
            )
            for _, old in own[:-_MOST_CANCELLATIONS]:
                self._redis.hdel(_CANCELLATIONS, old)
            return entry.id

    def _grouping(self, user: str) -> Grouping:
        def serves_everyone(entry: Entry) -> bool:
            is_shared = entry.job_id is None or self._states[entry.job_id].shared
            return not entry.owner or (is_shared and entry.owner in self._admins)

        if user not in self._groupings:
            entries = [*filter(None, self._entries.values()), *self._cancellations.values()]
            seen = (each for each in entries if not user or each.owner == user or serves_everyone(each))
            # So that every token has the same id for what serves them all.
            self._groupings[user] = Grouping(
                sorted(seen, key=lambda each: (not serves_everyone(each), each.created))
            )
        return self._groupings[user]

    def _named(self, entry: Entry) -> Entry:
        if known := self._grouping(entry.owner).find(entry):
            return entry.model_copy(update={"id": known.id})
        time = entry.earthquake.origin_time or entry.created.astimezone(JST)
        unique = hashlib.sha256(f"{entry.job_id} {entry.created} {entry.drill}".encode()).hexdigest()[:8]
        return entry.model_copy(update={"id": f"{time:%Y%m%d-%H%M}-{unique}"})

    def _stored(self, job_id: str) -> Entry | None:
        text = self._redis.hget(f"{PREFIX}job:{job_id}", "earthquake")
        return Entry.model_validate_json(text) if text else None

    def _finished(self, job_id: str, entry: Entry | None) -> Entry | None:
        if not (job := self._job_store.get(job_id)) or not job.result:
            return entry
        try:
            path = self._store.fetched(self._store.step_folder(job.id, *job.result) / "summary.json")
            mapped = (entry or _entry(job, {"earthquake": {}})).mapped(
                json.loads(path.read_bytes()), Text(job.message, job.message_ja or job.message)
            )
        except (FileNotFoundError, KeyError, ValueError) as error:
            log.warning("its summary can't be read: %s", error, extra={"job": job_id})
            return entry
        if not entry or entry.drill != mapped.drill:
            mapped = self._named(mapped)
            self._grouping(mapped.owner).add([mapped])
        self._save([f"{PREFIX}job:{job_id}"], [mapped.model_dump_json()])
        return mapped

    def _refresh(self, admins: Collection[str], skipped: str = "") -> None:
        lines = cast(str, self._scan(args=[PREFIX, PROCESS]))
        scanned = lines, sorted(self._redis.hkeys(_CANCELLATIONS)), frozenset(admins)
        if scanned == self._scanned:
            return
        rows = (line.split() for line in lines.split(",") if line)
        states = {name: _State(status, shared == "1") for name, status, shared in rows if name != skipped}
        self._entries = {
            name: self._entries[name] if name in self._states else self._stored(name) for name in states
        }
        self._cancellations = {
            key: self._cancellations.get(key)
            or Entry.model_validate_json(self._redis.hget(_CANCELLATIONS, key))
            for key in scanned[1]
        }
        self._states, self._admins, self._groupings, self._scanned = states, scanned[2], {}, None
        for name, entry in self._entries.items():
            if states[name].status == "successful" and not (entry and entry.headline):
                self._entries[name] = self._finished(name, entry)
        self._scanned, self._groupings = None if skipped else scanned, {}
