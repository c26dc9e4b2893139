"""Runs one step of a job: claim, work, commit."""

import contextlib
import errno
import logging
import shutil
import time
from collections.abc import Sequence
from pathlib import Path

from redis import RedisError

from jishindo.errors import InputError, Text
from jishindo.jobs.files import FileStore, folder_bytes
from jishindo.jobs.job_store import Failure, JobRecord, JobStore
from jishindo.jobs.remote import StoreError
from jishindo.processes import PROCESSES
from jishindo.processes.definition import Context
from jishindo.processes.summary import write_summary
from jishindo_worker.lease import Lease, LeaseLost, patiently

log = logging.getLogger(__name__)


_NO_MEMORY = Text(
    "The worker ran out of memory 3 times at the same step. Try a smaller job.",
    "同じ処理で3回メモリが不足しました。データを分けてください。",
)
_NO_STORE = Text(
    "The file store could not be reached for too long. Run the job again once it is back.",
    "ファイルの保存先に長時間接続できませんでした。復旧後にもう一度実行してください。",
)
_OUTAGE_PAUSE_S = 5


def run_step(job_store: JobStore, store: FileStore, worker: str, job_id: str, step: str) -> None:
    attempt = patiently(lambda: job_store.claim(job_id, step, worker))
    job = patiently(lambda: job_store.get(job_id)) if attempt else None
    if attempt is None or job is None:
        return
    key, folder = (job_id, step, attempt), store.step_folder(job_id, step, attempt)
    about = {"job": job_id, "step": step, "attempt": attempt, "worker": worker}
    try:
        with Lease(job_store, *key) as lease:
            lease.wait_for_turn()
            folder.mkdir(parents=True, exist_ok=True)
            work = _Work(job_store, store, job, lease, folder)
            parts, outcome = work.do(step)
            store.seal(folder)
            size = folder_bytes(folder)
    except LeaseLost:
        log.info("step given up", extra=about)
    except (StoreError, RedisError) as error:
        log.warning("step postponed: %s", error, extra=about)
        time.sleep(_OUTAGE_PAUSE_S)
        patiently(lambda: job_store.postpone(*key, Failure(_NO_STORE)))
    except MemoryError:
        log.warning("step ran out of memory", extra=about)
        patiently(lambda: job_store.lose(*key, Failure(_NO_MEMORY)))
    except BaseException as error:
        # A native library's panic too: left alone, it takes the worker down.
        if isinstance(error, SystemExit | KeyboardInterrupt):
            raise
        failure = _explain(error, job_id, store)
        # First, as a full disk would also stop Redis from recording the failure.
        shutil.rmtree(folder, ignore_errors=True)
        if patiently(lambda: job_store.fail(*key, failure)):
            if failure.by_input:
                log.info("input refused", extra=about)
            else:
                log.error("step failed", exc_info=error, extra=about)
    else:
        if patiently(
            lambda: job_store.commit(*key, work.seconds(), parts=parts, outcome=outcome, size_bytes=size)
        ):
            log.info(
                "job done" if outcome else "step done", extra=about | {"seconds": round(work.seconds(), 3)}
            )
    # The housekeeper tries again.
    with contextlib.suppress(StoreError):
        _tidy(job_store, store, *key)


def _tidy(job_store: JobStore, store: FileStore, job_id: str, step: str, attempt: int) -> None:
    """Delete what the record doesn't point at. A commit's own answer may have been lost, so ask again."""
    # In this order: a job that ends between the two reads drops its step records.
    record = patiently(lambda: job_store.step(job_id, step))
    job = patiently(lambda: job_store.get(job_id))
    if job is None or job.status in ("failed", "dismissed"):
        store.remove_job(job_id)
    elif job.result and not step.startswith("render-"):
        store.remove_job(job_id, keep=store.step_folder(job_id, *job.result))
    elif not (record and record.state == "done" and record.attempt == attempt):
        shutil.rmtree(store.step_folder(job_id, step, attempt), ignore_errors=True)


