"""Celery as a messenger. A message only says "look at this step"; the truth is in the job record."""

import contextlib
import os
import threading
from typing import Any
from urllib.parse import parse_qs, urlsplit

from celery import Celery

URGENT = "urgent"
BULK = "bulk"
QUEUES = (URGENT, BULK)
KEY_PREFIX = "jishindo:2:broker:"
TASK = "jishindo.step"
# A firewall drops a connection without a word, so every wait on Redis has a limit.
TIMEOUTS_S = {"socket_timeout": 3, "socket_connect_timeout": 2}


def _broker_url(redis_url: str) -> str:
    parts = urlsplit(redis_url)
    if parts.scheme == "unix":
        database = parse_qs(parts.query).get("db", ["0"])[0]
        return f"redis+socket://{parts.netloc}{parts.path}?virtual_host={database}"
    if parts.scheme == "rediss" and "ssl_cert_reqs" not in parts.query:
        # Celery would otherwise skip the certificate check that redis-py makes.
        return f"{redis_url}{'&' if parts.query else '?'}ssl_cert_reqs=required"
    return redis_url


def celery_app(redis_url: str) -> Celery:
    app = Celery("jishindo", broker=_broker_url(redis_url), set_as_current=False)
    app.conf.update(
        accept_content=["json"],
        task_serializer="json",
        task_ignore_result=True,
        # Early acks and no redelivery: leases and the sweep recover lost work, and much sooner.
        task_acks_late=False,
        task_publish_retry=False,
        broker_transport_options={
            "ack_emulation": False,
            "queue_order_strategy": "priority",
            "global_keyprefix": KEY_PREFIX,
            **TIMEOUTS_S,
            # A worker's poll is answered every second. One that is this much overdue is made anew.
            "health_check_interval": 2,
            "max_retries": 0,
        },
        broker_connection_retry_on_startup=True,
        broker_connection_max_retries=None,
        worker_prefetch_multiplier=1,
        worker_disable_prefetch=True,
        worker_enable_remote_control=False,
        worker_cancel_long_running_tasks_on_connection_loss=False,
    )
    return app


class Sender:
    """Sends over one connection a process. Celery's pool would find its dead ones out one timeout at a time."""

    def __init__(self, app: Celery) -> None:
        self._app = app
        self._start_afresh()
        os.register_at_fork(after_in_child=self._start_afresh)

    def _start_afresh(self) -> None:
        self._lock = threading.Lock()
        self._connection: Any = None

    def hang_up(self) -> None:
        """The next message opens a new connection."""
        connection, self._connection = self._connection, None
        if connection is not None:
            with contextlib.suppress(Exception):
                connection.collect()

    def send(self, job_id: str, step: str, queue: str) -> None:
        if not self._lock.acquire(timeout=TIMEOUTS_S["socket_timeout"]):
            raise TimeoutError("an earlier message is still on its way")
        try:
            self._connection = connection = self._connection or self._app.connection_for_write()
            # The sweep recognises a message by this task id.
            self._app.send_task(
                TASK, args=(job_id, step), task_id=f"{job_id}/{step}", queue=queue, connection=connection
            )
        except Exception:
            self.hang_up()
            raise
        finally:
            self._lock.release()
