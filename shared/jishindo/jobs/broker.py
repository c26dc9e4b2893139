"""Celery as a messenger. A message only says "look at this step"; the truth is in the job record."""

from urllib.parse import parse_qs, urlsplit

from celery import Celery

URGENT = "urgent"
BULK = "bulk"
QUEUES = (URGENT, BULK)
KEY_PREFIX = "jishindo:2:broker:"
TASK = "jishindo.step"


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
            "socket_connect_timeout": 2,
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


def send_step(app: Celery, job_id: str, step: str, queue: str) -> None:
    # The sweep recognises a message by this task id.
    app.send_task(TASK, args=(job_id, step), task_id=f"{job_id}/{step}", queue=queue)
