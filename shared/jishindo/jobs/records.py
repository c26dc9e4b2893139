"""Job records in Redis. The rules are in records.lua; this is their Python face."""

import json
import logging
import os
import uuid
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from importlib.resources import files
from pathlib import Path
from typing import Any, cast

import redis
from redis.backoff import NoBackoff
from redis.retry import Retry

from jishindo.errors import Text
from jishindo.jobs import broker
from jishindo.jobs.files import FileStore, SetupError

FORMAT_VERSION = 1
PREFIX = "jishindo:"
MOST_LOSSES = 3
STATUSES = ("accepted", "running", "successful", "failed", "dismissed")

_LOST = Text(
    f"The job's worker died or stopped answering {MOST_LOSSES} times at the same step. "
    "It may have run out of memory: try a smaller job.",
    f"同じ処理でワーカーが{MOST_LOSSES}回停止しました。メモリ不足の可能性があります。データを分けてお試しください。",
)
log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Failure:
    text: Text
    by_input: bool = False

    def dumps(self) -> str:
        return json.dumps({"en": self.text.en, "ja": self.text.ja, "by_input": self.by_input})

    @classmethod
    def loads(cls, text: str | None) -> "Failure | None":
        if text is None:
            return None
        fields = json.loads(text)
        return cls(Text(fields["en"], fields["ja"]), fields["by_input"])


@dataclass(frozen=True)
class StepRecord:
    state: str
    attempt: int
    seconds: float
    failure: Failure | None


@dataclass(frozen=True)
class JobRecord:
    id: str
    process: str
    inputs: dict[str, Any]
    response: str
    status: str
    progress: int
    message: str
    # Of a job that succeeded.
    message_ja: str | None
    failure: Failure | None
    created_s: float
    updated_s: float
    started_s: float | None
    finished_s: float | None
    parts: int
    # The step and attempt whose folder holds the outputs.
    result: tuple[str, int] | None


def _job(job_id: str, fields: dict[str, str]) -> JobRecord:
    return JobRecord(
        id=job_id,
        process=fields["process"],
        inputs=json.loads(fields["inputs"]),
        response=fields["response"],
        status=fields["status"],
        progress=int(fields["progress"]),
        message=fields["message"],
        message_ja=fields.get("message_ja"),
        failure=Failure.loads(fields.get("error")),
        created_s=float(fields["created"]),
        updated_s=float(fields["updated"]),
        started_s=float(fields["started"]) if "started" in fields else None,
        finished_s=float(fields["finished"]) if "finished" in fields else None,
        parts=int(fields.get("parts", 0)),
        result=(fields["result_step"], int(fields["result_attempt"])) if "result_step" in fields else None,
    )


def _step(text: str) -> StepRecord:
    step = json.loads(text)
    return StepRecord(
        step["state"], step["attempt"], step.get("seconds", 0.0), Failure.loads(step.get("error"))
    )


