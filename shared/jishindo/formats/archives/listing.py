"""Finds the files inside an upload without unpacking them, so that parts can unpack them side by side."""

import io
import struct
import tarfile
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any, NamedTuple

from jishindo.errors import InputError
from jishindo.formats.archives import archive
from jishindo.formats.archives.allowance import MEMBER_BYTES, Allowance, Exceeded

# An archive up to this size, such as one station's download, is left whole for one part.
_SMALL_BYTES = 4 << 20
_HEAD_BYTES = 4096
_GZIP, _RAW = 31, -15


class Piece(NamedTuple):
    """A stretch of a file on disk."""

    name: str
    path: str
    offset: int
    size: int
    # For a member of a zip.
    deflated: bool = False
    crc: int | None = None
    unpacked_size: int = archive.MOST_FILE_BYTES

    def members(self) -> Iterator[archive.Member]:
        if self.size > archive.MOST_FILE_BYTES:
            yield archive.Member(self.name, archive.too_large())
            return
        with Path(self.path).open("rb") as stream:
            stream.seek(self.offset)
            data = stream.read(self.size)
        try:
            if self.deflated:
                data = zlib.decompressobj(_RAW).decompress(data, self.unpacked_size + 1)
            if self.crc not in (None, zlib.crc32(data)):
                raise zlib.error("its checksum is wrong")
        except zlib.error as error:
            yield archive.Member(self.name, archive.damaged(error))
            return
        yield from archive.members(self.name, io.BytesIO(data), Allowance(self.size))


class Found(NamedTuple):
    piece: Piece
    # The start of a plain file; None for a small archive.
    head: bytes | None
    # Its size once unpacked, roughly.
    weight: int


class _Window(io.RawIOBase):
    """A stored piece as a file of its own."""

    def __init__(self, stream: IO[bytes], piece: Piece) -> None:
        self._stream, self._piece, self._at = stream, piece, 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = 0) -> int:
        self._at = max(0, offset + (0, self._at, self._piece.size)[whence])
        return self._at

    def readinto(self, buffer: Any) -> int:
        self._stream.seek(self._piece.offset + self._at)
        data = self._stream.read(max(0, min(len(buffer), self._piece.size - self._at)))
        buffer[: len(data)] = data
        self._at += len(data)
        return len(data)


def _inflated_start(data: bytes, kind: int) -> bytes:
    try:
        return zlib.decompressobj(kind).decompress(data, _HEAD_BYTES)
    except zlib.error:
        return b""


class Index:
    """Walks one upload. What can't be reached in place is unpacked into the `spool` file."""

    def __init__(self, stream: IO[bytes], spool: IO[bytes]) -> None:
        self._stream, self._spool = stream, spool
        self._allowance = Allowance(stream.seek(0, io.SEEK_END))

    def _open(self, piece: Piece) -> IO[bytes]:
        return io.BufferedReader(_Window(self._stream, piece))

    def _spooled(self, members: Iterator[archive.Member]) -> Iterator[Found | archive.Member]:
        for name, content in members:
            if isinstance(content, InputError):
                yield archive.Member(name, content)
                continue
            if self._spool.tell() + len(content) > archive.MOST_UNPACKED_BYTES:
                limit = archive.MOST_UNPACKED_BYTES >> 30
                raise InputError(
                    f"the archives unpack to over {limit} GiB. Split the job.",
                    f"展開後の大きさが{limit} GiBを超えます。",
                )
            piece = Piece(name, str(self._spool.name), self._spool.tell(), len(content))
            self._spool.write(content)
            yield Found(piece, content[:_HEAD_BYTES], len(content))

    def walk(self, upload: Piece) -> Iterator[Found | archive.Member]:
        """Yields a Member only for what can't be read."""
        try:
            yield from self._walk(upload, 0)
        except Exceeded as excess:
            yield archive.Member(upload.name, excess.refusal)

    def _walk(self, piece: Piece, depth: int) -> Iterator[Found | archive.Member]:
        self._stream.seek(piece.offset)
        head = self._stream.read(min(piece.size, _HEAD_BYTES))
        kind = archive.kind(head)
        if kind == "gzip":
            head = _inflated_start(head, _GZIP)
        if not archive.kind(head):
            yield Found(piece, head, piece.size * (5 if kind else 1))
        elif (kind == "gzip" and piece.size <= _SMALL_BYTES) or depth >= archive.MOST_DEPTH:
            yield Found(piece, None, piece.size * 5)
        elif kind == "gzip":
            yield from self._spooled(archive.members(piece.name, self._open(piece), self._allowance))
        else:
            try:
                yield from (self._walk_tar if kind == "tar" else self._walk_zip)(piece, depth + 1)
            except InputError:
                raise
            except archive.DAMAGE as error:
                yield archive.Member(piece.name, archive.damaged(error))

    def _walk_tar(self, outer: Piece, depth: int) -> Iterator[Found | archive.Member]:
        for name, _, info in archive.tar_entries(outer.name, self._open(outer), self._allowance):
            if info.offset_data + info.size > outer.size:
                raise tarfile.ReadError(f"{info.name} is not whole")
            yield from self._walk(Piece(name, outer.path, outer.offset + info.offset_data, info.size), depth)

    def _walk_zip(self, outer: Piece, depth: int) -> Iterator[Found | archive.Member]:
        window = self._open(outer)
        with zipfile.ZipFile(window) as container:
            if archive.is_document(container):
                yield Found(outer, b"PK\3\4", outer.size * 5)
                return
            for name, info in archive.zip_entries(outer.name, container):
                window.seek(info.header_offset)
                start = info.header_offset + 30 + sum(struct.unpack("<26x2H", window.read(30).ljust(30)))
                deflated = info.compress_type == zipfile.ZIP_DEFLATED
                piece = Piece(name, outer.path, outer.offset + start, info.compress_size, deflated, info.CRC)
                is_plain = not info.flag_bits & 1 and 0 <= start <= outer.size - info.compress_size
                if is_plain and info.compress_type == zipfile.ZIP_STORED:
                    yield from self._walk(piece, depth)
                    continue
                if is_plain and deflated and info.file_size <= archive.MOST_FILE_BYTES:
                    self._allowance.spend(info.file_size + MEMBER_BYTES)
                    piece = piece._replace(unpacked_size=info.file_size)
                window.seek(start)
                head = _inflated_start(window.read(min(piece.size, _HEAD_BYTES)), _RAW)
                inner = _inflated_start(head, _GZIP) if archive.kind(head) == "gzip" else head
                if (
                    is_plain
                    and deflated
                    and not archive.kind(inner)
                    and info.file_size <= archive.MOST_FILE_BYTES
                ):
                    yield Found(piece, inner, info.file_size * (1 if inner is head else 5))
                elif is_plain and deflated and info.file_size <= _SMALL_BYTES:
                    yield Found(piece, None, info.file_size * 5)
                else:
                    yield from self._spooled(
                        archive.zip_member(name, container, info, depth, self._allowance)
                    )
