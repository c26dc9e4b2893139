"""The whole service as the descendants of one process."""

import fcntl
import logging
import os
import signal
import socket
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path

import httpx
from redis import AuthenticationError, RedisError

from jishindo.jobs import durability, logs, membership, settings
from jishindo.jobs.broker import QUEUES, URGENT
from jishindo.jobs.files import FileStore, default_data_dir
from jishindo.jobs.job_store import JobStore
from jishindo.jobs.settings import SetupError
from jishindo_api.launcher import valkey
from jishindo_api.launcher.child import Child
from jishindo_api.tokens import Tokens

_START_PATIENCE_S, _STOP_PATIENCE_S = 180, 4
# -P: a file in the user's folder must not stand in for a library.
_PYTHON = (sys.executable, "-P", "-m")

log = logging.getLogger(__name__)


def _worker_command(concurrency: int, queues: Sequence[str]) -> list[str]:
    return [*_PYTHON, "jishindo_worker", str(concurrency), *queues]


def _worker(name: str, concurrency: int, queues: Sequence[str], environment: dict[str, str]) -> Child:
    # If the launcher dies so does its Redis, which a gentle stop would wait a minute for.
    return Child(name, _worker_command(concurrency, queues), environment, if_orphaned=signal.SIGKILL)


def _environment(redis_url: str, store: FileStore) -> dict[str, str]:
    # Celery lets its own variables override the broker that it is given.
    inherited = {name: value for name, value in os.environ.items() if not name.startswith("CELERY_")}
    return inherited | {"JISHINDO_REDIS_URL": redis_url, "JISHINDO_DATA_DIR": str(store.root)}


def _listen(host: str, port: int, data_dir: Path) -> socket.socket:
    if not membership.is_loopback(host) and not Tokens(data_dir).names():
        raise SetupError(
            f"--host {host}: without tokens the service listens on loopback only. "
            f"Make one first: jishindo tokens add NAME --data-dir {data_dir}"
        )
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        return socket.create_server((host, port), family=family, backlog=2048)
    except OSError as error:
        raise SetupError(
            f"Can't listen on {host} port {port}: {error}. Choose another with --port."
        ) from None


def _warn_of_risks(job_store: JobStore) -> None:
    for risk in durability.risks(job_store.redis):
        log.warning("%s", risk.en)
    if unchecked := durability.unchecked(job_store.redis):
        log.warning("Redis won't show all its settings. Make sure that it has: %s.", ", ".join(unchecked))


def _stop(children: Sequence[Child], patience_s: float = _STOP_PATIENCE_S) -> None:
    for child in children:
        child.ask_to_stop()
    deadline_s = time.monotonic() + patience_s
    for child in children:
        child.finish(deadline_s)


