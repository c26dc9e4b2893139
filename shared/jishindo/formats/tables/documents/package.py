"""The zip of XML parts that xlsx, xlsb and ods files are."""

import io
import zipfile
from collections.abc import Iterator
from xml.etree.ElementTree import Element, TreeBuilder, XMLParser

from jishindo.errors import InputError
from jishindo.formats.tables.documents.grid import too_large

_MOST_UNPACKED_BYTES = 2 << 30
_CHUNK_BYTES = 1 << 16
# No row, string or style comes near these.
_MOST_ELEMENT_BYTES, _MOST_DEPTH = 2 << 20, 100

Ancestors = tuple[Element, ...]


def opened(data: bytes) -> zipfile.ZipFile:
    package = zipfile.ZipFile(io.BytesIO(data))
    unpacked = sum(info.file_size for info in package.infolist())
    if unpacked > _MOST_UNPACKED_BYTES:
        raise InputError(
            "this workbook unpacks to over 2 GiB. Save the table as CSV.",
            "ブックの展開後の大きさが2 GiBを超えます。CSV で保存してください。",
        )
    if unpacked > (32 << 20) + 100 * len(data):
        raise too_large()
    return package


def chunks(package: zipfile.ZipFile, part: str) -> Iterator[bytes]:
    with package.open(part) as stream:
        while chunk := stream.read(_CHUNK_BYTES):
            yield chunk


def local(name: str) -> str:
    return name.rpartition("}")[2]


def attributes(element: Element) -> dict[str, str]:
    return {local(name): value for name, value in element.items()}


def _finished(
    parents: Ancestors, tags: tuple[str, ...], is_open: bool
) -> Iterator[tuple[Ancestors, Element]]:
    """Takes out of the tree all that the parser has done with. The last child at each level may be unfinished."""
    if len(parents) > _MOST_DEPTH:
        raise too_large()
    children = list(parents[-1])
    del parents[-1][: len(children) - is_open]
    for child in children:
        is_last = is_open and child is children[-1]
        if local(child.tag) not in tags:
            yield from _finished((*parents, child), tags, is_last)
        elif not is_last:
            yield parents, child


def _is_inside(element: Element, tags: tuple[str, ...]) -> bool:
    """Whether the last thing that the parser opened is in one of these elements."""
    while len(element) and local(element.tag) not in tags:
        element = element[-1]
    return local(element.tag) in tags


def elements(package: zipfile.ZipFile, part: str, *tags: str) -> Iterator[tuple[Ancestors, Element]]:
    """Each element of one of these names, with those round it, which keep only their tags and attributes."""
    builder = TreeBuilder()
    root, parser = builder.start("part", {}), XMLParser(target=builder, encoding="utf-8")
    waiting, tail = 0, b""
    for chunk in chunks(package, part):
        # Workbooks declare no entities, and these could expand without end.
        if b"<!DOCTYPE" in tail + chunk or b"\0" in chunk:
            raise ValueError(f"{part} is not plain XML")
        parser.feed(chunk)
        waiting, tail = waiting + len(chunk), chunk[-8:]
        for found in _finished((root,), tags, True):
            waiting = 0
            yield found
        waiting = waiting if _is_inside(root, tags) else 0
        if waiting > _MOST_ELEMENT_BYTES:
            raise too_large()
    parser.close()
    yield from _finished((root,), tags, False)
