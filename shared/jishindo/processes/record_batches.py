"""Splits any number of record files into parts, and reads a part's records. Shared by the jobs that take `records`."""

import hashlib
import json
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import polars as pl
from numpy.typing import NDArray

from jishindo.errors import Text, some
from jishindo.formats.archives.listing import Found, Piece
from jishindo.formats.records import knet
from jishindo.formats.records.assembly import Record, Rejection
from jishindo.formats.records.channel import Assumed
from jishindo.formats.records.files import files_in, no_record, read_pieces, related
from jishindo.motion.arrays import Floats
from jishindo.processes.blocks import map_blocks
from jishindo.processes.definition import Context
from jishindo.processes.record_inputs import UNITS_GAL, RecordInputs

T = TypeVar("T")

# Of unpacked text: about a second of work at the default periods.
_PART_BYTES = 8 << 20
_BATCH_SAMPLES = 2_000_000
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
    rows = [[file, *reason] for file, reason in rejected]
    (folder / "rejected.json").write_text(json.dumps(rows), encoding="utf-8")


def plan_parts(inputs: RecordInputs, context: Context, effort: float = 1) -> int:
    """`effort` is the work on each sample, relative to record-analysis with its defaults."""
    rejected: list[Rejection] = []

    def listed() -> Iterator[Found]:
        with (context.folder / "spool").open("wb") as spool:
            for number, file in enumerate(inputs.records):
                upload = Piece(file.name, file.sha256, 0, file.size)
                for found in files_in(upload, context.path(file), spool, rejected):
                    context.progress(number / len(inputs.records), "Listing the files")
                    yield found

    parts: list[list[list[Piece]]] = [[]]
    load = 0.0
    for group in related(listed()):
        weight = effort * sum(found.weight for found in group)
        if parts[-1] and load + weight > _PART_BYTES:
            parts.append([])
            load = 0
        parts[-1].append([found.piece for found in group])
        load += weight
    for index, groups in enumerate(parts):
        (context.folder / f"{index}.json").write_text(json.dumps(groups), encoding="utf-8")
    _write_rejections(rejected, context.folder)
    return len(parts)


def map_part(
    inputs: RecordInputs, context: Context, plan: Path, index: int, kernel: Callable[[Record, Floats], T]
) -> Iterator[tuple[Record, T]]:
    """Apply the kernel to each of a part's records, and leave the part's rejections in its folder."""
    assumed = Assumed(inputs.dt_s, UNITS_GAL.get(inputs.unit or ""))
    uploads = {file.sha256: file for file in inputs.records}
    groups = json.loads((plan / f"{index}.json").read_bytes())
    rejected: list[Rejection] = []
    batch: list[Record] = []

    def located(piece: Piece) -> Piece:
        path = context.path(uploads[piece.path]) if piece.path in uploads else plan / "spool"
        return piece._replace(path=str(path))

    def on_block(block: np.ndarray) -> np.ndarray:
        context.progress(0.5, "Measuring")
        return np.fromiter((kernel(record, record.acceleration_gal) for record in block), object)

    for number, group in enumerate(groups, 1):
        batch += read_pieces([located(Piece(*fields)) for fields in group], assumed, rejected)
        is_full = sum(record.acceleration_gal.size for record in batch) > _BATCH_SAMPLES
        if batch and (is_full or number == len(groups)):
            # Records differ in length, so each is a block of its own.
            yield from zip(batch, map_blocks(on_block, np.fromiter(batch, object), 1), strict=True)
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


def has_flag(flag: str) -> pl.Expr:
    return pl.col("flags").str.contains(flag, literal=True).fill_null(False)


def write_part(rows: list[dict[str, Any]], own_columns: Mapping[str, Any], folder: Path) -> None:
    """Each row has a record's description, and the job's own columns."""
    pl.DataFrame(rows, schema={**DESCRIPTION, **own_columns}).write_ipc(folder / "records.arrow")


def rejections(folders: Iterable[Path]) -> pl.DataFrame:
    rows = [row for folder in folders for row in json.loads((folder / "rejected.json").read_bytes())]
    schema = dict.fromkeys(("file", "reason", "reason_ja"), pl.String)
    return pl.DataFrame(rows, schema=schema, orient="row").unique(maintain_order=True)


def gather(plan: Path, parts: Sequence[Path], warnings: list[Text]) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Every part's `records.arrow` with unique names, and every rejection. Raises if there is no record."""
    rejected = rejections([plan, *parts])
    records = pl.concat(pl.read_ipc(part / "records.arrow") for part in parts)
    if records.is_empty():
        raise no_record(Rejection(file, Text(*reason)) for file, *reason in rejected.head(3).rows())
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
