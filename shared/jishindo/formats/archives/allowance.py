"""Bounds what an archive may unpack to by its own size, however it is nested."""

import io
from typing import IO, Any

from jishindo.errors import InputError

# One layer of deflate packs 1,032 to one at the most. A record packs about ten to one.
_SMALL_RATIO, _SMALL_BYTES = 1100, 256 << 10
_LARGE_RATIO, _LARGE_BYTES = 50, 256 << 20
# Listing a member takes about as long as unpacking this much.
MEMBER_BYTES = 4096
# An LZMA member of a zip unpacks all that it is fed at once.
_STEP_BYTES = 8192


class Exceeded(Exception):
    """Unlike damage to one member, it ends the whole archive."""

    @property
    def refusal(self) -> InputError:
        return InputError(
            "this archive unpacks to too much for its size. Unpack it, and send its files loose.",
            "圧縮ファイルの展開後の大きさが、元の大きさに比べて大きすぎます。展開してから送ってください。",
        )


class Allowance:
    def __init__(self, packed_bytes: int) -> None:
        self._left = min(
            _SMALL_BYTES + _SMALL_RATIO * packed_bytes, _LARGE_BYTES + _LARGE_RATIO * packed_bytes
        )

    def spend(self, unpacked_bytes: int) -> None:
        self._left -= unpacked_bytes
        if self._left < 0:
            raise Exceeded

    def metered(self, unpacking: IO[bytes]) -> IO[bytes]:
        return io.BufferedReader(_Metered(unpacking, self))


class _Metered(io.RawIOBase):
    """A stream that is being unpacked. A seek unpacks too, so it is paid for as reading is."""

    def __init__(self, stream: IO[bytes], allowance: Allowance) -> None:
        self._stream, self._allowance, self._at = stream, allowance, 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def _next(self, size: int) -> bytes:
        data = self._stream.read(min(size, _STEP_BYTES))
        self._allowance.spend(len(data))
        self._at += len(data)
        return data

    def readinto(self, buffer: Any) -> int:
        data = self._next(len(buffer))
        buffer[: len(data)] = data
        return len(data)

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        while whence == io.SEEK_END and self._next(_STEP_BYTES):
            pass
        target = offset if whence == io.SEEK_SET else self._at + offset
        if target < self._at:
            self._at = self._stream.seek(0)
        while self._at < target and self._next(target - self._at):
            pass
        return self._at
