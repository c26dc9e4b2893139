"""Accelerograms: one module for each format, each giving the channels of one file."""

from jishindo.errors import InputError
from jishindo.formats import text
from jishindo.formats.records import esm, jma, knet, peer, plain, seismological, unread
from jishindo.formats.records.channel import Assumed, Channel
from jishindo.formats.records.naming import split_name

# Enough of a file to know its format and its record.
HEAD_BYTES = 4096


def _start(data: bytes) -> str:
    return data[:HEAD_BYTES].decode(text.wide_encoding(data) or "latin-1", "ignore").lstrip()


def is_plot(name: str, data: bytes) -> bool:
    """A picture inside an archive, as NIED's downloads have."""
    return "/" in name and data.startswith((b"%!PS", b"%PDF", b"\x89PNG", b"\xff\xd8\xff", b"GIF8"))


def identity(name: str, head: bytes) -> tuple[str, ...]:
    """The same for files that may be components of one record."""
    start = _start(head)
    return (
        knet.identity(start)
        or peer.identity(start)
        or esm.identity(start)
        or seismological.identity(head)
        or (split_name(name).path,)
    )


def read_channels(name: str, data: bytes, assumed: Assumed) -> list[Channel]:
    start = _start(data)
    if not start:
        raise InputError("the file is empty.", "ファイルが空です。")
    if knet.is_ascii(start):
        return [knet.read_ascii(name, data)]
    if knet.is_csv(start):
        return knet.read_csv(name, data)
    if jma.is_jma(start):
        return jma.read(name, data)
    if peer.identity(start):
        return [peer.read(name, data)]
    if esm.identity(start):
        return [esm.read(name, data)]
    if seismological.format_of(data):
        return seismological.read(name, data, assumed)
    unread.refuse(name, start)
    return plain.read(name, data, assumed)
