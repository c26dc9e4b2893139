"""Opens zip, tar and gzip, nested, in memory. A member's name is only ever a label, never a path."""

import gzip
import io
import lzma
import tarfile
import zipfile
import zlib
from collections.abc import Iterator
from typing import IO, NamedTuple, cast

from jishindo.errors import InputError, some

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


def tar_entries(name: str, stream: IO[bytes]) -> Iterator[tuple[str, tarfile.TarFile, tarfile.TarInfo]]:
    with tarfile.open(fileobj=stream, mode="r:", errors="replace") as container:
        for info in container:
            if info.isfile() and not _is_clutter(info.name):
                yield f"{name}/{info.name.removeprefix('./')}", container, info
        # tarfile takes a file that was cut between two members for a whole one.
        stream.seek(container.offset)
        if stream.read(512) != bytes(512):
            raise EOFError("its end marker is missing")


def zip_entries(name: str, container: zipfile.ZipFile) -> Iterator[tuple[str, zipfile.ZipInfo]]:
    labelled = ((f"{name}/{_zip_name(info)}", info) for info in container.infolist())
    return ((label, info) for label, info in labelled if not label.endswith("/") and not _is_clutter(label))


def _inner(name: str, stream: IO[bytes], size: int, depth: int) -> Iterator[Member]:
    # Seeking back inside a compressed stream unpacks it again from the start.
    yield from members(name, stream if size > 32 << 20 else io.BytesIO(stream.read(size)), depth)


def zip_member(name: str, container: zipfile.ZipFile, info: zipfile.ZipInfo, depth: int) -> Iterator[Member]:
    try:
        with container.open(info) as inner:
            yield from _inner(name, inner, info.file_size, depth)
    except RuntimeError:
        reason = "it has a password or an unusual compression. Unpack it first."
        yield Member(
            name, InputError(reason, "パスワード付きか未対応の圧縮方式です。展開してから送ってください。")
        )
    except DAMAGE as error:
        yield Member(name, damaged(error))


def members(name: str, stream: IO[bytes], depth: int = 0) -> Iterator[Member]:
    """Every plain file inside, or the file itself. What can't be unpacked comes as its error."""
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
            unzipped = cast(IO[bytes], gzip.GzipFile(fileobj=stream, mode="rb"))
            yield from members(name, unzipped, depth + 1)
            # The checksum is at the very end, past a tar's last member.
            unzipped.read(1 << 20)
        elif container_kind == "tar":
            for label, tar, entry in tar_entries(name, stream):
                yield from _inner(label, cast(IO[bytes], tar.extractfile(entry)), entry.size, depth + 1)
        else:
            with zipfile.ZipFile(stream) as container:
                if is_document(container):
                    stream.seek(0)
                    yield Member(name, _read_whole(stream))
                    return
                for label, info in zip_entries(name, container):
                    yield from zip_member(label, container, info, depth + 2)
    except DAMAGE as error:
        yield Member(name, damaged(error))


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
