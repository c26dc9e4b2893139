"""gunicorn's configuration, and a worker that slow clients can't starve."""

import contextlib
import resource
import socket
import time
from collections.abc import Iterator
from typing import Any

from gunicorn import util
from gunicorn.workers.gthread import ThreadWorker

from jishindo.jobs import logs

# A client that moves nothing for this long is dropped, however much room there is.
_PATIENCE_S = 300
# A connection needs its socket, a file or two, and one to Redis.
_FILES_EACH, _MOST_CONNECTIONS = 4, 1000


def _raise_file_limit() -> int:
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    wanted = 2 * _FILES_EACH * _MOST_CONNECTIONS
    if soft != resource.RLIM_INFINITY and soft < wanted:
        soft = wanted if hard == resource.RLIM_INFINITY else min(wanted, hard)
        resource.setrlimit(resource.RLIMIT_NOFILE, (soft, hard))
    return min(wanted, soft) if soft > 0 else wanted


class _Metered(socket.socket):
    """Knows how long its client has kept it waiting, and how much has moved in that time."""

    _waited_s, _moved_bytes = 0.0, 0
    _waiting_since_s: float | None = None

    def silent_s(self) -> float:
        """0 while it is the service that is at work."""
        since_s = self._waiting_since_s
        return 0 if since_s is None else time.monotonic() - since_s

    def slowness(self) -> float:
        """Seconds a byte. 0 for a client that has only just come, or that nothing waits for."""
        waited_s = self._waited_s + (silent_s := self.silent_s())
        return waited_s / (1 + self._moved_bytes) if silent_s and waited_s > 0.5 else 0

    @contextlib.contextmanager
    def _waiting(self) -> Iterator[None]:
        self._waiting_since_s = time.monotonic()
        try:
            yield
        finally:
            self._waited_s, self._waiting_since_s = self._waited_s + self.silent_s(), None

    def recv(self, size: int, flags: int = 0) -> bytes:
        with self._waiting():
            data = super().recv(size, flags)
        self._moved_bytes += len(data)
        return data

    def sendall(self, data: Any, flags: int = 0) -> None:
        rest = memoryview(data)
        while rest:
            with self._waiting():
                count = self.send(rest[: 1 << 16], flags)
            self._moved_bytes += count
            rest = rest[count:]

    def drop(self) -> None:
        """Wakes the thread that waits on it."""
        self._waiting_since_s = None
        with contextlib.suppress(OSError):
            self.shutdown(socket.SHUT_RDWR)


class Worker(ThreadWorker):  # type: ignore[misc]
    """Gives every connection a thread, and makes room for new ones by dropping the slowest."""

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        # gunicorn takes it that connections beyond the threads' number are the ones to keep alive.
        self.max_keepalived = self.worker_connections // 4
        self._served: set[_Metered] = set()
        self._looked_s = 0.0

    def enqueue_req(self, conn: Any) -> None:
        if not isinstance(conn.sock, _Metered):
            conn.sock = _Metered(fileno=conn.sock.detach())
            # So that the wait for the first byte is metered too.
            conn.data_ready = True
        self._served.add(conn.sock)
        super().enqueue_req(conn)

    def handle(self, conn: Any) -> Any:
        if not (keep_alive := super().handle(conn)):
            # gunicorn would wait for the client's goodbye on its main thread, and accept nobody meanwhile.
            # What is still arriving is read for a while, since a reset would lose the answer.
            util.close_graceful(conn.sock, max_drain=32 << 20)
            conn.close = lambda graceful=False: None
        return keep_alive

    def handle_request(self, req: Any, conn: Any) -> Any:
        # If a large body is refused unread, the connection can't be used again, and the answer must say so.
        headers = dict(req.headers)
        if "TRANSFER-ENCODING" in headers or int(headers.get("CONTENT-LENGTH", 0)) >= 1 << 16:
            req.force_close()
        return super().handle_request(req, conn)

    def finish_request(self, conn: Any, fs: Any) -> None:
        self._served.discard(conn.sock)
        super().finish_request(conn, fs)

    def murder_pending(self) -> None:
        """Called at every turn of the main loop."""
        super().murder_pending()
        crowd = self.nr_conns - self.worker_connections * 9 // 10
        if time.monotonic() - self._looked_s < (0.05 if crowd > 0 else 1):
            return
        self._looked_s = time.monotonic()
        for place, each in enumerate(sorted(self._served, key=_Metered.slowness, reverse=True)):
            if (place < crowd and each.slowness()) or each.silent_s() > _PATIENCE_S:
                each.drop()


worker_class = f"{__name__}.Worker"
threads = min(_MOST_CONNECTIONS, _raise_file_limit() // _FILES_EACH)
worker_connections = threads + 1
# Longer than clients and Caddy keep a connection, so that none is closed just as a request sets out on it.
keepalive = 130
# The kernel's copy would go unmetered.
sendfile = False


def on_starting(server: Any) -> None:
    logs.configure()
    server.log.error_log.handlers.clear()
    server.log.error_log.propagate = True