class Service:
    """Running once `start` has returned, until `cleanup` closes."""

    def __init__(self, cleanup: ExitStack) -> None:
        self._cleanup = cleanup
        self._store: list[Child] = []
        self._others: list[Child] = []
        self._compiler: Child | None = None
        self._environment: dict[str, str] = {}
        self.url = ""

    def start(
        self, host: str, port: int, workers: int, data_dir: Path, redis_url: str | None, store_url: str | None
    ) -> None:
        settings.check()
        logs.configure()
        # Held here, so the port stays open while the API restarts.
        listener = self._cleanup.enter_context(_listen(host, port, data_dir))
        self.url = f"http://{f'[{host}]' if ':' in host else host}:{listener.getsockname()[1]}"
        try:
            store = FileStore.create(data_dir)
            lock = self._cleanup.enter_context((store.root / "lock").open("w"))
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise SetupError(
                f"Another jishindo is serving {data_dir}. Stop it, or change --data-dir."
            ) from None
        except OSError as error:
            raise SetupError(f"Can't use {data_dir} as the data folder: {error}") from None
        if redis_url is None:
            valkey.repair(store.root)
            command, redis_url = valkey.configure(store.root, self._cleanup)
            # It shares the lock: no second server may open its files while it lives.
            self._store.append(Child("store", command, os.environ, [lock.fileno()]))
        # The store goes last, as the workers hand their steps back to it.
        self._cleanup.callback(_stop, self._store, 30)
        self._cleanup.callback(_stop, self._others)
        job_store = JobStore(redis_url)
        self._cleanup.callback(job_store.redis.close)
        self._wait_for(lambda: self._answers(job_store), f"See {store.root}/redis/server.log.")
        membership.require_password(job_store)
        _warn_of_risks(job_store)
        membership.lead(job_store, store, store_url)

        # Deleting the tokens must not open a service that others can reach.
        exposed = {"JISHINDO_EXPOSED": "" if membership.is_loopback(host) else "1"}
        self._environment = environment = _environment(redis_url, store) | exposed
        api = [
            *_PYTHON,
            "gunicorn",
            f"--bind=fd://{listener.fileno()}",
            "--limit-request-line=8190",
            "--graceful-timeout=1",
            "--no-control-socket",
            "--log-level=warning",
            # Otherwise a gunicorn.conf.py in the user's folder would be run.
            f"--config=python:{__package__}.gunicorn",
            "jishindo_api.http:create_app()",
        ]
        self._others.append(Child("API", api, environment, [listener.fileno()]))
        if workers:
            self._others.append(_worker("workers", workers, QUEUES, environment))
        # Nothing pre-empts a running step, so one process waits for urgent jobs alone.
        self._others.append(_worker("urgent worker", 1, [URGENT], environment))
        self._wait_for(
            lambda: job_store.slots()[URGENT] > workers and self._api_answers(), "Its log is above."
        )

    def _answers(self, job_store: JobStore) -> bool:
        try:
            return bool(job_store.redis.ping())
        except RedisError as error:
            if not self._store and (
                isinstance(error, AuthenticationError) or "LOADING" not in str(error).upper()
            ):
                raise SetupError(f"Can't use the Redis at JISHINDO_REDIS_URL: {error}") from None
            return False

    def _api_answers(self) -> bool:
        try:
            return httpx.get(self.url, timeout=1, trust_env=False, verify=False).status_code in (200, 401)
        except httpx.TransportError:
            return False

    def _wait_for(self, is_ready: Callable[[], bool], hint: str) -> None:
        deadline_s = time.monotonic() + _START_PATIENCE_S
        while not is_ready():
            for child in self._store + self._others:
                if (status := child.exit_status()) is not None:
                    raise SetupError(f"The {child.name} ended with status {status} while starting. {hint}")
            if time.monotonic() > deadline_s:
                raise SetupError(f"The service was not ready after {_START_PATIENCE_S} s. {hint}")
            time.sleep(0.05)

    def settle(self) -> None:
        """Start what only a lasting service needs."""
        self._others.append(Child("housekeeper", [*_PYTHON, "jishindo_api.housekeeping"], self._environment))
        self._compiler = Child("compiler", [*_PYTHON, "jishindo_worker.precompile"], os.environ)
        self._cleanup.callback(self._end_compiler)

    def _end_compiler(self) -> None:
        if self._compiler:
            self._compiler.finish(0)
            self._compiler = None

    def revive(self) -> None:
        """Start again whatever has died."""
        if self._compiler and self._compiler.exit_status() is not None:
            self._end_compiler()
        for child in self._store + self._others:
            # The pause keeps a child that can't start from spinning.
            if (status := child.exit_status()) is not None and time.monotonic() - child.started_s > 2:
                log.warning("The %s ended with status %s; starting it again.", child.name, status)
                child.finish(0)
                child.start()


@contextmanager
def running(
    host: str, port: int, workers: int, data_dir: Path, redis_url: str | None, store_url: str | None = None
) -> Iterator[Service]:
    with ExitStack() as cleanup:
        service = Service(cleanup)
        service.start(host, port, workers, data_dir, redis_url, store_url)
        yield service


@contextmanager
def temporary(workers: int) -> Iterator[Service]:
    """A service of its own, which leaves nothing behind and never touches an outside Redis."""
    with (
        tempfile.TemporaryDirectory(prefix="jishindo-") as folder,
        running("127.0.0.1", 0, workers, Path(folder), None) as service,
    ):
        yield service


def become_worker(concurrency: int, data_dir: Path | None, redis_url: str | None) -> None:
    """Replace this process with a worker that joins a running service."""
    settings.check()
    if redis_url is None:
        data_dir = data_dir or default_data_dir()
        if not valkey.address_file(data_dir).exists():
            raise SetupError(
                f"No service has run in {data_dir}. Give the --data-dir of `jishindo serve`, "
                "or set JISHINDO_REDIS_URL to its Redis."
            )
        redis_url = valkey.address_file(data_dir).read_text()
    job_store = JobStore(redis_url)
    try:
        membership.require_password(job_store)
        store = membership.join(job_store, data_dir)
    except RedisError as error:
        raise SetupError(f"Can't reach the service's Redis: {error}. Is `jishindo serve` running?") from None
    print(f"Working on {store.root}, {concurrency} at a time. Ctrl-C stops.", flush=True)
    command = _worker_command(concurrency, QUEUES)
    os.execve(command[0], command, _environment(redis_url, store))
