"""Requests to a feed: bounded in size and time, and never to another host."""

import time
from collections.abc import Mapping
from email.utils import parsedate_to_datetime
from typing import NamedTuple

import httpx

from jishindo import __version__
from jishindo.errors import Text
from jishindo_api.watch.items import MOST_BYTES
from jishindo_api.watch.sources import Unreachable

SILENCE_S = 10.0
LONGEST_S = 60.0
_MOST_REDIRECTS = 5
_LONGEST_WAIT_S = 3600


class Fetched(NamedTuple):
    url: httpx.URL
    headers: httpx.Headers
    # None if it has not changed.
    content: bytes | None


def http_client(url: httpx.URL) -> httpx.Client:
    # An office's proxy settings must not capture requests to this machine.
    is_local = url.host in ("localhost", "127.0.0.1", "::1")
    agent = {"User-Agent": f"jishindo/{__version__}"}
    return httpx.Client(timeout=SILENCE_S, trust_env=not is_local, headers=agent)


def is_on_host(url: httpx.URL, home: httpx.URL) -> bool:
    """It may go from HTTP to HTTPS, and never back."""
    is_upgrade = (url.scheme, url.port, home.port) == ("https", None, None)
    return url.host == home.host and (is_upgrade or (url.scheme, url.port) == (home.scheme, home.port))


def shown(url: httpx.URL) -> str:
    """Without a password or a query, which may hold a key."""
    return f"{url.netloc.decode()}{url.path}"[:200]


def retry_after_s(headers: httpx.Headers) -> float:
    text = headers.get("Retry-After", "").strip()
    try:
        wait_s = int(text) if text.isdigit() else parsedate_to_datetime(text).timestamp() - time.time()
    except (ValueError, OverflowError):
        return 0
    return max(0, min(_LONGEST_WAIT_S, wait_s))


def _failed(url: httpx.URL, why: Text, wait_s: float = 0, status: int | None = None) -> Unreachable:
    text = Text(f"Can't get {shown(url)}: {why.en}.", f"{shown(url)} を取得できません（{why.ja}）。")
    return Unreachable(text, wait_s, status)


def _body(response: httpx.Response, deadline_s: float) -> bytes:
    body = bytearray()
    for block in response.iter_bytes():
        body += block
        if len(body) > MOST_BYTES:
            limit = MOST_BYTES >> 20
            raise _failed(response.url, Text(f"it is over {limit} MiB", f"{limit} MiB超"), status=413)
        if time.monotonic() > deadline_s:
            raise _failed(response.url, Text("it comes too slowly", "時間切れ"))
    return bytes(body)


def fetch(http: httpx.Client, url: httpx.URL, headers: Mapping[str, str] | None = None) -> Fetched:
    deadline_s, request = time.monotonic() + LONGEST_S, http.build_request("GET", url, headers=headers)
    for _ in range(_MOST_REDIRECTS):
        try:
            response = http.send(request, stream=True)
            try:
                if response.status_code == 200:
                    return Fetched(request.url, response.headers, _body(response, deadline_s))
            finally:
                response.close()
        except (httpx.HTTPError, httpx.InvalidURL) as error:
            why = f"{type(error).__name__}: {error}"[:200]
            raise _failed(url, Text(why, "接続できないか、通信が途切れました")) from None
        if (status := response.status_code) == 304 and headers:
            return Fetched(request.url, response.headers, None)
        if response.next_request is None:
            why = f"HTTP {status}"
            raise _failed(url, Text(why, why), retry_after_s(response.headers), status)
        if not is_on_host((request := response.next_request).url, url):
            raise _failed(url, Text("it leads to another host", "別のホストへ転送されます"), status=status)
    raise _failed(url, Text("its redirects do not end", "転送が終わりません"), status=status)
