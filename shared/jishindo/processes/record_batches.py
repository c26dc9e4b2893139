"""Splits any number of record files into parts, and reads a part's records. Shared by the jobs that take `records`."""

import hashlib
import json
import logging
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import asdict
from itertools import chain
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import polars as pl
from numpy.typing import NDArray

from jishindo.errors import InputError, Text, some
from jishindo.formats import records as formats
from jishindo.formats.archives.archive import Member
from jishindo.formats.archives.listing import Found, Index, Piece
from jishindo.formats.records import knet
from jishindo.formats.records.assembly import Record, Rejection, assemble, family, grouped
from jishindo.formats.records.channel import Assumed, Channel
from jishindo.motion.arrays import Floats
from jishindo.processes.blocks import map_blocks
from jishindo.processes.definition import Context
from jishindo.processes.record_inputs import UNITS_GAL, RecordInputs

T = TypeVar("T")
log = logging.getLogger(__name__)

MOST_FILES = 300_000
# Of unpacked text: about a second of work at the default periods.
_PART_BYTES = 8 << 20
_BATCH_SAMPLES = 2_000_000
# KiK-net's six. More files than this with one header are copies of a record.
_MOST_COMPONENTS = 6
# Networks give one earthquake's time up to a minute apart, and stations trigger later still.
_SAME_EARTHQUAKE_S = 120

DESCRIPTION = {
    **dict.fromkeys(("record", "station", "sensor", "start_time", "components"), pl.String),
    "dt_s": pl.Float64,
    "samples": pl.Int64,
    **dict.fromkeys(("lat", "lon"), pl.Float64),
    "event_time": pl.String,
    **dict.fromkeys(("event_lat", "event_lon", "depth_km", "magnitude"), pl.Float64),
    **dict.fromkeys(("flags", "files", "digest"), pl.String),
}


def warm_up() -> None:
    knet.read_counts(b"0", 1)


def _write_rejections(rejected: list[Rejection], folder: Path) -> None:
    (folder / "rejected.json").write_text(json.dumps([[file, *reason] for file, reason in rejected]))


def _found_in(inputs: RecordInputs, context: Context, rejected: list[Rejection]) -> Iterator[Found]:
    with (context.folder / "spool").open("wb") as spool:
        for number, file in enumerate(inputs.records):
            with context.path(file).open("rb") as stream:
                items = Index(stream, spool).walk(Piece(file.name, file.sha256, 0, file.size))
                empty = Member(file.name, InputError("the archive is empty.", "圧縮ファイルが空です。"))
                for item in chain([next(items, empty)], items):
                    context.progress(number / len(inputs.records), "Listing the files")
                    if isinstance(item, Found):
                        yield item
                    elif isinstance(item.content, InputError):
                        rejected.append(Rejection(item.name, item.content.text))


def plan_parts(inputs: RecordInputs, context: Context, effort: float = 1) -> int:
    """`effort` is the work on each sample, relative to record-analysis with its defaults."""
    rejected: list[Rejection] = []
    entries: list[tuple[object, Piece, int]] = []
    for found in _found_in(inputs, context, rejected):
        if len(entries) == MOST_FILES:
            raise InputError(
                f"there are over {MOST_FILES:,} files. Split the job.",
                f"ファイルが{MOST_FILES:,}個を超えています。",
            )
        if found.head is None:
            entries.append((len(entries), found.piece, found.weight))
        elif not formats.is_plot(found.piece.name, found.head):
            entries.append((formats.identity(found.piece.name, found.head), found.piece, found.weight))
    parts: list[list[list[Piece]]] = [[]]
    load = 0.0
    for relatives in grouped(entries, lambda entry: entry[0]):
        is_many = len(relatives) > _MOST_COMPONENTS
        for unit in grouped(relatives, lambda entry: family(entry[1].name).rstrip("12") if is_many else None):  # noqa: B023
            weight = effort * sum(entry[2] for entry in unit)
            if parts[-1] and load + weight > _PART_BYTES:
                parts.append([])
                load = 0
            parts[-1].append([entry[1] for entry in unit])
            load += weight
    for index, units in enumerate(parts):
        (context.folder / f"{index}.json").write_text(json.dumps(units))
    _write_rejections(rejected, context.folder)
    return len(parts)


def read_pieces(pieces: list[Piece], assumed: Assumed, rejected: list[Rejection]) -> list[Record]:
    channels: list[tuple[object, Channel]] = []
    for piece in pieces:
        own: list[tuple[object, Channel]] = []
        for name, content in piece.members():
            try:
                if isinstance(content, InputError):
                    raise content
                if not formats.is_plot(name, content):
                    identity = formats.identity(name, content[: formats.HEAD_BYTES])
                    own += [(identity, channel) for channel in formats.read_channels(name, content, assumed)]
            except InputError as error:
                rejected.append(Rejection(name, error.text))
            except (ArithmeticError, LookupError, ValueError, pl.exceptions.PolarsError) as error:
                # A reader's own fault on one odd file must not cost the whole batch.
                log.exception("could not read %r", name)
                rejected.append(
                    Rejection(
                        name,
                        Text(f"it could not be read ({type(error).__name__}).", "読み込めませんでした。"),
                    )
                )
            if sum(channel.acceleration_gal.size for _, channel in own) > 10 * _BATCH_SAMPLES:
                reason = Text(
                    "this archive unpacks to too much for its size. Send its files loose.",
                    "展開後のデータが大きすぎます。",
                )
                rejected.append(Rejection(piece.name, reason))
                own = []
                break
        channels += own
    groups = grouped(channels, lambda pair: pair[0])
    return [record for group in groups for record in assemble([channel for _, channel in group], rejected)]


