"""Takes in a request's body in bounded memory, however many come at once and however slowly."""

import json
import threading
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager, nullcontext
from itertools import chain
from tempfile import SpooledTemporaryFile
from typing import IO, Any

from flask import request
from werkzeug.exceptions import RequestEntityTooLarge
from werkzeug.sansio import multipart

from jishindo.processes.definition import File
from jishindo_api.http import files
from jishindo_api.http.backend import backend, user
from jishindo_api.http.problems import Problem
from jishindo_api.http.quotas import metered

MOST_TEXT_BYTES = 16 << 20
_MOST_PARTS = 20_000
_SMALL_BYTES = 64 << 10
# Parsed, a body can take 25 times its size. So it waits on the disk, and a token has few large ones in hand at a time.
_GATES: dict[str, dict[int, threading.Semaphore]] = defaultdict(
    lambda: {1 << 20: threading.Semaphore(1), _SMALL_BYTES: threading.Semaphore(8)}
)


def _spool() -> "SpooledTemporaryFile[bytes]":
    return SpooledTemporaryFile(_SMALL_BYTES, dir=str(backend().store.root))


@contextmanager
def _in_turn(spool: IO[bytes]) -> Iterator[bytes]:
    with next((gate for least, gate in _GATES[user()].items() if spool.tell() > least), nullcontext()):
        spool.seek(0)
        yield spool.read()


@contextmanager
def as_json() -> Iterator[Any]:
    request.max_content_length = MOST_TEXT_BYTES
    with _spool() as spool, closing(metered(files.blocks(request.stream))) as allowed:
        for block in allowed:
            spool.write(block)
        with _in_turn(spool) as text:
            try:
                body = json.loads(text)
                json.dumps(body, ensure_ascii=False).encode()
            except (ValueError, RecursionError) as error:
                detail = f"The body is neither multipart/form-data nor valid JSON: {error}."
                raise Problem(400, detail) from None
            yield body


def _events() -> Iterator[multipart.Event]:
    try:
        # The limit is on what it holds back, such as a part's headers.
        decoder = multipart.MultipartDecoder(
            request.mimetype_params.get("boundary", "").encode("ascii"),
            4 * files.BLOCK_BYTES,
            max_parts=_MOST_PARTS,
        )
        for block in chain(files.blocks(request.stream), [None]):
            decoder.receive_data(block)
            while not isinstance(event := decoder.next_event(), multipart.NeedData):
                if isinstance(event, multipart.Epilogue):
                    return
                yield event
    except ValueError as error:
        detail = f"The form is cut off, or is not valid multipart/form-data: {error}"
        raise Problem(
            400, detail, detail_ja="フォームの送信が途中で切れたか、形式が正しくありません。"
        ) from None


def _content(events: Iterable[multipart.Event]) -> Iterator[bytes]:
    """Of the part that has just begun."""
    for event in events:
        assert isinstance(event, multipart.Data)
        yield event.data
        if not event.more_data:
            return


@contextmanager
def as_form() -> Iterator[list[tuple[str, str | File]]]:
    """Each part's name, with its text or its stored file. A browser's empty fields are left out."""
    texts: list[tuple[str, slice]] = []
    stored: list[tuple[str, str | File]] = []
    with _spool() as spool:
        for event in (events := _events()):
            if isinstance(event, multipart.File) and event.filename:
                stored.append((str(event.name)[:100], files.store(_content(events), event.filename)))
            elif isinstance(event, multipart.Field):
                start = spool.tell()
                for block in _content(events):
                    spool.write(block)
                    if spool.tell() > MOST_TEXT_BYTES:
                        request.max_content_length = MOST_TEXT_BYTES
                        raise RequestEntityTooLarge
                if spool.tell() > start:
                    texts.append((str(event.name)[:100], slice(start, spool.tell())))
        with _in_turn(spool) as text:
            yield [*((name, text[span].decode(errors="replace")) for name, span in texts), *stored]
