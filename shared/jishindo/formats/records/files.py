"""From files and archives on disk to records."""

import logging
import os
import tempfile
import warnings
from collections.abc import Iterable, Iterator
from itertools import chain
from pathlib import Path
from typing import IO

import polars as pl

from jishindo.errors import InputError, Text
from jishindo.formats.archives.allowance import Exceeded
from jishindo.formats.archives.archive import Member
from jishindo.formats.archives.listing import Found, Index, Piece
from jishindo.formats.records import HEAD_BYTES, identity, is_plot, read_channels
from jishindo.formats.records.assembly import Record, Rejection, assemble, family, grouped
from jishindo.formats.records.channel import DT_RANGE_S, MOST_SAMPLES_AT_ONCE, Assumed, Channel
from jishindo.formats.tables.units import exact_unit_gal

log = logging.getLogger(__name__)

MOST_FILES = 300_000
# KiK-net's six. More files than this with one header are copies of a record.
_MOST_COMPONENTS = 6


def files_in(upload: Piece, path: Path, spool: IO[bytes], rejected: list[Rejection]) -> Iterator[Found]:
    """The upload itself, or what its archives hold."""
    with path.open("rb") as stream:
        items = Index(stream, spool).walk(upload)
        empty = Member(upload.name, InputError("the archive is empty.", "圧縮ファイルが空です。"))
        for item in chain([next(items, empty)], items):
            if isinstance(item, Found):
                yield item
            elif isinstance(item.content, InputError):
                rejected.append(Rejection(item.name, item.content.text))


def related(files: Iterable[Found]) -> Iterator[list[Found]]:
    """The groups of files that must be read together, since they may be components of one record."""
    by_identity: dict[object, list[Found]] = {}
    for count, found in enumerate(files):
        if count == MOST_FILES:
            raise InputError(
                f"there are over {MOST_FILES:,} files. Split the job.",
                f"ファイルが{MOST_FILES:,}個を超えています。",
            )
        if found.head is None or not is_plot(found.piece.name, found.head):
            key = count if found.head is None else identity(found.piece.name, found.head)
            by_identity.setdefault(key, []).append(found._replace(head=None))
    for relatives in by_identity.values():
        if len(relatives) > _MOST_COMPONENTS:
            yield from grouped(relatives, lambda found: family(found.piece.name).rstrip("12"))
        else:
            yield relatives


def _channels(member: Member, assumed: Assumed, rejected: list[Rejection]) -> list[Channel]:
    name, content = member
    try:
        if isinstance(content, InputError):
            raise content
        return [] if is_plot(name, content) else read_channels(name, content, assumed)
    except InputError as error:
        reason = error.text
    except (ArithmeticError, LookupError, ValueError, pl.exceptions.PolarsError) as error:
        # A reader's own fault on one odd file must not cost the whole batch.
        log.exception("could not read %r", name)
        reason = Text(f"it could not be read ({type(error).__name__}).", "読み込めませんでした。")
    rejected.append(Rejection(name, reason))
    return []


def read_pieces(pieces: Iterable[Piece], assumed: Assumed, rejected: list[Rejection]) -> list[Record]:
    channels: list[tuple[object, Channel]] = []
    samples = 0
    for piece in pieces:
        before = len(channels)
        for member in piece.members():
            if (found := _channels(member, assumed, rejected)) and isinstance(member.content, bytes):
                key = identity(member.name, member.content[:HEAD_BYTES])
                channels += [(key, channel) for channel in found]
                samples += sum(channel.acceleration_gal.size for channel in found)
            if samples > MOST_SAMPLES_AT_ONCE:
                rejected.append(Rejection(piece.name, Exceeded().refusal.text))
                del channels[before:]
                break
    groups = grouped(channels, lambda pair: pair[0])
    return [record for group in groups for record in assemble([channel for _, channel in group], rejected)]


def no_record(rejected: Iterable[Rejection]) -> InputError:
    causes = [reason.at(file) for file, reason in rejected][:3]
    return InputError(
        " ".join(["No file holds a usable record.", *(cause.en for cause in causes)]),
        "".join(["使える記録がありません。", *(cause.ja for cause in causes)]),
    )


def _named_files(paths: Iterable[str | os.PathLike[str]]) -> dict[Path, str]:
    """Each file's name is its path below the folder that they share."""
    files: list[Path] = []
    for path in (Path(each).expanduser().absolute() for each in paths):
        if not (path.is_file() or path.is_dir()):
            raise InputError(f"there is no file {path}", f"ファイル {path} がありません")
        files += sorted(filter(Path.is_file, path.rglob("*"))) if path.is_dir() else [path]
    shared = len(os.path.commonprefix([file.parent.parts for file in files]))  # noqa: RUF071 (whole parts)
    return {file: "/".join(file.parts[shared:]) for file in files}


def _assumed(dt_s: float | None, unit: str | None) -> Assumed:
    low, high = DT_RANGE_S
    if dt_s is not None and not low <= dt_s <= high:
        raise InputError(f"`dt_s` must be {low:g} to {high:g} s.", f"dt_s は{low:g}〜{high:g}秒です。")
    unit_gal = None if unit is None else exact_unit_gal(unit)
    if unit is not None and unit_gal is None:
        raise InputError(
            f"`unit` must be gal, cm/s2, m/s2, mm/s2 or g, not {unit!r}.",
            "unit は gal、cm/s2、m/s2、mm/s2、g のいずれかです。",
        )
    return Assumed(dt_s, unit_gal)


def read_records(
    path_or_paths: str | os.PathLike[str] | Iterable[str | os.PathLike[str]],
    *,
    dt_s: float | None = None,
    unit: str | None = None,
) -> list[Record]:
    """
    Read accelerograms from files, folders and archives, and pair their components as the jobs do.

    `dt_s` and `unit` (gal, cm/s2, m/s2, mm/s2 or g) serve for files that don't state them.
    Each file that can't be used gives a warning with the cause. If none can, that is a ValueError.

    >>> (record,) = jishindo.read_records("MYG0041103111446.tar.gz")
    >>> jishindo.jma_intensity(record.acceleration_gal, record.dt_s).value
    """
    assumed = _assumed(dt_s, unit)
    names = _named_files([path_or_paths] if isinstance(path_or_paths, str | os.PathLike) else path_or_paths)
    rejected: list[Rejection] = []
    with tempfile.TemporaryDirectory(prefix="jishindo-") as folder:
        with Path(folder, "spool").open("wb") as spool:
            uploads = ((Piece(name, str(path), 0, path.stat().st_size), path) for path, name in names.items())
            groups = list(related(found for each in uploads for found in files_in(*each, spool, rejected)))
        pieces = ([found.piece for found in group] for group in groups)
        records = [record for each in pieces for record in read_pieces(each, assumed, rejected)]
    if not records:
        raise no_record(rejected)
    for file, reason in rejected:
        warnings.warn(reason.at(file).en, stacklevel=2)
    return records
