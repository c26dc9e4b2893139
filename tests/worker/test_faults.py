"""Real faults in real processes, each at a known point of a job."""

import os
import signal
from contextlib import ExitStack

import psutil
import pytest

from jishindo import JobError, ServiceError
from jishindo.jobs import broker
from tests import faulty_worker as faulty
from tests.support import (
    COMMAND,
    DEMO,
    ROOT,
    Service,
    fingerprint,
    is_alive,
    privileged,
    signal_all,
    started,
    table,
    until,
)

pytestmark = pytest.mark.slow

SPLIT = {"magnitude": 6, "distance_km": 20, "count": 30, "periods_s": [0.5], "seed": faulty.WAITS}
SMALL = {"magnitude": 6, "distance_km": 20, "count": 2, "periods_s": [0.5]}


class Stack:
    """A service whose bulk work goes to one faulty worker of two processes."""

    def __init__(self, folder, cleanup):
        self.notes, self.cleanup = folder, cleanup
        self.start()

    def start(self):
        self.service = self.cleanup.enter_context(
            Service(self.notes / "data", workers=0, JISHINDO_LEASE_S="2")
        )
        self.job_store = self.service.job_store()
        self.worker = self.another_worker()

    def another_worker(self):
        where = {"JISHINDO_REDIS_URL": self.job_store.url, "JISHINDO_DATA_DIR": str(self.service.data_dir)}
        return self.cleanup.enter_context(
            started(faulty.command(), ROOT, NOTES=str(self.notes), JISHINDO_LEASE_S="2", **where)
        )

    def family(self):
        parent = psutil.Process(self.worker.pid)
        return [parent, *parent.children(recursive=True)]

    def submit(self, inputs):
        (self.notes / f"{inputs['seed']}.starts").unlink(missing_ok=True)
        return self.service.client.submit("wave-simulation", inputs)

    def halfway(self):
        """A job with its part 0 done and its part 1 held."""
        (self.notes / faulty.GATE).touch()
        job = self.submit(SPLIT)
        until(lambda: (step := self.job_store.step(job.id, "part-0")) and step.state == "done", 120)
        until(lambda: 1 in self.starts())
        return job

    def starts(self, seed=faulty.WAITS):
        return [index for index, _ in faulty.starts(self.notes, seed)]

    def finished(self, job):
        (self.notes / faulty.GATE).unlink(missing_ok=True)
        job = self.service.client.job(job.id).wait(timeout_s=90)
        assert self.starts().count(0) == 1
        return fingerprint(job)


@pytest.fixture(scope="module")
def stack(tmp_path_factory):
    with ExitStack() as cleanup:
        yield Stack(tmp_path_factory.mktemp("faults"), cleanup)


@pytest.fixture(scope="module")
def undisturbed(stack):
    digests = stack.finished(stack.halfway())
    assert {"waves", "measures"} <= digests.keys()
    return digests


def test_a_pool_child_is_killed(stack, undisturbed):
    job = stack.halfway()
    os.kill(dict(faulty.starts(stack.notes, faulty.WAITS))[1], signal.SIGKILL)
    assert stack.finished(job) == undisturbed and stack.starts().count(1) == 2


def test_a_paused_worker_wakes_after_another_has_finished(stack, undisturbed):
    job, sleepers, old = stack.halfway(), stack.family(), stack.worker
    signal_all(sleepers, signal.SIGSTOP)
    stack.worker = stack.another_worker()
    assert stack.finished(job) == undisturbed
    before = job.status()
    signal_all(sleepers, signal.SIGCONT)
    old.terminate()
    old.wait(60)
    assert job.status() == before and fingerprint(job) == undisturbed
    until(lambda: len(list((stack.service.data_dir / "jobs" / job.id).iterdir())) == 1)


def test_messages_are_lost_and_repeated(stack, undisturbed):
    (stack.notes / faulty.GATE).touch()
    blockers = [stack.submit(SMALL | {"seed": faulty.NEVER_LOOKS_UP}) for _ in range(2)]
    until(lambda: all(stack.job_store.step(each.id, "plan").state == "running" for each in blockers))
    job = stack.submit(SPLIT)
    assert stack.job_store.redis.delete(broker.KEY_PREFIX + "bulk")
    for each in blockers:
        each.cancel()
    until(lambda: 1 in stack.starts())
    for step in ("plan", "part-0", "part-1", "merge") * 2:
        stack.job_store.sender.send(job.id, step, "bulk")
    assert stack.finished(job) == undisturbed and stack.starts().count(1) == 1


