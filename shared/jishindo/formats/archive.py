"""Opens zip, tar and gzip, nested, in memory. A member's name is only ever a label, never a path."""

import gzip
import io
import lzma
import tarfile
import zipfile
import zlib
from collections.abc import Iterator
from typing import IO, NamedTuple

from jishindo.errors import InputError, some

MOST_FILE_BYTES = 200 << 20
MOST_DEPTH = 4

_DAMAGE = (zipfile.BadZipFile, tarfile.TarError, zlib.error, lzma.LZMAError, EOFError, OSError, ValueError)


class Member(NamedTuple):
    # Led by the names of the archives that hold it, with slashes.
    name: str
    content: bytes | InputError


def _is_clutter(name: str) -> bool:
    last = name.rsplit("/", 1)[-1]
    return "__MACOSX/" in name or last.startswith("._") or last in (".DS_Store", "Thumbs.db", "desktop.ini")


def _zip_name(info: zipfile.ZipInfo) -> str:
    if not info.flag_bits & 0x800:
        # Unmarked names are UTF-8 from macOS and cp932 from Japanese Windows.
        for encoding in ("utf-8", "cp932"):
            try:
                return info.orig_filename.encode("cp437").decode(encoding).replace("\\", "/")
            except UnicodeError:
                continue
    return info.filename


def _read_whole(stream: IO[bytes]) -> bytes | InputError:
    data = stream.read(MOST_FILE_BYTES + 1)
    if len(data) <= MOST_FILE_BYTES:
        return data
    limit = MOST_FILE_BYTES >> 20
    return InputError(
        f"this file is over the limit of {limit} MiB.", f"ファイルが上限の{limit} MiBを超えています。"
    )


def _damaged(error: Exception) -> InputError:
    return InputError(
        f"the archive is damaged or cut short ({error}).", "圧縮ファイルが壊れているか、途中で切れています。"
    )


def members(name: str, stream: IO[bytes], depth: int = 0) -> Iterator[Member]:
    """Every plain file inside, or the file itself. What can't be unpacked comes as its error."""
    try:
        head = stream.read(512)
        stream.seek(0)
        is_zip, is_gzip, is_tar = (
            head[:4] in (b"PK\3\4", b"PK\5\6"),
            head[:2] == b"\x1f\x8b",
            head[257:262] == b"ustar",
        )
        if not (is_zip or is_gzip or is_tar):
            yield Member(name, _read_whole(stream))
        elif depth >= 2 * MOST_DEPTH:
            yield Member(
                name, InputError("archives are nested too deeply.", "圧縮ファイルの入れ子が深すぎます。")
            )
        elif is_gzip:
            yield from members(name, gzip.GzipFile(fileobj=stream, mode="rb"), depth + 1)  # type: ignore[arg-type]
        elif is_tar:
            yield from _tar_members(name, stream, depth + 1)
        else:
            yield from _zip_members(name, stream, depth + 2)
    except _DAMAGE as error:
        yield Member(name, _damaged(error))


def _inner(name: str, stream: IO[bytes], size: int, depth: int) -> Iterator[Member]:
    # Seeking back inside a compressed stream unpacks it again from the start.
    yield from members(name, stream if size > 32 << 20 else io.BytesIO(stream.read(size)), depth)


def _tar_members(name: str, stream: IO[bytes], depth: int) -> Iterator[Member]:
    with tarfile.open(fileobj=stream, mode="r:", errors="replace") as archive:
        for info in archive:
            if info.isfile() and not _is_clutter(info.name) and (inner := archive.extractfile(info)):
                yield from _inner(f"{name}/{info.name.removeprefix('./')}", inner, info.size, depth)
        # tarfile takes a file that was cut between two members for a whole one.
        stream.seek(archive.offset)
        if stream.read(512) != bytes(512):
            raise EOFError("its end marker is missing")


def _zip_members(name: str, stream: IO[bytes], depth: int) -> Iterator[Member]:
    with zipfile.ZipFile(stream) as archive:
        if {"[Content_Types].xml", "mimetype"} & set(archive.namelist()):
            # An office document is a zip too.
            stream.seek(0)
            yield Member(name, _read_whole(stream))
            return
        for info in archive.infolist():
            label = f"{name}/{_zip_name(info)}"
            if info.is_dir() or _is_clutter(label):
                continue
            try:
                with archive.open(info) as inner:
                    yield from _inner(label, inner, info.file_size, depth)
            except RuntimeError:
                reason = "it has a password or an unusual compression. Unpack it first."
                yield Member(
                    label,
                    InputError(reason, "パスワード付きか未対応の圧縮方式です。展開してから送ってください。"),
                )
            except _DAMAGE as error:
                yield Member(label, _damaged(error))


def only_file(name: str, stream: IO[bytes]) -> tuple[str, bytes]:
    """The name and content of a file that may come zipped."""
    found = members(name, stream)
    first, second = next(found, None), next(found, None)
    for member in filter(None, (first, second)):
        if isinstance(member.content, InputError):
            raise member.content.at(member.name)
    if first and second:
        names = some(member.name.removeprefix(f"{name}/") for member in (first, second))
        raise InputError(
            f"the archive holds several files ({names}). Send the table alone.",
            f"圧縮ファイルに複数のファイルがあります（{names}）。表のファイルだけを送ってください。",
        ).at(name)
    if not first or not isinstance(first.content, bytes) or not first.content.strip():
        raise InputError("the file is empty.", "ファイルが空です。").at(name)
    return first.name, first.content