def _mapped(records: list[Record], kernel: Callable[[Record, Floats], T]) -> list[tuple[Record, T]]:
    """Records differ in length, so each is a block of its own."""

    def on_block(block: np.ndarray) -> np.ndarray:
        return np.fromiter((kernel(record, record.acceleration_gal) for record in block), object)

    return list(zip(records, map_blocks(on_block, np.fromiter(records, object), 1), strict=True))


def map_part(
    inputs: RecordInputs, context: Context, plan: Path, index: int, kernel: Callable[[Record, Floats], T]
) -> Iterator[tuple[Record, T]]:
    """Apply the kernel to each of a part's records, and leave the part's rejections in its folder."""
    assumed = Assumed(inputs.dt_s, UNITS_GAL[inputs.unit] if inputs.unit else None)
    paths = {file.sha256: file for file in inputs.records}
    units = json.loads((plan / f"{index}.json").read_text())
    rejected: list[Rejection] = []
    batch: list[Record] = []

    def located(piece: Piece) -> Piece:
        return piece._replace(
            path=str(context.path(paths[piece.path]) if piece.path in paths else plan / "spool")
        )

    def checked(record: Record, waves: Floats) -> T:
        context.progress(0.5, "Measuring")
        return kernel(record, waves)

    for number, unit in enumerate(units, 1):
        batch += read_pieces([located(Piece(*fields)) for fields in unit], assumed, rejected)
        if batch and (
            number == len(units) or sum(record.acceleration_gal.size for record in batch) > _BATCH_SAMPLES
        ):
            yield from _mapped(batch, checked)
            batch = []
    _write_rejections(rejected, context.folder)


def describe(record: Record, flags: set[str]) -> dict[str, Any]:
    """The DESCRIPTION columns."""
    times = {
        name: time and time.isoformat(timespec="milliseconds" if time.microsecond else "seconds")
        for name, time in (("start_time", record.origin.start_time), ("event_time", record.origin.event_time))
    }
    return asdict(record.origin) | {
        **times,
        "record": record.name,
        "components": ";".join(record.components),
        "dt_s": record.dt_s,
        "samples": record.acceleration_gal.shape[1],
        "flags": ";".join(sorted(record.flags | flags)) or None,
        "files": ";".join(record.files),
        "digest": hashlib.sha256(record.acceleration_gal.data).hexdigest()[:32],
    }


def rejections(folders: Iterable[Path]) -> pl.DataFrame:
    rows = [row for folder in folders for row in json.loads((folder / "rejected.json").read_text())]
    schema = dict.fromkeys(("file", "reason", "reason_ja"), pl.String)
    return pl.DataFrame(rows, schema=schema, orient="row").unique(maintain_order=True)


def gather(plan: Path, parts: Sequence[Path], warnings: list[Text]) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Every part's `records.arrow` with unique names, and every rejection. Raises if there is no record."""
    rejected = rejections([plan, *parts])
    records = pl.concat(pl.read_ipc(part / "records.arrow") for part in parts)
    if records.is_empty():
        first = rejected.head(3).rows()
        raise InputError(
            " ".join(["No file holds a usable record.", *(f"{file}: {reason}" for file, reason, _ in first)]),
            "".join(["使える記録がありません。", *(f"{file}: {reason}" for file, _, reason in first)]),
        )
    if count := rejected["file"].n_unique():
        names = some(rejected["file"].unique(maintain_order=True).str.split("/").list.last(), 3)
        warnings.append(
            Text(
                f"Files rejected: {count:,} ({names}). See `rejected`.",
                f"{count:,}個のファイルを除外しました（{names}）。",
            )
        )
    taken: set[tuple[str, str]] = set()
    last_number: dict[tuple[str, str], int] = {}
    names_given = []
    for name, sensor in records["record", "sensor"].iter_rows():
        unique = name
        while (unique, sensor) in taken:
            last_number[name, sensor] = last_number.get((name, sensor), 1) + 1
            unique = f"{name} ({last_number[name, sensor]})"
        taken.add((unique, sensor))
        names_given.append(unique)
    repeat = pl.when(~pl.col("digest").is_first_distinct()).then(pl.lit("duplicate"))
    flags = pl.concat_str("flags", repeat, separator=";", ignore_nulls=True).replace("", None)
    return records.with_columns(record=pl.Series(names_given), flags=flags).drop("digest"), rejected


def earthquakes(records: pl.DataFrame) -> NDArray[np.int64]:
    """A number for each record's earthquake, or -1 where it has no time."""
    times = records["event_time"].fill_null(records["start_time"])
    seconds = times.str.to_datetime("%Y-%m-%dT%H:%M:%S%.f%:z", time_zone="UTC").dt.epoch("s")
    distinct = seconds.drop_nulls().unique().sort().to_numpy()
    numbers = np.searchsorted(
        distinct[1:][np.diff(distinct) > _SAME_EARTHQUAKE_S], seconds.fill_null(0), side="right"
    )
    return np.where(seconds.is_null(), -1, numbers)