class Records:
    def __init__(self, redis_url: str) -> None:
        try:
            self.redis = redis.Redis.from_url(
                redis_url,
                decode_responses=True,
                socket_timeout=5,
                socket_connect_timeout=2,
                retry=Retry(NoBackoff(), 0),
            )
        except ValueError as error:
            raise SetupError(f"JISHINDO_REDIS_URL is not usable: {error}") from error
        self.url = redis_url
        self.celery = broker.celery_app(redis_url)
        self.lease_s = float(os.environ.get("JISHINDO_LEASE_S", 15))
        self._script = self.redis.register_script(files(__package__).joinpath("records.lua").read_text())

    def _call(self, operation: str, *arguments: str | float) -> Any:
        answer = json.loads(cast(str, self._script(args=[PREFIX, operation, *arguments])))
        for job_id, step, queue in answer["send"]:
            try:
                broker.send_step(self.celery, job_id, step, queue)
            except Exception as error:
                log.warning("job %s: %s not sent (%s); the sweep will send it", job_id, step, error)
        return answer["value"]

    def pair_with(self, store: FileStore) -> None:
        """Records point at files, so a Redis database serves one data folder only."""
        self.redis.hsetnx(f"{PREFIX}store", "id", store.id)
        self.redis.hsetnx(f"{PREFIX}store", "format_version", str(FORMAT_VERSION))
        known = cast(dict[str, str], self.redis.hgetall(f"{PREFIX}store"))
        if int(known["format_version"]) > FORMAT_VERSION:
            raise SetupError("This Redis holds jobs of a newer jishindo. Upgrade to open them.")
        if known["id"] != store.id:
            raise SetupError(
                f"This Redis holds the jobs of the data folder last seen at {known.get('path')}, not of "
                f"{store.root}. Give that folder as --data-dir, or use another Redis database number."
            )
        self.redis.hset(f"{PREFIX}store", "path", str(store.root))

    def paired_folder(self) -> Path | None:
        path = cast(str | None, self.redis.hget(f"{PREFIX}store", "path"))
        return Path(path) if path else None

    def create(self, process: str, inputs: dict[str, Any], queue: str, response: str = "document") -> str:
        job_id = str(uuid.uuid4())
        fields: dict[str, str | float] = {
            "format_version": FORMAT_VERSION,
            "process": process,
            "inputs": json.dumps(inputs),
            "queue": queue,
            "response": response,
        }
        self._call("create", job_id, *(item for pair in fields.items() for item in pair))
        return job_id

    def get(self, job_id: str) -> JobRecord | None:
        fields = cast(dict[str, str], self.redis.hgetall(f"{PREFIX}job:{job_id}"))
        return _job(job_id, fields) if fields else None

    def newest_first(self, before_s: float | None = None) -> Iterator[JobRecord]:
        bound = "+inf" if before_s is None else f"({before_s!r}"
        while page := cast(
            list[tuple[str, float]],
            self.redis.zrevrangebyscore(f"{PREFIX}jobs", bound, "-inf", 0, 200, withscores=True),
        ):
            yield from (job for job_id, _ in page if (job := self.get(job_id)))
            bound = f"({page[-1][1]!r}"

    def step(self, job_id: str, name: str) -> StepRecord | None:
        text = cast(str | None, self.redis.hget(f"{PREFIX}steps:{job_id}", name))
        return _step(text) if text else None

    def steps(self, job_id: str) -> dict[str, StepRecord]:
        texts = cast(dict[str, str], self.redis.hgetall(f"{PREFIX}steps:{job_id}"))
        return {name: _step(text) for name, text in texts.items()}

    def claim(self, job_id: str, step: str, worker: str) -> int | None:
        """The attempt's number, or None if the step is taken, done or cancelled."""
        return self._call("claim", job_id, step, worker, self.lease_s) or None

    def heartbeat(self, job_id: str, step: str, attempt: int, progress: int = 0, message: str = "") -> bool:
        return bool(self._call("heartbeat", job_id, step, attempt, self.lease_s, progress, message))

    def commit(
        self,
        job_id: str,
        step: str,
        attempt: int,
        seconds: float,
        *,
        parts: int = 0,
        outcome: Text | None = None,
    ) -> bool:
        """Record a step as done: a plan with its `parts`, the job's last step with its `outcome`."""
        window = 2 * max(1, self.slots()[broker.BULK])
        return bool(
            self._call("commit", job_id, step, attempt, seconds, parts, window, *(outcome or ("", "")))
        )

    def fail(self, job_id: str, step: str, attempt: int, failure: Failure) -> bool:
        return bool(self._call("fail", job_id, step, attempt, failure.dumps()))

    def request_render(self, job_id: str, step: str) -> None:
        self._call("render", job_id, step)

    def cancel(self, job_id: str) -> bool:
        """False if the job has already ended."""
        return bool(self._call("cancel", job_id))

    def remove(self, job_id: str) -> bool:
        """False if the job has not ended."""
        return bool(self._call("remove", job_id))

    def reap(self) -> list[str]:
        """Queue again the steps whose lease ran out. Returns the jobs that lost one too often."""
        return list(self._call("reap", self.lease_s, MOST_LOSSES, Failure(_LOST).dumps()))

    def sweep(self, age_s: float = 2.0) -> None:
        self._call("sweep", age_s, *(broker.KEY_PREFIX + queue for queue in broker.QUEUES))

    def announce(self, worker: str, queues: Sequence[str], slots: int, life_s: float) -> None:
        self._call("announce", worker, json.dumps({"queues": queues, "slots": slots}), life_s)

    def retire(self, worker: str) -> None:
        self.redis.hdel(f"{PREFIX}workers", worker)
        self._call("hand_back", worker)

    def slots(self) -> dict[str, int]:
        """How many live worker processes serve each queue."""
        workers = [json.loads(text) for text in self._call("workers")]
        return {queue: sum(w["slots"] for w in workers if queue in w["queues"]) for queue in broker.QUEUES}
