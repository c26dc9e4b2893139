"""Job records in Redis. The rules are in job_store.lua; this is their Python face."""

import json
import logging
import uuid
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from importlib.resources import files
from typing import Any, cast

import redis
from redis.backoff import NoBackoff
from redis.retry import Retry

from jishindo.errors import Text
from jishindo.jobs import broker, settings
from jishindo.jobs.build import this_build
from jishindo.jobs.settings import SetupError

# Each format's records are a superset of the last one's, whose service and workers can't be trusted with them.
# 2 adds owners, expiry and builds. 3 adds quotas, standing files, selected outputs and earthquakes.
FORMAT_VERSION = 3
PREFIX = "jishindo:"
QUEUED, LEASES = f"{PREFIX}2:queued", f"{PREFIX}2:leases"
_MOST_OUTAGES = 20
STATUSES = ("accepted", "running", "successful", "failed", "dismissed")

_LOST = Text(
    "The job's worker died or stopped answering 3 times at the same step. "
    "It may have run out of memory: try a smaller job.",
    "同じ処理でワーカーが3回停止しました。メモリ不足の可能性があります。データを分けてお試しください。",
)
log = logging.getLogger(__name__)


class QueueFull(Exception):
    pass


class TooManyJobs(Exception):
    """The token has its quota of open jobs."""


class KeyReused(Exception):
    """An idempotency key came again with another request."""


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
    queue: str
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
    # A token's name. Empty for a job that was submitted without sign-in.
    owner: str
    shared: bool
    kept: bool
    subscriber: dict[str, str] | None
    # The outputs that the request selected. Empty for all.
    outputs: list[str]
    # The inputs for which the request refused the standing files.
    declined: list[str]

    def expires_s(self) -> float | None:
        return None if self.kept or self.finished_s is None else self.finished_s + settings.keep_s()

    def uploads(self) -> list[str]:
        """The SHA-256 of each input file."""
        values = (
            each for value in self.inputs.values() for each in (value if isinstance(value, list) else [value])
        )
        return [each["sha256"] for each in values if isinstance(each, dict)]


def _job(job_id: str, fields: dict[str, str]) -> JobRecord:
    return JobRecord(
        id=job_id,
        process=fields["process"],
        inputs=json.loads(fields["inputs"]),
        response=fields["response"],
        queue=fields["queue"],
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
        owner=fields.get("owner", ""),
        shared=fields.get("shared") == "1",
        # Format 1 promised that nothing expires.
        kept=fields.get("kept", "1" if fields["format_version"] == "1" else "0") == "1",
        subscriber=json.loads(fields.get("subscriber", "null")),
        outputs=json.loads(fields.get("outputs", "[]")),
        declined=json.loads(fields.get("declined", "[]")),
    )


def _step(text: str) -> StepRecord:
    step = json.loads(text)
    return StepRecord(
        step["state"], step["attempt"], step.get("seconds", 0.0), Failure.loads(step.get("error"))
    )


class _Redis(redis.Redis):
    """Outlives the silent death of its connections. Every command and operation is safe to repeat."""

    on_silence: Callable[[], None]

    def execute_command(self, *arguments: Any, **options: Any) -> Any:
        try:
            return super().execute_command(*arguments, **options)  # type: ignore[no-untyped-call]
        except redis.TimeoutError:
            # What cut this one has cut the idle ones too.
            self.connection_pool.disconnect(inuse_connections=False)
            self.on_silence()
            return super().execute_command(*arguments, **options)  # type: ignore[no-untyped-call]


