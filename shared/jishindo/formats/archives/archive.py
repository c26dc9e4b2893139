"""Opens zip, tar and gzip, nested, in memory. A member's name is only ever a label, never a path."""

import bz2
import copy
import gzip
import io
import lzma
import tarfile
import zipfile
import zlib
from collections.abc import Iterator
from itertools import pairwise
from typing import IO, NamedTuple, cast

from jishindo.errors import InputError, some
from jishindo.formats.archives.allowance import MEMBER_BYTES, Allowance, Exceeded

MOST_FILE_BYTES = 200 << 20
MOST_UNPACKED_BYTES = 20 << 30
MOST_DEPTH = 4

DAMAGE = (
    NotImplementedError,
    zipfile.BadZipFile,
    tarfile.TarError,
    zlib.error,
    lzma.LZMAError,
    EOFError,
    OSError,
    ValueError,
    # From a tar's extended headers, which may declare any size or follow each other without end.
    MemoryError,
    OverflowError,
    RecursionError,
)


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


def too_large() -> InputError:
    limit = MOST_FILE_BYTES >> 20
    return InputError(
        f"this file is over the limit of {limit} MiB.", f"ファイルが上限の{limit} MiBを超えています。"
    )


def damaged(error: Exception) -> InputError:
    return InputError(
        f"the archive is damaged or truncated ({error}).", "圧縮ファイルが壊れているか、途中で切れています。"
    )


def _read_whole(stream: IO[bytes]) -> bytes | InputError:
    data = stream.read(MOST_FILE_BYTES + 1)
    return data if len(data) <= MOST_FILE_BYTES else too_large()


def kind(head: bytes) -> str | None:
    if head[:4] in (b"PK\3\4", b"PK\5\6"):
        return "zip"
    return "gzip" if head[:2] == b"\x1f\x8b" else "tar" if head[257:262] == b"ustar" else None


def is_document(container: zipfile.ZipFile) -> bool:
    """An office document is a zip too."""
    return bool({"[Content_Types].xml", "mimetype"} & set(container.namelist()))


def tar_entries(
    name: str, stream: IO[bytes], allowance: Allowance
) -> Iterator[tuple[str, tarfile.TarFile, tarfile.TarInfo]]:
    with tarfile.open(fileobj=stream, mode="r:", errors="replace") as container:
        for info in container:
            allowance.spend(MEMBER_BYTES)
            # A sparse member declares any size, and holds none of it.
            if info.issparse() or info.size < 0:
                raise tarfile.ReadError(f"{info.name} is not whole")
            if info.isfile() and not _is_clutter(info.name):
                yield f"{name}/{info.name.removeprefix('./')}", container, info
        # tarfile takes a file that was cut between two members for a whole one.
        stream.seek(container.offset)
        if stream.read(512) != bytes(512):
            raise EOFError("its end marker is missing")


def zip_entries(name: str, container: zipfile.ZipFile) -> Iterator[tuple[str, zipfile.ZipInfo]]:
    placed = sorted(container.infolist(), key=lambda info: info.header_offset)
    if any(one.header_offset + one.compress_size >= other.header_offset for one, other in pairwise(placed)):
        raise zipfile.BadZipFile("its members overlap")
    labelled = ((f"{name}/{_zip_name(info)}", info) for info in container.infolist())
    return ((label, info) for label, info in labelled if not label.endswith("/") and not _is_clutter(label))


def _inner(name: str, stream: IO[bytes], size: int, depth: int, allowance: Allowance) -> Iterator[Member]:
    # Seeking back inside a compressed stream unpacks it again from the start.
    yield from _members(name, stream if size > 32 << 20 else io.BytesIO(stream.read(size)), depth, allowance)


def _opened(container: zipfile.ZipFile, info: zipfile.ZipInfo) -> IO[bytes]:
    if info.compress_type != zipfile.ZIP_BZIP2:
        return container.open(info)
    # zipfile would unpack gigabytes of bzip2 in one call. bzip2 has checksums of its own.
    packed = copy.copy(info)
    packed.compress_type, packed.file_size = zipfile.ZIP_STORED, info.compress_size
    del packed.CRC
    return cast(IO[bytes], bz2.BZ2File(container.open(packed)))


def zip_member(
    name: str, container: zipfile.ZipFile, info: zipfile.ZipInfo, depth: int, allowance: Allowance
) -> Iterator[Member]:
    allowance.spend(MEMBER_BYTES)
    try:
        with _opened(container, info) as inner:
            yield from _inner(name, allowance.metered(inner), info.file_size, depth, allowance)
    except RuntimeError:
        reason = "it has a password or an unusual compression. Unpack it first."
        yield Member(
            name, InputError(reason, "パスワード付きか未対応の圧縮方式です。展開してから送ってください。")
        )
    except DAMAGE as error:
        yield Member(name, damaged(error))


def _members(name: str, stream: IO[bytes], depth: int, allowance: Allowance) -> Iterator[Member]:
    try:
        container_kind = kind(stream.read(512))
        stream.seek(0)
        if container_kind is None:
            yield Member(name, _read_whole(stream))
        elif depth >= 2 * MOST_DEPTH:
            yield Member(
                name, InputError("archives are nested too deeply.", "圧縮ファイルの入れ子が深すぎます。")
            )
        elif container_kind == "gzip":
            unzipped = allowance.metered(cast(IO[bytes], gzip.GzipFile(fileobj=stream, mode="rb")))
            yield from _members(name, unzipped, depth + 1, allowance)
            # The checksum is at the very end, past a tar's last member.
            unzipped.read(1 << 20)
        elif container_kind == "tar":
            for label, tar, entry in tar_entries(name, stream, allowance):
                yield from _inner(
                    label, cast(IO[bytes], tar.extractfile(entry)), entry.size, depth + 1, allowance
                )
        else:
            with zipfile.ZipFile(stream) as container:
                if is_document(container):
                    stream.seek(0)
                    yield Member(name, _read_whole(stream))
                    return
                for label, info in zip_entries(name, container):
                    yield from zip_member(label, container, info, depth + 2, allowance)
    except DAMAGE as error:
        yield Member(name, damaged(error))


def members(name: str, stream: IO[bytes], allowance: Allowance | None = None) -> Iterator[Member]:
    """Every plain file inside, or the file itself. What can't be unpacked comes as its error."""
    allowance = allowance or Allowance(stream.seek(0, io.SEEK_END))
    stream.seek(0)
    try:
        yield from _members(name, stream, 0, allowance)
    except Exceeded as excess:
        yield Member(name, excess.refusal)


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
