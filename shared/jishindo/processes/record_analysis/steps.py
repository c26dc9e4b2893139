"""record-analysis's plan, part and merge."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from jishindo.errors import Text, some
from jishindo.formats.records.channel import COMPONENTS
from jishindo.formats.tables.writers import append_csv, write_tables
from jishindo.models import nishikawa_miyajima
from jishindo.motion.arrays import outline
from jishindo.motion.measures import Settings, analyse
from jishindo.processes import record_batches
from jishindo.processes.definition import Context, Outcome
from jishindo.processes.record_analysis import tables
from jishindo.processes.record_analysis.inputs import RecordAnalysisInputs

# The report draws the waves of this many records.
_DRAWN = 8
_FLAGS = {
    "clipped": Text("appear clipped, so their measures are too low", "振り切れているため、値が過小です"),
    "missing_components": Text(
        "lack components. Their peaks are of those present, and intensity needs all three",
        "成分が足りません。最大値はある成分だけの値で、計測震度には3成分が必要です",
    ),
    "components_assumed": Text(
        "have axes that were taken as ns and ew, and may be turned", "軸を南北・東西と仮定しました"
    ),
    "lengths_differ": Text(
        "have components of different lengths, padded at the end", "成分の長さが違うため、末尾を補いました"
    ),
    "maybe_truncated": Text(
        "don't end on a whole second, and may be truncated", "途中で切れている可能性があります"
    ),
    "ends_in_strong_motion": Text("end while the motion is still strong", "強い揺れの途中で終わっています"),
    "duplicate": Text("repeat an earlier record sample for sample", "ほかの記録と同じ波形です"),
}
_FIRST_COLUMNS = ("record", "station", "sensor", "start_time")


def warm_up() -> None:
    record_batches.warm_up()
    waves = np.random.default_rng(0).normal(size=(3, 100))
    analyse(waves, COMPONENTS, 0.01, Settings(np.ones(1), np.zeros(1), "band-limited", 0.1, (2.0,)))


def plan(inputs: RecordAnalysisInputs, context: Context) -> int:
    # Stiff oscillators run at a multiple of the rate.
    steps = sum(np.clip(0.04 / period, 1, 8) for period in inputs.periods_s if period) * len(inputs.damping)
    steps *= 1 + 50 * len(inputs.ductility or ())
    return record_batches.plan_parts(inputs, context, effort=max(1, (steps + 150) / 250))


def part(inputs: RecordAnalysisInputs, context: Context, plan: Path, index: int) -> None:
    settings = Settings(
        np.array(inputs.periods_s),
        np.array(inputs.damping),
        inputs.interpolation,
        inputs.highpass_hz,
        tuple(inputs.ductility or ()),
        inputs.hardening,
    )
    analyses = record_batches.map_part(
        inputs,
        context,
        plan,
        index,
        lambda record, waves: analyse(waves, record.components, record.dt_s, settings),
    )
    described: list[dict[str, Any]] = []
    frames = {table: [tables.empty(table)] for table in tables.COLUMNS}
    drawings: list[dict[str, Any]] = []
    for number, (record, analysis) in enumerate(analyses):
        described.append(record_batches.describe(record, analysis.flags) | analysis.measures)
        for table, frame in tables.rows(number, analysis, record.components, settings):
            frames[table].append(frame)
        waves = outline(record.acceleration_gal) - record.acceleration_gal.mean(axis=1, keepdims=True)
        drawing = {"index": number, "pga": analysis.measures["pga_gal"], "digest": described[-1]["digest"]}
        drawings.append(drawing | {"waves_gal": waves, "pseudo_velocity_cm_s": analysis.pseudo_velocity_cm_s})
        drawings = _strongest(drawings)
    pl.DataFrame(described, schema=record_batches.DESCRIPTION | tables.MEASURES).write_ipc(
        context.folder / "records.arrow"
    )
    for table, pieces in frames.items():
        pl.concat(pieces, rechunk=True).write_ipc(context.folder / f"{table}.arrow")
    arrays = {
        f"{name}.{each['index']}": each[name]
        for each in drawings
        for name in ("waves_gal", "pseudo_velocity_cm_s")
    }
    np.savez(context.folder / "drawings.npz", **arrays)


def _strongest(drawings: list[dict[str, Any]]) -> list[dict[str, Any]]:
    distinct = {each["digest"]: each for each in reversed(drawings)}
    return sorted(distinct.values(), key=lambda each: (-each["pga"], each["index"]))[:_DRAWN]


def _with_estimates(records: pl.DataFrame) -> pl.DataFrame:
    """Equation 19 from the reported intensity, as site-estimate would have it."""
    intensity = records["intensity"].to_numpy()
    estimate = nishikawa_miyajima.estimate(intensity, records["pga_gal"].to_numpy()).sv12_cm_s
    order = [*_FIRST_COLUMNS, *list(tables.MEASURES)[:7], "sv12_estimated_cm_s", *list(tables.MEASURES)[7:]]
    return records.with_columns(pl.Series("sv12_estimated_cm_s", estimate, nan_to_null=True)).select(
        *order, pl.exclude(order)
    )


def _save_drawings(records: pl.DataFrame, parts: Sequence[Path], starts: list[int], folder: Path) -> None:
    distinct = records.with_row_index("row").filter(
        ~pl.col("flags").str.contains("duplicate").fill_null(False)
    )
    drawings = []
    for row in distinct.sort("pga_gal", descending=True, maintain_order=True)["row"].head(_DRAWN):
        number = int(np.searchsorted(starts, row, side="right")) - 1
        with np.load(parts[number] / "drawings.npz") as arrays:
            names = ("waves_gal", "pseudo_velocity_cm_s")
            drawings.append(
                {"row": row} | {name: arrays[f"{name}.{row - starts[number]}"].tolist() for name in names}
            )
    (folder / "drawings.json").write_text(json.dumps(drawings))


def merge(inputs: RecordAnalysisInputs, context: Context, plan: Path, parts: Sequence[Path]) -> Outcome:
    warnings: list[Text] = []
    records, rejected = record_batches.gather(plan, parts, warnings)
    records = _with_estimates(records)
    write_tables({"measures": records, "rejected": rejected}, context.folder)
    counts = [len(pl.read_ipc(part / "records.arrow", columns=["samples"])) for part in parts]
    starts = np.cumsum([0, *counts]).tolist()
    for done, table in enumerate(tables.COLUMNS):
        with (context.folder / f"{table}.csv").open("wb") as stream:
            for number, part in enumerate(parts):
                context.progress((done + number / len(parts)) / len(tables.COLUMNS), f"Writing {table}")
                frame = pl.read_ipc(part / f"{table}.arrow")
                record, sensor = (
                    records[name].gather(frame["index"] + starts[number]) for name in ("record", "sensor")
                )
                append_csv(pl.DataFrame([record, *frame.drop("index"), sensor]), stream)
    _save_drawings(records, parts, starts, context.folder)

    flagged = {
        name: records["record"].filter(records["flags"].str.contains(name).fill_null(False))
        for name in _FLAGS
    }
    for name, meaning in _FLAGS.items():
        if count := len(flagged[name]):
            names = some(flagged[name], 3)
            warnings.append(
                Text(
                    f"{count:,} of the records ({names}) {meaning.en}.",
                    f"{count:,}記録（{names}）は{meaning.ja}。",
                )
            )
    files = rejected["file"].n_unique()
    return Outcome(
        Text(
            f"Records analysed: {len(records)}. Files rejected: {files}.",
            f"{len(records)}記録を解析、{files}ファイルを除外しました。",
        ),
        {
            "records": len(records),
            "rejected_files": files,
            "flags": {name: len(names) for name, names in flagged.items() if len(names)},
            "model": {"name": nishikawa_miyajima.PUBLISHED.name, "citation": nishikawa_miyajima.CITATION},
        },
        warnings,
    )
