"""record-analysis's plan, part and merge."""

from bisect import bisect_right
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from jishindo.errors import Text
from jishindo.formats.records.channel import COMPONENTS
from jishindo.formats.tables.writers import append_csv, write_tables
from jishindo.models import nishikawa_miyajima
from jishindo.motion.arrays import outline
from jishindo.motion.measures import Settings, analyse
from jishindo.processes import record_batches
from jishindo.processes.definition import Context, Outcome
from jishindo.processes.record_analysis import drawings, tables
from jishindo.processes.record_analysis.drawings import Drawing
from jishindo.processes.record_analysis.inputs import RecordAnalysisInputs
from jishindo.processes.record_flags import FLAGS, of_flags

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
    strongest: dict[str, tuple[float, Drawing]] = {}
    for number, (record, analysis) in enumerate(analyses):
        described.append(record_batches.describe(record, analysis.flags) | analysis.measures)
        for table, frame in tables.rows(number, analysis, record.components, settings):
            frames[table].append(frame)
        waves = outline(record.acceleration_gal) - record.acceleration_gal.mean(axis=1, keepdims=True)
        drawing = Drawing(number, waves, analysis.pseudo_velocity_cm_s)
        strongest.setdefault(described[-1]["digest"], (described[-1]["pga_gal"], drawing))
        strongest = dict(sorted(strongest.items(), key=lambda item: -item[1][0])[: drawings.MOST])
    record_batches.write_part(described, tables.MEASURES, context.folder)
    for table, own in frames.items():
        pl.concat(own, rechunk=True).write_ipc(context.folder / f"{table}.arrow")
    drawings.write((drawing for _, drawing in strongest.values()), context.folder)


def _with_estimates(records: pl.DataFrame) -> pl.DataFrame:
    """Equation 19 from the reported intensity, as site-estimate would have it."""
    intensity = records["intensity"].to_numpy()
    estimate = nishikawa_miyajima.estimate(intensity, records["pga_gal"].to_numpy()).sv12_cm_s
    order = [*_FIRST_COLUMNS, *list(tables.MEASURES)[:7], "sv12_estimated_cm_s", *list(tables.MEASURES)[7:]]
    return records.with_columns(pl.Series("sv12_estimated_cm_s", estimate, nan_to_null=True)).select(
        *order, pl.exclude(order)
    )


def _strongest(records: pl.DataFrame, parts: Sequence[Path], starts: list[int]) -> Iterator[Drawing]:
    distinct = records.with_row_index("row").filter(~record_batches.has_flag("duplicate"))
    for row in distinct.sort("pga_gal", descending=True, maintain_order=True)["row"].head(drawings.MOST):
        number = bisect_right(starts, row) - 1
        own = {starts[number] + drawing.row: drawing for drawing in drawings.read(parts[number])}
        yield own[row]._replace(row=row)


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
    drawings.write(_strongest(records, parts, starts), context.folder)

    names = {flag: records.filter(record_batches.has_flag(flag))["record"].to_list() for flag in FLAGS}
    flagged = {flag: each for flag, each in names.items() if each}
    files = rejected["file"].n_unique()
    return Outcome(
        Text(
            f"Records analysed: {len(records)}. Files rejected: {files}.",
            f"{len(records)}記録を解析、{files}ファイルを除外しました。",
        ),
        {
            "records": len(records),
            "rejected_files": files,
            "flags": {flag: len(each) for flag, each in flagged.items()},
            "model": {"name": nishikawa_miyajima.PUBLISHED.name, "citation": nishikawa_miyajima.CITATION},
        },
        [*warnings, *of_flags(flagged)],
    )
