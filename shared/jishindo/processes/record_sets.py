"""What the fits share: which records can be used, with their earthquakes, distances and ground classes."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import polars as pl

from jishindo.errors import Text, some
from jishindo.formats.records.assembly import Record
from jishindo.motion.arrays import Floats
from jishindo.motion.quality import is_clipped
from jishindo.processes import record_batches
from jishindo.processes.record_flags import OF_READING, of_flags
from jishindo.reports.left_out import in_words

NO_EVENT = "no magnitude or position"


def horizontals(record: Record, recorded_gal: Floats) -> dict[str, Floats]:
    return {
        name: wave - wave.mean()
        for name, wave in zip(record.components, recorded_gal, strict=True)
        if name != "ud"
    }


def faults(record: Record, recorded_gal: Floats, sensor: str = "surface") -> dict[str, bool]:
    """The reasons that keep a record out of any fit, and whether each holds."""
    waves = horizontals(record, recorded_gal)
    return {
        record.origin.sensor: record.origin.sensor != sensor,
        "no horizontal": not waves,
        NO_EVENT: record.origin.epicentral_km is None or not record.origin.magnitude,
        "clipped": "clipped" in record.flags or any(map(is_clipped, waves.values())),
    }


def described(record: Record, reasons: Mapping[str, bool]) -> dict[str, Any]:
    left_out = next((reason for reason, holds in reasons.items() if holds), None)
    return record_batches.describe(record, set()) | {
        "distance_km": record.origin.epicentral_km,
        "left_out": left_out,
    }


def write_part(rows: list[dict[str, Any]], own_columns: Mapping[str, Any], folder: Path) -> None:
    record_batches.write_part(rows, {"distance_km": pl.Float64, "left_out": pl.String, **own_columns}, folder)


class RecordSet(NamedTuple):
    # With the column `left_out`.
    records: pl.DataFrame
    rejected: pl.DataFrame

    @property
    def used(self) -> pl.DataFrame:
        return self.records.filter(pl.col("left_out").is_null())

    @property
    def left_out(self) -> dict[str, int]:
        return dict(self.records["left_out"].drop_nulls().value_counts().sort("left_out").rows())

    @property
    def reasons(self) -> Text:
        return in_words(self.left_out)

    def without_events(self) -> list[Text]:
        names = self.records.filter(pl.col("left_out").is_in([NO_EVENT, "no depth"]))["record"]
        warning = Text(
            f"Records left out for want of event data: {len(names):,} ({some(names, 10)}). See `records`.",
            f"震源の情報がない{len(names):,}記録を除きました（{some(names, 10)}）。",
        )
        return [warning] if len(names) else []

    def listing(self) -> pl.DataFrame:
        return self.records.select(
            "record",
            "station",
            "sensor",
            "event_time",
            "magnitude",
            "distance_km",
            "ground",
            "left_out",
            "depth_km",
        )


def gather(plan: Path, parts: Sequence[Path], grounds: Mapping[str, str], warnings: list[Text]) -> RecordSet:
    """Every part's records, with `ground` and a number for the `earthquake`. Duplicates are left out."""
    records, rejected = record_batches.gather(plan, parts, warnings)
    ground = [
        grounds.get(name) or grounds.get(station) for name, station in records["record", "station"].rows()
    ]
    found = RecordSet(
        records.with_columns(
            left_out=pl.coalesce(
                "left_out", pl.when(record_batches.has_flag("duplicate")).then(pl.lit("duplicate"))
            ),
            ground=pl.Series(ground, dtype=pl.String),
            earthquake=record_batches.earthquakes(records),
        ),
        rejected,
    )
    warnings += of_flags(
        {flag: found.used.filter(record_batches.has_flag(flag))["record"].to_list() for flag in OF_READING}
    )
    if grounds and (count := found.used["ground"].null_count()):
        warnings.append(
            Text(
                f"Records with no ground class, which are in `all` only: {count}.",
                f"地盤種別のない{count}記録は all にだけ含めました。",
            )
        )
    return found