def test_redis_and_the_api_are_killed(stack, undisturbed):
    job = stack.halfway()
    signal_all(stack.service.running("valkey-server") + stack.service.running("gunicorn"), signal.SIGKILL)
    assert stack.finished(job) == undisturbed and stack.starts().count(1) == 1


def test_everything_is_killed_at_once_and_a_cancel_stands(stack, undisturbed):
    job, cancelled = stack.halfway(), stack.submit(SMALL | {"seed": faulty.NEVER_LOOKS_UP})
    cancelled.cancel()
    everyone = [psutil.Process(stack.service.process.pid), *stack.service.descendants(), *stack.family()]
    signal_all(everyone, signal.SIGKILL)
    until(lambda: not any(map(is_alive, everyone)))
    stack.start()
    assert stack.finished(job) == undisturbed
    assert stack.service.client.job(cancelled.id).status()["status"] == "dismissed"


@pytest.mark.parametrize(
    ("seed", "cause"),
    [
        (faulty.KILLS_ITS_PROCESS, "died"),
        (faulty.EATS_MEMORY, "out of memory"),
        (faulty.KILLS_ITS_WORKER, "died"),
    ],
)
def test_a_fatal_part_fails_its_own_job_and_no_other(stack, undisturbed, seed, cause):
    bystander = stack.halfway()
    fatal = stack.submit(SMALL | {"seed": seed})

    def ended():
        # As a supervisor would.
        if stack.worker.poll() is not None:
            stack.worker = stack.another_worker()
        if (
            (step := stack.job_store.step(fatal.id, "plan"))
            and step.attempt >= 2
            and (step.state == "queued" or step.attempt > 2)
        ):
            (stack.notes / faulty.GATE).unlink(missing_ok=True)
        return fatal.status()["status"] == "failed"

    until(ended, 120)
    status = fatal.status()
    assert cause in status["message"] and "3 times" in status["message"] and "3回" in status["message_ja"]
    assert len(stack.starts(seed)) == 3
    if stack.worker.poll() is not None:
        stack.worker = stack.another_worker()
    assert stack.finished(bystander) == undisturbed


def test_cancel_stops_a_step_that_never_looks_up(stack):
    job = stack.submit(SMALL | {"seed": faulty.NEVER_LOOKS_UP})
    ((_, pid),) = until(lambda: faulty.starts(stack.notes, faulty.NEVER_LOOKS_UP))
    process = psutil.Process(pid)
    job.cancel()
    until(lambda: not is_alive(process))
    assert stack.submit(SMALL | {"seed": 1}).wait(timeout_s=60)
    assert not (stack.service.data_dir / "jobs" / job.id).exists()


def test_a_full_disk(tmp_path):
    with ExitStack() as cleanup:
        privileged("mount", "-t", "tmpfs", "-o", "size=100m", "tmpfs", tmp_path)
        cleanup.callback(privileged, "umount", "--lazy", tmp_path)
        service = cleanup.enter_context(Service(tmp_path, workers=0, JISHINDO_LEASE_S="3"))
        done, job = (
            service.run("site-estimate", table=DEMO),
            service.client.submit("wave-simulation", SPLIT | {"count": 1500}),
        )
        space = os.statvfs(tmp_path)
        (tmp_path / "filler").write_bytes(bytes(space.f_bavail * space.f_frsize - (2 << 20)))
        with pytest.raises(ServiceError, match="disk") as refused:
            service.run("site-estimate", table=DEMO)
        assert refused.value.problem["status"] == 507
        cleanup.enter_context(
            started([*COMMAND, "worker", "--concurrency=1", f"--data-dir={tmp_path}"], JISHINDO_LEASE_S="3")
        )
        with pytest.raises(JobError, match="disk is full"):
            job.wait(timeout_s=120)
        until(lambda: not (tmp_path / "jobs" / job.id).exists())
        (tmp_path / "filler").unlink()
        assert table(done, "sites") == table(service.run("site-estimate", table=DEMO), "sites")
