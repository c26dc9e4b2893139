"""The one place where bytes become text."""

import codecs
import io
import re
from collections.abc import Iterator

import polars as pl

from jishindo.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_MOST_LINES = 3_000_000
# What the wrong Japanese code page makes of text: half-width kana, controls and private characters.
_GARBLED = re.compile("[\uff61-\uff9f\x80-\x9f\ue000-\uf8ff]")


def wide_encoding(data: bytes) -> str | None:
    """The encoding that a byte-order mark or the pattern of zero bytes gives away."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = data[0:4096:2].count(0), data[1:4096:2].count(0)
    if max(even, odd) > max(4 * min(even, odd), min(len(data), 4096) // 20):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def encoding_of(data: bytes) -> str:
    """An encoding that decodes all of the data. Raises if there is none."""
    marked = wide_encoding(data)
    if not marked and b"\0" in data[:4096]:
        raise InputError(
            "this is not text, nor a format that is read here.", "テキストでも対応する形式でもありません。"
        )
    if not marked and data.isascii():
        return "iso2022_jp" if b"\x1b$B" in data and _fault(data, "iso2022_jp") is None else "utf-8"
    unicode = marked or "utf-8"
    faults = {unicode: _fault(data, unicode)}
    if faults[unicode] is None:
        return unicode
    # Japanese that is valid UTF-8 for a stretch is damaged UTF-8, though cp932 might swallow it.
    if not marked and not re.search(b"(?:[\xe3-\xe9][\x80-\xbf]{2}){4}", data[: faults[unicode]]):
        faults |= {encoding: _fault(data, encoding) for encoding in ("cp932", "euc_jp")}
        if whole := [encoding for encoding, fault in faults.items() if fault is None]:
            return min(whole, key=lambda each: len(_GARBLED.findall(data[: 1 << 16].decode(each, "ignore"))))
    encoding = max(faults, key=lambda each: faults[each] or 0)
    line = data[: faults[encoding]].decode(encoding, "ignore").count("\n") + 1
    raise InputError(
        f"line {line} is not valid {encoding.removesuffix('-sig')} text. The file is damaged, or in an "
        "encoding other than UTF-8, UTF-16, Shift_JIS (cp932) and EUC-JP. Save it again as UTF-8.",
        f"{line}行目を文字として読めません。ファイルが壊れているか、未対応の文字コードです。UTF-8で保存し直してください。",
    )


def _fault(data: bytes, encoding: str) -> int | None:
    """Where the data stops being valid. It is decoded in pieces, as the whole text could take four times its size."""
    decoder, size = codecs.getincrementaldecoder(encoding)(), 1 << 20
    for start in range(0, len(data), size):
        piece = data[start : start + size]
        try:
            decoder.decode(piece, final=start + size >= len(data))
        except UnicodeDecodeError as error:
            return start + len(piece) - len(error.object) + error.start
    return None


def refuse_too_many_lines(data: bytes) -> None:
    """A few compressed kilobytes can hold a hundred million empty lines."""
    if max(data.count(b"\n"), data.count(b"\r")) > _MOST_LINES:
        raise InputError(
            f"the file is over the limit of {_MOST_LINES:,} lines.",
            f"ファイルが上限の{_MOST_LINES:,}行を超えています。",
        )


def decode(data: bytes) -> str:
    return data.decode(encoding_of(data))


def _utf8_blocks(data: bytes, encoding: str, size: int) -> Iterator[bytes]:
    """Whole lines, about `size` letters at a time."""
    if encoding.startswith("utf-8") and b"\n" in data[:size]:
        raw = io.BytesIO(data)
        while block := raw.read(size) + raw.readline():
            yield block
        return
    stream = io.TextIOWrapper(io.BytesIO(data), encoding)
    while letters := stream.read(size) + stream.readline():
        yield letters.encode()


def line_batches(data: bytes, encoding: str, size: int = 4 << 20) -> Iterator[pl.Series]:
    """Lines without their endings, some at a time: a million Python strings would cost too much."""
    for block in _utf8_blocks(data, encoding, size):
        if b"\r" in block:
            block = block.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        # DOS tools end a file with Ctrl-Z, and joined files have a mark in the middle.
        block = block.replace(b"\x1a", b"").replace(codecs.BOM_UTF8, b"")
        # The extra line keeps polars from taking the first letters for a compressed file's.
        yield pl.read_lines(b"\n" + block).to_series().slice(1)


def lines(data: bytes, encoding: str) -> Iterator[str]:
    for batch in line_batches(data, encoding, 1 << 16):
        yield from batch.to_list()
