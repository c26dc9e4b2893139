"""A server on loopback that stands in for JMA's feeds, and for a webhook, with faults on request."""

import hashlib
import json
import socket
import struct
import threading
import time
from collections import defaultdict
from datetime import datetime
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from xml.sax.saxutils import quoteattr

from jishindo.formats.reports import KINDS, read_reports
from jishindo.formats.times import JST

_CLASSES = str.maketrans("弱強", "-+")


class _Handler(BaseHTTPRequestHandler):
    def log_message(self, *_):
        pass

    def _answer(self, status, body=b"", length=None, **headers):
        self.server.feed.answered.append((self.path, status))
        self.send_response(status)
        for name, value in {"Content-Length": length or len(body), **headers}.items():
            self.send_header(name.replace("_", "-"), str(value))
        self.end_headers()
        self.wfile.write(body)

    def _misbehaves(self, body):
        feed = self.server.feed
        fault = feed.faults[self.path].pop(0) if feed.faults[self.path] else feed.outage
        if fault == "reset":
            self.connection.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
            self.connection.close()
        elif fault == "hang":
            feed.closing.wait(60)
        elif fault == "cut":
            self._answer(200, body[: len(body) // 2], length=len(body))
        elif fault == "half":
            self._answer(200, body[: len(body) // 2])
        elif isinstance(fault, tuple):
            self._answer(fault[0], **fault[1])
        elif fault:
            self._answer(fault)
        return bool(fault)

    def do_GET(self):
        body = self.server.feed.content(self.path)
        if self._misbehaves(body or b""):
            return
        if body is None:
            self._answer(404)
        elif self.headers["If-None-Match"] == (tag := f'"{hashlib.sha256(body).hexdigest()}"'):
            self._answer(304)
        else:
            self._answer(200, body, ETag=tag)

    def do_POST(self):
        body = self.rfile.read(int(self.headers["Content-Length"]))
        if not self._misbehaves(b""):
            self.server.feed.posted.append(json.loads(body))
            self._answer(200)


class FeedServer:
    """
    `publish` a report's file, and it is in `/eqvol.xml` and `/list.json`.

    `faults[path]` lists what the next requests for a path get, and `outage` what all others do: a status, a
    status with headers, "reset", "hang", "cut" (short of its stated length) or "half" (with a length to match).
    """

    def __init__(self):
        self.files, self.entries, self.faults, self.outage = {}, [], defaultdict(list), None
        self.answered, self.posted, self.closing = [], [], threading.Event()
        self._server = ThreadingHTTPServer(("127.0.0.1", 0), _Handler)
        self._server.feed, self._server.handle_error = self, lambda *_: None
        self.url = f"http://127.0.0.1:{self._server.server_port}"
        self.atom, self.list = f"{self.url}/eqvol.xml", f"{self.url}/list.json"

    def __enter__(self):
        threading.Thread(target=self._server.serve_forever, args=(0.02,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self.closing.set()
        self._server.shutdown()
        self._server.server_close()

    def publish(self, path, *, host=None, time_s=None):
        """Returns the path at which it is served. `host` is another server of the test's own."""
        (report,) = read_reports(path.name, data := path.read_bytes())
        (host or self).files[f"/{path.name}"] = data
        listed = datetime.fromtimestamp(time_s or time.time(), JST)
        self.entries = [(report, f"{(host or self).url}/{path.name}", listed), *self.entries]
        return f"/{path.name}"

    def content(self, path):
        if path == "/eqvol.xml" and path not in self.files:
            entries = "".join(
                f"<entry><title>{KINDS[report.kind].ja}</title><updated>{listed.isoformat()}</updated>"
                f"<link type='application/xml' href={quoteattr(href)}/></entry>"
                for report, href, listed in self.entries
            )
            return f"<feed xmlns='http://www.w3.org/2005/Atom'>{entries}</feed>".encode()
        if path == "/list.json" and path not in self.files:
            rows = [
                {
                    "eid": report.event_id,
                    "at": report.detected and report.detected.isoformat(),
                    "ctt": f"{listed:%Y%m%d%H%M%S}",
                    "ift": "取消" if report.cancels else "発表",
                    "maxi": (report.max_class or "").translate(_CLASSES),
                    "json": report.file,
                }
                for report, _, listed in self.entries
            ]
            return json.dumps(rows).encode()
        return self.files.get(path)

    def fetched(self, status=200):
        return [path for path, answer in self.answered if answer == status]
