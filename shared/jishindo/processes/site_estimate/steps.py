"""site-estimate's plan, part and merge."""

import io
import json
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path

import numpy as np
import polars as pl

from jishindo.errors import Text
from jishindo.formats.model_file import read_model
from jishindo.formats.stations.directory import read_directory
from jishindo.formats.stations.table import Corrections, read_station_table
from jishindo.formats.tables.writers import write_csv
from jishindo.models import nishikawa_miyajima
from jishindo.models.nishikawa_miyajima import PUBLISHED, Estimate, SiteModel, estimate
from jishindo.motion.arrays import Floats
from jishindo.motion.scale import CLASS_LABELS, class_index
from jishindo.places.locate import locate, name_areas
from jishindo.processes.blocks import map_blocks
from jishindo.processes.definition import Context, Outcome
from jishindo.processes.record_inputs import UNITS_GAL
from jishindo.processes.site_estimate import ranking
from jishindo.processes.site_estimate.directory import join_directories
from jishindo.processes.site_estimate.flags import FLAGS
from jishindo.processes.site_estimate.inputs import SiteEstimateInputs

PART_ROWS = 100_000
_URGENT_ROWS = 10_000
# The kernel's arrays for this many rows stay in the cache.
_BLOCK_ROWS = 16_384


def warm_up() -> None:
    table = read_station_table("", io.BytesIO("name,intensity,pga_gal\n益城町,6.7,899.1".encode()))
    _estimated(locate(table.sites), PUBLISHED)


def _model(inputs: SiteEstimateInputs, context: Context) -> SiteModel:
    if inputs.model is None:
        return PUBLISHED
    with context.path(inputs.model).open("rb") as stream:
        return read_model(inputs.model.name, stream, "site-model-fit", SiteModel)


def plan(inputs: SiteEstimateInputs, context: Context) -> int:
    def on_rows(count: int) -> None:
        context.progress(count / (count + 500_000), f"Read {count:,} rows")

    _model(inputs, context)
    directories = []
    for file in inputs.stations or ():
        with context.path(file).open("rb") as stream:
            directories.append(read_directory(file.name, stream))
    with context.path(inputs.table).open("rb") as stream:
        given = Corrections(inputs.columns or (), UNITS_GAL.get(inputs.pga_unit or ""))
        table = read_station_table(inputs.table.name, stream, inputs.event, inputs.sheet, on_rows, given)
    warnings = list(table.warnings)
    sites = join_directories(table.sites, directories, table.is_bulletin, warnings)
    # Splitting also moves a job, and the rendering of its workbook, off the urgent queue.
    size = len(sites) if len(sites) <= _URGENT_ROWS else min(PART_ROWS, -(-len(sites) // 2))
    pieces = list(sites.iter_slices(size))
    for index, piece in enumerate(pieces):
        piece.write_ipc(context.folder / f"{index}.arrow")
    table.rejected.write_ipc(context.folder / "rejected.arrow")
    (context.folder / "plan.json").write_text(json.dumps({"reading": table.reading, "warnings": warnings}))
    return len(pieces)


def _estimated(sites: pl.DataFrame, model: SiteModel) -> pl.DataFrame:
    def kernel(block: Floats) -> Floats:
        return np.column_stack(estimate(block[:, 0], block[:, 1], model))

    measured = sites["intensity", "pga_gal"].to_numpy()
    values = map_blocks(kernel, measured, _BLOCK_ROWS).T
    columns = (
        pl.Series(name, row).cast(pl.Boolean) if name in FLAGS else pl.Series(name, row, nan_to_null=True)
        for name, row in zip(Estimate._fields, values, strict=True)
    )
    classes = pl.Series(CLASS_LABELS).gather(class_index(measured[:, 0]))
    return sites.with_columns(
        *columns,
        intensity_class=classes,
        class_disagrees=(pl.col("stated_class") != classes).fill_null(False),
    ).drop("stated_class")


def part(inputs: SiteEstimateInputs, context: Context, plan: Path, index: int) -> None:
    context.progress(0, "Estimating")
    sites = _estimated(locate(pl.read_ipc(plan / f"{index}.arrow")), _model(inputs, context))
    sites.write_ipc(context.folder / "sites.arrow")


def merge(inputs: SiteEstimateInputs, context: Context, plan: Path, parts: Sequence[Path]) -> Outcome:
    context.progress(0, "Ranking")
    planned = json.loads((plan / "plan.json").read_text())
    rejected = pl.read_ipc(plan / "rejected.arrow")
    sites = ranking.rank_sites(name_areas(pl.concat(pl.read_ipc(part / "sites.arrow") for part in parts)))
    tables = {
        "sites": sites.select(*ranking.SITE_COLUMNS, *({"event"} & set(sites.columns))),
        "municipalities": ranking.rank_municipalities(sites),
        "rejected": rejected,
    }
    for name, table in tables.items():
        context.progress(0.5, "Writing the tables")
        write_csv(table.rename({"area": "area_code"}, strict=False), context.folder / f"{name}.csv")
        # The CSV has been rounded and made safe for spreadsheets, so the other outputs start from this.
        table.write_parquet(context.folder / f"{name}.parquet", compression="lz4", statistics=False)

    model, warnings = _model(inputs, context), [Text(*pair) for pair in planned["warnings"]]
    if model is not PUBLISHED:
        warnings.append(
            Text(
                f"These values come from a model that is not the paper's: {model.name}.",
                f"論文の式ではなく、利用者が求め直した推定式を使っています（{model.name}）。",
            )
        )
        if len(
            above := sites.filter(pl.col("extrapolated") & (pl.col("intensity") > model.lowest_intensity))
        ):
            warnings.append(
                Text(
                    f"{len(above):,} sites are above intensity {model.highest_intensity}, the highest that the model was fitted on.",
                    f"{len(above):,}地点は、推定式の作成に使った最大の計測震度{model.highest_intensity}を超えています。",
                )
            )
    used, total, worst = len(sites), len(sites) + len(rejected), tables["sites"].row(0, named=True)
    label, value = ranking.site_label(worst), worst["sv12_cm_s"]
    return Outcome(
        Text(
            f"{used} of {total} rows used. Strongest: {label}, {value:.1f} cm/s.",
            f"速度応答の最大は{label}の{value:.1f} cm/s。{total:,}行中{used:,}行を使用。",
        ),
        {
            "rows": {"total": total, "used": used, "rejected": len(rejected)},
            "municipalities": len(tables["municipalities"]),
            "strongest_site": worst,
            "flags": {name: count for name in FLAGS if (count := sites[name].sum())},
            "table": planned["reading"],
            "model": {
                **asdict(model),
                "published": model is PUBLISHED,
                # Without PGA, Sv is this factor times A0 to this power.
                "by_intensity_alone": {
                    "factor": estimate(np.array([0.94]), np.array([np.nan]), model).sv12_cm_s[0],
                    "power": model.without_pga.log_a0,
                },
                "citation": nishikawa_miyajima.CITATION,
                "assumed_not_published": {
                    "ratio_cap": nishikawa_miyajima.RATIO_CAP,
                    "ratio_limit": nishikawa_miyajima.RATIO_LIMIT,
                    **({"ratio_without_pga": nishikawa_miyajima.TYPICAL_RATIO} if model is PUBLISHED else {}),
                    "lowest_intensity": model.lowest_intensity,
                },
            },
        },
        warnings + ranking.warnings_about(sites, rejected),
    )
