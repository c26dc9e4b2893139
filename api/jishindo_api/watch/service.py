"""The service's routes for watchers."""

from collections.abc import Iterable
from typing import Any
from urllib.parse import quote, urlencode

import httpx

from jishindo.client import Client, Document
from jishindo.errors import Text


def _pairs(texts: Iterable[Text]) -> list[list[str]]:
    return [[each[:1000] for each in text] for text in texts][:20]


def file_input(name: str, sha256: str) -> Document:
    return {"href": f"/files/{sha256}?{urlencode({'name': name})}"}


class Service(Client):
    def __init__(self, url: str) -> None:
        super().__init__(url)
        self._http.timeout = httpx.Timeout(30, connect=10)

    def identity(self) -> Document:
        """Which service it is, and whom it takes us for."""
        return self._json("GET", "/watchers")

    def store(self, name: str, content: bytes) -> None:
        self._json("POST", "/files", params={"name": name}, content=content)

    def tell(self, notice: dict[str, Any], idempotency_key: str) -> Document:
        return self._json("POST", "/earthquakes", json=notice, headers={"Idempotency-Key": idempotency_key})

    def beat(
        self, name: str, faults: Iterable[Text], warnings: Iterable[Text], stopping: bool = False
    ) -> None:
        body = {"faults": _pairs(faults), "warnings": _pairs(warnings), "stopping": stopping}
        self._json("PUT", f"/watchers/{quote(name, safe='')}", json=body, timeout=3 if stopping else 30)

    def forget(self, name: str) -> None:
        with self._open("DELETE", f"/watchers/{quote(name, safe='')}"):
            pass
