"""Every file of an upload, where none may be missed and the total is known to be modest."""

from collections.abc import Iterator
from typing import IO

from jishindo.errors import InputError
from jishindo.formats.archives import archive

_MOST_FILES = 2000


def every_file(name: str, stream: IO[bytes], most_bytes: int) -> Iterator[tuple[str, bytes]]:
    """The name and content of the file, or of each one that it holds."""
    count = size = 0
    for label, content in archive.members(name, stream):
        if isinstance(content, InputError):
            raise content.at(label)
        if not content.strip():
            raise InputError("the file is empty.", "ファイルが空です。").at(label)
        count, size = count + 1, size + len(content)
        if count > _MOST_FILES or size > most_bytes:
            raise InputError(
                f"it holds over {_MOST_FILES:,} files or {most_bytes >> 20:,} MiB, which is too much for this input.",
                f"{_MOST_FILES:,}個または{most_bytes >> 20:,} MiBを超えており、この入力には大きすぎます。",
            ).at(name)
        yield label, content
    if not count:
        raise InputError("the archive holds no file.", "圧縮ファイルの中にファイルがありません。").at(name)