def _explain(error: BaseException, job_id: str, store: FileStore) -> Failure:
    if isinstance(error, InputError):
        return Failure(error.text, by_input=True)
    if isinstance(error, FileNotFoundError):
        return Failure(
            Text(
                "A file that the job needs is no longer in the store. Submit it again.",
                "必要なファイルが保存先にありません。もう一度実行してください。",
            )
        )
    # Each library words a full disk in its own way.
    if (
        getattr(error, "errno", None) in (errno.ENOSPC, errno.EDQUOT)
        or "No space left" in str(error)
        or store.free_bytes() < 1 << 20
    ):
        return Failure(
            Text("The data folder's disk is full.", "データフォルダのディスクに空きがありません。")
        )
    return Failure(
        Text(
            f"Internal error ({type(error).__name__}). The service's log has the details under job {job_id}.",
            f"内部エラー（{type(error).__name__}）が発生しました。詳細はサービスのログ（ジョブ {job_id}）にあります。",
        )
    )


class _Work:
    def __init__(
        self, job_store: JobStore, store: FileStore, job: JobRecord, lease: Lease, folder: Path
    ) -> None:
        self.job_store, self.store, self.job, self.lease, self.folder = job_store, store, job, lease, folder
        self.process = PROCESSES[job.process]
        self.steps = self.process.steps()
        self.inputs = self.process.inputs.model_validate(job.inputs)
        self.start = time.perf_counter()

    def seconds(self) -> float:
        return time.perf_counter() - self.start

    def context(self, folder: Path, low: int = 0, high: int = 0) -> Context:
        folder.mkdir(exist_ok=True)
        return Context(
            folder, lambda file: self.store.upload_path(file.sha256), self.lease.reporter(low, high)
        )

    def committed(self, step: str, attempt: int) -> Path:
        self.lease.reporter(0, 0)(0, "")
        return self.store.fetched_folder(self.store.step_folder(self.job.id, step, attempt))

    def do(self, step: str) -> tuple[int, Text | None]:
        """Returns the parts left to run, or the job's last message if this step wrote the outputs."""
        kind, _, which = step.partition("-")
        if kind == "plan":
            return self.plan()
        if kind == "render":
            output = self.process.output(which)
            assert output and self.job.result
            result = self.committed(*self.job.result)
            self.process.render(output.name, result, self.folder / output.filename)
        elif kind == "part":
            planned = patiently(lambda: self.job_store.step(self.job.id, "plan"))
            if planned is None:
                raise LeaseLost
            plan = self.committed("plan", planned.attempt) / "plan"
            self.steps.part(self.inputs, self.context(self.folder), plan, int(which))
        else:
            done = patiently(lambda: self.job_store.steps(self.job.id))
            names = ["plan", *(f"part-{index}" for index in range(self.job.parts))]
            plan, *parts = (self.committed(name, done[name].attempt) for name in names)
            plan_s, *parts_s = (done[name].seconds for name in names)
            return 0, self.merge(plan / "plan", parts, plan_s, sum(parts_s))
        return 0, None

    def plan(self) -> tuple[int, Text | None]:
        plan = self.folder / "plan"
        count = self.steps.plan(self.inputs, self.context(plan, 0, 10))
        if count > 1:
            return count, None
        # A small job is over before further messages would have arrived.
        plan_s = self.seconds()
        parts = [self.folder / "part"] * count
        for part in parts:
            self.steps.part(self.inputs, self.context(part, 10, 90), plan, 0)
        message = self.merge(plan, parts, plan_s, self.seconds() - plan_s)
        for scratch in (plan, *parts):
            shutil.rmtree(scratch)
        return 0, message

    def merge(self, plan: Path, parts: Sequence[Path], plan_s: float, parts_s: float) -> Text:
        before_s = self.seconds()
        outcome = self.steps.merge(self.inputs, self.context(self.folder, 90, 99), plan, parts)
        timings = {
            "queued": (self.job.started_s or self.job.created_s) - self.job.created_s,
            "plan": plan_s,
            "parts": parts_s,
            "merge": self.seconds() - before_s,
        }
        write_summary(
            self.folder,
            outcome,
            process_id=self.process.id,
            job_id=self.job.id,
            submitted_s=self.job.created_s,
            inputs=self.inputs,
            parts=len(parts),
            timings_s=timings,
        )
        return outcome.message
