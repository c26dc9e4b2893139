"""The steps for a list of sites."""

from collections.abc import Sequence
from contextlib import ExitStack
from itertools import pairwise
from pathlib import Path

import numpy as np
import polars as pl

from jishindo.errors import InputError, Text
from jishindo.formats.hazard.tables import read_sites
from jishindo.formats.tables.writers import append_csv, read_tables
from jishindo.processes.hazard_grid import calculation, site_tables
from jishindo.processes.hazard_grid.calculation import Calculation
from jishindo.processes.hazard_grid.facts import Plan, Tally
from jishindo.processes.hazard_grid.limits import MOST_BREAKDOWNS, MOST_SITES, values_a_place
from jishindo.processes.hazard_grid.warnings import of_site_count

# The sites whose tables the report shows.
_SHOWN = 6


def plan(job: Calculation, warnings: list[Text]) -> Plan:
    inputs = job.inputs
    sites = pl.DataFrame({"site": ["site 1"], "lat": np.nan, "lon": np.nan, "vs30_m_s": np.nan, "ground": -1})
    if inputs.sites:
        with job.context.path(inputs.sites).open("rb") as stream:
            sites = read_sites(inputs.sites.name, stream, job.model, not inputs.counts, warnings)
    if len(sites) > MOST_SITES:
        raise InputError(
            f"sites: the limit is {MOST_SITES:,}. A `bbox` takes more.",
            f"sites: 上限は{MOST_SITES:,}地点です。",
        )
    values, (curves_s, breakdown_s) = values_a_place(len(sites), inputs, job.model), job.costs_s()
    job.completed(sites).write_parquet(job.context.folder / "sites.parquet")
    # Scattered sites cost more than neighbours, and a row of a table costs too.
    costs_s = 3 * curves_s + 1.5e-6 * values + breakdown_s * (np.arange(len(sites)) < MOST_BREAKDOWNS)
    _, starts = np.unique(np.cumsum(costs_s) // calculation.PART_S, return_index=True)
    warnings += of_site_count(len(sites))
    return Plan(facts=job.facts, warnings=warnings, parts=list(pairwise([*starts.tolist(), len(sites)])))


def part(job: Calculation, plan: Plan, planned: Path, index: int) -> None:
    start, end = np.array(plan.parts[index]).tolist()
    sites = read_tables(planned, "sites")["sites"][start:end]
    for name, table in site_tables.tables(job, sites, max(0, MOST_BREAKDOWNS - start)).items():
        table.write_ipc(job.context.folder / f"{name}.arrow", compression="lz4")


def merge(
    job: Calculation, plan: Plan, planned: Path, parts: Sequence[Path]
) -> tuple[Tally, dict[str, pl.DataFrame]]:
    """Returns the tables of the report too. `scenarios` has every site's."""
    sites = read_tables(planned, "sites")["sites"]
    is_shown = pl.col("site").is_in(sites["site"].head(_SHOWN).implode())
    mapped_at = {"period_s": job.model.periods_s[0], "return_period_yr": max(job.inputs.return_periods_yr)}
    shown: dict[str, list[pl.DataFrame]] = {path.stem: [] for path in sorted(parts[0].glob("*.arrow"))}
    mapped, zeros = [], 0
    with ExitStack() as stack:
        streams = {
            name: stack.enter_context((job.context.folder / f"{name}.csv").open("wb")) for name in shown
        }
        for number, folder in enumerate(parts):
            job.context.progress(number / len(parts), "Writing the tables")
            tables = {name: pl.read_ipc(folder / f"{name}.arrow") for name in shown}
            for name, table in tables.items():
                append_csv(table, streams[name])
                shown[name].append(table if name == "scenarios" else table.filter(is_shown))
            mapped.append(tables["spectra"].filter(**mapped_at)["sa_gal"])
            zeros += int(tables["sites"]["flags"].str.contains("too_few").sum())
    sa_gal = pl.concat(mapped)
    top = sa_gal.arg_max() or 0
    tally = Tally(
        sites=len(sites),
        beyond_coverage=int(sites["beyond_coverage"].sum()),
        too_few_events=zeros,
        default_ground=int(sites["is_default"].sum()),
        highest=job.highest(sa_gal[top], site=sites["site"][top]),
    )
    shown["map"] = [sites.select("lat", "lon", sa_gal)]
    return tally, {name: pl.concat(pieces) for name, pieces in shown.items()}
