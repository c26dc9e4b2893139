"""site-estimate's plan, part and merge."""

import io
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from pathlib import Path

import numpy as np
import polars as pl

from jishindo.errors import Text
from jishindo.formats.model_file import read_model
from jishindo.formats.stations.directory import read_directory
from jishindo.formats.stations.rows import is_set_aside
from jishindo.formats.stations.table import Corrections, Reading, read_station_table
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
from jishindo.processes.site_estimate.directory import DirectoryUse, join_directories
from jishindo.processes.site_estimate.inputs import SiteEstimateInputs
from jishindo.processes.site_estimate.warnings import FLAGS, site_label, warnings_about
from jishindo.processes.step_notes import read_note, write_note

PART_ROWS = 100_000
_URGENT_ROWS = 10_000
# The kernel's arrays for this many rows stay in the cache.
_BLOCK_ROWS = 16_384


@dataclass(frozen=True)
class Plan:
    reading: Reading
    directories: list[DirectoryUse]
    warnings: list[Text]


def warm_up() -> None:
    table = read_station_table("", io.BytesIO("name,intensity,pga_gal\n益城町,6.7,899.1".encode()))
    name_areas(estimated(locate(table.sites)))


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
    uses: list[DirectoryUse] = []
    sites = join_directories(table.sites, directories, table.is_bulletin, warnings, uses)
    # Splitting also moves a job, and the rendering of its workbook, off the urgent queue.
    size = len(sites) if len(sites) <= _URGENT_ROWS else min(PART_ROWS, -(-len(sites) // 2))
    pieces = list(sites.iter_slices(size))
    for index, piece in enumerate(pieces):
        piece.write_ipc(context.folder / f"{index}.arrow")
    table.rejected.write_ipc(context.folder / "rejected.arrow")
    write_note(context.folder / "plan.json", Plan(table.read_as, uses, warnings))
    return len(pieces)


def estimated(sites: pl.DataFrame, model: SiteModel = PUBLISHED) -> pl.DataFrame:
    """Adds the estimate, its flags and the class. A site with no intensity gets none of them."""

    def kernel(block: Floats) -> Floats:
        return np.column_stack(estimate(block[:, 0], block[:, 1], model))

    measured = sites["intensity", "pga_gal"].to_numpy()
    values = map_blocks(kernel, measured, _BLOCK_ROWS).T
    is_measured = sites["intensity"].is_not_null()
    columns = (
        pl.Series(name, row).cast(pl.Boolean) & is_measured
        if name in FLAGS
        else pl.Series(name, row, nan_to_null=True)
        for name, row in zip(Estimate._fields, values, strict=True)
    )
    classes = pl.Series(CLASS_LABELS).gather(class_index(measured[:, 0])).set(~is_measured, None)
    return sites.with_columns(
        *columns,
        intensity_class=classes,
        class_disagrees=(pl.col("stated_class") != classes).fill_null(False),
    ).drop("stated_class")


def part(inputs: SiteEstimateInputs, context: Context, plan: Path, index: int) -> None:
    context.progress(0, "Estimating")
    sites = estimated(locate(pl.read_ipc(plan / f"{index}.arrow")), _model(inputs, context))
    sites.write_ipc(context.folder / "sites.arrow")


def merge(inputs: SiteEstimateInputs, context: Context, plan: Path, parts: Sequence[Path]) -> Outcome:
    context.progress(0, "Ranking")
    planned = read_note(plan / "plan.json", Plan)
    rejected = pl.read_ipc(plan / "rejected.arrow")
    sites = name_areas(pl.concat(pl.read_ipc(part / "sites.arrow") for part in parts))
    sites = ranking.rank_sites(ranking.without_dead_meters(sites))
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

    model = _model(inputs, context)
    used, total, worst = len(sites), len(sites) + len(rejected), tables["sites"].row(0, named=True)
    label, value = site_label(worst), worst["sv12_cm_s"]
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
            "table": planned.reading.summary(),
            "directories": [asdict(each) for each in planned.directories],
            "model": {
                **asdict(model),
                "published": model is PUBLISHED,
                # Without PGA, Sv is this factor times A0 to this power.
                "by_intensity_alone": {
                    "factor": model.factor_without_pga,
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
        planned.warnings + warnings_about(sites, rejected.filter(~is_set_aside()), total, model),
    )