class JobStore:
    def __init__(self, redis_url: str) -> None:
        try:
            # The API has a thread for each client, and so no use for a limit.
            pool = redis.ConnectionPool.from_url(
                redis_url,
                decode_responses=True,
                retry=Retry(NoBackoff(), 0),
                max_connections=10_000,
                **broker.TIMEOUTS_S,
            )
        except ValueError as error:
            raise SetupError(f"JISHINDO_REDIS_URL is not usable: {error}") from error
        self.url = redis_url
        self.celery = broker.celery_app(redis_url)
        self.sender = broker.Sender(self.celery)
        self.redis = _Redis(connection_pool=pool)
        self.redis.auto_close_connection_pool = True
        self.redis.on_silence = self.sender.hang_up
        self.lease_s = settings.lease_s()
        self.build = this_build()
        script = files(__package__).joinpath("job_store.lua").read_text(encoding="utf-8")
        self._script = self.redis.register_script(script)

    def _call(self, operation: str, *arguments: str | float) -> Any:
        answer = json.loads(cast(str, self._script(args=[PREFIX, operation, *arguments])))
        for job_id, step, queue in answer["send"]:
            try:
                self.sender.send(job_id, step, queue)
            except Exception as error:
                log.warning(
                    "not sent (%s); the sweep will send it", error, extra={"job": job_id, "step": step}
                )
                break
        return answer["value"]

    def create(
        self,
        process: str,
        inputs: dict[str, Any],
        queue: str,
        response: str = "document",
        *,
        owner: str = "",
        subscriber: dict[str, str] | None = None,
        idempotency: tuple[str, str] = ("", ""),
        outputs: Sequence[str] = (),
        declined: Sequence[str] = (),
        needed_bytes: int = 0,
        is_urgent: bool = False,
    ) -> str:
        """
        `idempotency` is a key and its request's digest. A known key gives the earlier job's id.

        `needed_bytes` counts as stored until the job ends. A token's job that `is_urgent` is held to that
        token's quota alone, however full others have made its queue.
        """
        fields: dict[str, str | float] = {
            "format_version": FORMAT_VERSION,
            "process": process,
            "inputs": json.dumps(inputs),
            "response": response,
            "owner": owner,
            **({"subscriber": json.dumps(subscriber)} if subscriber else {}),
            **({"outputs": json.dumps(outputs)} if outputs else {}),
            **({"declined": json.dumps(declined)} if declined else {}),
        }
        pairs = (item for pair in fields.items() for item in pair)
        terms = {
            "owner": owner,
            "kind": broker.URGENT if is_urgent else broker.BULK,
            "most_open": settings.most_jobs(),
            "most_own": settings.token_jobs(),
            "needed_bytes": needed_bytes,
        }
        answer: str = self._call("create", str(uuid.uuid4()), queue, json.dumps(terms), *idempotency, *pairs)
        if refusal := {"full": QueueFull, "quota": TooManyJobs, "mismatch": KeyReused}.get(answer):
            raise refusal
        return answer

    def earlier(self, key: str, request: str) -> str | None:
        """The job that this idempotency key already has."""
        if (answer := key and self._call("earlier", key, request)) == "mismatch":
            raise KeyReused
        return answer or None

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
        return self._call("claim", job_id, step, worker, self.build, self.lease_s, uuid.uuid4().hex) or None

    def may_start(self, job_id: str, step: str, attempt: int) -> bool:
        return bool(self._call("may_start", job_id, step, attempt))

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
        size_bytes: int = 0,
    ) -> bool:
        """Record a step as done: a plan with its `parts`, the job's last step with its `outcome`."""
        window = 2 * max(1, self.slots()[broker.BULK])
        return bool(
            self._call(
                "commit", job_id, step, attempt, seconds, parts, window, size_bytes, *(outcome or ("", ""))
            )
        )

    def fail(self, job_id: str, step: str, attempt: int, failure: Failure) -> bool:
        return bool(self._call("fail", job_id, step, attempt, failure.dumps()))

    def lose(self, job_id: str, step: str, attempt: int, failure: Failure) -> None:
        """As if the worker had died: the step is tried again, and the third time fails with this."""
        self._call("lose", job_id, step, attempt, failure.dumps())

    def postpone(self, job_id: str, step: str, attempt: int, failure: Failure) -> None:
        self._call("postpone", job_id, step, attempt, _MOST_OUTAGES, failure.dumps())

    def request_render(self, job_id: str, step: str, queue: str = "") -> None:
        """On the job's own queue, unless another is given."""
        self._call("render", job_id, step, queue)

    def cancel(self, job_id: str) -> bool:
        """False if the job has already ended."""
        return bool(self._call("cancel", job_id))

    def remove(self, job_id: str, unless_kept: bool = False) -> bool:
        """False if the job has not ended."""
        return bool(self._call("remove", job_id, int(unless_kept)))

    def mark(self, job_id: str, field: str, value: bool) -> None:
        self._call("mark", job_id, field, int(value))

    def charge(self, owner: str, item: str, size_bytes: int) -> None:
        """Count `upload:SHA256` or `job:ID` as this large in a token's stored bytes. 0 takes it off."""
        self._call("charge", owner, item, size_bytes)

    def charges(self, owner: str) -> dict[str, int]:
        found = cast(dict[str, str], self.redis.hgetall(f"{PREFIX}charges:{owner}"))
        return {item: int(size) for item, size in found.items()}

    def stored_bytes(self, owner: str) -> int:
        return int(cast(str | None, self.redis.hget(f"{PREFIX}stored", owner)) or 0)

    def booked_bytes(self) -> int:
        """What the tokens' open jobs expect to write."""
        return sum(map(int, cast(list[str], self.redis.hvals(f"{PREFIX}booked"))))

    def open_jobs(self, owner: str) -> dict[str, int]:
        return {kind: self.redis.scard(f"{PREFIX}own:{kind}:{owner}") for kind in broker.QUEUES}

    def adopt(self) -> None:
        self._call("adopt", self.build)

    def reap(self) -> list[tuple[str, str]]:
        """Queue again, or fail, the steps whose lease ran out. Returns each one's job and name."""
        return [(job_id, step) for job_id, step in self._call("reap", self.lease_s, Failure(_LOST).dumps())]

    def sweep(self, age_s: float = 2.0) -> None:
        self._call("sweep", age_s, *(broker.KEY_PREFIX + queue for queue in broker.QUEUES))

    def announce(self, worker: str, queues: Sequence[str], slots: int, life_s: float) -> bool:
        """False if the service is of another build."""
        description = json.dumps({"queues": queues, "slots": slots, "build": self.build})
        return bool(self._call("announce", worker, self.build, description, life_s))

    def workers(self) -> list[dict[str, Any]]:
        return [json.loads(text) for text in self._call("workers")]

    def retire(self, worker: str) -> None:
        self.redis.hdel(f"{PREFIX}workers", worker)
        self._call("hand_back", worker)

    def slots(self) -> dict[str, int]:
        """How many live worker processes serve each queue."""
        workers = [each for each in self.workers() if each.get("build") == self.build]
        return {queue: sum(w["slots"] for w in workers if queue in w["queues"]) for queue in broker.QUEUES}
